"""The bundled upper-limb model. `python -m opensim_mimu_models.build` builds it again."""

from pathlib import Path

UPPER_LIMB = Path(__file__).with_name("upper_limb.osim")

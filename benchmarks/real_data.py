"""Where the real recordings and models are."""

import os
from pathlib import Path

DATA_VARIABLE = "OPENSIM_MIMU_DATA"


def data_folder() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get(DATA_VARIABLE, default))

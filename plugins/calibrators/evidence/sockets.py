"""The hips are fixed in the pelvis, so their centres show how the pelvis tilts under its sensor.

From the sacrum they lie forwards and down at a slope that is the bone's, however the person stands.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from opensim_mimu.toolkit import Array

from ..fitting.scene import Scene
from .centres import Centre
from .piece import Evidence, wrap_deg
from .question import Answer, Question

# The way to one hip strays by this much if none of that joint's acceleration is shared.
_STRAY_DEG = 100.0
# The chance that the sensor is on the sacrum, which does not depend on how straight it lies.
_ON_SACRUM = (0.8, 0.8)
# A sensor on the belly sees the hips some 100° from there, and is not asked about.
_FARTHEST_DEG = 60.0


def socket_questions(scene: Scene, centres: Mapping[str, Centre]) -> Iterator[Question]:
    """Whether the sensor is on the sacrum, and not on the belly or the back."""
    for role, part in scene.body.parts.items():
        hips = [c for c in centres.values() if c.parent == role and c.child.segment.limb]
        if hips and part.segment.socket_slope_deg:
            mean_deg, sd_deg = part.segment.socket_slope_deg
            piece = Evidence(
                (f"socket.{part.segment.name}.slope",),
                (role, *(hip.key for hip in hips)),
                partial(_off_slope_deg, mean_deg),
                sd_deg,
                _STRAY_DEG * float(np.linalg.norm([hip.fit.unshared for hip in hips])) / len(hips),
            )
            seen = (hip.fit.centres_m[None] for hip in hips)
            if abs(piece.measure(scene.frames[role][None], *seen).item()) < _FARTHEST_DEG:
                answers = (Answer(piece, 360.0),)
                yield Question(f"sacrum.{role}", (None, part.side), answers, "careful", _ON_SACRUM)


def _off_slope_deg(usual_deg: float, frames: Array, *centres: Array) -> Array:
    middle = np.einsum("ki,kij->kj", np.mean(centres, axis=0)[:, 3:], frames)
    return wrap_deg(np.degrees(np.arctan2(-middle[:, 1:2], middle[:, :1])) - usual_deg)

"""Noticing angles that no arm can make, which mean that a calibration or a sensor has failed."""

from collections.abc import Iterable, Iterator

import numpy as np

from . import isb
from .data import Array, Motion, Notice

# Well beyond a supple arm's, so that an ordinary error of 15° does not reach them.
_RANGES_DEG = {
    "elbow flexion": (-25.0, 175.0),
    "carrying angle": (-45.0, 45.0),
    "pronation": (-35.0, 215.0),
    "plane of elevation": (-115.0, 170.0),
}
_RAISED_DEG = (45.0, 120.0)  # where the plane is well defined and the trunk is in the way
_TOLERATED_SHARE = 0.05
_SAMPLES = 5000


def impossible_angles(motions: Iterable[Motion], side: str) -> Iterator[Notice]:
    """A warning for each trial that spends over a twentieth of its time out of range."""
    for motion in motions:
        found = []
        for name, values in _angles_deg(motion, side).items():
            # A calibration trial may have had a poor north without harm. Its pronation needs none.
            if motion.task != "motion" and (motion.task, name) != ("forearm_rotation", "pronation"):
                continue
            low, high = _RANGES_DEG[name]
            outside = (values < low) | (values > high)
            if outside.mean() > _TOLERATED_SHARE:
                found.append(
                    f"{name} near {np.percentile(values[outside], 50, method='lower'):.0f}°"
                )
        if found:
            message = (
                f"No arm can hold the angles found here: {' and '.join(found)}. Check side, pose, "
                "the trials' tasks and which sensor is where, and whether a strap has slipped."
            )
            yield Notice("impossible_angles", message, motion.name)


def _angles_deg(motion: Motion, side: str) -> dict[str, Array]:
    rows = slice(None, None, max(1, len(motion.time_s) // _SAMPLES))
    table = {column: values[rows] for column, values in motion.angles.items()}
    angles: dict[str, Array] = {}
    if "elbow_flexion_deg" in table:
        humerus, forearm = (motion.segments[role][rows] for role in ("upper_arm", "forearm"))
        elbow = isb.elbow_angles(humerus, forearm, side)
        elbow[np.isnan(table["elbow_flexion_deg"])] = np.nan
        angles.update(zip(("elbow flexion", "carrying angle", "pronation"), elbow.T, strict=True))
    if "elevation_deg" in table:
        raised = (table["elevation_deg"] > _RAISED_DEG[0]) & (
            table["elevation_deg"] < _RAISED_DEG[1]
        )
        angles["plane of elevation"] = np.where(raised, table["plane_of_elevation_deg"], np.nan)
    return angles

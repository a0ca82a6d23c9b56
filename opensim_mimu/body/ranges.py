"""Noticing angles that no joint can make, which mean that a calibration or a sensor has failed."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..values.data import Motion, Notice
from .angles import joint_matrices, link_angles
from .worn import Body, Link

_RAISED_DEG = (45.0, 120.0)  # where the plane is well defined and the trunk is in the way
_TOLERATED_SHARE = 0.05
_SAMPLES = 5000


def impossible_angles(motions: Iterable[Motion], body: Body) -> Iterator[Notice]:
    """A warning for each trial that spends over a twentieth of its time out of range."""
    for motion in (m for m in motions if m.task in ("motion", "forearm_rotation")):
        found = [text for link in body.links for text in _out_of_range(motion, link)]
        if found:
            message = (
                f"No joint can hold the angles found here: {' and '.join(found)}. Check side, "
                "pose, the trials' tasks, which sensor is where, and whether a strap has slipped."
            )
            yield Notice("impossible_angles", message, motion.name)


def _out_of_range(motion: Motion, link: Link) -> Iterator[str]:
    if not set(link.roles) <= motion.segments.keys():
        return
    rows = slice(None, None, max(1, len(motion.time_s) // _SAMPLES))
    parent, child = (motion.segments[role][rows] for role in link.roles)
    table = link_angles(link, joint_matrices(parent, child, link.side))
    recorded = np.logical_and.reduce([motion.valid[role][rows] for role in link.roles])
    for split in link.joint.splits:
        counted = recorded
        if split.sequence == "YXY":
            elevation = table[link.column(split.angles[1].name)]
            counted = recorded & (elevation > _RAISED_DEG[0]) & (elevation < _RAISED_DEG[1])
        for angle in split.angles:
            # A calibration trial may have had a poor north without harm. Its pronation needs none.
            judged = motion.task == "motion" or angle.name == "pronation"
            if angle.possible_deg is None or not judged:
                continue
            values, (low, high) = table[link.column(angle.name)], angle.possible_deg
            outside = counted & ((values < low) | (values > high))
            if outside.mean() > _TOLERATED_SHARE:
                name = (angle.name + link.child.suffix).replace("_", " ")
                yield f"{name} near {np.percentile(values[outside], 50, method='lower'):.0f}°"

"""What the user is told about joints that rest away from a pose. That is a result, not a fault."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from opensim_mimu.toolkit import Link, Part, axes_in_pose

from ..evidence.resting import Offset, posed_deg
from ..fitting.scene import Scene, between_sensors, joint_axes
from .fitting import Estimate

# Between these chances that a joint is free, the recording has not decided.
# Before any evidence, the chance is 0.91.
_LIMITED, _FREE = 0.2, 0.92
_REACHED_DEG, _NOTABLE_DEG = 15.0, 10.0
_BRISKLY = "briskly and through all of the range, with accelerometers and gyroscopes recorded"
_DECIDING = {
    "elbow_flexion": f"bending the elbow and turning the palm {_BRISKLY}",
    "pronation": "turning the palm fully up and down, with the sensor on the back of the wrist",
    "shoulder": "raising the arm forwards, with the thorax sensor flat on the breastbone",
    "wrist_flexion": f"bending the wrist {_BRISKLY}",
    "hip": "circling and rocking the pelvis briskly, with its sensor on the sacrum",
    "knee_flexion": f"bending the knee and swinging the leg {_BRISKLY}",
}


def notes(estimate: Estimate, resting_deg: Mapping[str, float]) -> Iterator[str]:
    """One for each joint that seems limited, or may be."""
    if all(held.stance for held in estimate.scene.poses):
        return  # a runner's knee is bent in stance, and not limited
    asked = (o for o in estimate.offsets if o.limits and o.question)
    for question, group in groupby(asked, lambda offset: str(offset.question)):
        own, free = list(group), estimate.chances[question]
        name = question.replace("_", " ")
        if free < _LIMITED and any(_rests_away(offset, resting_deg) for offset in own):
            held = (f"{_in_words(o)} {resting_deg[o.column]:z.0f}°" for o in own)
            yield (
                f"The {name} seems limited: the subject rests with {', '.join(held)}. The angles "
                "are the subject's own, and are not drawn towards a healthy adult's."
            )
        elif _LIMITED <= free < _FREE:
            deciding = _DECIDING[question.removesuffix(own[0].link.child.suffix)]
            yield (
                f"The recording does not show whether the {name} is limited, so its interval "
                f"covers both. To decide, record a minute of {deciding}; or give a goniometer's "
                "reading as angles_deg; or name the joint in limited under [subject]."
            )


def can_hold(scene: Scene, part: Part, pose: str, turned: bool = False) -> bool:
    """Whether each joint of this part's limb comes near the pose, or with `turned` its twist."""
    limb = (part.segment.limb, part.side)
    return all(
        _nearest_deg(scene, link, pose, 0 if turned and link.child == part else 1) < _REACHED_DEG
        for link in scene.body.links
        if (link.child.segment.limb, link.side) == limb
    )


def _rests_away(offset: Offset, resting_deg: Mapping[str, float]) -> bool:
    """Whether it is far enough from the pose to be worth a word, and not merely unlike a habit."""
    asked_deg = posed_deg(offset.held[0].pose, offset.link)[offset.column] if offset.held else 0.0
    return abs(resting_deg.get(offset.column, asked_deg) - asked_deg) > _NOTABLE_DEG


def _nearest_deg(scene: Scene, link: Link, pose: str, axis: int) -> float:
    """How near one axis of the child comes to where the pose has it in the parent."""
    rows = np.flatnonzero(scene.samples.present(*link.roles))
    parent, child = (scene.frames[role] for role in link.roles)
    seen = joint_axes(link, parent, between_sensors(scene.samples, link, rows), child)[..., axis]
    upper, lower = (axes_in_pose(pose, p.segment.name) for p in (link.parent, link.child))
    cosine = np.max(seen @ upper.T @ lower[:, axis], initial=-1.0)
    return float(np.degrees(np.arccos(min(cosine, 1.0))))


def _in_words(offset: Offset) -> str:
    return offset.column.removesuffix("_deg").replace("_", " ")

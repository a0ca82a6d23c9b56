"""How far a joint rests from where a pose asks for it.

Each such offset is an unknown with a wide prior, so that the pose never holds a limited joint where
it is not. Whether it is zero, as in a healthy adult, is a question that the other evidence answers.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from opensim_mimu.toolkit import (
    JOINTS,
    Array,
    Body,
    Link,
    Part,
    axes_in_pose,
    link_angles,
    skew,
    unit,
)

from ..fitting.scene import Held, Scene
from .piece import Evidence
from .question import Answer, Question

_SAME = np.eye(3)
# The chance that a joint is free: in someone healthy, and in a patient.
_FREE = (0.995, 0.55)
# A rest that nobody asked for is as often with hanging limbs as not.
_HANGING = (0.5, 0.5)
# What a pose leaves to the subject, as a mean and a standard deviation in degrees.
_LEFT_OPEN = {
    "seated": {
        "elbow_flexion": (45.0, 40.0),
        "pronation": (20.0, 22.0),
        "hip_flexion": (-10.0, 10.0),
        "knee_flexion": (0.0, 12.0),
    },
    "unasked": {
        "shoulder_flexion": (8.0, 15.0),
        "shoulder_abduction": (8.0, 12.0),
        "elbow_flexion": (60.0, 40.0),
    },
}
_READ_SD_DEG = 30.0
# A pose that bends a joint this far can be held in spite of a contracture.
BENT_DEG = 60.0
_NONE_SD_DEG = 0.1


@dataclass(frozen=True, eq=False)
class Offset:
    """One unknown, in radians: a turn about one of a joint's three axes, by its `place`.

    `turns` has the share of it that each role makes. It acts in the poses `held`, and is zero if
    the question that it names is answered with yes.
    """

    key: str
    link: Link
    place: int
    turns: Mapping[str, float]
    mean_deg: float
    sd_deg: float
    held: tuple[Held, ...]
    question: str | None = None

    @property
    def column(self) -> str:
        return self.link.column(self.link.joint.splits[-1].angles[self.place].name)

    @property
    def limits(self) -> bool:
        """Whether it is the joint's limitation, and not one pose's own angle."""
        return self.key == f"rest.{self.column}"


def offsets(scene: Scene) -> list[Offset]:
    """Those of limited joints, of angles that a pose leaves open, and of goniometer readings."""
    found = []
    for link in (link for link in scene.body.links if link.joint.splits):
        poses = [held for held in scene.poses if set(link.roles) <= held.axes.keys()]
        for place, angle in enumerate(link.joint.splits[-1].angles):
            column, (mean_deg, sd_deg, sought) = (
                link.column(angle.name),
                vars(angle.limitation).values(),
            )
            stated = column in scene.study.limited
            if sought or stated:
                reached = tuple(
                    held
                    for held in poses
                    if place
                    or posed_deg(held.pose, link)[column] < BENT_DEG
                    or link.joint.nearly_fixed
                )
                question = None if stated else limitation_name(link, place)
                own = offset(scene.body, link, place, f"rest.{column}", mean_deg, sd_deg, reached)
                found.append(replace(own, question=question))
            for number, held in enumerate(poses):
                left_open = _LEFT_OPEN.get("unasked" if held.assumed else held.pose, {})
                if prior := _read(held, link, column) or left_open.get(angle.name):
                    key = f"rest.{column}.{number}"
                    own = offset(scene.body, link, place, key, *prior, (held,))
                    question = f"hanging{link.child.suffix}" if held.assumed else None
                    found.append(replace(own, question=question))
    # A crouch may bend the hip more than the ankle, or less.
    return found + [
        replace(o, key=f"{o.key}.lean", turns=dict.fromkeys(o.turns, 0.3), mean_deg=0.0)
        for o in found
        if len(o.turns) > 1 and o.link.joint.splits[-1].angles[o.place].standing
    ]


def offset(
    body: Body,
    link: Link,
    place: int,
    key: str,
    mean_deg: float,
    sd_deg: float,
    held: tuple[Held, ...],
) -> Offset:
    """An offset with the segments that follow it."""
    if standing := link.joint.splits[-1].angles[place].standing:
        parts = {name: body.find(name, link.side) for name in standing}
        legs = len(body.sides("leg"))
        turns = {
            p.role: standing[name] / (1 if p.segment.limb else legs)
            for name, p in parts.items()
            if p
        }
    else:
        turns = {link.child.role: 1.0}
        for beyond in body.links:
            turns |= {beyond.child.role: 1.0} if beyond.parent.role in turns else {}
    return Offset(key, link, place, turns, mean_deg, sd_deg, held)


def limitation_name(link: Link, place: int) -> str:
    """A ball joint is limited as a whole. The elbow's two angles are those of two joints.

    The two hips tilt one pelvis, which cannot show which of them does.
    """
    if link.parent.segment.socket_slope_deg:
        return link.joint.name
    whole = len(link.joint.freedoms) == 3
    return link.name if whole else link.joint.splits[-1].angles[place].name + link.child.suffix


def posed_deg(pose: str, link: Link) -> dict[str, float]:
    """A joint's angles in a perfect pose."""
    parent, child = (axes_in_pose(pose, p.segment.name) for p in (link.parent, link.child))
    return {name: float(value) for name, value in link_angles(link, parent.T @ child).items()}


def acting(all_offsets: Sequence[Offset], held: Held, *parts: Part) -> list[Offset]:
    """The offsets that turn any of these parts in this pose."""
    return [o for o in all_offsets if held in o.held and any(p.role in o.turns for p in parts)]


def resting_axes(pose: str, part: Part, own: Sequence[Offset], values: Sequence[Array]) -> Array:
    """A segment's axes (k, 3, 3) in the upright body's, given each offset's values (k, 1)."""
    axes = axes_in_pose(pose, part.segment.name)[None]
    for offset, value in reversed(list(zip(own, values, strict=True))):
        if share := offset.turns.get(part.role):
            cross, square = _about(pose, offset.link.joint.name, offset.place)
            angle = share * value[:, :, None]
            axes = (_SAME + np.sin(angle) * cross + (1 - np.cos(angle)) * square) @ axes
    return axes


def offset_priors(all_offsets: Sequence[Offset]) -> Iterator[Evidence]:
    for o in all_offsets:
        yield Evidence((o.key,), (o.key,), _less(o.mean_deg), o.sd_deg, robust=False)


def offset_questions(
    all_offsets: Sequence[Offset], odds: Mapping[str, float]
) -> Iterator[Question]:
    """Whether each joint is free. `odds` says how much likelier its range is if it is limited."""
    asked = sorted((o for o in all_offsets if o.question), key=lambda o: str(o.question))
    for name, group in groupby(asked, lambda o: str(o.question)):
        own = list(group)
        keys, part = tuple(o.key for o in own), own[0].link.child
        piece = Evidence(keys, keys, lambda *values: np.degrees(np.hstack(values)), _NONE_SD_DEG)
        # The ratio of the posterior's density at zero to the prior's (Savage and Dickey).
        scale = np.prod(
            [np.sqrt(2 * np.pi) * o.sd_deg * np.exp((o.mean_deg / o.sd_deg) ** 2 / 2) for o in own]
        )
        answer = Answer(piece, float(scale) / odds.get(name, 1.0))
        chances = _HANGING if name.startswith("hanging") else _FREE
        yield Question(name, (part.segment.limb, part.side), (answer,), "patient", chances)


def _less(mean_deg: float) -> Callable[[Array], Array]:
    return lambda value: np.degrees(value) - mean_deg


def _read(held: Held, link: Link, column: str) -> tuple[float, float] | None:
    """The prior of an offset that a goniometer's reading calls for."""
    if column in held.readings_deg:
        return held.readings_deg[column] - posed_deg(held.pose, link)[column], _READ_SD_DEG
    of_other_splits = {link.column(a.name) for s in link.joint.splits[:-1] for a in s.angles}
    return (0.0, _READ_SD_DEG) if of_other_splits & held.readings_deg.keys() else None


@cache
def _about(pose: str, name: str, place: int) -> tuple[Array, Array]:
    """The cross matrix of the parent's Z, a floating X or the child's Y, and its square."""
    joint = JOINTS[name]
    split = joint.splits[-1]
    parent, child = (axes_in_pose(pose, segment) for segment in (joint.parent, joint.child))
    between = unit(np.cross(child[:, 1], parent[:, 2])) if split.sequence == "ZXY" else parent[:, 0]
    cross = skew(split.angles[place].sign * (parent[:, 2], between, child[:, 1])[place])
    return cross, cross @ cross

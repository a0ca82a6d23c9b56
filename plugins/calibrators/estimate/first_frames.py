"""First frames: the pose, and the way of facing, under which the movement looks most human."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from opensim_mimu.toolkit import (
    GROUND_TO_WORLD,
    POSES,
    Array,
    Body,
    Link,
    about_vertical,
    axes_in_pose,
    mirrored,
    split_deg,
)

from ..evidence import Evidence
from ..evidence.resting import Offset, offset, posed_deg, resting_axes
from ..evidence.straps import USUAL_OUTWARD, flat_piece
from ..fitting.samples import Samples
from ..fitting.scene import Frames, Held, Scene, between_sensors, joint_axes, spread_rows
from .poses import limbs
from .solver import Values, cost

_FACINGS = about_vertical(np.radians(np.arange(0.0, 360.0, 15.0))).as_matrix()
_TWISTS = GROUND_TO_WORLD.inv().as_matrix() @ _FACINGS @ GROUND_TO_WORLD.as_matrix()
_SAMPLES, _ALL_SAMPLES = 60, 600
# A pose does not say how bent a limited elbow is, so each of these is tried.
_BENDS_DEG = np.array([0.0, 30.0, 60.0, 90.0])
# Nor is a knee straight while it carries a walker, and still less a runner.
_STANCE_BENDS_DEG = np.array([10.0, 25.0, 40.0])
_MOST_STRETCHES, _DISTINCT_DEG = 6, 25.0
# An angle this far outside its usual range costs 0.7, as does a limb that is level all the time.
_EXCESS_DEG = 15.0
# What it costs to believe that a stretch is another pose than the commonest, or that a
# mere rest is a better guide than the pose that was asked for.
_RARE_POSE, _UNASKED = 0.15, 0.7
_WRONG_SIDE = 0.3
# The most that it costs a limb to face another way than the others, as it does if its north is off.
_OWN_WAY = 0.7
# By a joint's freedoms, the places of the angles whose extremes are telling.
_MAIN_ANGLES = {"ZXY": [0, 1], "ZY": [0, 2], "ZX": [0, 1], "Z": [0]}
# With every bend tried, these stand for all the poses of an arm.
_OF_ARMS = ("anatomical", "t_pose", "arms_forward")


def _upright(held: Held) -> Array:
    """An upright body's axes (k, 3, 3) in the world's, for each way that it might face."""
    return _FACINGS @ about_vertical(_heading_rad(held)).as_matrix() @ GROUND_TO_WORLD.as_matrix()


def guesses(stills: Sequence[Held], body: Body) -> list[Held]:
    """The longest of the still stretches that differ from each other, each as every pose."""
    distinct: list[Held] = []
    has_thigh = any(part.segment.name in POSES["seated"] for part in body.parts.values())
    # A stance spans many steps, but whoever really stood still is the better guide.
    for still in sorted(stills, key=lambda held: (held.stance, held.start_s - held.end_s)):
        if all(_tilt_apart_deg(still, other) > _DISTINCT_DEG for other in distinct):
            distinct.append(still)
        if len(distinct) == _MOST_STRETCHES:
            break
    return [
        replace(still, pose=pose)
        for still in distinct
        for pose in ("neutral", "seated", *(_OF_ARMS if body.sides("arm") else ()))
        if pose == "neutral"
        or (has_thigh and still.lasted if pose == "seated" else not still.assumed)
    ]


def first_frames(scene: Scene, candidates: Sequence[Held], hints: Sequence[Evidence]) -> Frames:
    """Each limb's frames in its best pose, bend and facing, and the trunk's in the best for all."""
    by_limb = [
        [_tried(scene, Body.wearing(roles, scene.study.side), held, hints) for held in candidates]
        for roles in limbs(scene.body)
    ]
    by_facing = np.array([[costs.min(axis=0) for _, costs in tried] for tried in by_limb])
    total = by_facing.sum(axis=0)
    frames: dict[str, Array] = {}
    for tried, own in zip(by_limb, by_facing, strict=True):
        others = total - own
        astray = np.minimum(others - others.min(axis=1, keepdims=True), _OWN_WAY)
        weighed = [(b, costs + extra) for (b, costs), extra in zip(tried, astray, strict=True)]
        batches, costs = min(weighed, key=lambda pair: pair[1].min())
        frames |= {role: batch[np.argmin(costs)] for role, batch in batches.items()}
    which, facing = divmod(int(np.argmin(total)), len(_FACINGS))
    held = candidates[which]
    upright = _upright(held)[facing]
    return {
        role: frames[role]
        if part.segment.limb
        else held.axes[role].T @ upright @ axes_in_pose(held.pose, part.segment.name)
        for role, part in scene.body.parts.items()
    }


def _tried(
    scene: Scene, limb: Body, held: Held, hints: Sequence[Evidence]
) -> tuple[dict[str, Array], Array]:
    """A limb's frames for each bend and facing in this pose, and their costs (bends, facings)."""
    bends, departures_deg = _bends(limb, held)
    values = [np.radians(departures_deg)[:, None]] * len(bends)
    upright, frames = _upright(held), {}
    for role, part in limb.parts.items():
        axes = mirrored(resting_axes(held.pose, part, bends, values), part.side)
        axes = np.broadcast_to(axes, (len(departures_deg), 3, 3))
        frames[role] = (held.axes[role].T @ upright @ axes[:, None]).reshape(-1, 3, 3)
    own = [hint for hint in hints if set(hint.on) <= frames.keys()]
    costs = strain(scene.samples, limb, frames) + cost(frames, own, scene.study.habits)
    costs += _leaning(scene.samples, limb, held.pose, frames)
    costs += _UNASKED if held.assumed else _RARE_POSE * (held.pose != "neutral")
    of_bends = _RARE_POSE * np.abs(departures_deg)[:, None] / 90
    return frames, costs.reshape(-1, len(_FACINGS)) + of_bends


def _bends(limb: Body, held: Held) -> tuple[list[Offset], Array]:
    """The joint whose bend this pose leaves open, if any, and its departures from the pose."""
    for link in limb.links:
        if link.joint.shows_twist or (held.stance and link.joint.freedoms == "Z"):
            bend = offset(limb, link, 0, "bend", 0.0, 0.0, ())
            if link.joint.shows_twist:
                return [bend], _BENDS_DEG - posed_deg(held.pose, link)[bend.column]
            return [bend], _STANCE_BENDS_DEG
    return [], np.zeros(1)


def face_up(scene: Scene) -> list[Evidence]:
    """A hint for when nothing else tells: a sensor on the trunk mostly lies face up."""
    return [
        replace(flat_piece(scene, part, USUAL_OUTWARD), share=0.002)
        for role, part in scene.body.parts.items()
        if not part.segment.limb and role not in scene.study.outward
    ]


def best_twists(scene: Scene, values: Values, evidence: Sequence[Evidence]) -> dict[str, Array]:
    """The unknowns with each segment turned about its length to where its evidence is best.

    Two signs may be so far apart that a local fit would keep to the nearer one, however weak.
    """
    values = dict(values)
    for role in reversed(list(scene.frames)):
        own = [piece for piece in evidence if role in piece.on]
        batches = {key: np.broadcast_to(v, (len(_TWISTS), *v.shape)) for key, v in values.items()}
        batches[role] = values[role] @ _TWISTS
        values[role] = batches[role][np.argmin(cost(batches, own, scene.study.habits))]
    return values


def strain(samples: Samples, body: Body, frames: Frames) -> Array:
    """How unlike a person's the movement is under each of a batch of frames, (k,)."""
    total = sum(joint_strain(samples, link, frames) for link in body.links)
    # Most segments are upright for most of the time, but a forearm is as often level.
    for role in (r for r, p in body.parts.items() if p.segment.name not in POSES["elbows_bent"]):
        sensor = samples.sensors[role]
        ups = sensor.axes[spread_rows(sensor.present, _SAMPLES), 2]
        total = total + np.log(2.0) * (1 - frames[role][:, :, 1] @ ups.mean(axis=0))
    return np.asarray(total)


def _leaning(samples: Samples, limb: Body, pose: str, frames: Frames) -> Array | float:
    """The cost (k,) of how a limb with no sensor above it swings, in place of the missing joint.

    An arm rises farther ahead than behind. In a step or a squat the ankle goes far behind the
    knee, less far ahead and hardly aside, but someone who sits can only kick.
    """
    top = next(iter(limb.parts.values()))
    sensor, way = samples.sensors[top.role], top.segment.swings_ahead
    if not way or not sensor.present.any() or (pose == "seated" and top.segment.limb == "leg"):
        return 0.0
    ups = sensor.axes[spread_rows(sensor.present, _ALL_SAMPLES), 2]
    upright = frames[top.role] @ mirrored(axes_in_pose("neutral", top.segment.name), top.side).T
    ahead, _, aside = np.moveaxis(ups @ upright, -1, 0)
    sideways = np.abs(aside).max(axis=1) if top.segment.limb == "leg" else 0.0
    return np.asarray(
        sideways - way * ((ahead.max(axis=1) + ahead.min(axis=1)) / 2 + ahead.mean(axis=1))
    )


def joint_strain(samples: Samples, link: Link, frames: Frames) -> Array:
    """How far one joint is outside its usual ranges under each of a batch of frames, (k,)."""
    parent, child = (frames[role] for role in link.roles)
    rows, total = spread_rows(samples.present(*link.roles), _SAMPLES), np.zeros(len(parent))
    if len(rows) and link.joint.splits:
        joint = joint_axes(link, parent, between_sensors(samples, link, rows), child)
        total += _excess(link, joint)
        if link.child.segment.limb and not link.parent.segment.limb:
            # A limb given the wrong side must still find its pose, so that the mistake is seen.
            total = np.minimum(total, _excess(link, mirrored(joint, "left")) + _WRONG_SIDE)
    return total


def _excess(link: Link, joint: Array) -> Array:
    split = link.joint.splits[-1]
    values = split_deg(split, joint)
    low, high = np.array([angle.usual_deg for angle in split.angles]).T
    excess = np.log1p(((values - np.clip(values, low, high)) / _EXCESS_DEG) ** 2)
    # A joint's extremes tell as much as all the time that it spends between them.
    swings = excess[..., _MAIN_ANGLES[link.joint.freedoms]].sum(axis=2)
    extreme = np.sort(swings, axis=1)[:, -1 - excess.shape[1] // 50]
    return np.asarray(excess.sum(axis=2).mean(axis=1) + extreme / 2)


def _heading_rad(held: Held) -> float:
    """That of the first sensor's most level axis, so that no result depends on where north is."""
    axes = next(iter(held.axes.values()))
    east, north, _ = axes[:, np.argmin(np.abs(axes[2]))]
    return float(np.arctan2(north, east))


def _tilt_apart_deg(first: Held, second: Held) -> float:
    cosine = min(
        first.axes[role][2] @ second.axes[role][2]
        for role in first.axes.keys() & second.axes.keys()
    )
    return float(np.degrees(np.arccos(np.clip(cosine, -1.0, 1.0))))

"""From a study to the fit of all its evidence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from opensim_mimu.toolkit import Array, Calibration, Habits, Study

from ..evidence import Evidence
from ..evidence.axes import axis_evidence
from ..evidence.bent_plane import bent_plane_evidence
from ..evidence.calliper import calliper_evidence, pointed
from ..evidence.centres import (
    Centre,
    centre_evidence,
    fit_centres,
    on_flat_place,
    spans,
    without_lag,
)
from ..evidence.direction import direction_evidence
from ..evidence.mid_range import mid_range_evidence
from ..evidence.pose import goniometer_evidence, pose_evidence
from ..evidence.question import Question
from ..evidence.ranges import limitation_odds, range_evidence
from ..evidence.resting import Offset, offset_priors, offset_questions, offsets
from ..evidence.sockets import socket_questions
from ..evidence.straps import USUAL_OUTWARD, can_face_out, stated_evidence, strap_questions
from ..evidence.two_axes import fit_two_axes, slip_share
from ..fitting.samples import Samples
from ..fitting.scene import Scene
from .first_frames import best_twists, face_up
from .observing import begin, observed, sampled
from .solver import Fit, linearised, solve
from .weighing import weigh

KINDS = ("raise", "axis", "mid_range", "range", "two_axes", "bone", "strap")
_OF_EVERY_BODY = (axis_evidence, bent_plane_evidence, range_evidence, goniometer_evidence)
_OF_HABIT = (pose_evidence, direction_evidence, mid_range_evidence)
# If the trunk's facing is vaguer than this, its sensor is taken to lie face up on the skin.
_VAGUE_FACING_RAD = np.radians(25.0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit with all that it was made from. `slack_deg` is by the role of a sensor that may slip.

    `all_samples` includes any motion trials that the frames did without, and `geometry` is the fit
    of the centres to all of them. `chances` has, by question, the chance that a joint is free or a
    strap straight. `faces_assumed` names the sensor whose +z had to be taken as pointing out.
    """

    scene: Scene
    all_samples: Samples
    fit: Fit
    geometry: Fit
    centres: Mapping[str, Centre]
    slack_deg: Mapping[str, float]
    calliper: Calibration
    offsets: Sequence[Offset]
    chances: Mapping[str, float]
    faces_assumed: str | None

    @property
    def whole(self) -> Scene:
        """The scene with `all_samples`."""
        return replace(self.scene, samples=self.all_samples)


def fit_study(study: Study, without: Collection[str] = ()) -> Estimate:
    """Fit everything. `without` names `KINDS` of evidence to leave out, to see their worth."""
    everything, calliper = sampled(study), pointed(study)
    scene, stills, seen = begin(everything, calliper)
    assumed = None
    # What a movement or a pose is taken for depends on the frames, so it is looked at twice.
    for _ in range(2):
        scene = observed(scene, stills)
        scene = replace(
            scene, strokes=tuple(s for s in scene.strokes if s.movement.name not in without)
        )
        resting = offsets(scene)
        of_bones, centres, slack_deg = _of_bones(scene, seen, calliper)
        habits = _habits(study.habits, slack_deg)
        scene = replace(scene, study=replace(scene.study, habits=habits))
        evidence = [
            *(piece for kind in _OF_EVERY_BODY for piece in kind(scene)),
            *(piece for kind in _OF_HABIT for piece in kind(scene, resting)),
            *offset_priors(resting),
            *of_bones,
            *stated_evidence(scene, on_flat_place(centres)),
        ]
        evidence = [piece for piece in evidence if piece.kind not in without]
        start = _unknowns(scene, centres) | _first_offsets(scene, resting, evidence)
        free = solve(best_twists(scene, start, [*evidence, *face_up(scene)]), evidence, habits)
        scene = _with_frames(scene, free)
        if not assumed and (assumed := _unknown_facing(scene, free, resting)):
            outward = {**study.outward, assumed: USUAL_OUTWARD}
            scene = replace(scene, study=replace(scene.study, outward=outward))
        fit, chances = weigh(free, _questions(scene, resting, centres, without), habits)
        scene = _with_frames(scene, fit)
    # The answers may lie too far from the free fit for its slopes, so they are weighed once more.
    near = linearised(fit.values, evidence, habits)
    fit, chances = weigh(near, _questions(scene, resting, centres, without), habits)
    scene = _with_frames(scene, fit)

    geometry = fit
    if scene.samples is not everything.samples:
        whole = replace(scene, samples=everything.samples)
        of_bones, centres, slack_deg = _of_bones(whole, fit_centres(whole), calliper)
        evidence = [fit.as_evidence(*scene.frames), *(p for p in of_bones if p.kind not in without)]
        geometry = solve(_unknowns(whole, centres), evidence, study.habits)
    return Estimate(
        scene,
        everything.samples,
        fit,
        geometry,
        centres,
        slack_deg,
        calliper,
        resting,
        chances,
        assumed,
    )


def _habits(habits: Habits, slack_deg: Mapping[str, float]) -> Habits:
    """How far skin leans the axis of a movement is no guide to limbs that prove to be rigid."""
    if not slack_deg or any(slip_share(slack, adult=True) > 0.5 for slack in slack_deg.values()):
        return habits
    return {name: habit for name, habit in habits.items() if not name.startswith("axis.")}


def _unknowns(scene: Scene, centres: Mapping[str, Centre]) -> dict[str, Array]:
    return {**scene.frames, **{c.key: c.fit.centres_m for c in centres.values()}}


def _first_offsets(
    scene: Scene, resting: Sequence[Offset], evidence: Sequence[Evidence]
) -> dict[str, Array]:
    """The bends that suit the frames so far, so that the pose does not pull those back to it."""
    start = {offset.key: np.zeros(1) for offset in resting}
    twists = [offset.key for offset in resting if offset.place == 2]
    tilts = [p for p in evidence if p.kind in ("pose", "rest") and start.keys() & p.on]
    fit = solve({**scene.frames, **start}, tilts, scene.study.habits, [*scene.frames, *twists])
    return {key: fit.values[key] for key in start}


def _with_frames(scene: Scene, fit: Fit) -> Scene:
    return replace(scene, frames={role: fit.values[role] for role in scene.frames})


def _of_bones(
    scene: Scene, seen: Mapping[str, Centre], calliper: Calibration
) -> tuple[list[Evidence], dict[str, Centre], dict[str, float]]:
    """The evidence that bears on centres too, those centres, and how soft each limb is."""
    rules = {k.parent.role: fit_two_axes(scene, k) for k in scene.body.links if k.joint.shows_twist}
    centres = without_lag(scene, seen, rules)
    evidence = [
        *(rule.piece for rule in rules.values()),
        *centre_evidence(centres),
        *calliper_evidence(scene, calliper, spans(centres)),
    ]
    return evidence, centres, {role: rule.slack_deg for role, rule in rules.items()}


def _questions(
    scene: Scene, resting: Sequence[Offset], centres: Mapping[str, Centre], without: Collection[str]
) -> list[Question]:
    straps = [] if "strap" in without else strap_questions(scene, on_flat_place(centres))
    limitations = offset_questions(resting, limitation_odds(scene))
    return [*straps, *socket_questions(scene, centres), *limitations]


def _unknown_facing(scene: Scene, fit: Fit, resting: Sequence[Offset]) -> str | None:
    """The trunk's sensor whose facing would be vague even if no joint were limited."""
    limits = [offset.key for offset in resting if offset.limits]
    for role, part in scene.body.parts.items():
        level = can_face_out(fit.values[role], USUAL_OUTWARD) and role not in scene.study.outward
        if not part.segment.limb and level:
            own = np.linalg.inv(fit.covariance_of(role, *limits))[:3, :3]
            if np.linalg.inv(own)[1, 1] > _VAGUE_FACING_RAD**2:
                return role
    return None

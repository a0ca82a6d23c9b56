"""Derives people's habits from every set. With --write it renews the file that the product reads.

Each habit is a row of the product's own evidence, measured with the frames that the markers give.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import cohort_data
from benchmarks.cohort_data import Recorded, optical_frames, recorded
from benchmarks.people.person import Person, registry
from benchmarks.people.sets import COHORT, all_sets, laboratory
from benchmarks.people.true_frames import fitted_to_reference
from benchmarks.real_data import data_folder
from opensim_mimu import Study
from opensim_mimu.body.habits import ADULT_FILE, Habits, Summary, laboratories, pooled
from opensim_mimu.calibration.engine import apply_headings
from opensim_mimu.pipeline import calibrate_session
from opensim_mimu_plugins.calibrators.estimate import observing, poses, stance
from opensim_mimu_plugins.calibrators.evidence import axes, direction, mid_range, pose, straps

ABOUT = (
    "Healthy adults against optical markers, by the GitHub repository that holds each laboratory's "
    "recordings. A row is the number of people, their mean and their RMS about it, in degrees."
)
Departures = dict[str, np.ndarray]
_WAYS = ("pitch", "roll", "twist")
_LEG_SETS = ("walkers", "legs", "legs/walk", "legs/exercises", "legs/steps1", "legs/steps2")
_KNEE_SETS = ("legs/landing", "legs/cutting", "legs/no_compass")
# What each set's reference shows.
_SHOWN = {
    "table": ("upper_arm.pitch", "upper_arm.roll", "forearm.pitch", "forearm.roll"),
    **dict.fromkeys(_KNEE_SETS, ("thigh.pitch", "shank.pitch")),
    **dict.fromkeys(
        _LEG_SETS,
        (
            *(f"{s}.{tilt}" for s in ("pelvis", "thigh", "shank") for tilt in ("pitch", "roll")),
            "hip.twist",
        ),
    ),
}


def departures_deg(labelled: Recorded, take: Recorded) -> Departures:
    """How one of the cohort departs from each instruction, by the name of the evidence."""
    frames = optical_frames(labelled)
    scene = _scene(Study("right", labelled.trials, habits={}), frames)
    kinds = (direction.direction_evidence, axes.axis_evidence, mid_range.mid_range_evidence)
    pieces = [piece for kind in kinds for piece in kind(scene)]
    pieces += [*_of_poses(scene, scene.poses), *_along(scene), *_straight_raises(scene)]
    for part in scene.body.parts.values():
        if part.segment.flat_towards:
            pieces.append(straps.flat_piece(scene, part, "+z"))
    # The second pose is only in the uncut recording.
    uncut = _scene(Study("right", take.trials[:1], habits={}), frames)
    pieces += _of_poses(uncut, [held for held in uncut.poses if held.pose == "elbows_bent"])
    return _measured(pieces, frames)


def other_departures_deg(person: Person, shown: tuple[str, ...]) -> Departures:
    """The same of someone whose reference has only angles."""
    found = calibrate_session(person.session, person.prepared, registry())
    fitted = fitted_to_reference(person, found).sensor_frames
    frames = {role: frame.sensor_to_segment.inv().as_matrix() for role, frame in fitted.items()}
    trials = tuple(apply_headings(trial, found) for trial in person.trials)
    scene = _scene(Study(person.session.subject.side, trials, habits={}), frames)
    walks = np.array([t.name.startswith(("walk", "step")) for t in scene.samples.trials])
    walking = stance.stances(scene.samples.of_trials(walks), scene.body) if walks.any() else []
    pieces = [*_of_poses(scene, [*scene.poses, *walking]), *_along(scene)]
    return {name: v for name, v in _measured(pieces, frames).items() if name.endswith(shown)}


def summary(departures: Iterable[Departures]) -> Summary:
    """A person counts once, but the spread is that of single limbs."""
    by_name = defaultdict(list)
    for person in departures:
        for name, values in person.items():
            by_name[name].append(values)
    rows = {}
    for name, people in sorted(by_name.items()):
        mean = np.mean([np.mean(own) for own in people])
        spread = np.sqrt(np.mean([np.mean((own - mean) ** 2) for own in people]))
        rows[name] = [len(people), round(float(mean), 1), round(float(spread), 1)]
    return rows


def without_laboratory(name: str) -> Habits:
    return pooled(own for other, own in laboratories().items() if other != name)


def without_person(cohort: list[Departures], number: int) -> Habits:
    """The habits without one of the cohort, given the departures of all of it."""
    others = summary(cohort[:number] + cohort[number + 1 :])
    return pooled({**laboratories(), COHORT: others}.values())


def of_cohort(data: Path) -> list[Departures]:
    return [
        departures_deg(*(recorded(folder, name, registry()) for name in ("session", "one_take")))
        for folder in cohort_data.people(data)
    ]


def _scene(study: Study, frames):
    scene = replace(observing.sampled(study), frames=frames)
    stills = poses.still_stretches(scene.samples, scene.body, ("calibration",))
    return observing.observed(scene, stills)


def _of_poses(scene, holds) -> Iterator:
    # Without a habit of its own, a row would go by the name of the neutral pose's.
    for held in holds:
        own = {f"pose.{held.pose}.{s}.{n}": None for s in _names(scene) for n in _WAYS}
        study = replace(scene.study, habits=own)
        yield from pose.pose_evidence(replace(scene, poses=(held,), study=study))


def _names(scene) -> set[str]:
    return {p.segment.name for p in scene.body.parts.values()} | {
        link.joint.name for link in scene.body.links
    }


def _along(scene) -> Iterator:
    for role, part in scene.body.parts.items():
        length = scene.frames[role][:, 1]
        nearest = np.eye(3)[np.argmax(np.abs(length))]
        yield straps.along_piece(part, nearest * np.sign(nearest @ length))


def _measured(pieces, frames) -> Departures:
    """By name, the value on each side."""
    by_name = defaultdict(list)
    for piece in pieces:
        values = piece.measure(*(frames[role][None] for role in piece.on))[0]
        for name, value in zip(piece.names, values, strict=True):
            by_name[name].append(value)
    return {name: np.array(values) for name, values in by_name.items()}


def _straight_raises(scene):
    """ROM has two raises of the straight arm to its limit: sideways, and then forward."""
    raises = [
        s
        for s in scene.strokes
        if (s.trial.name, s.movement.name) == ("ROM", "raise") and s.range_deg > 90
    ]
    if len(raises) != 4:
        return []
    tasks = ["shoulder_abduction"] * 2 + ["shoulder_elevation"] * 2
    strokes = tuple(replace(stroke, task=task) for stroke, task in zip(raises, tasks, strict=True))
    return direction.direction_evidence(replace(scene, strokes=strokes))


def main() -> None:
    departures, sets = (
        defaultdict(list, {COHORT: of_cohort(data_folder())}),
        all_sets(data_folder()),
    )
    for name, shown in _SHOWN.items():
        for person in (make() for make in sets[name].values()):
            if "child" in person.truth.get("condition", ""):
                continue  # a child's pelvis tilts some 6° farther forwards
            own = other_departures_deg(person, shown)
            if name == "walkers":  # their straps were simulated, and teach nothing
                own = {key: value for key, value in own.items() if not key.startswith("strap")}
            departures[laboratory(name, person)].append(own)
    summaries = {laboratory: summary(own) for laboratory, own in departures.items()}
    print("| habit | mean (°) | standard deviation (°) | laboratories |\n|---|---|---|---|")
    for name, habit in pooled(summaries.values()).items():
        count = sum(name in own for own in summaries.values())
        print(f"| {name} | {habit.mean_deg} | {habit.sd_deg} | {count} |")
    if "--write" in sys.argv:
        blocks = ",\n".join(
            f'    "{laboratory}": {{\n'
            + ",\n".join(f'      "{name}": {json.dumps(row)}' for name, row in own.items())
            + "\n    }"
            for laboratory, own in summaries.items()
        )
        text = f'{{\n  "about": "{ABOUT}",\n  "laboratories": {{\n{blocks}\n  }}\n}}\n'
        ADULT_FILE.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()

"""The sets of people, each a list of named ways to make one `Person`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import accuracy, cohort_data
from benchmarks.people.patients import with_bent_knees, with_rigid_ankle, with_tilted_pelvis
from benchmarks.people.person import Person, read_person, registry, script
from opensim_mimu import load_session
from opensim_mimu.calibration.motion import to_motions
from opensim_mimu.markers import cross_check
from opensim_mimu.pipeline import calibrate_session, read_session
from opensim_mimu.support.stretches import runs

Makers = dict[str, Callable[[], Person]]
_SEVERITIES = (0.5, 1.0, 1.3)
_INERTIAL = ("acc_m_s2", "gyr_rad_s", "mag")
COHORT = "mmcinnes123/S2S_Calibration_2024"
_LABORATORIES = {
    "arm": "alexbonf/Biomechanics-joint-angle-analysis",
    "table": "MiaH-kin/UE_ADLdatabase",
    "child": "u0078867/ulema-ul-analyzer",
    "mvn": "fpetracci/rob_upperlimb_strokes",
    "strides": "Marpino/Walking-dataset",
    "legs": "gait-tech/gaittoolbox",
    "legs/walk": "gateway240/opensim-core-examples",
    "legs/no_compass": "gurchiek/nms-dyn",
    "legs/exercises": "CMU-MBL/IMU_Exercise_Prediction",
    **dict.fromkeys(("legs/landing", "legs/cutting"), "bingfei/IMU-based-knee-angles-Fan"),
    **dict.fromkeys(("legs/steps1", "legs/steps2"), "TheOne-1/KAM_and_KFM_Estimation"),
}


def laboratory(name: str, person: Person) -> str:
    """The repository that holds the recordings from which this person of this set was made."""
    if name.startswith("walkers"):
        return str(person.truth["source"])
    return _LABORATORIES.get(name) or _LABORATORIES.get(name.rpartition("/")[0], COHORT)


def all_sets(data: Path) -> dict[str, Makers]:
    """A name is that of a set, then after a slash that of a variant."""
    people = data / "people"

    def each(pattern: str, make=read_person, *arguments) -> Makers:
        folders = sorted(path for path in data.glob(pattern) if path.is_dir())
        return {folder.name: partial(make, data, folder, *arguments) for folder in folders}

    def impairment(condition: str, severities, *arguments) -> Makers:
        return {
            f"{name}x{severity}": make
            for severity in severities
            for name, make in each("cohort/P*", impaired, condition, severity, *arguments).items()
        }

    return {
        "cohort": each("cohort/P*", of_cohort, "session"),
        "cohort/pose_only": each("cohort/P*", of_cohort, "pose_only"),
        "cohort/one_take": each("cohort/P*", of_cohort, "one_take"),
        "cohort/no_pose": each("cohort/P*", unposed),
        "cohort/elbows_bent": each("cohort/P*", with_elbows_bent),
        "cohort/elbows_bent_only": each("cohort/P*", with_elbows_bent, "pose_only"),
        "cohort/left_random": each("cohort/P*", varied, cohort_data.as_left_arm),
        "cohort/inertial": each("cohort/P*", varied, cohort_data.with_inertial_signals),
        "arm": {"arm": partial(real_arm, data)},
        "arm/orientations": {"arm": partial(real_arm, data, *_INERTIAL)},
        "table": each("people/table/*"),
        "table/no_pose": each("people/table/*", read_person, "no_pose"),
        "table/seated": each("people/table/*", lambda *where: as_seated(read_person(*where))),
        "child": each("people/child/*"),
        "mvn": each("people/mvn/*"),
        "skin": each("people/skin/*"),
        "healthy": impairment("healthy", (1.0,), "session"),
        "contracture": impairment("contracture", _SEVERITIES, "session"),
        "contracture/inertial": impairment("contracture", (1.0,), "inertial"),
        "contracture/limited": impairment("contracture", _SEVERITIES, "session", "limited"),
        "contracture/goniometer": impairment("contracture", (1.0,), "session", "goniometer"),
        "pronated": impairment("pronated", (0.5, 1.0), "session"),
        "stiff_shoulder": impairment("stiff_shoulder", (1.0,), "session"),
        "hemiparetic": impairment("hemiparetic", _SEVERITIES, "session"),
        "hemiparetic/inertial": impairment("hemiparetic", (1.0,), "inertial"),
        "hemiparetic/seated": {
            name: partial(lambda make: as_seated(make()), make)
            for name, make in impairment("hemiparetic", (1.0,), "session").items()
        },
        "walkers": each("people/walkers/*"),
        "walkers/crouch": each("people/walkers/*", changed, with_bent_knees, 20.0, "rl"),
        "walkers/one_bent_knee": each("people/walkers/*", changed, with_bent_knees, 20.0, "l"),
        "walkers/hyperextended": each("people/walkers/*", changed, with_bent_knees, -15.0, "r"),
        "walkers/tilted_pelvis": each("people/walkers/*", changed, with_tilted_pelvis, 20.0),
        "walkers/rigid_ankle": each("people/walkers/*", changed, with_rigid_ankle, "r"),
        "walkers/thigh_and_shank": each("people/walkers/*", wearing, "thigh_r", "shank_r"),
        "legs": {"legs": partial(real_walk, data)},
        "legs/crouch": {"legs": lambda: with_bent_knees(real_walk(data), 20.0)},
        "legs/walk/crouch": each("people/legs/walk", changed, with_bent_knees, 20.0),
        **{f"legs/{f.name}": each(f"people/legs/{f.name}") for f in sorted(people.glob("legs/*"))},
        **{f"strides/{n}": each(f"people/strides/{n}*") for n in ("young", "elder", "loop")},
    }


def of_cohort(data: Path, folder: Path, name: str) -> Person:
    return replace(read_person(data, folder, name), scoring="cohort")


def unposed(data: Path, folder: Path) -> Person:
    person = of_cohort(data, folder, "pose_only")
    return person.with_trials(person.trials[1:])


def as_seated(person: Person) -> Person:
    """With the pose stated as `seated`, which says nothing of the elbow or the palm."""
    return person.with_trials(
        replace(trial, pose="seated") if trial.task == "static" else trial
        for trial in person.trials
    )


def varied(data: Path, folder: Path, change) -> Person:
    person = of_cohort(data, folder, "session")
    seed = cohort_data.people(data).index(folder)
    other = change(cohort_data.Recorded(folder, person.session, person.trials), seed)
    return replace(person.with_trials(other.trials), session=other.session)


def with_elbows_bent(data: Path, folder: Path, session: str = "session") -> Person:
    """The first still second that the markers show at a right angle, in place of the pose."""
    person, take = (of_cohort(data, folder, name) for name in (session, "one_take"))
    table, whole = cohort_data.reference(folder, "JA_Slow"), take.trials[0]
    time_s, flexion = table["time_s"], table["elbow_flexion_deg"]
    held = (np.abs(flexion - 85) < 30) & (np.abs(np.gradient(flexion, time_s)) < 12)
    middle_s = next(time_s[run].mean() for run in runs(held) if np.ptp(time_s[run]) > 1.0)
    rows = runs(np.abs(whole.time_s - middle_s) < 0.5)[0]
    sensors = {role: signals[rows] for role, signals in whole.sensors.items()}
    pose = replace(whole, name="static", task="static", pose="elbows_bent", sensors=sensors)
    return person.with_trials([replace(pose, time_s=whole.time_s[rows]), *person.trials[1:]])


def impaired(
    data: Path, folder: Path, condition: str, severity: float, signals: str, stated: str = ""
) -> Person:
    """A simulated impairment. `stated` is what the session says of a contracture, if anything."""
    with TemporaryDirectory() as scratch:
        written = script(data / "people" / "impair.py").write(folder, condition, scratch, severity)
        person = read_person(data, written, signals)
    if stated == "limited":
        return person.stating("subject", limited=("elbow",))
    if stated == "goniometer":
        table = cohort_data.reference(folder, "CP")
        spec = load_session(folder / "session.toml", registry()).trials[0]
        posed = (table["time_s"] >= spec.start_s) & (table["time_s"] <= spec.end_s)
        healthy_deg = table["elbow_flexion_deg"][posed].mean()
        # A goniometer is read to the nearest five degrees.
        read_deg = 5 * round((healthy_deg + severity * 35 * (1 - healthy_deg / 145)) / 5)
        pose = replace(person.trials[0], angles_deg={"elbow_flexion": read_deg})
        return person.with_trials([pose, *person.trials[1:]])
    return person


def changed(data: Path, folder: Path, change: Callable[..., Person], *arguments) -> Person:
    return change(read_person(data, folder), *arguments)


def wearing(data: Path, folder: Path, *roles: str) -> Person:
    person = read_person(data, folder)
    sensors = {role: person.session.sensors[role] for role in roles}
    session = person.session.model_copy(update={"sensors": sensors})
    trials = (replace(t, sensors={r: t.sensors[r] for r in roles}) for t in person.trials)
    kept = {"time_s", *session.body.columns()}
    references = {
        trial: {column: values for column, values in table.items() if column in kept}
        for trial, table in person.references.items()
    }
    truth = {"source": person.truth["source"]}
    return replace(person.with_trials(trials), session=session, references=references, truth=truth)


def real_arm(data: Path, *lacking: str) -> Person:
    session = accuracy.arm_session(data)
    prepared = read_session(session, registry())[0]
    calibration = calibrate_session(session, prepared, registry())
    motions = to_motions(prepared.trials, calibration, "right")
    checked = cross_check(session, calibration, {t.name: t for t in prepared.trials}, motions)
    references = {
        name: {"time_s": trial.time_s}
        | {angle: trial.curves[angle].markers for angle in accuracy.ANGLES if angle in trial.curves}
        for name, trial in checked.trials.items()
        if name in accuracy.SCORED
    }
    truth = {
        "lengths_m": {"humerus": accuracy.HUMERUS_M},
        "centres_in_upper_arm_m": {"glenohumeral": accuracy.SHOULDER_M},
    }
    return Person(session, prepared, references, truth, "by_trial").without(*lacking)


def real_walk(data: Path) -> Person:
    person = read_person(data, data / "legs")
    table = script(data / "people" / "score.py").read(data / "legs" / "reference.csv")
    first_s, last_s = person.trials[-1].time_s[[0, -1]]
    walking = (table["time_s"] >= first_s) & (table["time_s"] <= last_s)
    return replace(person, references={"walk": {n: v[walking] for n, v in table.items()}})

"""A patient's legs, written into a walker. All of this is simulated.

Each sensor keeps its place on its segment, and accelerates as the changed body carries it. The axes
and centres are those found in the walker as recorded.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.people.person import Person, registry
from opensim_mimu import Calibration, Signals, Trial
from opensim_mimu.pipeline import calibrate_session

# The share of the bend that each segment and each angle takes. The foot stays flat on the floor.
_TURNS = {"thigh": 0.5, "shank": -0.5, "foot": 0.0}
_ANGLES = {"hip_flexion": 0.5, "knee_flexion": 1.0, "ankle_dorsiflexion": 0.5}
_SACRUM_TO_HIPS_M = (0.11, -0.065, 0.0)
_JOINTS = {"thigh": ("hip", "knee"), "shank": ("knee", "ankle")}


def with_bent_knees(person: Person, bend_deg: float, sides: str = "rl") -> Person:
    """Knees that never straighten, or that bend backwards."""
    found = calibrate_session(person.session, person.prepared, registry())
    trials = person.trials
    for side in sides:
        trials = [_bent(trial, found, side, bend_deg) for trial in trials]
    added = {f"{n}_{side}_deg": share * bend_deg for n, share in _ANGLES.items() for side in sides}
    return _adding(person.with_trials(trials), added)


def with_tilted_pelvis(person: Person, tilt_deg: float) -> Person:
    """Hips that never straighten, so that the pelvis tilts forwards about them."""
    found = calibrate_session(person.session, person.prepared, registry())
    hips_m = found.sensor_frames["pelvis"].sensor_to_segment.inv().apply(_SACRUM_TO_HIPS_M)

    def tilted(trial: Trial) -> Trial:
        signals, turn = trial.sensors["pelvis"], _pitching(found, "pelvis", -tilt_deg)
        shift_m = signals.rotation.apply(hips_m - turn.apply(hips_m))
        worn = {role: own for role, own in trial.sensors.items() if role != "thorax"}
        return replace(trial, sensors={**worn, "pelvis": _moved(signals, turn, shift_m)})

    sensors = {role: name for role, name in person.session.sensors.items() if role != "thorax"}
    person = replace(person, session=person.session.model_copy(update={"sensors": sensors}))
    added = {f"hip_flexion_{side}_deg": tilt_deg for side in "rl"}
    return _adding(person.with_trials(map(tilted, person.trials)), added)


def with_rigid_ankle(person: Person, side: str) -> Person:
    """A prosthetic foot: one rigid body with its shank, as the two stood in the pose."""
    found = calibrate_session(person.session, person.prepared, registry())
    shank, foot = f"shank_{side}", f"foot_{side}"
    posed = person.trials[0].sensors
    turn = (posed[shank].rotation.inv() * posed[foot].rotation).mean()
    from_shank_m, from_foot_m = (_centre_m(found, f"ankle_{side}", r) for r in (shank, foot))

    def fixed(trial: Trial) -> Trial:
        signals = trial.sensors[shank]
        shift_m = signals.rotation.apply(from_shank_m - turn.apply(from_foot_m))
        return replace(trial, sensors={**trial.sensors, foot: _moved(signals, turn, shift_m)})

    # The reference has no angle for the pose, so this ankle is not scored.
    unscored = {f"ankle_dorsiflexion_{side}_deg": np.nan}
    return _adding(person.with_trials(map(fixed, person.trials)), unscored)


def _bent(trial: Trial, found: Calibration, side: str, bend_deg: float) -> Trial:
    sensors, joint_shift_m = dict(trial.sensors), np.zeros((len(trial.time_s), 3))
    for segment, share in _TURNS.items():
        role = f"{segment}_{side}"
        signals, shift_m = sensors[role], joint_shift_m
        turn = _pitching(found, role, share * bend_deg)
        if segment in _JOINTS:
            upper, lower = (_centre_m(found, f"{j}_{side}", role) for j in _JOINTS[segment])
            shift_m = joint_shift_m + signals.rotation.apply(upper - turn.apply(upper))
            joint_shift_m = shift_m - signals.rotation.apply(lower - turn.apply(lower))
        sensors[role] = _moved(signals, turn, shift_m)
    return replace(trial, sensors=sensors)


def _centre_m(found: Calibration, joint: str, role: str) -> np.ndarray:
    return found.joint_centres[joint].in_sensor_m[role]


def _pitching(found: Calibration, role: str, degrees: float) -> Rotation:
    lateral = found.sensor_frames[role].sensor_to_segment.inv().apply([0.0, 0.0, 1.0])
    return Rotation.from_rotvec(degrees * lateral, degrees=True)


def _moved(signals: Signals, turn: Rotation, shift_m: np.ndarray) -> Signals:
    """A sensor that is turned about its own axes, and displaced in the world's at each sample."""
    before, after = signals.rotation, signals.rotation * turn
    extra_m_s2 = np.gradient(np.gradient(shift_m, axis=0), axis=0) * signals.rate_hz**2
    return replace(
        signals,
        orientation=after,
        acc_m_s2=after.inv().apply(before.apply(signals.acc) + extra_m_s2),
        gyr_rad_s=turn.inv().apply(signals.gyr),
        mag=None if signals.mag is None else turn.inv().apply(signals.mag),
    )


def _adding(person: Person, added_deg: Mapping[str, float]) -> Person:
    references = {
        trial: {column: values + added_deg.get(column, 0.0) for column, values in table.items()}
        for trial, table in person.references.items()
    }
    return replace(person, references=references)

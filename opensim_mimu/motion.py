"""From oriented trials and a calibration to segment orientations and joint angles."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from . import isb
from .calibration.anthropometry import chain_lengths_m
from .calibration.engine import apply_headings
from .calibration.estimates import Calibration
from .data import Motion, Trial
from .geometry import GROUND_TO_WORLD, about_vertical, between

_ROLES_OF_COLUMN = (
    dict.fromkeys(isb.ANGLE_COLUMNS[:3], ("thorax", "upper_arm"))
    | dict.fromkeys(isb.ANGLE_COLUMNS[3:], ("upper_arm", "forearm"))
    | dict.fromkeys(isb.WRIST_COLUMNS, ("thorax", "upper_arm", "forearm"))
    | dict.fromkeys(isb.HAND_COLUMNS, ("forearm", "hand"))
)


def to_motions(trials: Sequence[Trial], calibration: Calibration, side: str) -> dict[str, Motion]:
    """Each trial's motion, by name. The calibration's headings are applied here."""
    trials = [apply_headings(trial, calibration) for trial in trials]
    to_ground = _world_to_ground(trials, calibration)
    return {trial.name: _motion(trial, calibration, side, to_ground) for trial in trials}


def _motion(trial: Trial, calibration: Calibration, side: str, to_ground: Rotation) -> Motion:
    worn = {role: signals for role, signals in trial.sensors.items() if role != "calliper"}
    segments = {
        role: between(to_ground, worn[role].rotation, frame.sensor_to_segment.inv())
        for role, frame in calibration.sensor_frames.items()
        if role in worn
    }
    table = isb.angle_table(segments, side, chain_lengths_m(calibration))
    return Motion(
        name=trial.name,
        task=trial.task,
        time_s=trial.time_s,
        rate_hz=trial.rate_hz,
        sensors={r: between(to_ground, s.rotation, Rotation.identity()) for r, s in worn.items()},
        segments=segments,
        valid={role: signals.valid for role, signals in worn.items()},
        angles={
            column: np.where(trial.valid(*_ROLES_OF_COLUMN[column]), values, np.nan)
            for column, values in table.items()
        },
    )


def _world_to_ground(trials: Sequence[Trial], calibration: Calibration) -> Rotation:
    """The turn that leaves the subject facing +X in the static trial, or else in the first."""
    resting_first = sorted(trials, key=lambda trial: trial.task != "static")
    for role in ("thorax", "upper_arm"):
        for trial in resting_first:
            if role in calibration.sensor_frames and role in trial.sensors:
                # The Z axis, because it stays level whether the subject stands or lies supine.
                right = calibration.sensor_frames[role].sensor_to_segment.inv().apply([0, 0, 1])
                signals = trial.sensors[role]
                east, north, _ = signals.rotation.apply(right)[signals.valid].sum(axis=0)
                facing_rad = np.arctan2(north, east) + np.pi / 2
                return (about_vertical(facing_rad) * GROUND_TO_WORLD).inv()
    return GROUND_TO_WORLD.inv()

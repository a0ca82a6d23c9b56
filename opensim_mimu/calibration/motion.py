"""From oriented trials and a calibration to segment orientations and joint angles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from .. import isb
from ..body.angles import angle_columns, joint_matrices
from ..body.slip import unseen_twist_rad
from ..body.worn import Body
from ..support.geometry import GROUND_TO_WORLD, about_vertical, between
from ..support.quaternions import from_rotation, quaternion_product
from ..values.data import Array, Motion, Signals, Trial
from ..values.estimates import Calibration
from .anthropometry import chain_lengths_m
from .engine import apply_headings


def to_motions(
    trials: Sequence[Trial], calibration: Calibration, side: str | None
) -> dict[str, Motion]:
    """Each trial's motion, by name. The calibration's headings are applied here."""
    trials = [apply_headings(trial, calibration) for trial in trials]
    body = Body.wearing((role for trial in trials for role in trial.sensors), side)
    to_ground = _world_to_ground(trials, calibration, body)
    return {trial.name: _motion(trial, calibration, body, to_ground) for trial in trials}


def _motion(trial: Trial, calibration: Calibration, body: Body, to_ground: Rotation) -> Motion:
    worn = {role: signals for role, signals in trial.sensors.items() if role in body.parts}
    worn |= _without_slip(trial, calibration, body)
    segments = {
        role: between(to_ground, worn[role].rotation, frame.sensor_to_segment.inv())
        for role, frame in calibration.sensor_frames.items()
        if role in worn
    }
    return Motion(
        name=trial.name,
        task=trial.task,
        time_s=trial.time_s,
        rate_hz=trial.rate_hz,
        sensors={r: between(to_ground, s.rotation, Rotation.identity()) for r, s in worn.items()},
        segments=segments,
        valid={role: signals.valid for role, signals in worn.items()},
        angles=_table(trial, segments, calibration, body),
    )


def _without_slip(trial: Trial, calibration: Calibration, body: Body) -> dict[str, Signals]:
    """The sensors that slip, turned as if they were fixed to their bones."""
    frames, fixed = calibration.sensor_frames, {}
    for link in body.links:
        parent, child = link.roles
        if {parent, child} <= frames.keys() & trial.sensors.keys() and frames[parent].slip:
            upper, lower = (
                between(
                    Rotation.identity(),
                    trial.sensors[r].rotation,
                    frames[r].sensor_to_segment.inv(),
                )
                for r in link.roles
            )
            twist_rad, trust = unseen_twist_rad(joint_matrices(upper, lower, "right"))
            twist_rad *= frames[parent].slip * trust * trial.valid(child)
            long_axis = frames[parent].sensor_to_segment.apply([0.0, 1.0, 0.0], inverse=True)
            signals = trial.sensors[parent]
            twist = np.vstack([np.cos(twist_rad / 2), np.outer(long_axis, np.sin(twist_rad / 2))])
            parts = quaternion_product(from_rotation(signals.rotation), twist)
            turned = Rotation.from_quat(parts.T, scalar_first=True)
            fixed[parent] = replace(signals, orientation=turned)
    return fixed


def _table(
    trial: Trial, segments: Mapping[str, Rotation], calibration: Calibration, body: Body
) -> dict[str, Array]:
    table, columns = angle_columns(body, segments), body.columns()
    roles: dict[str, Sequence[str]] = {name: columns[name][0].roles for name in table}
    for side in body.sides("arm"):
        shoulder, elbow = body.link("shoulder", side), body.link("elbow", side)
        if (
            shoulder
            and elbow
            and set(chain := (shoulder.parent.role, *elbow.roles)) <= set(segments)
        ):
            thorax, humerus, forearm = (segments[role] for role in chain)
            lengths_m = chain_lengths_m(calibration, elbow.child.suffix)
            wrist_m = isb.wrist_position(thorax, humerus, forearm, *lengths_m)
            for axis, values in zip("xyz", wrist_m.T, strict=True):
                name = f"wrist_{axis}{elbow.child.suffix}_m"
                table[name], roles[name] = values, chain
    # Scripts may count on the places of these columns.
    first = (*isb.ANGLE_COLUMNS, *isb.WRIST_COLUMNS, *isb.HAND_COLUMNS)
    names = dict.fromkeys([*(name for name in first if name in table), *table])
    return {name: np.where(trial.valid(*roles[name]), table[name], np.nan) for name in names}


def _world_to_ground(trials: Sequence[Trial], calibration: Calibration, body: Body) -> Rotation:
    """The turn that leaves the subject facing +X in the static trial, or else in the first."""
    resting_first = sorted(trials, key=lambda trial: trial.task != "static")
    for role, part in body.parts.items():
        # These turn about their own length from one pose to the next.
        if part.segment.name in ("scapula", "forearm", "hand"):
            continue
        for trial in resting_first:
            if role in calibration.sensor_frames and role in trial.sensors:
                # The Z axis, because it stays level whether the subject stands or lies supine.
                right = calibration.sensor_frames[role].sensor_to_segment.inv().apply([0, 0, 1])
                signals = trial.sensors[role]
                east, north, _ = signals.rotation.apply(right)[signals.valid].sum(axis=0)
                facing_rad = np.arctan2(north, east) + np.pi / 2
                return (about_vertical(facing_rad) * GROUND_TO_WORLD).inv()
    return GROUND_TO_WORLD.inv()

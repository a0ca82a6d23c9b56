"""The `stored_check` calibrator: whether the sensors still sit as a stored calibration says."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from opensim_mimu.toolkit import (
    Array,
    Calibration,
    CalibrationError,
    Calibrator,
    Notice,
    Study,
    swing_twist_rad,
)

from ..evidence.centres import spans
from ..evidence.resting import BENT_DEG
from ..fitting.neighbours import NEEDS_NEIGHBOURS
from ..fitting.uncertainty import RADIUS_95_IN_3D
from .calibrator import NAME, ONE_ARM_NAME
from .fitting import Estimate, fit_study
from .intervals import angle_intervals
from .remarks import interval_warnings
from .solver import Fit

# A sensor has moved if the new trials turn or shift it by this much, and by this many standard
# deviations. Free movement alone can put a sound frame 15° off.
_MOVED_DEG, _MOVED_M, _MOVED_SDS = 20.0, 0.03, 2.5
# Two recordings share most of a frame's error, since that lies in the person. This much differs.
_REPEATS_TO_DEG = 3.0
_USUAL_INTERVAL_DEG = 20.0


def review(study: Study) -> Calibration:
    if study.stored is None:
        raise CalibrationError("there is no stored calibration to check.")
    frames = {role: study.stored.sensor_frames[role] for role in study.body.parts}
    # Straps are left out, because a sensor that has turned is no longer strapped as they assume.
    estimate = fit_study(replace(study, thorax_forward=None, outward={}), without=("strap",))
    values = {role: frame.sensor_to_segment.inv().as_matrix() for role, frame in frames.items()}
    places = {role: 3 * number + np.arange(3) for number, role in enumerate(frames)}
    fit = Fit(values, _stored_covariance(study.stored, list(frames)), places)
    slips = {role: frames[role].slip for role in estimate.slack_deg}
    intervals = angle_intervals(estimate, fit, slips)
    return Calibration(
        angle_intervals_95_deg=intervals.whole_deg,
        warnings=(*_moved(estimate, study.stored), *interval_warnings(intervals)),
    )


def _moved(estimate: Estimate, stored: Calibration) -> Iterator[Notice]:
    for role in estimate.scene.frames:
        signs = (sign(estimate, stored, role) for sign in (_turned, _shifted, _never_upright))
        if found := next(filter(None, signs), None):
            message = (
                f"The {role} sensor seems to have moved since the stored calibration: {found}. "
                "If so, record the calibration again, and remove file under [calibration]."
            )
            yield Notice("sensor_moved", message, sensor=role)


def _turned(estimate: Estimate, stored: Calibration, role: str) -> str | None:
    turn = stored.sensor_frames[role].sensor_to_segment.as_matrix() @ estimate.scene.frames[role]
    # Tilt and twist apart, since a twist that nothing shows may have gone anywhere.
    about_z, about_x, about_y = np.degrees(swing_twist_rad(turn.T))
    covariance = np.degrees(1.0) ** 2 * estimate.fit.covariance_of(
        role
    ) + _REPEATS_TO_DEG**2 * np.eye(3)
    for turn_deg, axes in (([about_x, about_z], [0, 2]), ([about_y], [1])):
        if _stands_out(np.array(turn_deg), covariance[np.ix_(axes, axes)], _MOVED_DEG):
            return f"the movements show it turned by {np.linalg.norm(turn_deg):.0f}°"
    return None


def _shifted(estimate: Estimate, stored: Calibration, role: str) -> str | None:
    # The far end of a bone is stored as its length puts it, and not as it was seen.
    derived = {span.lower.name for span in spans(estimate.centres) if span.part.role == role}
    for name, centre in estimate.centres.items():
        before = None if name in derived else stored.joint_centres.get(name)
        if before and role in before.in_sensor_m and (half := centre.halves.get(role)):
            shift_m = centre.fit.centres_m[half] - before.in_sensor_m[role]
            sd_m = np.hypot(before.interval_95_m or 0.0, centre.wander_m(half)) / RADIUS_95_IN_3D
            if _stands_out(
                shift_m, centre.fit.covariance_m2[half, half] + sd_m**2 * np.eye(3), _MOVED_M
            ):
                return f"the {name} centre has shifted by {np.linalg.norm(shift_m) * 1e3:.0f} mm"
    return None


def _never_upright(estimate: Estimate, stored: Calibration, role: str) -> str | None:
    """No movement shows a trunk's frame, but most recordings have a moment when it is upright."""
    part = estimate.scene.body.parts[role]
    if part.segment.limb:
        return None
    sensor = estimate.all_samples.sensors[role]
    ups = stored.sensor_frames[role].sensor_to_segment.apply(sensor.axes[sensor.present, 2])
    tilt_deg = np.degrees(np.arccos(min(ups[:, 1].max(), 1.0)))
    # Hips that cannot straighten tilt the pelvis for good. Those of someone who sat say nothing.
    bends_deg = (
        stored.resting_angles_deg.get(column, 0.0)
        for column, (_, angle) in estimate.scene.body.columns().items()
        if part.segment.name in angle.standing
    )
    if tilt_deg > _MOVED_DEG + max([0.0, *(bend for bend in bends_deg if bend < BENT_DEG)]):
        return f"unless the subject leant all the time, it is tilted by {tilt_deg:.0f}°"
    return None


def _stands_out(change: Array, covariance: Array, least: float) -> bool:
    """Whether it is large along a direction in which it is well measured."""
    variances, axes = np.linalg.eigh(covariance)
    large = np.abs(change @ axes) > np.maximum(least, _MOVED_SDS * np.sqrt(variances))
    return bool(np.any(large & (variances < least**2)))


def _stored_covariance(stored: Calibration, roles: list[str]) -> Array:
    """That of the frames, or from a file that lacks it, what their intervals imply."""
    details = stored.details.get(NAME) or stored.details.get(ONE_ARM_NAME)
    own = {frame.method for frame in stored.sensor_frames.values()} <= {NAME, ONE_ARM_NAME}
    if own and isinstance(details, dict) and "frame_covariance_rad2" in details:
        places = np.concatenate([3 * details["frame_roles"].index(r) + np.arange(3) for r in roles])
        return np.array(details["frame_covariance_rad2"])[np.ix_(places, places)]
    intervals_deg = [stored.sensor_frames[r].interval_95_deg or _USUAL_INTERVAL_DEG for r in roles]
    return np.asarray(
        block_diag(*(np.radians(deg / RADIUS_95_IN_3D) ** 2 * np.eye(3) for deg in intervals_deg))
    )


CALIBRATOR = Calibrator(
    name="stored_check",
    description="Whether the sensors still sit as a stored calibration says",
    gives=("review",),
    needs=NEEDS_NEIGHBOURS,
    run=review,
    rank=50,
    whole_body=True,
)

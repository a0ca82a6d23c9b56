"""An example plugin: the humerus as the difference between two radii of a wrist sensor."""

import numpy as np
from scipy.signal import savgol_filter

from opensim_mimu import (
    Calibration,
    CalibrationError,
    Calibrator,
    Needs,
    SegmentLength,
    Study,
    Trial,
    hookimpl,
)

NAME = "example_length"
TASKS = ("shoulder_elevation", "elbow_flexion")
GRAVITY_M_S2 = np.array([0.0, 0.0, 9.81])  # as a resting sensor feels it; the world's z is up
MIN_SPEED_RAD_S = 0.5  # slower samples are mostly noise
MIN_SWING_S = 1.0
SMOOTHING_S = 0.25  # longer than a wobble, and much shorter than a swing


def swing_radius_m(trial: Trial) -> float:
    """The forearm sensor's distance from the fixed axis that it swings about.

    On a circle of radius r, at angular speed ω and angular acceleration α, a point accelerates by
    r √(ω⁴ + α²). This fits r by least squares.
    """
    sensor = trial.sensors["forearm"]
    # Samples that are not valid are filler in a long gap.
    used = trial.valid("forearm") & (np.linalg.norm(sensor.gyr_rad_s, axis=1) > MIN_SPEED_RAD_S)
    if used.sum() < MIN_SWING_S * trial.rate_hz:
        raise CalibrationError(f'the arm hardly swings in trial "{trial.name}". Record it faster.')

    # A sensor wobbles on the skin, which would pass for a shorter radius. So only the smoothed
    # turning about the main axis counts.
    window = max(3, round(SMOOTHING_S * trial.rate_hz) | 1)
    axis = np.linalg.svd(sensor.gyr_rad_s[used], full_matrices=False).Vh[0]
    omega = savgol_filter(sensor.gyr_rad_s @ axis, window, 2)
    alpha = np.gradient(omega, trial.time_s)
    in_world = sensor.orientation.apply(sensor.acc_m_s2) - GRAVITY_M_S2
    acceleration = np.linalg.norm(savgol_filter(in_world, window, 2, axis=0), axis=1)

    per_metre = np.hypot(omega**2, alpha)[used]
    return float(per_metre @ acceleration[used] / (per_metre @ per_metre))


def humerus_length(study: Study) -> Calibration:
    """The radius about the shoulder, less the radius about the elbow."""
    shoulder_m, elbow_m = (
        float(np.mean([swing_radius_m(t) for t in study.select((task,)) if t.inertial("forearm")]))
        for task in TASKS
    )
    return Calibration(
        segment_lengths={"humerus": SegmentLength(NAME, shoulder_m - elbow_m)},
        assumptions=(f"{NAME} takes the elbow to have been straight while the arm was raised.",),
        details={NAME: {"shoulder_radius_m": shoulder_m, "elbow_radius_m": elbow_m}},
    )


@hookimpl
def mimu_calibrators() -> list[Calibrator]:
    return [
        Calibrator(
            name=NAME,
            description="Difference of two swing radii, from one forearm sensor (an example)",
            gives=("segment_length",),
            needs=(Needs(sensors=("forearm",), tasks=TASKS),),
            run=humerus_length,
            rank=0,  # below every built-in method, so `auto` prefers those
        )
    ]

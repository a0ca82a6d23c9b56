"""Whether the 95% intervals hold the truth, on 200 simulated arms that were all recorded well."""

import numpy as np

from benchmarks.arms import Outcome, calibrated
from opensim_mimu.registry import load_plugins
from opensim_mimu.simulation import Arm, Conditions, SimulatedSubject, simulate

ARMS = 200
ROLES = ("thorax", "upper_arm", "forearm")


def varied_subject(seed: int) -> SimulatedSubject:
    """Noise from half to three times Xsens's, with up to 3° of sway and a lean adult's tissue."""
    rng = np.random.default_rng([seed, 1])
    noise, humerus_m = rng.uniform(0.5, 3.0), rng.uniform(0.24, 0.34)
    arm = Arm(("right", "left")[seed % 2], humerus_m, 0.9 * humerus_m, rng.uniform(0, 12))
    conditions = Conditions(
        rate_hz=rng.choice([60.0, 100.0, 120.0]),
        acc_noise_m_s2=0.02 * noise,
        acc_bias_m_s2=0.01 * noise,
        gyr_noise_deg_s=0.1 * noise,
        mag_noise=0.005 * noise,
        tilt_error_deg=rng.uniform(0.1, 0.5),
        heading_error_deg=rng.uniform(0.2, 1.0),
        sway_deg=rng.uniform(0.3, 3.0),
        imprecision_deg=rng.uniform(0, 3),
        pose_error_deg=rng.uniform(0, 12),
        speed=rng.uniform(0.7, 1.2),
        soft_tissue=rng.uniform(0, 1),
        girdle=rng.uniform(0, 0.1),
        norths_apart_deg=rng.uniform(0, 30),
        drift_deg_min=rng.uniform(0, 2),
    )
    return simulate(arm, conditions, seed=seed)


def errors_and_limits(outcome: Outcome) -> dict[str, tuple[float, float]]:
    """Each estimate's error beside the most that its interval allows."""
    found = outcome.calibration
    half_width_m = np.ptp(found.segment_lengths["humerus"].interval_95_m) / 2
    pairs = {"humerus length (mm)": (abs(outcome.length_error_m()) * 1e3, half_width_m * 1e3)}
    for joint in ("glenohumeral", "elbow"):
        radius_m = found.joint_centres[joint].interval_95_m
        pairs[f"{joint} centre (mm)"] = (outcome.centre_error_m(joint) * 1e3, radius_m * 1e3)
    for role in ROLES:
        limit_deg = found.sensor_frames[role].interval_95_deg
        pairs[f"{role} frame (°)"] = (outcome.frame_error_deg(role), limit_deg)
    return pairs


def main(arms: int = ARMS) -> None:
    registry = load_plugins()
    rows, flagged, angles = [], [], []
    for seed in range(arms):
        outcome = calibrated(varied_subject(seed), registry)
        rows.append(errors_and_limits(outcome))
        flagged += [bool(verdict.problems) for verdict in outcome.calibration.verdicts]
        angles.append(max(outcome.angles_deg.values()))
    print("| estimate | interval holds the truth | median error | median half-width |")
    print("|---|---|---|---|")
    for name in rows[0]:
        error, limit = np.array([row[name] for row in rows]).T
        held = np.mean(error <= limit)
        print(f"| {name} | {held:.1%} | {np.median(error):.1f} | {np.median(limit):.1f} |")
    print(f"\nWarnings on good trials: {sum(flagged)} of {len(flagged)}.")
    print(f"Each arm's worst angle: median {np.median(angles):.1f}°, at most {max(angles):.1f}°.")


if __name__ == "__main__":
    main()

"""The real recording, with a calliper simulated from its markers."""

import numpy as np
import pytest

from benchmarks import landmarks
from opensim_mimu.isb import ANGLE_COLUMNS, WRIST_COLUMNS


@pytest.fixture(scope="module")
def real(data_folder, registry):
    recorded = landmarks.read(data_folder, registry)
    trials = landmarks.with_optical_norths(recorded)
    return landmarks.calibrated(trials, recorded.points), trials, recorded.points


def test_the_optical_lengths_lie_within_the_intervals(real):
    calibration, _, _ = real
    for bone, optical_m in (("humerus", 0.276), ("forearm", 0.257)):
        low, high = calibration.segment_lengths[bone].interval_95_m
        assert low < optical_m < high
    assert calibration.warnings == ()


def test_angles_and_wrist_follow_markers_on_the_same_landmarks(real):
    # Picerno et al. reached 1.8–4.4° and 8, 15, 8 mm in single-joint movements and a short reach.
    # These limits are no such claim: they are twice their worst angle, and that angle at the wrist.
    calibration, trials, points = real
    found = landmarks.differences(calibration, trials, landmarks.calliper_landmarks_only(points))
    assert max(found[column] for column in ANGLE_COLUMNS) < 2 * 4.4
    assert np.linalg.norm([found[column] for column in WRIST_COLUMNS]) < 533 * np.radians(4.4)

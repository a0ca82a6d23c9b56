import pytest

from benchmarks.accuracy import HUMERUS_M, arm_session, score
from opensim_mimu.pipeline import calibrate_session, read_session


@pytest.fixture(scope="module")
def auto(data_folder, registry):
    return score(arm_session(data_folder), registry)


def test_auto_is_within_half_of_opensenses_error(auto):
    assert auto.angles_deg.mean() <= 5.5
    assert auto.angles_deg.max() <= 8


def test_auto_finds_the_optical_geometry(auto):
    low, high = auto.calibration.segment_lengths["humerus"].interval_95_m
    assert abs(auto.length_error_m) <= 0.012
    assert low < HUMERUS_M < high
    assert auto.centre_error_m <= 0.020


def test_only_the_disturbed_trial_is_flagged(auto):
    problems = {(p.trial, p.code) for v in auto.calibration.verdicts for p in v.problems}
    assert problems == {("elbow_flexion", "magnetic_disturbance")}


def test_the_papers_methods_come_near_the_markers(data_folder, registry):
    papers = {"joint_centre": "nap_omega", "segment_length": "two_radii", "heading": "none"}
    found = score(arm_session(data_folder, sensor_frames="functional", **papers), registry)
    elevation_deg, _, flexion_deg, _ = found.angles_deg
    assert found.centre_error_m <= 0.025
    assert abs(found.length_error_m) <= 0.040
    assert elevation_deg <= 9
    assert flexion_deg <= 10


def test_a_shrug_given_as_a_star_is_flagged_and_spoils_nothing(data_folder, registry, auto):
    found = score(arm_session(data_folder, {"shrug": "shoulder_star"}), registry)
    assert ("centre_moved", "shrug") in {(w.code, w.trial) for w in found.calibration.warnings}
    assert found.centre_error_m == pytest.approx(auto.centre_error_m, abs=0.001)
    assert found.angles_deg == pytest.approx(auto.angles_deg, abs=0.2)


def test_the_wrong_side_is_named(data_folder, registry):
    session = arm_session(data_folder)
    left = session.model_copy(
        update={"subject": session.subject.model_copy(update={"side": "left"})}
    )
    calibration = calibrate_session(left, read_session(left, registry)[0], registry)
    assert "wrong_side" in {notice.code for notice in calibration.warnings}


def test_a_vague_length_does_not_cost_the_frames(data_folder, registry):
    session = arm_session(data_folder, orientation="vqf")
    fewer = session.model_copy(update={"trials": (*session.trials[:5], session.trials[-1])})
    found = score(fewer, registry, trials=("drink",))
    assert found.calibration.sensor_frames["upper_arm"].method == "whole_arm"
    assert found.angles_deg[0] <= 8


def test_the_hand_sensor_gives_the_optical_forearm_of_257_mm(data_folder, registry):
    session = arm_session(data_folder)
    handed = session.model_copy(update={"sensors": {**session.sensors, "hand": "5RHA"}})
    calibration = calibrate_session(handed, read_session(handed, registry)[0], registry)
    assert calibration.segment_lengths["forearm"].value_m == pytest.approx(0.257, abs=0.012)

from dataclasses import replace

import numpy as np
import opensim as osim
import pytest
from scipy.spatial.transform import Rotation

from opensim_mimu.osim import write_opensim_files
from opensim_mimu.osim.ik import fitting
from opensim_mimu.osim.ik.stock_ik import StockSolver
from opensim_mimu.support.quaternions import from_rotation
from tests.osim import stock
from tests.osim.made_models import plain_arm
from tests.osim.subjects import (
    calibration,
    codes,
    motion,
    personalise,
    reach,
    session,
    there_and_back,
)


@pytest.fixture(scope="module")
def hinged(tmp_path_factory):
    """An arm whose elbow has no carrying angle, and whose shoulder is singular at 90° of twist."""
    return plain_arm().save(tmp_path_factory.mktemp("model") / "arm.osim")


def largest_step_deg(folder):
    found = stock.read_motion(folder / "move_ik.mot")
    return max(np.abs(np.diff(values)).max() for values in found.values())


def cost_of_calming_deg(folder):
    """How far the segments are from the best fit, at which the arm's two sensors err equally."""
    errors = np.genfromtxt(folder / "move_ik_errors.csv", delimiter=",", names=True)
    uneven = (errors["upper_arm_deg"] - errors["forearm_deg"]) / 2
    return stock.worst_rms({"thorax": errors["thorax_deg"], "arm": uneven})


def test_opensims_solver_can_be_chosen_and_gives_the_same_coordinates(tmp_path, model_file):
    found = {}
    for solver in ("fast", "opensim"):
        result = personalise(tmp_path, [reach(15)], model_file("Model_Pose2Sim"), solver=solver)
        assert (result.solver, "solver_fallback" in codes(result)) == (solver, False)
        found[solver] = stock.read_motion(tmp_path / "move_ik.mot")
    for name in (
        "pelvis_rotation",
        "L5_S1_axial_rotation",
        "arm_flex_r",
        "elbow_flex_r",
        "pro_sup_r",
    ):
        np.testing.assert_allclose(found["opensim"][name], found["fast"][name], atol=0.2)


def test_the_size_of_the_blocks_changes_no_coordinate(tmp_path, hinged, monkeypatch):
    personalise(tmp_path, [reach()], hinged)
    whole = stock.read_motion(tmp_path / "move_ik.mot")
    monkeypatch.setattr(fitting, "BLOCK", 7)
    monkeypatch.setattr(fitting, "BATCH", 45)
    personalise(tmp_path, [reach()], hinged)
    for name, values in stock.read_motion(tmp_path / "move_ik.mot").items():
        np.testing.assert_allclose(values, whole[name], atol=1e-5)


def test_opensims_solver_gives_each_sensor_its_own_error_in_any_order(tmp_path, hinged):
    personalise(tmp_path, [reach(15)], hinged)
    model = osim.Model(str(tmp_path / "model.osim"))
    state = model.initSystem()
    frames = {f.getName(): f for f in model.getFrameList() if f.getName().endswith("_imu")}
    weights = dict(zip(reversed(frames), (1.0, 3.0, 9.0), strict=True))
    sensors = {name: Rotation.random(1, rng=seed) for seed, name in enumerate(weights)}
    pose, errors = StockSolver(model, (), weights).solve(
        np.zeros(1), {name: from_rotation(turn) for name, turn in sensors.items()}
    )
    for name, (value,) in pose.items():
        model.getCoordinateSet().get(name).setValue(state, value, False)
    model.realizePosition(state)
    assert np.diff(np.sort(np.ravel(errors))).min() > 1e-3
    for (name, sensor), error in zip(sensors.items(), errors, strict=True):
        turn = frames[name].getRotationInGround(state)
        posed = Rotation.from_matrix([[turn.get(i, j) for j in range(3)] for i in range(3)])
        assert error == pytest.approx((posed.inv() * sensor).magnitude(), abs=1e-5)


def test_weights_share_out_what_the_model_cannot_follow_as_opensense_does(tmp_path, hinged):
    result = personalise(tmp_path, [motion(5, carrying=12)], hinged, weights={"upper_arm": 3})
    errors = result.tracking["move"]
    assert (errors["upper_arm"].rms_deg, errors["forearm"].rms_deg) == pytest.approx(
        (3, 9), abs=0.01
    )
    assert stock.worst(stock.against_tool_deg(tmp_path)) < 0.1


@pytest.mark.parametrize("plane", [0, 1, 2, 3, 4, 5])
def test_coordinates_do_not_jump_when_abduction_passes_rajagopals_gimbal_lock(
    tmp_path, model_file, plane
):
    elevation = np.tile(there_and_back(0, 150, 400), 2)
    moved = motion(800, plane=plane, elevation=elevation, carrying=-2, noise_deg=0.1, rate_hz=100)
    result = personalise(tmp_path, [moved], model_file("Model_Pose2Sim"))
    assert largest_step_deg(tmp_path) < 25
    assert cost_of_calming_deg(tmp_path) < 0.1
    assert "model_cannot_follow" not in codes(result)


def test_a_shoulder_that_is_singular_at_rest_keeps_its_elevation_positive(tmp_path, mobl):
    elevation = np.concatenate([np.zeros(50), there_and_back(0, 100, 200), np.zeros(50)] * 2)
    plane = np.repeat([90, -60], 300)
    moved = motion(600, plane=plane, elevation=elevation, carrying=4.8, noise_deg=0.1, rate_hz=100)
    result = personalise(tmp_path, [moved], mobl)
    found = stock.read_motion(tmp_path / "move_ik.mot")
    np.testing.assert_allclose(
        found["shoulder_elv"][elevation > 20], elevation[elevation > 20], atol=5
    )
    assert largest_step_deg(tmp_path) < 25
    assert cost_of_calming_deg(tmp_path) < 0.3
    assert "singular_pose" in codes(result)


def test_walking_in_circles_gives_a_heading_that_runs_on(tmp_path, model_file):
    heading = np.linspace(0, 900, 200)
    personalise(tmp_path, [motion(200, trunk=(heading, 0, 0))], model_file("Rajagopal2015"))
    found = stock.read_motion(tmp_path / "move_ik.mot")
    np.testing.assert_allclose(found["pelvis_rotation"], heading, atol=0.01)
    assert not found["lumbar_rotation"].any()


def test_opensense_is_not_left_stuck_on_its_way_to_a_distant_first_pose(tmp_path):
    overhead = motion(3, plane=100, elevation=160, twist=-50, flexion=60, pronation=150)
    personalise(tmp_path, [overhead])
    assert stock.worst(stock.against_tool_deg(tmp_path)) < 0.5


def test_without_a_thorax_sensor_the_trunk_rests_in_opensense_too(tmp_path, model_file):
    roles = ("upper_arm", "forearm")
    result = personalise(
        tmp_path, [reach(10, roles=roles)], model_file("Model_Pose2Sim"), roles=roles
    )
    ours, theirs = (
        stock.read_motion(p) for p in (tmp_path / "move_ik.mot", stock.run_tool(tmp_path))
    )
    assert "coordinates_not_measured" in codes(result)
    for name in ("pelvis_tilt", "L5_S1_Flex_Ext", "arm_flex_r", "elbow_flex_r"):
        np.testing.assert_allclose(theirs[name], ours[name], atol=0.2)


@pytest.mark.parametrize(
    "roles", [("thorax",), ("forearm",), ("thorax", "forearm"), ("upper_arm", "hand")]
)
def test_any_choice_of_sensors_is_followed(tmp_path, roles):
    personalise(tmp_path, [reach(20, roles=roles)], roles=roles)
    assert stock.worst(stock.errors_deg(tmp_path)) < 0.05


def test_filler_in_a_gap_is_in_no_file_and_opensense_still_reads_them(tmp_path):
    moved = reach(20)
    recorded = (moved.time_s < 0.1) | (moved.time_s > 0.15)
    result = personalise(tmp_path, [replace(moved, valid={**moved.valid, "forearm": recorded})])
    for path in (tmp_path / "move_ik.mot", stock.run_tool(tmp_path)):
        np.testing.assert_allclose(stock.read_motion(path)["time"], moved.time_s[recorded])
    assert codes(result) == ["rows_left_out"]


def test_a_trial_that_is_all_gap_or_one_sample_does_not_stop_the_others(tmp_path):
    lost = motion(5, name="lost")
    lost = replace(lost, valid={**lost.valid, "thorax": np.zeros(5, dtype=bool)})
    result = personalise(tmp_path, [lost, motion(1)])
    assert list(result.tracking) == ["move"]
    assert not list(tmp_path.glob("lost*"))


def test_the_setup_file_works_after_its_folder_is_moved(tmp_path):
    personalise(tmp_path / "staged", [motion(3, name="a & b.1", rate_hz=120)])
    moved = (tmp_path / "staged").rename(tmp_path / "final")
    assert len(stock.read_motion(stock.run_tool(moved, "a & b.1"))["time"]) == 3


@pytest.mark.parametrize("solver", ["fast", "opensim"])
def test_progress_only_rises_and_ends_at_one(tmp_path, solver):
    seen = []
    trials = [reach(25), reach(25, name="other")]
    write_opensim_files(
        session(solver=solver), calibration(), trials, tmp_path, lambda _, done: seen.append(done)
    )
    assert seen == sorted(seen)
    assert seen[-1] == 1 and len(set(seen)) > 4


def test_the_setup_file_names_its_results_folder_once_because_the_gui_joins_the_two(tmp_path):
    personalise(tmp_path, [motion(2)])
    tool = osim.IMUInverseKinematicsTool(str(tmp_path / "move_ik_setup.xml"))
    joined = tmp_path / tool.get_results_directory() / tool.get_output_motion_file()
    assert joined == stock.run_tool(tmp_path) and joined.is_file()

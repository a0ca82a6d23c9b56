"""A few people of each set, against references that were made without the product.

`python -m benchmarks people` has the whole sets. An impairment here is a simulated one.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.people.person import registry
from benchmarks.people.scoring import score
from benchmarks.people.sets import all_sets
from opensim_mimu.calibration.storage import calibration_to_json
from opensim_mimu.pipeline import calibrate_session
from opensim_mimu.report.overview import level_of
from opensim_mimu.support.json_file import write_json


@pytest.fixture(scope="module")
def person(data_folder):
    sets = all_sets(data_folder)
    return cache(lambda set_name, name: sets[set_name][name]())


@pytest.fixture(scope="module")
def scored(person):
    return cache(lambda set_name, name: score(person(set_name, name)))


def notes(found):
    return " ".join(found.calibration.assumptions)


def inside(found, bone):
    _, low_mm, high_mm, _ = found.lengths_mm[bone]
    return low_mm <= 0 <= high_mm


@pytest.mark.parametrize("severity", [0.5, 1.3])
def test_an_elbow_that_cannot_straighten_is_measured_and_is_no_fault(scored, severity):
    found = scored("contracture", f"P005x{severity}")
    assert found.rms_deg["elbow_flexion_deg"] <= 8
    assert min(found.held.values()) >= 0.9
    assert level_of(found.codes) == "good"
    # A healthy elbow rests some 10° bent, and the impairment adds its share of 35° to that.
    resting_deg = found.calibration.resting_angles_deg["elbow_flexion_deg"]
    assert resting_deg == pytest.approx(10 + 33 * severity, abs=10)


def test_a_limitation_is_named_and_a_healthy_arm_gets_no_such_note(scored):
    assert "elbow flexion seems limited" in notes(scored("contracture", "P005x1.3"))
    assert "seems limited" not in notes(scored("cohort", "P005"))


@pytest.mark.parametrize("stated", ["limited", "goniometer"])
def test_a_stated_contracture_is_measured_closely(scored, stated):
    assert scored(f"contracture/{stated}", "P009x1.0").rms_deg["elbow_flexion_deg"] <= 6


@pytest.mark.parametrize(
    ("set_name", "most_deg"), [("hemiparetic", 10), ("hemiparetic/inertial", 7)]
)
def test_three_limited_joints_do_not_outvote_the_movement(scored, set_name, most_deg):
    found = scored(set_name, "P003x1.0")
    assert found.rms_deg["elbow_flexion_deg"] <= most_deg
    assert found.mean_deg <= 8.5
    assert not {"pose_off", "sensors_swapped"} & found.codes


def test_without_habits_the_strap_still_shows_pronation(person):
    found = score(person("pronated", "P005x1.0").stating("calibration", habits="none"))
    assert found.rms_deg["pronation_deg"] <= 15


@pytest.mark.parametrize("name", ["P005", "P007", "P009"])
def test_bent_elbows_serve_as_the_only_pose(scored, name):
    found = scored("cohort/elbows_bent", name)
    assert found.mean_deg <= 12
    assert "wrong_task" not in found.codes


@pytest.mark.parametrize(("set_name", "most_deg"), [("table", 7.5), ("table/no_pose", 10)])
def test_people_at_a_table_whose_arms_never_hang(scored, set_name, most_deg):
    found = [scored(set_name, name) for name in ("T01", "T02", "T03")]
    assert np.mean([own.mean_deg for own in found]) <= most_deg
    assert np.mean([abs(own.lengths_mm["humerus"][0]) for own in found]) <= 12
    assert not any("sensors_swapped" in own.codes for own in found)


def test_a_long_and_a_short_humerus_are_not_drawn_to_the_average(scored):
    short, long = (scored("skin", name) for name in ("P007", "P017"))
    for found in (short, long):
        error_mm, low_mm, high_mm, _ = found.lengths_mm["humerus"]
        assert abs(error_mm) <= 15
        assert inside(found, "humerus")
        assert high_mm - low_mm <= 60
        assert found.calibration.segment_lengths["humerus"].from_sensors > 0.9


def test_norths_that_move_between_trials_are_named_from_orientations_alone(scored):
    found = scored("arm/orientations", "arm")
    assert found.held["plane_of_elevation_deg"] >= 0.8
    assert "heading_uncertain" in found.codes


def test_a_walk_gives_the_legs_angles_and_their_bones(scored):
    found = [scored("walkers", name) for name in ("W05", "W13", "W19")]
    assert np.mean([own.mean_deg for own in found]) <= 3.6
    for bone, most_mm in {"femur_r": 20, "femur_l": 20, "tibia_r": 10, "tibia_l": 10}.items():
        assert np.mean([abs(own.lengths_mm[bone][0]) for own in found]) <= most_mm
        assert all(inside(own, bone) for own in found)


@pytest.mark.parametrize("name", ["W05", "W13"])
def test_a_crouch_is_seen_in_spite_of_the_pose(scored, name):
    found = scored("walkers/crouch", name)
    assert np.mean([found.rms_deg[f"knee_flexion_{side}_deg"] for side in "rl"]) <= 7
    assert "pose_off" not in found.codes


def test_real_sensors_see_a_crouch_too(scored):
    found = scored("legs/crouch", "legs")
    assert np.mean([found.rms_deg[f"knee_flexion_{side}_deg"] for side in "rl"]) <= 7


@pytest.mark.parametrize(("name", "most_deg"), [("exercises", 8.5), ("steps2", 9)])
def test_short_clips_of_legs_in_a_disturbed_field(scored, name, most_deg):
    assert scored(f"legs/{name}", name).mean_deg <= most_deg


@pytest.mark.parametrize(("set_name", "name"), [("young", "young03"), ("loop", "loop01")])
def test_knees_bend_the_right_way_with_no_compass_and_no_pelvis(scored, set_name, name):
    found = scored(f"strides/{set_name}", name)
    assert found.knees_plausible == [True] * len(found.knees_plausible) != []
    assert "sensors_swapped" not in found.codes


def test_hip_circles_and_squats_give_a_thigh_and_shank_their_lengths(scored):
    found = scored("legs/no_compass", "no_compass")
    assert inside(found, "femur_r")
    assert inside(found, "tibia_r")


def test_a_limitation_of_a_joint_without_sensors_is_said_to_have_no_effect(person):
    found = score(person("cohort", "P005").stating("subject", limited=("elbow_l", "shoulder")))
    assert '"elbow_l" in limited had no effect' in notes(found)
    assert '"shoulder"' not in notes(found)


@pytest.mark.parametrize("who", [("walkers", "W13"), ("walkers/tilted_pelvis", "W01")])
def test_a_walkers_stored_calibration_finds_no_sensor_moved(person, scored, tmp_path, who):
    path = tmp_path / "calibration.json"
    write_json(path, calibration_to_json(scored(*who).calibration))
    assert "sensor_moved" not in score(person(*who).stating("calibration", file=path)).codes


def test_a_walker_with_no_pose_and_only_orientations_is_not_taken_to_sit(person):
    walker = person("walkers", "W09").without("acc_m_s2", "gyr_rad_s", "mag")
    assert score(walker.with_trials(walker.trials[1:])).mean_deg <= 9


@pytest.mark.parametrize(
    ("reading", "code"),
    [({"elbow_flexion": 90}, "goniometer_disagrees"), ({"pronation": 0}, "pose_off")],
)
def test_a_goniometers_reading_that_the_movement_contradicts_is_named(person, reading, code):
    healthy = person("cohort", "P009")
    pose = replace(healthy.trials[0], angles_deg=reading)
    assert code in score(healthy.with_trials([pose, *healthy.trials[1:]])).codes


def test_a_straight_elbow_that_is_only_unlike_an_adults_is_not_called_limited(scored):
    assert "elbow flexion seems limited" not in notes(scored("child", "C01"))


@pytest.mark.parametrize("name", ["W05", "W13"])
def test_a_knee_that_bends_backwards_is_not_drawn_straight(scored, name):
    assert scored("walkers/hyperextended", name).rms_deg["knee_flexion_r_deg"] <= 5


@pytest.mark.parametrize("name", ["W01", "W05"])
def test_a_pelvis_that_tilts_by_20_degrees_is_not_passed_in_silence(scored, name):
    found = scored("walkers/tilted_pelvis", name)
    assert found.rms_deg["hip_flexion_r_deg"] <= 15
    assert found.held["hip_flexion_r_deg"] >= 0.9
    assert "hip seems limited" in notes(found) or "whether the hip is limited" in notes(found)
    assert "the hip " not in notes(scored("walkers", name))


def test_a_sensor_on_the_belly_is_not_taken_to_be_on_the_sacrum(scored):
    assert "sacrum" in notes(scored("legs/walk", "walk"))
    assert "sacrum" not in notes(scored("legs/steps2", "steps2"))


def test_a_prosthetic_foot_draws_no_warning_and_leaves_the_knee_right(scored):
    found = scored("walkers/rigid_ankle", "W13")
    assert not found.codes
    assert found.rms_deg["knee_flexion_r_deg"] <= 5
    assert inside(found, "tibia_r")


@pytest.mark.parametrize(
    ("set_name", "name", "lacking", "from_s"),
    [
        ("legs/landing", "landing", (), 0.0),
        ("legs/landing", "landing", (), 12.0),
        ("strides/young", "young01", ("acc_m_s2", "gyr_rad_s", "mag"), 0.0),
    ],
)
def test_legs_with_no_pose_face_the_way_that_their_knees_bend(
    person, scored, set_name, name, lacking, from_s
):
    whole = person(set_name, name).without(*lacking)
    trial = whole.trials[1]
    rows = slice(np.searchsorted(trial.time_s, from_s), None)
    sensors = {role: signals[rows] for role, signals in trial.sensors.items()}
    unposed = whole.with_trials([replace(trial, time_s=trial.time_s[rows], sensors=sensors)])
    found = calibrate_session(unposed.session, unposed.prepared, registry())
    for role, posed in scored(set_name, name).calibration.sensor_frames.items():
        apart = posed.sensor_to_segment * found.sensor_frames[role].sensor_to_segment.inv()
        assert np.degrees(apart.magnitude()) < 20


@pytest.mark.parametrize("name", ["W21", "W23"])
def test_a_runner_with_no_pose_and_only_orientations_is_not_accused_of_a_swap(person, name):
    runner = person("walkers", name).without("acc_m_s2", "gyr_rad_s", "mag")
    assert "sensors_swapped" not in score(runner.with_trials(runner.trials[1:])).codes


@pytest.mark.parametrize(
    ("set_name", "name", "note"),
    [
        ("contracture", "P005x1.3", "elbow flexion seems limited"),
        ("walkers/tilted_pelvis", "W05", "whether the hip is limited"),
    ],
)
def test_a_stored_calibration_keeps_its_notes_on_limited_joints(
    person, scored, tmp_path, set_name, name, note
):
    path = tmp_path / "calibration.json"
    write_json(path, calibration_to_json(scored(set_name, name).calibration))
    assert note in notes(score(person(set_name, name).stating("calibration", file=path)))

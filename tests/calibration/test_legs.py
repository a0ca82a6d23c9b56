"""One person's walk, against their markers."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.legs import ABOVE_THE_ANKLES, Walk
from opensim_mimu.calibration.reasons import lone_sensors
from opensim_mimu.pipeline import calibrate_session
from opensim_mimu.sensors.prepare import Prepared


@pytest.fixture(scope="module")
def walk(data_folder, registry):
    return Walk(data_folder, registry)


def test_the_walk_is_nearer_the_markers_than_opensense_and_xsens_mvn(walk):
    assert walk.rms_deg().mean() <= 5.9
    intervals = walk.calibration.angle_intervals_95_deg
    assert np.mean([np.abs(e) <= intervals[name] for name, e in walk.errors_deg().items()]) >= 0.9
    assert not {"sensors_swapped", "not_estimated"} & {n.code for n in walk.calibration.warnings}


def test_sensors_above_the_ankles_are_brought_onto_the_same_north(walk, data_folder, registry):
    low = Walk(data_folder, registry, ABOVE_THE_ANKLES)
    assert low.rms_deg().mean() <= 8
    assert max(abs(walk.north_apart_deg(low, role)) for role in ABOVE_THE_ANKLES) <= 3


def test_a_tape_replaces_what_walking_shows_of_a_bone(walk, registry):
    assert walk.calibration.segment_lengths.keys() == {"femur_r", "femur_l", "tibia_r", "tibia_l"}
    subject = walk.session.subject.model_copy(
        update={"height_m": 1.70, "femur_m": 0.40, "femur_l_m": 0.41}
    )
    found = calibrate_session(
        walk.session.model_copy(update={"subject": subject}), Prepared(walk.trials), registry
    )
    lengths = found.segment_lengths
    taped = {
        n: (own.value_m, own.from_sensors) for n, own in lengths.items() if own.method == "tape"
    }
    assert taped == {"femur_r": (0.40, 0.0), "femur_l": (0.41, 0.0)}
    assert 0 < lengths["tibia_r"].from_sensors < 1


@pytest.mark.parametrize(
    "pairs",
    [
        [("thigh_r", "thigh_l")],
        [("shank_r", "shank_l")],
        [("foot_r", "foot_l")],
        [("thigh_r", "shank_r")],
        [("thigh_l", "shank_l")],
        [("thigh_r", "thigh_l"), ("shank_r", "shank_l"), ("foot_r", "foot_l")],
    ],
)
def test_swapped_sensors_are_named(walk, registry, pairs):
    other = {first: second for pair in pairs for first, second in (pair, pair[::-1])}
    trials = tuple(
        replace(t, sensors={other.get(r, r): s for r, s in t.sensors.items()}) for t in walk.trials
    )
    warnings = calibrate_session(walk.session, Prepared(trials), registry).warnings
    (message,) = [notice.message for notice in warnings if notice.code == "sensors_swapped"]
    assert all(role in message for role in pairs[0])


def test_a_sensor_without_a_neighbour_is_named_and_the_rest_still_work(walk, registry):
    kept = {role: name for role, name in walk.session.sensors.items() if role != "shank_l"}
    session = walk.session.model_copy(update={"sensors": kept})
    trials = tuple(
        replace(t, sensors={role: t.sensors[role] for role in kept}) for t in walk.trials
    )
    (notice,) = lone_sensors(session.body)
    assert notice.sensor == "foot_l"
    assert "shank" in notice.message
    intervals = calibrate_session(session, Prepared(trials), registry).angle_intervals_95_deg
    assert {"hip_flexion_l_deg", "knee_flexion_r_deg"} <= intervals.keys()
    assert "knee_flexion_l_deg" not in intervals

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from opensim_mimu.sensors.gyroscope_bias import estimate_gyroscope_bias
from opensim_mimu.simulation import Conditions, simulate
from tests.sensors.turning import about, sense, times

MOUNTING = Rotation.from_rotvec([0.5, 1.1, -2.0])
BIAS_DEG_S = np.array([0.6, -0.9, 0.4])


def resting(time_s):
    return about([0, 0, 1], 0 * time_s) * MOUNTING


def swaying(time_s):
    """Half a cycle of 1° in five seconds, so the mean reading is 0.4°/s off."""
    return about([1, 0, 0], np.cos(np.pi * time_s / 5)) * MOUNTING


def turning(time_s):
    return about([0, 0, 1], 2.0 * time_s) * MOUNTING


def found_deg_s(signals, rest):
    return np.degrees(estimate_gyroscope_bias([(signals, rest)]).bias_rad_s)


@pytest.mark.parametrize("bias_deg_s", [BIAS_DEG_S, 12 * BIAS_DEG_S])
@pytest.mark.parametrize("mag", [True, False])
def test_a_sensor_on_a_table_gives_its_bias(bias_deg_s, mag):
    signals = sense(resting, times(10), bias_deg_s, mag=mag)
    assert found_deg_s(signals, "bench") == pytest.approx(bias_deg_s, abs=0.015)


@pytest.mark.parametrize("device", [True, False])
def test_sway_is_not_taken_for_bias(device):
    signals = sense(swaying, times(5), BIAS_DEG_S, MOUNTING.inv().apply([0, 0, 1.2]), device=device)
    found = estimate_gyroscope_bias([(signals, "person")])
    plain, error = (
        MOUNTING.apply(np.degrees(bias) - BIAS_DEG_S)
        for bias in (signals.gyr_rad_s.mean(axis=0), found.bias_rad_s)
    )
    assert abs(plain[0]) > 0.35
    assert abs(error[0]) < 0.06
    assert np.linalg.norm(error) < np.degrees(found.interval_95_rad_s)


@pytest.mark.parametrize(("rest", "mag"), [("person", True), ("unknown", True), ("unknown", False)])
def test_a_slow_turn_is_not_taken_for_bias(rest, mag):
    assert np.linalg.norm(found_deg_s(sense(turning, times(10), mag=mag), rest)) < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_a_gyroscope_without_bias_is_not_given_one(seed):
    signals = sense(swaying, times(5), seed=seed, device=True)
    assert np.linalg.norm(found_deg_s(signals, "person")) < 0.06


def test_rests_in_two_attitudes_show_every_axis_without_a_magnetometer():
    def tipped(time_s):
        return about([1, 0, 0], 45 * np.tanh(3 * (time_s - 6))) * MOUNTING

    signals = sense(tipped, times(12), BIAS_DEG_S, mag=False)
    assert found_deg_s(signals, "unknown") == pytest.approx(BIAS_DEG_S, abs=0.05)


def test_a_sensor_that_never_rests_has_no_estimate():
    signals = sense(lambda time_s: about([1, 0, 0], 60 * np.sin(3 * time_s)), times(10))
    assert estimate_gyroscope_bias([(signals, "person")]) is None


@pytest.mark.parametrize("seed", range(4))
def test_a_wandering_device_without_a_magnetometer_gets_no_false_bias_along_gravity(seed):
    def simulated(bias_deg_s):
        conditions = Conditions(magnetometer=False, gyr_bias_deg_s=bias_deg_s)
        return simulate(conditions=conditions, seed=seed).trials

    biased, clean = simulated(0.3), simulated(0.0)
    for role in ("thorax", "upper_arm", "forearm"):
        true = (biased[0].sensors[role].gyr - clean[0].sensors[role].gyr).mean(axis=0)
        found = estimate_gyroscope_bias(
            (trial.sensors[role], "person" if trial.task == "static" else "unknown")
            for trial in biased
        )
        assert np.degrees(np.linalg.norm(found.bias_rad_s - true)) < 1.0

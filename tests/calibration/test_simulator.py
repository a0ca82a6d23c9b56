import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from opensim_mimu.simulation import Arm, Conditions, movements, simulate

PERFECT = Conditions(
    acc_noise_m_s2=0,
    acc_bias_m_s2=0,
    gyr_noise_deg_s=0,
    gyr_bias_deg_s=0,
    tilt_error_deg=0,
    heading_error_deg=0,
)


@pytest.fixture(scope="module", params=["right", "left"])
def subject(request):
    return simulate(Arm(request.param), PERFECT, [movements.raise_arm(elevation_deg=120)])


def test_the_scripted_posture_is_the_true_one(subject):
    angles = subject.motions["raise"].angles
    top = np.argmax(angles["elevation_deg"])
    found = [angles[name][top] for name in ("plane_of_elevation_deg", "elevation_deg")]
    assert found == pytest.approx([70, 120], abs=0.01)
    assert angles["pronation_deg"][top] == pytest.approx(90)


def test_the_gyroscope_integrates_to_the_orientation(subject):
    signals = subject.trials[0].sensors["forearm"]
    orientation = signals.orientation[0]
    for step in (signals.gyr[1:250] + signals.gyr[:249]) / 2 / signals.rate_hz:
        orientation = orientation * Rotation.from_rotvec(step)
    assert np.degrees((orientation.inv() * signals.orientation[249]).magnitude()) < 0.05


def test_the_accelerometer_feels_gravity_and_the_acceleration_of_its_marker_cluster(subject):
    signals = subject.trials[0].sensors["forearm"]
    markers = subject.markers("raise", rate_hz=100, noise_m=0)
    height_m = np.mean([markers[f"LA{n}"][:, 2] for n in (1, 2, 3)], axis=0)
    from_markers = np.diff(height_m, 2) * 100**2 + 9.81
    felt = signals.orientation.apply(signals.acc)[1 : len(height_m) - 1, 2]
    assert np.abs(felt - from_markers).max() < 0.05 * np.ptp(felt)


def test_the_markers_span_the_stated_bones(subject):
    markers = subject.markers("raise", noise_m=0)
    elbow = (markers["EL"] + markers["EM"]) / 2
    assert np.linalg.norm(markers["GH"] - elbow, axis=1) == pytest.approx(subject.arm.humerus_m)
    assert np.linalg.norm(markers["US"] - elbow, axis=1) == pytest.approx(subject.arm.forearm_m)

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from opensim_mimu import isb

UPRIGHT = Rotation.identity(1)


def turn(sequence, *degrees):
    return Rotation.from_euler(sequence, [degrees], degrees=True)


def test_raising_the_arm_forward_reads_as_a_plane_of_90_on_both_sides():
    for side in ("right", "left"):
        angles = isb.shoulder_angles(UPRIGHT, turn("ZXY", 70, 0, 0), side)
        assert angles[0] == pytest.approx([90, 70, -90])


def test_raising_either_arm_to_its_own_side_reads_as_a_plane_of_0():
    right = isb.shoulder_angles(UPRIGHT, turn("XYZ", -50, 0, 0), "right")
    left = isb.shoulder_angles(UPRIGHT, turn("XYZ", 50, 0, 0), "left")
    assert right[0] == pytest.approx([0, 50, 0])
    assert left[0] == pytest.approx([0, 50, 0])


def test_shoulder_angles_rebuild_the_rotation_even_with_the_arm_hanging():
    humerus = Rotation.concatenate([Rotation.random(50, rng=1), turn("YXY", 40, 0, 0)])
    angles = isb.shoulder_angles(Rotation.identity(51), humerus) * [1, -1, 1]
    rebuilt = Rotation.from_euler("YXY", angles, degrees=True)
    assert (rebuilt.inv() * humerus).magnitude().max() < 1e-9


def test_pronation_does_not_wrap_just_past_180():
    assert isb.elbow_angles(UPRIGHT, turn("ZXY", 140, -8, 185))[0] == pytest.approx([140, -8, 185])


def test_the_wrist_lies_forward_of_a_bent_elbow():
    wrist = isb.wrist_position(UPRIGHT, UPRIGHT, turn("ZXY", 90, 0, 30), 0.3, 0.25)
    np.testing.assert_allclose(wrist[0], [0.25, -0.3, 0], atol=1e-12)

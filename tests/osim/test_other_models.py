import numpy as np
import opensim as osim
import pytest

from opensim_mimu.errors import MimuError
from opensim_mimu.osim import check_model, describe_model
from tests.osim import stock
from tests.osim.made_models import Builder, X, Y, Z, mobl_like, plain_arm
from tests.osim.subjects import ARM, codes, motion, personalise, reach, session, there_and_back

SWEEP = there_and_back(20, 120, 20)


def follows(folder, source, side="right", **settings):
    moved = reach(20, side=side, flexion=SWEEP, pronation=SWEEP, carrying=0, noise_deg=0)
    result = personalise(folder, [moved], source, side, **settings)
    assert stock.worst(stock.errors_deg(folder)) < 0.05
    return result, stock.read_motion(folder / "move_ik.mot")


@pytest.mark.parametrize(
    ("names", "side"),
    [
        (("chest", "RightUpperArm", "RightForeArm", "RightForeArmTwist", "RightHand"), "right"),
        (("trunk", "l_humerus", "l_ulna", "l_radius", "l_hand"), "left"),
        (("b0", "humerusR", "b2", "b3", "b4"), "right"),
        (("torso", "humerus", "ulna", "radius", "hand"), "left"),
    ],
)
def test_bodies_and_side_are_found_by_name_or_from_the_joints(tmp_path, names, side):
    source = plain_arm(names, 1 if side == "right" else -1).save(tmp_path / "arm.osim")
    result, found = follows(tmp_path, source, side)
    assert tuple(result.bodies.values()) == names
    assert list(describe_model(source)["arms"]) == [side]
    np.testing.assert_allclose([found["bend"], found["turn"]], [SWEEP, SWEEP], atol=0.05)


def test_the_session_names_a_humerus_that_no_rule_finds(tmp_path):
    source = plain_arm(("a", "b", "c", "d", "e")).save(tmp_path / "arm.osim")
    with pytest.raises(MimuError, match=r"no right arm.*\[model.bodies\].*a, b, c, d, e"):
        check_model(session(source))
    assert follows(tmp_path, source, bodies={"humerus": "b"})[0].bodies["radius"] == "d"


@pytest.mark.parametrize(
    ("bodies", "message"),
    [({"ulna": "ulna_rr"}, 'Did you mean "ulna_r"'), ({"hand": "hand_l"}, "does not hang from")],
)
def test_a_wrong_body_name_is_refused(bodies, message):
    with pytest.raises(MimuError, match=message):
        check_model(session(bodies=bodies))


def test_a_model_with_only_the_other_arm_is_refused(mobl):
    with pytest.raises(MimuError, match="no left arm, only a right one"):
        check_model(session(mobl, "left"))


def test_the_default_pose_has_no_say(tmp_path):
    made = plain_arm()
    for joint in made.model.updJointSet():
        for index in range(joint.numCoordinates()):
            joint.upd_coordinates(index).setDefaultValue(0.6 - 0.45 * index)
    _, found = follows(tmp_path, made.save(tmp_path / "arm.osim"))
    np.testing.assert_allclose([found["bend"], found["turn"]], [SWEEP, SWEEP], atol=0.05)


def test_reversed_axes_and_a_thumb_forward_zero_are_read_from_the_ranges(tmp_path):
    made = Builder()
    made.body("torso", "ground", kind=osim.FreeJoint)
    made.body("humerus_r", "torso", (0, 0, 0.2), kind=osim.BallJoint)
    made.body("ulna_r", "humerus_r", (0, -0.3, 0), ("extension", -Z, -150, 0))
    made.body("radius_r", "ulna_r", (0, 0, 0), ("supination", -Y, -85, 85))
    source = made.save(tmp_path / "arm.osim")
    _, found = follows(tmp_path, source)
    np.testing.assert_allclose(
        [found["extension"], found["supination"]], [-SWEEP, 90 - SWEEP], atol=0.05
    )
    _, found = follows(tmp_path, source, pronation_at_zero_deg=70)
    np.testing.assert_allclose(found["supination"], 70 - SWEEP, atol=0.05)


@pytest.mark.parametrize("free_trunk", [False, True])
def test_a_model_that_faces_sideways_gives_the_same_joint_angles(tmp_path, free_trunk):
    found = []
    for facing_deg in (0, -90):
        source = mobl_like(tmp_path / "mobl.osim", facing_deg, free_trunk)
        result = personalise(tmp_path, [reach(20)], source)
        found.append(stock.read_motion(tmp_path / "move_ik.mot"))
    assert "model_ground" in codes(result)
    for name, values in found[0].items():
        np.testing.assert_allclose(found[1][name], values, atol=0.01)
    assert stock.worst(stock.against_tool_deg(tmp_path)) < 0.5


def test_a_welded_thorax_keeps_the_trunks_lean_out_of_the_shoulder(tmp_path, mobl):
    upright, leaning = (
        motion(5, name=f"t{lean}", elevation=70, trunk=(0, 0, lean)) for lean in (0, -40)
    )
    result = personalise(tmp_path, [upright, leaning], mobl)
    first, second = (stock.read_motion(tmp_path / f"{t.name}_ik.mot") for t in (upright, leaning))
    np.testing.assert_allclose(second["shoulder_elv"], first["shoulder_elv"], atol=0.01)
    assert [n.trial for n in result.warnings if n.code == "model_cannot_follow"] == ["t-40"]


def test_an_arm_fixed_straight_to_the_ground_is_followed(tmp_path):
    made = Builder()
    made.body("humerus", "ground", (0, 1.4, 0), kind=osim.BallJoint)
    made.body("ulna", "humerus", (0, -0.3, 0), ("bend", Z, 0, 150))
    made.body("radius", "ulna", (0, 0, 0), ("turn", Y, 0, 170))
    follows(tmp_path, made.save(tmp_path / "arm.osim"))
    assert stock.worst(stock.against_tool_deg(tmp_path)) < 0.5


def test_a_scapula_and_a_hand_sensor_work_with_coupled_joints(tmp_path, mobl):
    roles = ("thorax", "scapula", *ARM[1:], "hand")
    moved = reach(20, roles=roles, wrist=(there_and_back(-40, 40, 20), 5))
    assert personalise(tmp_path, [moved], mobl, roles=roles).solver == "fast"
    assert stock.worst_rms(stock.against_tool_deg(tmp_path)) < 0.1


def test_a_wrist_whose_flexion_drives_two_hinges_reads_half_the_angle(tmp_path, mobl):
    roles, flexion = (*ARM, "hand"), there_and_back(-70, 70)
    personalise(
        tmp_path, [reach(roles=roles, wrist=(flexion, there_and_back(30, -20)))], mobl, roles=roles
    )
    np.testing.assert_allclose(
        stock.read_motion(tmp_path / "move_ik.mot")["flexion"], flexion / 2, atol=7
    )


def test_opensim_takes_over_for_a_constraint_between_bodies(tmp_path):
    made = plain_arm()
    made.body("crank", "ground", (0.3, 0.8, 0.18), ("spin", X))
    ends = (made.bodies["RightHand"], osim.Vec3(0), made.bodies["crank"], osim.Vec3(0, 0, 0))
    made.model.addConstraint(osim.ConstantDistanceConstraint(*ends, 0.3))
    result = personalise(
        tmp_path, [motion(4, elevation=10, flexion=10)], made.save(tmp_path / "arm.osim")
    )
    assert result.solver == "opensim"
    assert "solver_fallback" in codes(result)
    assert stock.worst(stock.against_tool_deg(tmp_path)) < 0.5


def test_opensim_takes_over_for_a_coordinate_that_follows_two_others(tmp_path):
    made = plain_arm()
    # The polynomial's terms are 1, turn and bend.
    both = osim.MultivariatePolynomialFunction(osim.Vector([0.0, 0.1, 0.2]), 2, 1)
    made.couple("wave", both, "bend", "turn")
    result, found = follows(tmp_path, made.save(tmp_path / "arm.osim"))
    assert (result.solver, "solver_fallback" in codes(result)) == ("opensim", True)
    np.testing.assert_allclose(found["wave"], 0.3 * SWEEP, atol=0.1)


def test_a_prescribed_elbow_is_freed(tmp_path):
    made = plain_arm()
    made.coordinates["bend"].setPrescribedFunction(osim.Constant(0.5))
    made.coordinates["bend"].setDefaultIsPrescribed(True)
    result, found = follows(tmp_path, made.save(tmp_path / "arm.osim"))
    assert any(change.startswith("bend was freed") for change in result.changes)
    np.testing.assert_allclose(found["bend"], SWEEP, atol=0.05)

import numpy as np
import pytest

from opensim_mimu.osim import describe_model
from tests.osim import stock
from tests.osim.subjects import (
    ARM,
    HUMERUS_M,
    MOUNTS,
    TO_SHOULDER_M,
    codes,
    motion,
    personalise,
    reach,
    there_and_back,
)

# The humerus, the ulna, and the coordinates of flexion and pronation with the latter's zero.
RAJAGOPAL = ("humerus_r", "ulna_r", "elbow_flex_r", "pro_sup_r", 0)
HOLZBAUR = ("humerus", "ulna", "elbow_flexion", "pro_sup", 90)
MODELS = {
    "bundled": ("humerus_r", "ulna_r", "elbow_flexion_r", "pronation_r", 0),
    "Rajagopal2016": RAJAGOPAL,
    "Rajagopal2015": RAJAGOPAL,
    "Model_Pose2Sim": RAJAGOPAL,
    "Thoracoscapular": HOLZBAUR,
    "mobl": HOLZBAUR,
}
COUNT = 30


@pytest.fixture(scope="module", params=MODELS)
def run(request, tmp_path_factory, mobl):
    name = request.param
    own = {"bundled": None, "mobl": mobl}
    source = own[name] if name in own else request.getfixturevalue("model_file")(name)
    folder = tmp_path_factory.mktemp("out")
    return folder, personalise(folder, [reach(COUNT)], source), MODELS[name]


def test_the_frames_follow_150_degrees_of_elevation_as_closely_as_is_reported(run):
    folder, result, _ = run
    errors = stock.errors_deg(folder)
    assert stock.worst_rms(errors) < 10
    written = np.genfromtxt(folder / "move_ik_errors.csv", delimiter=",", names=True)
    for role, frame in result.frames.items():
        np.testing.assert_allclose(written[f"{role}_deg"], errors[frame], atol=0.01)
        assert result.tracking["move"][role].max_deg == pytest.approx(errors[frame].max(), abs=0.01)
    assert "model_cannot_follow" not in codes(result)


def test_opensense_finds_the_same_segments_and_leaves_our_motion_alone(run):
    folder, result, _ = run
    ours = (folder / "move_ik.mot").read_bytes()
    apart = stock.against_tool_deg(folder)
    assert result.solver == "fast"
    assert stock.worst_rms(apart) < 0.1
    assert stock.worst(apart) < 0.5
    assert (folder / "move_ik.mot").read_bytes() == ours


def test_the_humerus_and_the_sensor_to_shoulder_vector_are_as_calibrated(run):
    folder, _, (humerus, ulna, *_) = run
    model, sensor = stock.Posed(folder / "model.osim"), f"{humerus}_imu"
    to_shoulder_m = (
        model.rotation(sensor).inv().apply(model.position(humerus) - model.position(sensor))
    )
    assert model.distance(humerus, ulna) == pytest.approx(HUMERUS_M, abs=1e-6)
    np.testing.assert_allclose(MOUNTS["upper_arm"].apply(to_shoulder_m), TO_SHOULDER_M, atol=1e-6)


def test_the_models_own_elbow_angles_mean_what_the_subjects_did(run):
    """Up to the few degrees by which a model's straight elbow differs from the ISB's."""
    folder, _, (*_, flexion, pronation, zero_deg) = run
    found = stock.read_motion(folder / "move_ik.mot")
    np.testing.assert_allclose(found[flexion], there_and_back(100, 15, COUNT), atol=7)
    np.testing.assert_allclose(found[pronation] + zero_deg, there_and_back(30, 140, COUNT), atol=7)


def test_the_models_arm_points_where_the_subjects_did(run):
    folder, _, (humerus, ulna, *_) = run
    model = stock.Posed(folder / "model.osim")
    turns = model.play(folder / "move_ik.mot", [humerus])[humerus]
    bone = model.rotation(humerus).inv().apply(model.position(humerus) - model.position(ulna))
    sensors = stock.read_orientations(folder / "move_orientations.sto")[f"{humerus}_imu"]
    true_bone = (sensors * MOUNTS["upper_arm"].inv()).apply([0, 1, 0])
    assert np.sum(turns.apply(bone / HUMERUS_M) * true_bone, axis=1).min() > np.cos(np.radians(6))


def test_personalising_the_output_again_changes_nothing(run, tmp_path):
    folder = run[0]
    result = personalise(tmp_path, [reach(COUNT)], folder / "model.osim")
    assert result.changes == ()
    assert (tmp_path / "model.osim").read_text() == (folder / "model.osim").read_text()


def test_only_the_coordinates_that_the_movement_needs_are_opened_and_each_is_listed(
    tmp_path, model_file
):
    source = model_file("Rajagopal2015")  # whose whole arm is locked
    bent = motion(
        plane=90,
        elevation=there_and_back(0, 120),
        flexion=there_and_back(5, 35),
        pronation=0,
        carrying=0,
    )
    result = personalise(tmp_path, [bent], source)
    before, after = stock.Posed(source).limits(), stock.Posed(tmp_path / "model.osim").limits()
    changed = {name for name in before if before[name] != after[name]}
    listed = {n.message.split()[0] for n in result.warnings if n.code == "model_changed"}
    assert changed == listed
    assert (
        {"arm_flex_r", "elbow_flex_r"}
        <= changed
        <= {"arm_flex_r", "arm_add_r", "arm_rot_r", "elbow_flex_r"}
    )
    assert after["elbow_flex_r"] == (False, *before["elbow_flex_r"][1:])
    assert after["arm_flex_r"][2] == before["arm_flex_r"][2]
    assert 115 < np.degrees(after["arm_flex_r"][3]) <= 130
    assert stock.worst(stock.errors_deg(tmp_path)) < 2


def test_a_left_arm_reads_as_the_mirror_of_a_right_one(tmp_path, model_file):
    roles, found = (*ARM, "hand"), {}
    for side in ("right", "left"):
        moved = reach(
            side=side, roles=roles, wrist=(there_and_back(-40, 50), 10), carrying=0, noise_deg=0
        )
        personalise(tmp_path, [moved], model_file("Rajagopal2015"), side, roles)
        found[side] = stock.read_motion(tmp_path / "move_ik.mot")
    for name in (
        "arm_flex",
        "arm_add",
        "arm_rot",
        "elbow_flex",
        "pro_sup",
        "wrist_flex",
        "wrist_dev",
    ):
        np.testing.assert_allclose(
            found["left"][f"{name}_l"], found["right"][f"{name}_r"], atol=0.1
        )
    np.testing.assert_allclose(found["right"]["wrist_flex_r"], there_and_back(-40, 50), atol=5)


def test_arm26_is_scaled_and_says_that_it_cannot_follow(tmp_path, model_file):
    result = personalise(tmp_path, [reach(COUNT)], model_file("arm26"))
    model = stock.Posed(tmp_path / "model.osim")
    assert model.distance("r_humerus", "r_ulna_radius_hand") == pytest.approx(HUMERUS_M)
    assert "model_cannot_follow" in codes(result)
    missed_deg = stock.errors_deg(tmp_path)["r_humerus_imu"].max()
    assert result.tracking["move"]["upper_arm"].max_deg == pytest.approx(missed_deg, abs=0.01)


def test_arm26_follows_a_movement_in_its_own_plane(tmp_path, model_file):
    sweep = there_and_back(10, 120)
    result = personalise(
        tmp_path,
        [motion(plane=90, elevation=sweep, flexion=sweep, pronation=95)],
        model_file("arm26"),
    )
    found = stock.read_motion(tmp_path / "move_ik.mot")
    np.testing.assert_allclose(
        [found["r_shoulder_elev"], found["r_elbow_flex"]], [sweep, sweep], atol=3
    )
    assert "model_cannot_follow" not in codes(result)


def test_a_hand_sensor_does_not_bend_the_elbow_of_a_model_without_a_wrist(tmp_path, model_file):
    flexion = {}
    for roles in (ARM, (*ARM, "hand")):
        moved = motion(3, roles=roles, wrist=(60, 20))
        result = personalise(tmp_path, [moved], model_file("Thoracoscapular"), roles=roles)
        flexion[len(roles)] = stock.read_motion(tmp_path / "move_ik.mot")["elbow_flexion"]
    np.testing.assert_allclose(flexion[4], flexion[3], atol=0.2)
    assert result.tracking["move"]["hand"].rms_deg > 55
    assert "model_cannot_follow" in codes(result)


def test_a_scapula_sensor_hands_the_thoracoscapular_model_to_opensim(tmp_path, model_file):
    roles = ("thorax", "scapula", "upper_arm", "forearm")
    moved = reach(12, roles=roles, elevation=np.linspace(20, 60, 12))
    result = personalise(tmp_path, [moved], model_file("Thoracoscapular"), roles=roles)
    (notice,) = (n for n in result.warnings if n.code == "solver_fallback")
    assert "ScapulothoracicJoint" in notice.message
    assert result.solver == "opensim"
    assert stock.worst_rms(stock.errors_deg(tmp_path)) < 5


def test_the_description_names_the_bodies_and_the_traps(model_file):
    described = describe_model(model_file("Thoracoscapular"))
    ((side, arm),) = described["arms"].items()
    assert side == "right"
    assert arm["bodies"] == {
        part: part for part in ("thorax", "scapula", "humerus", "ulna", "radius", "hand")
    }
    assert arm["coordinates"]["elbow_flexion"] == "locked at 0°"
    assert arm["humerus_m"] == pytest.approx(np.linalg.norm([0.0061, 0.2904, 0.0123]), abs=1e-4)

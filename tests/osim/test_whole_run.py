import json

import numpy as np
import pytest

from opensim_mimu.pipeline import run
from opensim_mimu.simulation import Arm, Conditions, movements, simulate, write_session
from tests.osim import stock


def assert_model_matches_calibration(folder, side):
    stored = json.loads((folder / "calibration.json").read_text())
    model, humerus = stock.Posed(folder / "model.osim"), f"humerus_{side}"
    to_shoulder_m = model.position(humerus) - model.position(f"{humerus}_imu")
    np.testing.assert_allclose(
        model.rotation(f"{humerus}_imu").inv().apply(to_shoulder_m),
        stored["joint_centres"]["glenohumeral"]["in_sensor_m"]["upper_arm"],
        atol=0.001,
    )
    length_m = stored["segment_lengths"]["humerus"]["value_m"]
    assert model.distance(humerus, f"ulna_{side}") == pytest.approx(length_m, abs=0.001)
    return stored


def test_a_simulated_left_arm_raises_the_labs_model_to_150_degrees(tmp_path, model_file, registry):
    scripts = [
        *movements.calibration_scripts(),
        movements.visit(
            "raise",
            "motion",
            movements.Posture(70, 10, flexion=10),
            [movements.Posture(70, 150, flexion=30)],
            1.0,
        ),
    ]
    subject = simulate(Arm(side="left"), Conditions(rate_hz=50), scripts)
    source = json.dumps(str(model_file("Rajagopal2015")))
    table = f"[model]\nfile = {source}\n[model.weights]\nthorax = 2"
    run(write_session(subject, tmp_path, (), table), tmp_path / "out", registry)
    stored = assert_model_matches_calibration(tmp_path / "out", "l")
    assert "model_changed" in {warning["code"] for warning in stored["warnings"]}
    assert stock.worst_rms(stock.errors_deg(tmp_path / "out", "raise")) < 10
    assert stock.read_motion(tmp_path / "out" / "raise_ik.mot")["arm_flex_l"].max() > 140


def test_opensense_repeats_the_real_recording_from_the_written_files(
    tmp_path, data_folder, registry
):
    result = run(data_folder / "arm" / "session.toml", tmp_path, registry)
    assert_model_matches_calibration(tmp_path, "r")
    assert result.model.warnings == ()
    stock.keep_every(12, tmp_path, "raise_arm")
    assert stock.worst(stock.against_tool_deg(tmp_path, "raise_arm")) < 0.5

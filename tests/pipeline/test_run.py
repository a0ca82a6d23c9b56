import errno
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from opensim_mimu import MimuError, load_calibration, run
from opensim_mimu.calibration.storage import calibration_to_json
from opensim_mimu.cli import main
from opensim_mimu.isb import ANGLE_COLUMNS, WRIST_COLUMNS
from opensim_mimu.simulation import Arm, movements, simulate, write_session
from opensim_mimu.simulation.files import MARKER_LAG_S
from opensim_mimu.support.json_file import write_json
from opensim_mimu.support.tables import write_table


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def copied(session_file, tmp_path):
    return Path(shutil.copytree(session_file.parent, tmp_path / "recording")) / session_file.name


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count
    path.write_text(text)


def test_the_written_angles_and_wrist_are_the_true_ones(result, subject):
    table = pl.read_csv(result.folder / "reach_angles.csv")
    true = subject.motions["reach"]
    assert table.columns[:9] == ["time_s", *ANGLE_COLUMNS, *WRIST_COLUMNS]
    assert table.columns[9:] == [f"shoulder_{n}_deg" for n in ("flexion", "abduction", "rotation")]
    assert table["time_s"].to_numpy() == pytest.approx(true.time_s, abs=1e-3)
    for column, values in true.angles.items():
        error = np.sqrt(np.mean((table[column].to_numpy() - values) ** 2))
        assert error <= (0.012 if column.endswith("_m") else 2.0), column


def test_the_subject_faces_x_in_the_ground_frame(result, subject):
    for role, found in result.motions["reach"].sensors.items():
        error = (subject.motions["reach"].sensors[role].inv() * found).magnitude()
        assert np.degrees(error).mean() < 2


def test_the_markers_lag_is_found_to_20_ms(result):
    validation = json.loads((result.folder / "validation.json").read_text())
    assert validation["trials"]["reach"]["lag_s"] == pytest.approx(MARKER_LAG_S, abs=0.02)


def test_markers_change_no_calibration_and_a_run_changes_no_input(result, copied, tmp_path):
    edit(copied, r"markers = .*\n", "")
    before = contents(copied.parent)
    plain = run(copied, tmp_path / "out")
    assert contents(copied.parent) == before
    assert not (plain.folder / "validation.json").exists()
    for name in ("calibration.json", "reach_angles.csv"):
        assert (plain.folder / name).read_bytes() == (result.folder / name).read_bytes()


def test_a_calibration_reads_back_whole(result, tmp_path):
    stored = json.loads((result.folder / "calibration.json").read_text())
    loaded = load_calibration(result.folder / "calibration.json")
    write_json(tmp_path / "again.json", calibration_to_json(loaded))
    again = json.loads((tmp_path / "again.json").read_text())
    for role, frame in again.pop("sensor_frames").items():
        for key, value in frame.items():
            assert value == pytest.approx(stored["sensor_frames"][role][key])
    assert again == {key: stored[key] for key in again}


def test_a_calibration_in_format_1_opens(tmp_path):
    path = Path(__file__).with_name("simulated_calibration_format_1.json")
    loaded = load_calibration(path)
    assert loaded.segment_lengths["humerus"].value_m == pytest.approx(0.312, abs=0.002)
    assert set(loaded.sensor_frames) == set(loaded.headings["reach"])
    (tmp_path / "later.json").write_text('{"format_version": 99}')
    with pytest.raises(MimuError, match="later release"):
        load_calibration(tmp_path / "later.json")


@pytest.mark.parametrize("number", ["Infinity", "NaN", "1e999"])
def test_a_calibration_with_a_number_that_is_not_finite_is_refused(result, tmp_path, number):
    path = Path(shutil.copy(result.folder / "calibration.json", tmp_path))
    edit(path, r'"value_m": [\d.]+', f'"value_m": {number}')
    with pytest.raises(MimuError, match="no finite number"):
        load_calibration(path)


def test_one_forearm_sensor_gives_a_scaled_model_and_says_what_it_could_not_do(tmp_path):
    _, _, up, _, bend, _ = movements.calibration_scripts()
    one = simulate(Arm(humerus_m=0.33, roles=("forearm",)), scripts=[up, bend, movements.reach()])
    found = run(write_session(one, tmp_path, marker_tasks=()), tmp_path / "out")
    assert found.calibration.segment_lengths["humerus"].value_m == pytest.approx(0.33, abs=0.005)
    assert any("humerus" in change for change in found.model.changes)
    lacking = " ".join(n.message for n in found.warnings if n.code == "not_estimated")
    assert all(words in lacking for words in ("shoulder centre", "frames", "joint angles"))


def missing_file(session):
    shutil.rmtree(session.parent / "star")


def missing_markers(session):
    (session.parent / "reach" / "markers.c3d").unlink()


def unmatched_sensor(session):
    edit(session, 'forearm = "forearm"', 'forearm = "wrist"')


def sensor_in_two_files(session):
    shutil.copy(
        session.parent / "star" / "forearm.csv", session.parent / "star" / "forearm copy.csv"
    )


def method_without_its_trial(session):
    edit(session, "shoulder_elevation", "motion")
    edit(session, r"\[calibration\]", '[calibration]\nsegment_length = "two_radii"')


def no_movement(session):
    edit(session, '"star/', '"static/')


def not_numbers(session):
    path = session.parent / "star" / "upper_arm.csv"
    pl.read_csv(path).with_columns(gyr_x_rad_s=float("nan")).write_csv(path)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (missing_file, "star/*.csv"),
        (missing_markers, "markers.c3d"),
        (unmatched_sensor, "wrist"),
        (sensor_in_two_files, "forearm copy.csv"),
        (method_without_its_trial, "shoulder_elevation"),
        (no_movement, "no movement in thorax.csv"),
        (not_numbers, "upper_arm.csv"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_earlier_results_whole(
    result, copied, tmp_path, capsys, spoil, words
):
    out = shutil.copytree(result.folder, tmp_path / "out")
    spoil(copied)
    assert main(["run", str(copied), "-o", str(out)]) == 1
    message = capsys.readouterr().err
    assert message.count("error:") == 1
    assert words in message
    assert "Traceback" not in message
    assert contents(out) == contents(result.folder)


def test_an_interrupted_run_leaves_earlier_results_whole(result, session_file, tmp_path):
    def interrupt(doing, fraction):
        if fraction >= 0.9:
            raise KeyboardInterrupt

    out = shutil.copytree(result.folder, tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        run(session_file, out, progress=interrupt)
    assert contents(out) == contents(result.folder)


def test_a_table_that_fails_in_the_background_fails_the_run(
    result, session_file, tmp_path, monkeypatch
):
    def full_for_angles(path, *_, **__):
        if path.name.endswith("_angles.csv"):
            raise OSError(errno.ENOSPC, "No space left on device", str(path))

    monkeypatch.setattr("opensim_mimu.report.writing.write_table", full_for_angles)
    out = shutil.copytree(result.folder, tmp_path / "out")
    with pytest.raises(OSError, match="_angles"):
        run(session_file, out)
    assert contents(out) == contents(result.folder)


def test_a_long_table_is_written_whole_and_rounded(tmp_path):
    values = np.r_[np.nan, -1e-9, 2 / 3, np.arange(25_000) / 8 - 100]
    write_table(tmp_path / "table.csv", {"row": np.arange(len(values)), "a,b": values}, decimals=3)
    header, *lines = (tmp_path / "table.csv").read_text().splitlines()
    assert header == 'row,"a,b"'
    assert lines == ["0,", *(f"{row},{x:z.3f}" for row, x in enumerate(values[1:], start=1))]


def test_the_demo_prints_estimate_beside_truth_and_leaves_nothing_else(tmp_path):
    command = [sys.executable, "-m", "opensim_mimu", "demo", "-o", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    estimate, truth = re.search(r"humerus length \(mm\) +(\S+) +(\S+)", done.stdout).groups()
    assert float(estimate) == pytest.approx(float(truth), abs=5)
    assert "[info]" not in done.stdout + done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["demo"]
    assert not list(tmp_path.rglob("*.log"))


def test_the_demo_does_not_replace_a_real_session(tmp_path, capsys):
    (tmp_path / "session.toml").write_text("# mine")
    assert main(["demo", "-o", str(tmp_path)]) == 1
    assert (tmp_path / "session.toml").read_text() == "# mine"


def later_session(copied, stored, subject='id = "simulated"\nside = "left"', role="forearm"):
    path = copied.with_name("later.toml")
    sensors = f'thorax = "thorax"\nupper_arm = "upper_arm"\n{role} = "forearm"'
    path.write_text(
        f"[subject]\n{subject}\n[sensors]\n{sensors}\n"
        f"[calibration]\nfile = {json.dumps(str(stored))}\n"
        '[[trials]]\nname = "reach"\ntask = "motion"\nfiles = "reach/*.csv"\n'
    )
    return path


def test_a_stored_calibration_serves_a_session_without_calibration_trials(result, copied, tmp_path):
    later = run(later_session(copied, result.folder / "calibration.json"), tmp_path / "out")
    for column, values in result.motions["reach"].angles.items():
        assert later.motions["reach"].angles[column] == pytest.approx(values, abs=0.5), column
    assert (
        later.calibration.angle_intervals_95_deg.keys()
        == result.calibration.angle_intervals_95_deg.keys()
    )
    assert not {"sensor_moved", "other_subject"} & {notice.code for notice in later.warnings}


def test_a_stored_calibration_in_format_1_is_used_and_checked(copied, tmp_path):
    # It is of other sensors, so they all seem to have moved.
    stored = Path(__file__).with_name("simulated_calibration_format_1.json")
    side = json.loads(stored.read_text())["subject"]["side"]
    later = run(later_session(copied, stored, f'id = "S02"\nside = "{side}"'), tmp_path / "out")
    assert later.calibration.segment_lengths["humerus"].value_m == pytest.approx(0.312, abs=0.002)
    assert {"sensor_moved", "other_subject"} <= {notice.code for notice in later.warnings}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"subject": 'id = "simulated"\nside = "right"'}, "is of a left side"),
        ({"role": "hand"}, "no frame for the hand sensor"),
        ({"stored": "absent.json"}, "there is no"),
    ],
)
def test_a_stored_calibration_that_does_not_fit_is_refused(
    result, copied, tmp_path, changes, words
):
    session = later_session(copied, **{"stored": result.folder / "calibration.json", **changes})
    with pytest.raises(MimuError, match=words):
        run(session, tmp_path / "out")

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from opensim_mimu import CalibrationError, Study, run
from opensim_mimu.simulation import Arm, Conditions, movements, simulate
from tests.tutorials.running import TUTORIALS, run_tutorial

PACKAGE = TUTORIALS / "plugin_example"


def describe(site, name, entry_points):
    """Write the metadata by which Python finds an installed package."""
    info = site / f"{name.replace('-', '_')}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    with (info / "entry_points.txt").open("w") as file:
        for group, points in entry_points.items():
            print(f"[{group}]", *(f"{k} = {v}" for k, v in points.items()), sep="\n", file=file)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The example as its pyproject.toml has it installed, and a plugin that cannot be imported."""
    site = tmp_path_factory.mktemp("site")
    package = tomllib.loads((PACKAGE / "pyproject.toml").read_text(encoding="utf-8"))
    for module in package["tool"]["setuptools"]["py-modules"]:
        shutil.copy(PACKAGE / f"{module}.py", site)
    describe(site, package["project"]["name"], package["project"]["entry-points"])
    (site / "broken_plugin.py").write_text("import a_library_that_is_missing\n")
    describe(site, "broken", {"opensim_mimu": {"broken": "broken_plugin"}})
    return site


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    return run_tutorial("write_plugin.py", tmp_path_factory.mktemp("tutorial"))


@pytest.fixture(scope="module")
def calibrator():
    (calibrator,) = runpy.run_path(str(PACKAGE / "mimu_example.py"))["mimu_calibrators"]()
    return calibrator


def command(line, site, folder):
    return subprocess.run(
        [sys.executable, "-m", "opensim_mimu", *shlex.split(line)[1:]],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(site), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )


def wrist_study(arm, conditions=None):
    scripts = [s for s in movements.calibration_scripts() if s.name in ("elevation", "flexion")]
    conditions = replace(conditions or Conditions(), gyr_bias_deg_s=0)
    return Study(arm.side, simulate(replace(arm, roles=("forearm",)), conditions, scripts).trials)


def test_the_tutorial_finds_the_true_humerus_before_the_plugin_is_installed(tutorial):
    true_mm = tutorial.subject.arm.humerus_m * 1000
    assert tutorial.numbers("Humerus by example_length:") == pytest.approx([true_mm], abs=5)
    assert "plugin_failed" not in tutorial.printed


def test_plugins_lists_the_example_and_names_the_broken_one(site, tmp_path):
    done = command("opensim-mimu plugins", site, tmp_path)
    assert done.returncode == 0
    assert re.search(r"^example_length .*segment_length", done.stdout, re.MULTILINE)
    assert re.search(r"^two_radii ", done.stdout, re.MULTILINE)
    assert "broken_plugin" in done.stderr
    assert "a_library_that_is_missing" in done.stderr


def test_the_tutorials_command_runs_the_example_and_skips_the_broken_one(site, tutorial, tmp_path):
    shutil.copytree(tutorial.results.parent, tmp_path, dirs_exist_ok=True)
    shutil.rmtree(tmp_path / "results")
    script = (TUTORIALS / "write_plugin.py").read_text(encoding="utf-8")
    done = command(re.search(r"opensim-mimu run .*", script)[0], site, tmp_path)
    assert done.returncode == 0, done.stderr

    stored = json.loads((tmp_path / "results" / "calibration.json").read_text(encoding="utf-8"))
    humerus = stored["segment_lengths"]["humerus"]
    assert humerus["method"] == "example_length"
    assert humerus["value_m"] == pytest.approx(tutorial.subject.arm.humerus_m, abs=0.005)
    (skipped,) = [w for w in stored["warnings"] if w["code"] == "plugin_failed"]
    assert "broken_plugin" in skipped["message"]


def test_installing_the_example_leaves_auto_as_it_was(calibrator, registry):
    others = [c for c in registry.calibrators.values() if c.name != calibrator.name]
    assert calibrator.rank == 0 < min(c.rank for c in others if "segment_length" in c.gives)


@pytest.mark.parametrize(("side", "humerus_m"), [("left", 0.22), ("right", 0.38)])
def test_the_example_follows_the_true_length(calibrator, side, humerus_m):
    found = calibrator.run(wrist_study(Arm(side, humerus_m)))
    assert found.segment_lengths["humerus"].value_m == pytest.approx(humerus_m, abs=0.005)


def test_the_example_is_near_the_markers_on_a_real_arm(calibrator, registry, data_folder, tmp_path):
    lines = ['subject = { id = "arm", side = "right" }', 'sensors = { forearm = "4RLA" }']
    lines += ['calibration = { segment_length = "example_length" }']
    for task in ("static", "shoulder_elevation", "elbow_flexion"):
        folder = (data_folder / "arm" / task).resolve().as_posix()
        lines += ["[[trials]]", f'name = "{task}"', f'task = "{task}"', f'files = "{folder}/*.csv"']
        lines += [f'markers = "{folder}/markers.c3d"'] * (task == "static")
    (tmp_path / "session.toml").write_text("\n".join(lines), encoding="utf-8")
    registry = replace(registry, calibrators={**registry.calibrators, calibrator.name: calibrator})
    result = run(tmp_path / "session.toml", tmp_path / "results", registry)
    sensors_m, markers_m = result.validation.segment_lengths_m["humerus"]
    # Crabolu 2018 errs by 12 ± 9 mm with the same two movements; this is its mean plus two SD.
    assert sensors_m == pytest.approx(markers_m, abs=0.030)


def test_the_example_leaves_out_the_filler_in_a_gap(calibrator):
    study = wrist_study(Arm(humerus_m=0.3))
    raising, bending = study.trials
    sensor = raising.sensors["forearm"]
    valid = (raising.time_s < 3) | (raising.time_s > 6)
    filled = replace(sensor, valid=valid, acc_m_s2=np.where(valid[:, None], sensor.acc_m_s2, 0))
    trials = (replace(raising, sensors={"forearm": filled}), bending)
    found = calibrator.run(replace(study, trials=trials))
    assert found.segment_lengths["humerus"].value_m == pytest.approx(0.3, abs=0.005)


def test_the_example_refuses_an_arm_that_hardly_moves(calibrator):
    with pytest.raises(CalibrationError, match='"elevation"'):
        calibrator.run(wrist_study(Arm(), Conditions(amplitude=0.05)))

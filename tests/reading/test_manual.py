"""The examples in docs/formats.md work as printed."""

import re
import tomllib
from pathlib import Path
from types import ModuleType

import numpy as np

from opensim_mimu.registry import load_plugins
from tests.reading.exports import read_one, rows, save, turning

PAGE = (Path(__file__).parents[2] / "docs/formats.md").read_text(encoding="utf-8")
SENSOR = turning(1.0)
BODY = rows(SENSOR.time * 1000, SENSOR.acc / 9.80665, np.degrees(SENSOR.gyr))


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_example_reader_reads_its_format(tmp_path):
    plugin = ModuleType("example")
    exec(example("python"), vars(plugin))
    path = save(tmp_path / "a.csv", f"Tick,Force X,Force Y,Force Z,Spin X,Spin Y,Spin Z\n{BODY}")
    recording = read_one(load_plugins([plugin]), path)
    np.testing.assert_allclose(recording.acc_m_s2, SENSOR.acc, atol=1e-4)


def test_the_example_mapping_reads_its_columns(registry, tmp_path):
    path = save(tmp_path / "a.csv", f"t,ax,ay,az,wx,wy,wz\n{BODY}")
    recording = read_one(registry, path, **tomllib.loads(example("toml"))["recording"])
    np.testing.assert_allclose(recording.gyr_rad_s, SENSOR.gyr, atol=1e-4)

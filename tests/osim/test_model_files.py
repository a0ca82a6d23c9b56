import subprocess
import sys

import numpy as np
import pytest

from opensim_mimu.errors import MimuError
from opensim_mimu.osim import check_model, describe_model
from opensim_mimu_models import UPPER_LIMB
from tests.osim import stock
from tests.osim.subjects import personalise, session

WHOLE = UPPER_LIMB.read_bytes()
BROKEN = {
    "empty": (b"", "is empty"),
    "binary": (np.random.default_rng(0).bytes(5000), "binary"),
    "zeros": (bytes(5000), "binary"),
    "text": (b"time,x\n0,1\n", "no OpenSim model"),
    "setup": (
        b'<OpenSimDocument Version="40000"><ScaleTool/></OpenSimDocument>',
        "no OpenSim model",
    ),
    "cut_short": (WHOLE[: len(WHOLE) // 2], "stops before the end"),
    "middle_lost": (WHOLE[:9000] + WHOLE[-9000:], "cannot load"),
    "loose_joint": (WHOLE.replace(b"/bodyset/ulna_r<", b"/bodyset/gone<"), "cannot load"),
    "no_bodies": (
        b'<OpenSimDocument Version="40000"><Model name="a"/></OpenSimDocument>',
        "no right arm",
    ),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_model_gets_one_message_that_names_it(tmp_path, kind):
    content, cause = BROKEN[kind]
    path = tmp_path / "lab.osim"
    path.write_bytes(content)
    with pytest.raises(MimuError, match=cause) as caught:
        check_model(session(path))
    assert "lab.osim" in str(caught.value)
    assert "std::" not in str(caught.value)


def test_a_missing_model_names_the_key(tmp_path):
    with pytest.raises(MimuError, match=r"does not exist.*\[model\]"):
        check_model(session(tmp_path / "gone.osim"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_by_a_text_editor_reads_as_the_clean_one(tmp_path, encoding):
    path = tmp_path / "Zoë's model.osim"
    path.write_text(
        WHOLE.decode().replace("Built by", "Müller,"), encoding=encoding, newline="\r\n"
    )
    assert describe_model(path) == describe_model(UPPER_LIMB)
    personalise(tmp_path / "out", model=path)
    assert "Müller" in (tmp_path / "out" / "model.osim").read_text(encoding="utf-8")


def test_a_model_that_changed_after_its_check_is_read_again(tmp_path):
    path = tmp_path / "lab.osim"
    path.write_bytes(WHOLE)
    check_model(session(path))
    path.write_bytes(WHOLE.replace(b"wrist_flexion_r", b"renamed"))
    personalise(tmp_path / "out", model=path)
    assert "renamed" in stock.Posed(tmp_path / "out" / "model.osim").coordinates


def test_opensim_logs_nowhere_even_when_meshes_are_missing(tmp_path, model_file, pytestconfig):
    script = (
        f"import sys, pathlib; sys.path.insert(0, {str(pytestconfig.rootpath)!r})\n"
        "import opensim_mimu.osim\n"
        "assert 'opensim' not in sys.modules\n"
        "from tests.osim.subjects import motion, personalise\n"
        f"model = pathlib.Path({str(model_file('Rajagopal2015'))!r})\n"
        "personalise(pathlib.Path('out'), [motion(3)], model, solver='opensim')\n"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert not list(tmp_path.rglob("*.log"))


def test_a_component_that_opensim_drops_is_reported(tmp_path):
    path = tmp_path / "lab.osim"
    forces = b'<ForceSet><objects><LabMuscle name="biceps"/></objects></ForceSet></Model>'
    path.write_bytes(WHOLE.replace(b"</Model>", forces))
    (notice,) = personalise(tmp_path / "out", model=path).warnings
    assert (notice.code, "LabMuscle" in notice.message) == ("model_changed", True)

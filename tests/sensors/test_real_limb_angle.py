import pytest

from benchmarks.limb_angle import CASES, ORIENTATIONS, rms_error_deg
from opensim_mimu.markers.reference import marker_reference
from opensim_mimu.session import load_session


@pytest.fixture(scope="module")
def reference(data_folder, registry):
    return marker_reference(load_session(data_folder / "arm" / "session.toml", registry))


@pytest.mark.parametrize("case", CASES[:2], ids=["pronation", "forearm direction"])
@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_one_sensor_follows_the_markers_within_the_papers_worst_error(
    data_folder, reference, case, orientation
):
    assert rms_error_deg(data_folder / "arm", reference, case, orientation) <= 9.1

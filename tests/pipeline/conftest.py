import pytest

from opensim_mimu import run
from opensim_mimu.simulation import Arm, Conditions, simulate, write_session


@pytest.fixture(scope="session")
def subject():
    return simulate(Arm("left", humerus_m=0.27), Conditions(rate_hz=60), seed=5)


@pytest.fixture(scope="session")
def session_file(subject, tmp_path_factory):
    return write_session(subject, tmp_path_factory.mktemp("recording"))


@pytest.fixture(scope="session")
def result(session_file, tmp_path_factory):
    return run(session_file, tmp_path_factory.mktemp("results"))

import pytest

from tests.osim.made_models import mobl_like


@pytest.fixture(scope="session")
def model_file(data_folder):
    """The path of a published model, by the start of its name."""
    return lambda name: next((data_folder / "models").glob(f"{name}*.osim"))


@pytest.fixture(scope="session")
def mobl(tmp_path_factory):
    return mobl_like(tmp_path_factory.mktemp("model") / "mobl.osim")

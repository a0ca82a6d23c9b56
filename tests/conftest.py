import os
from pathlib import Path

import pytest
from hypothesis import settings

DATA_VARIABLE = "OPENSIM_MIMU_DATA"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The real recordings and models, which are not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get(DATA_VARIABLE, default))
    if not folder.is_dir():
        reason = f"no real data at {folder}; set {DATA_VARIABLE} to the folder that holds it"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def registry():
    from opensim_mimu.registry import load_plugins

    return load_plugins()

import pytest

import mse
from tests.mse.runner.studies import write_study


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The small study, run in one go."""
    folder = tmp_path_factory.mktemp("unbroken")
    return mse.run(write_study(folder), out=folder / "run", workers=1)

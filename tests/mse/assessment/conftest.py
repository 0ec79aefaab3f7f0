import shutil

import pytest

import mse


@pytest.fixture(scope="session")
def fitted(real_data, tmp_path_factory):
    """The real data fitted from zero deviations, and the folder that was written."""
    out = tmp_path_factory.mktemp("fit")
    return mse.assess("tanner", data=real_data, out=out, retrospective=2, formats=["csv"]), out


@pytest.fixture
def own_data(real_data, tmp_path):
    """A scratch copy of the real data to edit."""
    folder = tmp_path / "data"
    shutil.copytree(real_data, folder, copy_function=shutil.copyfile)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o755)
    return folder

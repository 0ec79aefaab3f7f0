import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from mse.cli import main
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
os.environ["MSE_NO_REPORT"] = "1"  # hundreds of small runs need none; a test that does asks for it


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data, which lies beside the project and is read in place."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the published data are not beside the project")
    return folder


@pytest.fixture(scope="session")
def real_data(reference_data):
    return reference_data / "tanner"


@pytest.fixture
def own_data(real_data, tmp_path):
    """A scratch copy of the real data to edit."""
    folder = tmp_path / "data"
    shutil.copytree(real_data, folder, copy_function=shutil.copyfile)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o755)
    return folder


@pytest.fixture(scope="session")
def tanner():
    return build_model(find_stock("tanner"))


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the `mse` command in this process, on a terminal 80 columns wide."""
    monkeypatch.setenv("COLUMNS", "80")

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return call

"""The report's drawing script is assembled once, even for a user with no folder to write to."""

import subprocess
import tempfile
from pathlib import Path

from mse.reporting.page import vega


def test_with_no_home_it_is_kept_in_the_temporary_folder(tmp_path, monkeypatch):
    assembled = []

    def assemble(command, **options):
        assembled.append(command)
        return subprocess.CompletedProcess(command, 0, b"window.vegaEmbed = 1")

    Path("not a folder").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", "not a folder")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(subprocess, "run", assemble)
    assert vega.vega_script() == vega.vega_script() == "window.vegaEmbed = 1"
    assert len(assembled) == 1

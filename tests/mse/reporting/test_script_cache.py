"""The report's drawing script is assembled once, even for a user with no folder to write to."""

import tempfile
from pathlib import Path

from mse.reporting.page import document


def test_with_no_home_it_is_kept_in_the_temporary_folder(tmp_path, monkeypatch):
    assembled = []

    Path("not a folder").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", "not a folder")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(document, "browser_script", lambda: assembled.append(1) or "window.vegaEmbed = 1")
    assert document.vega_script() == document.vega_script() == "window.vegaEmbed = 1"
    assert len(assembled) == 1


def test_a_script_that_is_damaged_in_the_middle_is_assembled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    document.vega_script()
    (path,) = tmp_path.rglob("*.js")
    whole = path.read_bytes()
    path.write_bytes(whole[:5000] + bytes(4096) + whole[9096:])
    assert bytes(4096).decode() not in document.vega_script()
    assert path.read_bytes() == whole

"""Output to terminals that are not UTF-8 and to pipes, from folders with spaces and accents."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import mse
from mse.cli import main
from tests.mse.runner.studies import edit, start_python

SMALL = ("--replicates", "2", "--years", "11", "--workers", "1")


def status_with(out, err, *arguments):
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stopped:
        main(list(arguments))
    return stopped.value.code or 0


@pytest.fixture
def study():
    scenario = mse.new("mon étude")
    edit(scenario, "Does a stepped rule", "Pêche ≥ 蟹")
    return str(scenario)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [("cp1252", r"Pêche \u2265 \u87f9"), ("cp437", r"Pêche ≥ \u87f9"), ("ascii", r"P\xeache \u2265 \u87f9")],
)
def test_only_what_the_terminal_lacks_is_escaped(study, encoding, title):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    assert status_with(terminal, terminal, "run", study, "--out", "run", *SMALL) == 0
    shown = terminal.buffer.getvalue().decode(encoding)
    assert title in shown and "stepped" in shown
    assert "\\" not in shown.replace(title, "").replace(f"run{os.sep}", "") and "\x1b" not in shown


@pytest.mark.parametrize("buffering", [1, -1])
def test_a_closed_pipe_changes_neither_the_work_nor_the_exit_status(study, buffering):
    def status(*arguments):
        reading, writing = os.pipe()
        os.close(reading)
        with os.fdopen(writing, "w", buffering=buffering, encoding="utf-8") as pipe:
            return status_with(pipe, pipe, *arguments)

    assert status("run", study, "--out", "run", *SMALL) == 0
    assert len(mse.load("run").metrics) == 3
    assert status("--help") == 0
    assert status("run", "absent.toml") == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be made to take file names as ASCII")
def test_a_run_with_accents_in_an_ascii_locale(study):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = start_python("-m", "mse", "run", study, "--out", "résultat-12:30", "--report", *SMALL, **ascii_only)
    _, err = run.communicate(timeout=300)
    assert run.returncode == 0, err
    assert "Pêche ≥ 蟹" in Path("résultat-12:30/report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid these names")
@pytest.mark.parametrize("name", ["run-12:30", os.fsdecode("résultat".encode("latin-1"))], ids=["colon", "latin-1"])
def test_a_run_is_read_back_whatever_its_folder_is_called(name):
    results = mse.run("tanner", out=name, rules=["HCR7"], replicates=2, years=11, workers=1)
    assert len(results.contributions) == 2 and len(results.trajectories) == 22

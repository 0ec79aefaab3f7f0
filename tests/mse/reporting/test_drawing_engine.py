"""The JavaScript engine that draws figures never takes a command down with it."""

import sys
from pathlib import Path

import altair as alt
import pandas as pd
import pytest

import mse
from tests.mse.runner.studies import start_python

needs_ulimit = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")


def under_a_limit(*arguments):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (16_000_000 * 1024,) * 2)"
    empty = {"XDG_CACHE_HOME": str(Path.cwd()), "TMPDIR": str(Path.cwd()), "MSE_NO_REPORT": ""}
    command = start_python("-c", f"{limit}; from mse.cli import main; main()", *arguments, **empty)
    out, err = command.communicate(timeout=240)
    assert "ulimit -v 16000000" in err and "Traceback" not in err, err
    return command.returncode, out


@needs_ulimit
def test_under_a_memory_limit_a_run_finishes_and_its_tables_can_be_exported():
    status, out = under_a_limit("run", "tanner", "--rules", "HCR7", "--replicates", 2, "--out", "run")
    assert status == 0 and "Conservation" in out and not Path("run/report.html").exists()
    assert under_a_limit("export", "run", "--format", "png,csv", "--out", "files")[0] == 1
    assert list(pd.read_csv("files/metrics.csv")["rule"]) == ["HCR7"]
    assert under_a_limit("report", "run")[0] == 1


@needs_ulimit
def test_under_a_memory_limit_a_stocks_tables_are_written():
    assert under_a_limit("stock", "tanner", "--out", "files")[0] == 1
    assert {path.stem for path in Path("files").iterdir()} >= {"history", "reference_points", "biology", "selectivity"}


@needs_ulimit
def test_under_a_memory_limit_an_indicator_keeps_its_table(cli):
    cli("indicators", "examples", "in")
    depletion = ["indicators", "depletion", "in/depletion.csv"]
    assert under_a_limit(*depletion, "--out", "limited.csv")[0] == 1
    assert cli(*depletion, "--out", "free.csv", "--format", "csv").status == 0
    assert Path("limited.csv").read_text() == Path("free.csv").read_text()


def test_an_altair_that_is_newer_than_the_engine_still_draws(monkeypatch):
    monkeypatch.setattr(alt, "SCHEMA_VERSION", "v6.99.0")
    chart = alt.Chart(pd.DataFrame({"catch": [1, 2]})).mark_point().encode(x="catch")
    (path,) = mse.export({"points": chart}, "files", formats=["svg"])
    assert ">catch</text>" in path.read_text()

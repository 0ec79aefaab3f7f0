import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from mse import indicators

QUICK = {
    "depletion": ["--method", "delury"],
    "exploitation": [],
    "reference-points": [],
    "seasonal": ["--alpha", 3, "--beta", 0.2, "--lrp", 0.2, "--usr", 0.4],
    "status": [],
    "stock-recruit": [],
}
SAMPLING = {"cpue": [], "mixed-model": ["count ~ soak"], "shares": []}


@pytest.fixture(autouse=True)
def _examples_without_the_extra(_in_scratch_folder, monkeypatch):
    indicators.examples("in")
    for library in ("formulaic", "jax", "numpyro"):
        monkeypatch.setitem(sys.modules, library, None)


@pytest.mark.parametrize("name", QUICK)
def test_each_example_gives_a_table_and_a_figure_without_the_extra(cli, name):
    outcome = cli("indicators", name, f"in/{name}.csv", *QUICK[name], "--out", "out/fit.csv", "--format", "svg")
    assert (outcome.status, "Warning" in outcome.out) == (0, False)
    assert len(pd.read_csv("out/fit.csv")) > 3
    assert "<path" in Path("out/fit.svg").read_text("utf-8")


@pytest.mark.parametrize("name", SAMPLING)
def test_sampling_says_how_to_install_the_extra(cli, name):
    outcome = cli("indicators", name, f"in/{name}.csv", *SAMPLING[name])
    assert outcome.status == 2
    assert 'pip install ".[bayes]"' in outcome.err


def test_no_module_imports_the_extra_until_it_samples():
    code = (
        "import sys, mse.cli; assert 'pandas' not in sys.modules; from mse.indicators import *;"
        "assert not {'jax', 'numpyro', 'formulaic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(indicators.__file__).parents[2])


def test_every_example_says_where_it_is_from():
    for name in [*QUICK, *SAMPLING]:
        first = Path(f"in/{name}.csv").read_text().partition("\n")[0]
        assert "Aulthouse" in first if name == "seasonal" else first.startswith("# Simulated")


def test_nothing_is_overwritten(cli):
    before = Path("in/depletion.csv").read_bytes()
    for command in ("depletion", "cpue"):
        outcome = cli("indicators", command, f"in/{command}.csv", "--out", "in/depletion.csv", "--format", "csv")
        assert (outcome.status, "exists already" in outcome.err) == (2, True)
    assert Path("in/depletion.csv").read_bytes() == before

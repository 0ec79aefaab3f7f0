import sys
from pathlib import Path

import pandas as pd
import pytest

from mse import indicators
from tests.mse.indicators.snow_crab import fisheries

YEARS = "snow-crab-years.csv"


def test_the_examples_are_the_simulated_tables():
    indicators.examples(".")
    for name, text in fisheries.example_tables().items():
        assert Path(name).read_text().splitlines()[:2] == text.splitlines()[:2]


@pytest.mark.parametrize(
    ("arguments", "column"),
    [
        (["clutches", "clutches.csv"], "clutch_fullness"),
        (["biomass", "biomass.csv", "biomass-surveys.csv"], "eri"),
        (["saturation", YEARS], "saturation"),
        (["limits", YEARS, "--exclude", "middle"], "limit"),
        (["removals", YEARS, "--same-year", "--nao-lag", "north=8"], "eri_at_upper"),
        (["three-indicators", YEARS, "--cpue", "4", "10"], "zone"),
    ],
)
def test_a_command_writes_its_table_and_figure_without_the_extra(arguments, column, cli, monkeypatch):
    for library in ("numpyro", "jax", "formulaic"):
        monkeypatch.setitem(sys.modules, library, None)
    indicators.examples(".")
    outcome = cli("indicators", *arguments, "--out", "result.csv", "--format", "svg")
    assert outcome.status == 0, outcome.err
    assert pd.read_csv("result.csv")[column].notna().any()
    assert "<svg" in Path("result.svg").read_text(encoding="utf-8")

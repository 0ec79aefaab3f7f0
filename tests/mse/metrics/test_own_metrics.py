"""Users' metrics, evaluation periods, and quantiles in bounded memory."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.metrics.statistics import Ranking

METRICS = '''
def lowest(years):
    """The lowest MMB."""
    return years.mmb.min()

def poor(years, floor):
    return years["catch"] < floor

def capped_catch(years):
    return years.catch[years.catch_limit == "tac"]
'''
SCENARIO = """
stock = "tanner"
years = 20
replicates = 8
rules.HCR7 = {}
estimator.name = "noisy"
[metrics.periods]
early = [2018, 2022]
[metrics.own]
lowest = "my_metrics.py:lowest"
p_poor = { use = "my_metrics.py:poor", floor = "12 kt", unit = "probability" }
landed = { use = "my_metrics.py:capped_catch", statistic = "median", unit = "t" }
"""


def quick(**options):
    return mse.run("tanner", rules=["HCR7"], replicates=3, years=15, workers=1, **options)


def test_own_metrics_and_periods_are_their_definitions_applied_to_the_stored_years(cli):
    Path("my_metrics.py").write_text(METRICS)
    Path("study.toml").write_text(SCENARIO)
    status, out, _ = cli("run", "study.toml", "--workers", 1)
    assert status == 0 and "Your metrics, early (2018-2022)" in out
    results = mse.load("runs/study")
    row = results.metrics.iloc[0]
    for ending, when in {"": "year >= 2028", "_early": "year <= 2022"}.items():
        years = results.trajectories.query(when)
        lowest = years.groupby("replicate").mmb.min()
        expected = {
            f"lowest{ending}": lowest.mean(),
            f"lowest{ending}_se": lowest.sem(),
            f"p_poor{ending}": (years.catch < 12_000).mean(),
            f"landed{ending}": years.query("catch_limit == 'tac'").catch.median(),
            f"tac_mean{ending}": years.tac.mean(),
            f"mmb_median{ending}": years.mmb.median(),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6)
    assert 0 < row.p_poor < 1
    Path("my_metrics.py").unlink()
    assert mse.run("runs/study/scenario.toml", workers=1).metrics.equals(results.metrics)


def test_a_metric_cannot_change_what_is_stored():
    def spoil(years):
        years.tac[:] = -1
        return 0

    assert quick(metrics=[spoil]).trajectories.equals(quick().trajectories)


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        (lambda years: years.tacs, "Did you mean 'tac'"),
        (lambda years: None, "returned None"),
        (lambda years: "1", "returned '1'"),
        (lambda years: np.inf, "returned inf"),
        (lambda years: np.zeros(6), "one for each year"),
    ],
)
def test_a_broken_metric_is_named(metric, words):
    with pytest.raises(mse.RunError, match=f"Metric 'mine' .*{words}.*replicate 1 of rule 'HCR7'"):
        quick(metrics={"mine": metric})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"metrics.periods.late": [2030, 2040]}, "metrics.periods.late: .*2018 to 2032"),
        ({"metrics.periods.se": [2020, 2030]}, "already have a column 'p_overfished_se'"),
        ({"metrics.own.tac_mean": len}, "already have a column 'tac_mean'"),
        ({"metrics.own.a b": len}, "only letters"),
        ({"metrics.own.mine": "absent.py:f"}, "metrics.own.mine.use: there is no file"),
        ({"metrics.own.mine": {"use": lambda years, floor=1: 0, "flor": 2}}, "Did you mean 'floor'"),
    ],
)
def test_a_mistake_in_metrics_is_refused_before_any_work(changes, words):
    with pytest.raises(mse.InputError, match=words):
        quick(changes=changes)


@given(
    st.lists(st.floats(-(2.0**60), 2.0**60, width=32) | st.sampled_from([0.0, -0.0, 1.0]), min_size=1),
    st.integers(1, 4),
)
def test_ranking_gives_numpys_quantiles(numbers, parts):
    values, shares = np.array([*numbers, *[np.nan] * (parts % 2)], dtype=np.float32), [0.45, 0.5, 0.55]
    ranking = Ranking(shares)
    for show in (ranking.first_pass, ranking.second_pass):
        for part in np.array_split(values, parts):
            show(part)
    assert ranking.quantiles() == pytest.approx(np.quantile(numbers, shares), rel=1e-9)
    assert ranking.excess_above_median() == np.sign(np.array(numbers) - np.median(numbers)).sum()

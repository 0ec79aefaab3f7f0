"""Metrics against their definitions, and their errors against the scatter of repeated experiments."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.metrics.definitions import MetricSettings, metrics_for
from mse.metrics.statistics import Spread, pool, tally
from mse.metrics.trajectories import Trajectories

METRICS = {metric.name: metric for metric in metrics_for(MetricSettings())}


def summary(name, tac):
    tac = np.array(tac)
    columns = {"tac": tac, "catch_limit": 1 * (tac == 0), "year": np.indices(tac.shape)[0]}
    tallies = tally([METRICS[name]], Trajectories(columns, {"catch_limit": ("tac", "closed")}), burn_in=0)
    (pooled,) = pool([METRICS[name]], lambda: [tallies])
    spread = Spread(np.zeros(1))
    spread.add(pooled.deviations(tallies[name])[None])
    return SimpleNamespace(value=pooled.value, standard_error=spread.standard_errors[0])


def test_each_metric_is_its_definition_applied_to_the_stored_years():
    changes = {"recruitment.multiplier": 0.5, "estimator.cv": 0.4}
    results = mse.run("tanner", rules=["HCR7"], replicates=600, years=40, workers=1, changes=changes)
    y = results.trajectories.query("year >= 2028")
    recruits = mse.stock("tanner").history.set_index("year").recruits
    unfished = y.b35 / 0.35 * recruits.loc[1974:].mean() / recruits.loc[1981:].mean()  # the scenario's years, and B35's
    following = y.groupby("replicate").tac.shift(-1)
    expected = {
        "p_overfished": (y.mmb < y.b35 / 2).mean(),
        "p_overfishing": (y.fishing_deaths.round(3) > y.ofl.round(3)).mean(),
        "p_above_abc": (y.fishing_deaths > 0.8 * y.ofl).mean(),
        "p_below_bmsy": (y.mmb < y.b35).mean(),
        "mmb_median": y.mmb.median(),
        "mmb_over_bmsy": (y.mmb / y.b35).median(),
        "mmb_july_mean": y.mmb_july.mean(),
        "mfb_median": y.mfb.median(),
        "p_below_average": (y.mmb < y.mmb_average).mean(),
        "p_closure": (y.tac == 0).mean(),
        "tac_mean": y.tac.mean(),
        "tac_median": y.tac.median(),
        "catch_mean": y.catch.mean(),
        "catch_aav": ((y.groupby("replicate").catch.shift(-1) - y.catch).abs() / y.catch)[y.catch > 0].mean(),
        "mmb_over_unfished": (y.mmb / unfished).median(),
        "tac_aav": ((following - y.tac).abs() / y.tac)[y.tac > 0].mean(),
        "p_tac_above_5mlb": (y.tac > 2267.96185).mean(),
        "p_tac_above_10mlb": (y.tac > 4535.9237).mean(),
        "p_tac_above_20mlb": (y.tac > 9071.8474).mean(),
    }
    row = results.metrics.iloc[0]
    assert min(expected.values()) > 0
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6)
    assert all(row[f"{name}_se"] > 0 for name in expected)
    assert row.tac_mean_se == pytest.approx(y.groupby("replicate").tac.mean().sem())
    contributions = pd.read_parquet(results.folder / "contributions.parquet")
    assert contributions[list(expected)].mean().to_dict() == pytest.approx(expected, rel=1e-6)


def test_tac_aav_counts_closing_but_not_reopening():
    assert summary("tac_aav", [[100.0], [150], [0], [0], [80], [60]]).value == pytest.approx((0.5 + 1 + 0.25) / 3)


def test_one_replicate_has_no_error_estimate():
    assert np.isnan(summary("tac_mean", [[1.0], [2.0]]).standard_error)


@pytest.mark.parametrize("name", ["tac_mean", "tac_median", "tac_aav", "p_closure"])
def test_the_error_is_the_scatter_of_repeated_experiments(name):
    """Years within a replicate are strongly correlated here, so treating them as independent would fail."""
    random = np.random.default_rng(1)
    summaries = []
    for _ in range(1000):
        logs = random.normal(0, 0.5, 100) + random.normal(0, 0.3, (30, 100))
        summaries.append(summary(name, np.exp(logs) * (logs > -0.7)))
    scatter = np.std([each.value for each in summaries])
    assert np.mean([each.standard_error for each in summaries]) == pytest.approx(scatter, rel=0.1)


def test_thresholds_are_named_as_typed():
    settings = MetricSettings(tac_thresholds=["2.5 million lb", "20 kt", 4000, "1,500 tonnes"])
    names = [metric.name for metric in metrics_for(settings) if "above_" in metric.name and "tac" in metric.name]
    assert names == ["p_tac_above_2_5mlb", "p_tac_above_20kt", "p_tac_above_4000t", "p_tac_above_1500t"]

"""Parameters drawn for each replicate. Random checks allow four standard errors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.api.drawn_parameters import drawn_parameters
from operating_models.model import build_model
from operating_models.random_streams import Streams
from operating_models.stocks.loader import find_stock
from operating_models.uncertainty.drawn_stocks import Distribution
from operating_models.world import World
from tests.plain_model import project_hcr4_1
from tests.small_studies import case_with, project

M = "natural_mortality.immature"
DRAWS = {
    M: [0.2, 0.25, 0.3],
    "growth.male.large.after": [165.0, 167.5, 169.0],
    "fleets.directed.handling_mortality": [0.2, 0.5, 0.35],
    "recruitment.millions.2010": [100.0, 5000.0, 400.0],
}
SHARES = (np.arange(200_000) + 0.5) / 200_000


def table_of(draws, rows="in_order"):
    pd.DataFrame(draws).to_csv("draws.csv", index=False)
    return {"stock_draws": {"table": str(Path("draws.csv").absolute()), "rows": rows}}


def stock_of_row(row):
    return build_model(find_stock("tanner").changed({key: values[row] for key, values in DRAWS.items()}, "a test"))


def values_drawn(distributions, replicates=2000):
    drawn = case_with({"stock_draws.distributions": distributions}).drawn
    return pd.DataFrame(drawn.values(Streams(1, range(replicates))), columns=[each.name for each in drawn.parameters])


def test_each_replicate_is_the_stock_that_its_row_describes():
    ours = project(table_of({".draw": [1, 2, 3], **DRAWS}), replicates=4)
    for replicate, row in enumerate([0, 1, 2, 0]):
        model = stock_of_row(row)
        expected = pd.DataFrame(project_hcr4_1(model, ours["recruits"][:, replicate]))
        for column in expected:
            assert_allclose(ours[column][:, replicate], expected[column], rtol=1e-7)
        assert ours["b35"][0, replicate] == ours["b35_estimate"][0, replicate] == model.reference_points.b35
        assert ours["mfb_average"][0, replicate] == model.average_biomass[1]
        assert set(ours["recruits"][:, replicate]) <= set(model.history.recruits)


@pytest.mark.parametrize("recruitment", ["lognormal", "ricker"])
def test_a_drawn_stock_is_projected_as_a_changed_one_is(recruitment):
    curve = {"steepness": 0.8, "lag": 4, "spawners": "eggs"} if recruitment == "ricker" else {}
    rest = {"recruitment": {"model": recruitment, **curve}, "sperm_limitation.half_ratio": 0.05}
    rest |= {"estimator": {"name": "noisy"}, "mortality.events.heat": {"probability": 0.2, "multiplier": 2}}
    drawn = project(rest | table_of(DRAWS))
    changed = project(rest | {"stock_changes": {key: values[1] for key, values in DRAWS.items()}})
    for column in changed.columns.keys() - changed.labels.keys():
        assert_allclose(drawn[column][:, 1], changed[column][:, 1], rtol=1e-12, err_msg=column)


def test_the_world_holds_each_replicates_own_model():
    case = case_with(table_of(DRAWS))
    scenario = case.scenario
    world = World(
        case.model, scenario.recruitment, scenario.implementation, Streams(1, range(2, 4)), 5, drawn=case.drawn
    )
    assert world.model is case.model and len(world.models) == 2
    for model, row in zip(world.models, (1, 2), strict=True):
        assert (model.history.numbers == stock_of_row(row).history.numbers).all()


def test_noisy_can_be_held_to_the_nominal_biology(tanner):
    years = project(table_of(DRAWS) | {"estimator": {"name": "noisy", "cv": 0.0, "biology": "nominal"}})
    assert (years["b35_estimate"] == tanner.reference_points.b35).all() and (
        years["b35"] != years["b35_estimate"]
    ).all()
    assert (years["mmb_average_estimate"] == tanner.average_biomass[0]).all()
    assert (years["last_mmb_estimate"] == years["last_mmb"]).all() and (years["ofl_estimate"] != years["ofl"]).all()


def test_random_rows_are_whole_and_equally_likely():
    values = case_with(table_of(DRAWS, "random")).drawn.values(Streams(1, range(3000)))
    rows, counts = np.unique(values, axis=0, return_counts=True)
    assert rows.tolist() == pd.DataFrame(DRAWS).to_numpy().tolist()
    assert np.abs(counts - 1000).max() < 4 * np.sqrt(3000 * 2 / 9)


@pytest.mark.parametrize(
    ("settings", "mean", "sd"),
    [
        ({"cv": 0.3}, 0.4, 0.12),
        ({"mean": 2.0, "sd": 0.5}, 2, 0.5),
        ({"distribution": "normal", "mean": -3.0, "cv": 0.1}, -3, 0.3),
        ({"distribution": "beta", "sd": 0.2}, 0.4, 0.2),
        ({"distribution": "uniform", "low": 1.0, "high": 4.0}, 2.5, 3 / np.sqrt(12)),
        ({"distribution": "normal", "sd": 1.0, "low": 0.4}, 0.4 + np.sqrt(2 / np.pi), np.sqrt(1 - 2 / np.pi)),
    ],
)
def test_a_distribution_has_its_mean_and_sd(settings, mean, sd):
    values = Distribution(**settings).quantiles(SHARES, 0.4)
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=1e-3)


def test_parameters_are_independent_and_a_values_periods_move_together():
    logit = {"distribution": "normal", "sd": 0.1}
    drawn = values_drawn(
        {M: {"cv": 0.1}, "natural_mortality.mature_male": {"cv": 0.1}, "terminal_molt.male.logits.3": logit}
    )
    high, usual = (drawn[f"natural_mortality.mature_male.{period}"] for period in ("1980-1984", "other_years"))
    assert_allclose(high / usual, 0.6858 / 0.2651)
    assert drawn[M].mean() == pytest.approx(0.2305, abs=4 * 0.02305 / np.sqrt(2000))
    assert abs(np.corrcoef(drawn[M], usual)[0, 1]) < 4 / np.sqrt(2000)
    third = find_stock("tanner").table["terminal_molt"]["male"]["logits"][2]
    assert drawn["terminal_molt.male.logits.3"].mean() == pytest.approx(third, abs=0.4 / np.sqrt(2000))
    assert drawn[M].equals(values_drawn({"natural_mortality": {"immature": {"cv": 0.1}}})[M])


def test_the_values_listed_are_those_that_a_run_used():
    changes = {"stock_draws.distributions": {M: {"cv": 0.1}}}
    results = mse.run("tanner", rules=["HCR1"], replicates=3, years=12, workers=1, changes=changes)
    listed = drawn_parameters(results.folder / "scenario.toml")
    assert listed.replicate.tolist() == [1, 2, 3]
    for value, b35 in zip(listed[M], results.trajectories.groupby("replicate").b35.first(), strict=True):
        assert build_model(find_stock("tanner").changed({M: value}, "a test")).reference_points.b35 == b35


def test_a_run_keeps_its_table_of_draws():
    first = mse.run("tanner", rules=["HCR1"], replicates=3, years=12, workers=1, changes=table_of(DRAWS))
    Path("draws.csv").unlink()
    again = mse.run(first.folder / "scenario.toml", workers=1, out="again")
    assert again.metrics.equals(first.metrics) and again.trajectories.b35.nunique() == 3


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"natural_mortality.imature": [0.2]}, "column 'natural_mortality.imature'.*mean 'natural_mortality.immature'"),
        ({M: [0.2, -0.1, 0.3]}, "draws.csv: line 3: natural_mortality.immature: must be a number above 0"),
        ({M: [0.2, "high"], "growth.scale": [1, 1]}, "line 3, column 'natural_mortality.immature': 'high' is not"),
        ({"natural_mortality.mature_male": [0.2]}, "such as natural_mortality.mature_male.other_years"),
        ({"draw": [1, 2]}, "no column is a parameter"),
    ],
)
def test_a_bad_table_is_refused_before_the_run(draws, message):
    with pytest.raises(mse.InputError, match=f"stock_draws.table: .*{message}"):
        case_with(table_of(draws))


def test_values_that_only_fail_together_name_their_replicate():
    timing = {"timing.fishery": [0.1, 0.6, 0.9], "timing.mating": [0.2, 0.5, 0.95]}
    with pytest.raises(mse.InputError, match=r"replicate 2: timing.fishery: comes after.*timing.mating = 0.5"):
        project(table_of(timing))

"""All the uncertainties at once: repeatable, sweepable, and refused when wrong."""

import re
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from pandas.testing import assert_frame_equal

import mse
from mse.loop.closed_loop import simulate
from tests.small_studies import case_with

CURVE = {"model": "beverton_holt", "steepness": 0.6, "lag": 5, "spawners": "eggs"}
REGIMES = {"good": {"multiplier": 1.2, "mean_years": 6}, "poor": {"multiplier": 0.6, "mean_years": 4}}
EVERYTHING = {
    "estimator": {"name": "noisy"},
    "recruitment": CURVE | {"autocorrelation": 0.5, "regimes": REGIMES, "multiplier": {"from_2045": 0.8}},
    "sperm_limitation": {"half_ratio": 0.05},
    "mortality": {
        "events": {"heat": {"probability": 0.1, "duration": 2, "multiplier": 2.0}},
        "trends": {"warming": {"years": [2030, 2070], "multiplier": 1.2}},
    },
    "implementation": {"cv": 0.1, "autocorrelation": 0.3},
    "stock_draws": {"distributions": {"natural_mortality.immature": {"cv": 0.05}, "growth.scale": {"cv": 0.1}}},
}


@pytest.mark.parametrize(
    "changes",
    [EVERYTHING, {"recruitment.block_length": 7}, {"recruitment": {"model": "lognormal", "autocorrelation": 0.6}}],
    ids=["everything", "blocks", "autocorrelated"],
)
def test_a_replicate_is_the_same_in_any_block_and_any_length_of_run(changes):
    large = simulate(case_with(changes, 45), "HCR4_1", range(1, 20))
    for replicates in (range(7, 8), range(17, 20)):
        small = simulate(case_with(changes, 17), "HCR4_1", replicates)
        for name in small.columns.keys() - small.labels.keys():
            assert (small[name] == large[name][:17, replicates.start - 1 : replicates.stop - 1]).all(), name
    assert (simulate(case_with(changes | {"seed": 2}, 45), "HCR4_1", range(1, 20))["mmb"] != large["mmb"]).any()


def test_every_rule_meets_the_same_world():
    case = case_with(EVERYTHING | {"recruitment.steepness": 1.0, "implementation.ofl_cap": False})
    one, other = (simulate(case, rule, range(1, 6)) for rule in case.rules)
    for name in ("recruitment_multiplier", "mortality_event", "b35"):
        assert (one[name] == other[name]).all()
    np.testing.assert_allclose(one["recruits"], other["recruits"], rtol=1e-12)
    landed = one.equals("catch_limit", "tac") & other.equals("catch_limit", "tac")
    errors = [years["catch"][landed] / years["tac"][landed] for years in (one, other)]
    assert errors[0].std() > 0.05 and errors[0] == pytest.approx(errors[1], rel=1e-8)


def test_they_can_be_swept_and_the_stored_scenario_gives_the_same_on_two_workers():
    sweep = {
        "stock_draws.distributions.growth.scale.cv": [0.1, 0.2],
        "recruitment.regimes.poor.multiplier": [0.3, 0.6],
        "mortality.events.heat.probability": [0.1, 0.5],
    }
    study = {"stock": "tanner", "rules": {"HCR4_1": {}}, "replicates": 3, "years": 20, "sweep": sweep}
    Path("all.toml").write_text(tomli_w.dumps(study | EVERYTHING))
    first = mse.run("all.toml", workers=1)
    assert first.metrics.catch_mean.nunique() == 8
    again = mse.run(first.folder / "scenario.toml", workers=2, out="again")
    assert_frame_equal(again.trajectories, first.trajectories, check_exact=True)


def drawing(name, **settings):
    return {"stock_draws.distributions": {name: settings}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment.block_length": 45}, "recruitment.block_length: is longer than the years 1974-2017"),
        ({"recruitment": {"model": "ricker", "lag": 5}}, "recruitment.steepness: missing"),
        ({"recruitment": CURVE | {"steepness": 1.1}}, "recruitment.steepness: must be 1 or less"),
        ({"recruitment": CURVE | {"lag": 0}}, "recruitment.lag: must be 1 or more"),
        ({"recruitment": CURVE | {"lag": 71}}, "recruitment.lag: reaches back"),
        ({"recruitment": CURVE | {"spawners": "egg"}}, "Did you mean 'eggs'?"),
        ({"recruitment.multiplier": {"10-20": 0.5}}, "recruitment.multiplier.10-20: ends before the projection"),
        ({"recruitment.multiplier": {"from_2030": 0.5, "2040": 1}}, "multiplier.2040: overlaps from_2030"),
        ({"recruitment.regimes": {"good": REGIMES["good"]}}, "recruitment.regimes: one regime"),
        ({"recruitment.regimes": REGIMES, "recruitment.first_regime": "por"}, "Did you mean 'poor'?"),
        ({"sperm_limitation.large_male_size": 200}, "sperm_limitation.large_male_size: no crab is this large"),
        ({"mortality.events.heat": {"multiplier": 2}}, "mortality.events.heat: does not say when"),
        ({"mortality.events.heat": {"multiplier": 2, "years": [5, 6]}}, "heat.years: must be calendar years from 2018"),
        ({"mortality.events.heat": {"multiplier": 2, "years": [2030, 2030], "duration": 2}}, "heat.duration: is for"),
        ({"mortality.trends.up": {"multiplier": 2, "years": [2030, 2030]}}, "up.years: a trend needs two"),
        ({"implementation.bias": -1}, "implementation.bias: must be more than -1"),
        (drawing("growth.scale"), "must be a table, such as"),
        (drawing("growth.scale", cv=0.1, sd=0.1), "give either sd or cv"),
        (drawing("growth.scale", cvv=0.1), "unknown key. Did you mean 'cv'?"),
        (drawing("growth.scal", cv=0.1), "Did you mean 'growth.scale'?"),
        (drawing("sizes.width", cv=0.1), "must be the same in every replicate"),
        (drawing("natural_mortality.mature_male", mean=0.3, cv=0.1), "has a value for each period"),
        (drawing("natural_mortality.immature", distribution="normal", sd=0.1), "Set low, or narrow"),
        (drawing("fleets.groundfish.handling_mortality", cv=0.2), "Set high, or narrow"),
        (drawing("fleets.groundfish.handling_mortality", distribution="beta", sd=0.5), "has an SD below 0.4"),
        (drawing("growth.scale", cv=0.01, low=5), "next to no values"),
        ({"stock_draws.table": "nowhere.csv"}, "nowhere.csv: cannot be read"),
    ],
)
def test_a_wrong_setting_is_named(changes, message):
    with pytest.raises(mse.InputError, match=re.escape(message)):
        case_with(changes)


def test_sperm_limitation_that_cannot_act_gets_a_warning():
    assert "only affects" in case_with({"sperm_limitation.half_ratio": 0.1}).warnings[0]
    assert not case_with({"sperm_limitation.half_ratio": 0.1, "recruitment": CURVE}).warnings

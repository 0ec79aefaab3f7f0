"""Rules, metrics and settings that need what a stock does not have are refused by name, before the run."""

from pathlib import Path

import pytest

import mse


def only_when_low(status):
    return 0.1 * status.mmb if status.mmb > 0.4 * status.mmb_average else 0.01 * status.mfb


def lowest_mfb(years):
    return years.mfb.min()


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        ("golden-king", {"rules": ["HCR4_1"]}, "rules.HCR4_1: reads 'mfb', and this stock has only males"),
        ("golden-king", {"rules": [only_when_low]}, "rules.only_when_low: reads 'mfb'"),
        ("dungeness", {"rules": ["HCR3"]}, r"reads 'abc_large_males', and this stock has no \[tier3\]"),
        ("golden-king", {"metrics": [lowest_mfb]}, "lowest_mfb.use: reads 'mfb', and this stock has only males"),
        ("golden-king", {"estimator": "survey"}, "estimator.name: needs a survey"),
        ("golden-king", {"changes": {"sperm_limitation.half_ratio": 0.1}}, "half_ratio: needs females"),
        (
            "golden-king",
            {"changes": {"recruitment": {"model": "ricker", "steepness": 0.8, "lag": 5, "spawners": "eggs"}}},
            'spawners: "eggs" needs females',
        ),
        (
            "golden-king",
            {"changes": {"mortality.events.a": {"multiplier": 2, "probability": 0.1, "affects": ["mature_female"]}}},
            "no natural_mortality.mature_female. Choose from: male",
        ),
        ("dungeness", {"changes": {"rules.season.max_tac": 500}}, "max_tac: acts on a TAC"),
    ],
)
def test_refused(scenario, arguments, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(scenario, out="run", **arguments)
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("scenario", "kept", "left_out"),
    [
        ("golden-king", {"cpue_mean", "p_overfished", "tac_mean"}, {"mfb_median", "clutch_fullness_mean"}),
        ("dungeness", {"catch_mean", "legal_biomass_mean"}, {"mfb_median", "p_overfished", "tac_mean", "cpue_mean"}),
    ],
)
def test_default_metrics_are_left_out(scenario, kept, left_out):
    metrics = mse.run(scenario, replicates=3, years=12, workers=1).metrics
    assert kept <= set(metrics)
    assert not left_out & set(metrics)
    assert metrics.notna().all(axis=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight.female": {"coefficient": 1e-4, "exponent": 3}}, "weight.female: no crab of this stock would use it"),
        ({"natural_mortality": {"mature_male": 0.2}}, "natural_mortality.mature_male: .* Use: male"),
        ({"growth.female": {"increment_at_0": 9, "increment_per_mm": 0}}, "weight.female: missing"),
        ({"size_at_maturity": {}}, "size_at_maturity: missing"),
        ({"recruitment.shares": [1.0]}, "recruitment: give recruits' sizes as"),
        ({"fleets.pots.landings": 5}, "fleets.pots: give either capture_rate or landings"),
        ({"fleets.pots.capture_rate.future": 0.3}, "future: the scenario sets this"),
        ({"fleets.groundfish.selectivity.male": {}}, "selectivity.male: is empty"),
        ({"fishing": "exploitation_rate", "fleets.groundfish.capture_rate": 0.3}, "could kill more than all crab"),
        ({"start.numbers.male": [1.0]}, "start.equilibrium: needs recruits above 0, and no numbers"),
        ({"cpue.observer.first_year": 1900}, "cpue.observer.first_year: must lie within"),
    ],
)
def test_a_stock_file_that_contradicts_itself_is_refused(changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.stock("golden-king-east", changes=changes)

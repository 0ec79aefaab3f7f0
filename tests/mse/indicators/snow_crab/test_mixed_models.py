"""Eqs 1, 3 and 4 on simulated fisheries. Each is fitted once, since compiling takes most of the time."""

import sys

import numpy as np
import pytest
from scipy.special import expit, logit

from mse import indicators
from operating_models.inputs.errors import InputError
from tests.mse.indicators.snow_crab import fisheries

SHORT = indicators.Sampling(chains=2, draws=150, warmup=150, workers=1, target_acceptance=0.95)


def test_logbook_cpue_recovers_the_trend_that_longer_soaks_hide():
    sets = fisheries.sets(each=60)
    result = indicators.logbook_cpue(sets, sampling=SHORT)
    index = result.table.set_index("year")
    as_fished = (sets["true_root"] ** 2).groupby(sets["year"]).mean()
    steady = ((sets["true_root"] + 0.15 * (sets["soak"].mean() - sets["soak"])) ** 2).groupby(sets["year"]).mean()
    assert index["cpue"].to_numpy() == pytest.approx(as_fished, rel=0.05)
    assert as_fished.between(index["lower_95"], index["upper_95"]).sum() >= 6
    assert index["at_mean_soak"].to_numpy() == pytest.approx(steady, rel=0.05)
    assert (index["raw_mean"] / steady)[2022] > 1.08
    assert result["coefficients"].set_index("parameter")["mean"]["soak"] == pytest.approx(0.15, abs=0.03)
    assert any("Soak time moves cpue" in warning for warning in result.warnings)
    assert not result.converged
    assert "Do not use these figures" in result.warnings[0]
    assert "did not converge" in result.figures()["cpue"].to_dict()["title"]["subtitle"]


def test_discards_are_recovered_and_sets_that_vary_widen_the_interval():
    sets, random = fisheries.sets(each=60).query("year != 2018").copy(), np.random.default_rng(2)
    share = expit(sets["true_logit"])
    sets["discarded"] = random.binomial(sets["caught"], random.beta(50 * share, 50 * (1 - share)))
    result = indicators.discards(sets, sampling=SHORT)
    index, truth = result.table.set_index("year"), share.groupby(sets["year"]).mean()
    assert index["discard_share"].to_numpy() == pytest.approx(truth, abs=0.02)
    # The standard error of a mean of 120 sets, each of some 190 crab, with a correlation of 1/51 among them.
    error = np.sqrt(truth * (1 - truth) * (1 + 189 / 51) / 190 / 120)
    assert ((index["upper_95"] - index["lower_95"]) / 3.92).to_numpy() == pytest.approx(error, rel=0.3)
    assert any("as much as a binomial allows" in warning for warning in result.warnings)
    assert any("no sets for 2018" in warning for warning in result.warnings)


def test_the_outlook_predicts_seasons_that_it_has_not_seen():
    everything = fisheries.years()
    unseen = everything.query("year == 2022").set_index("division")
    result = indicators.outlook(everything.query("year < 2022"), sampling=SHORT)
    table, slopes = result.table, []
    for division, rows in table.groupby("division"):
        actual = unseen.loc[division]
        assert (rows["landings"] / rows["eri"]).to_numpy() == pytest.approx(actual["landings"] / actual["eri"])
        expected = actual["expected_cpue"] + fisheries.ERI_EFFECT * (rows["eri"] - actual["eri"])
        assert expected.between(rows["cpue_lower_95"], rows["cpue_upper_95"]).all()
        discards = expit(fisheries.DISCARD_SLOPE * expected)
        assert discards.between(rows["discard_share_lower_95"], rows["discard_share_upper_95"]).all()
        slopes.append([np.polyfit(rows["eri"], y, 1)[0] for y in (rows["cpue"], logit(rows["discard_share"]))])
    effects = fisheries.ERI_EFFECT * np.array([1, fisheries.DISCARD_SLOPE])
    assert np.mean(slopes, axis=0) == pytest.approx(effects, rel=0.2)
    assert 1 < (table["cpue_upper_95"] - table["cpue_lower_95"]).median() / (3.92 * 0.6) < 2  # the noise alone is 0.6
    assert table[["p_critical", "p_cautious", "p_healthy"]].sum(axis=1).to_numpy() == pytest.approx(1)
    assert (table["p_critical"] >= table[["p_cpue_critical", "p_discard_share_critical"]].max(axis=1)).all()
    assert any("outside experience" in warning for warning in result.warnings)
    assert result.figures()["outlook"].to_dict()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.query("year > 2016"), {}, "too short"),
        (lambda table: table.query("year > 2011 and division == 'north'"), {}, "too short: 3 seasons"),
        (lambda table: table.assign(biomass=table["biomass"].where(table["year"] < 2022)), {}, "needs biomass"),
        (lambda table: table, {"landings": [1000]}, "--division"),
        (lambda table: table, {"division": "nort"}, "north"),
        (lambda table: table, {"division": "north", "landings": ["lots"]}, "not a weight"),
        (lambda table: table, {"division": "north", "landings": ["90 kt"]}, "above the biomass"),
    ],
)
def test_the_outlook_refuses(change, options, message):
    with pytest.raises(InputError, match=message):
        indicators.outlook(change(fisheries.years()), **options)


def test_sets_are_checked():
    sets = fisheries.sets()
    with pytest.raises(InputError, match="too short"):
        indicators.logbook_cpue(sets.query("year == 2015"))
    with pytest.raises(InputError, match="more than was caught"):
        indicators.discards(sets.assign(caught=1))


@pytest.mark.parametrize("command", ["logbook-cpue", "discards", "outlook"])
def test_without_the_extra_they_say_how_to_install_it(command, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    outcome = cli("indicators", command, "table.csv")
    assert outcome.status == 2
    assert 'pip install ".[bayes]"' in outcome.err

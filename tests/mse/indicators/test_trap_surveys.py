"""Simulated traps and catch samples, whose truth is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import simulated_traps
from mse import InputError, indicators
from mse.data_limited.dungeness.cpue import candidates
from mse.tables.reader import read_table

SHORTER = indicators.Sampling(draws=500, workers=1)


def test_a_decline_is_recovered_where_drifting_soak_and_bait_mislead_the_raw_mean():
    traps, truth = simulated_traps.survey(2400, 10, 10)
    result = indicators.cpue(traps, sampling=SHORTER)
    index = result.table
    assert not result.warnings

    def trend(values):
        return np.polyfit(np.linspace(0, 1, 10), np.log(values), 1)[0]

    draws = result["draws"].pivot(index="year", columns="draw", values="index")
    lower, upper = np.quantile(trend(draws), [0.025, 0.975])
    assert lower < trend(truth) < upper < trend(index.raw_mean)
    assert trend(index.raw_mean) > trend(truth) / 2
    assert ((index.relative_lower_95 < truth) & (truth < index.relative_upper_95)).sum() >= 8
    assert indicators.status(result).table.p_healthy.iloc[2] > 0.99
    assert [*result.figures(), *indicators.status(result).figures()] == ["index", "residuals", "chains", "status"]


def test_chains_that_did_not_converge_fail_and_taint_what_follows(cli):
    traps = simulated_traps.survey(400, 5, 2)[0].query("year != 2017")
    traps.assign(soak=traps.soak.mask(traps.index == 3)).to_csv("traps.csv", index=False)
    formulas = ["--formula", "count ~ C(year)", "--formula", "count ~ C(year) + soak"]
    short = ["--draws", 20, "--warmup", 30, "--workers", 1]
    outcome = cli("indicators", "cpue", "traps.csv", *formulas, *short, "--out", "fit.csv", "--format", "csv")
    assert outcome.status == 1
    for words in ("converge", "gaps", "no locations", "1 of 320 rows was not used: 1 has no soak"):
        assert words in Path("fit_warnings.csv").read_text()
        assert words in outcome.out
    assert pd.read_csv("fit_unused.csv").to_numpy().tolist() == [["traps.csv", 5, "has no soak"]]
    assert list(pd.read_csv("fit_models.csv").model) == ["formula 2", "formula 1"]
    for table in ("fit.csv", "fit_draws.csv"):
        later = cli("indicators", "reference-points", table)
        assert (later.status, "did not converge" in later.out) == (1, True)


def test_the_candidates_are_the_papers_four():
    models = candidates(read_table(simulated_traps.survey(300, 3, 3, everything=True)[0]), "count")
    assert models["null"] == "count ~ 0 + C(year) + (1 | location) + (1 | location:year)"
    has = {name: ("bait" in formula, "tide" in formula, "soak" in formula) for name, formula in models.items()}
    assert has == {"full": (1, 1, 1), "no environment": (1, 0, 1), "no trap effects": (0, 1, 1), "null": (0, 0, 0)}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda traps: traps[traps.year < 2017], {}, "too short"),
        (lambda traps: traps.assign(bait=np.where(traps.year > 2017, "squid", "herring")), {}, "cannot be told"),
        (lambda traps: traps.assign(count=traps["count"] + 0.5), {}, "row 1: count must be a whole number"),
        (lambda traps: traps.assign(soak=-traps.soak), {}, "0 or more"),
        (lambda traps: traps, {"formula": "count ~ year + soak"}, r"needs the term C\(year\)"),
        (lambda traps: traps, {"formula": "count ~ C(year) * bait"}, r"needs the term C\(year\)"),
    ],
)
def test_surveys_that_give_no_index(change, options, message):
    with pytest.raises(InputError, match=message):
        indicators.cpue(change(simulated_traps.survey(200, 5, 3)[0]), **options)


def test_shares_are_recovered():
    samples = simulated_traps.catch_samples(8)[["year", "period", "females", "soft_females"]]
    result = indicators.shares(samples, sampling=SHORTER)
    truth, intervals = simulated_traps.SOFT_FEMALE_SHARE, result["intervals"]
    assert ((intervals.lower_95 < truth) & (truth < intervals.upper_95)).sum() >= 9
    assert (intervals.upper_95 - intervals.lower_95).max() < 0.25
    assert list(result.table.columns) == ["period", "soft_female_share", "converged"]
    assert not result.warnings
    with pytest.raises(InputError, match="includes them"):
        indicators.shares(samples.assign(females=1))
    with pytest.raises(InputError, match="too short"):
        indicators.shares(samples[:22])

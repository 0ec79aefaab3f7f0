"""Sweeps over any key, and weighted reference sets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mse

BASE = """
stock = "tanner"
years = 20
burn_in = 5
replicates = 12
rules = { HCR4_1 = {}, HCR7 = {} }
"""
MORTALITY = "natural_mortality.mature_male.other_years"
MODELS = f"""
[recruitment]
multiplier = 0.9
[operating_models]
base = {{ weight = 3 }}
poor = {{ recruitment.multiplier = 0.5, description = "Half the recruits" }}
trial = {{ weight = 0, "stock_changes.{MORTALITY}" = 0.4 }}
"""
DRAWS = f"""
stock_draws.distributions."{MORTALITY}" = {{ distribution = "lognormal", cv = 0.05 }}
sweep.stock_draws.distributions.{MORTALITY}.cv = [0.1, 0.2]
"""


def run(text="", **options):
    Path("study.toml").write_text(BASE + text)
    return mse.run("study.toml", workers=1, **options)


def figures(metrics):
    return metrics.loc[:, "rule":"case"].drop(columns="case").reset_index(drop=True)


def test_each_model_gives_what_its_changes_give_alone():
    metrics = run(MODELS).metrics
    assert metrics.operating_model.tolist()[::2] == ["base", "poor", "trial", "weighted"]
    assert metrics.weight.tolist()[::2] == [0.75, 0.25, 0, 1]
    for model, changes in {
        "base": {"recruitment.multiplier": 0.9},
        "poor": {"recruitment.multiplier": 0.5},
        "trial": {"recruitment.multiplier": 0.9, "stock_changes": {MORTALITY: 0.4}},
    }.items():
        alone = run(changes=changes).metrics
        assert_frame_equal(figures(metrics[metrics.operating_model == model]), figures(alone), check_exact=True)


def test_weighted_results_and_their_errors_follow_from_the_stored_years():
    results = run(MODELS + '[sweep]\n"implementation.ofl_cap" = [true, false]')
    assert results.overall.case.tolist() == [7, 7, 8, 8]
    row = results.overall.iloc[3]
    assert (row["implementation.ofl_cap"], row.rule) == (False, "HCR7")
    years = results.read_trajectories(rules=["HCR7"]).query("year >= 2023")
    means = years.pivot_table("tac", "replicate", "case")
    weighted = 0.75 * means[4] + 0.25 * means[5]
    assert (row.tac_mean, row.tac_mean_se) == pytest.approx((weighted.mean(), weighted.sem()))
    assert row.tac_mean_se > 1.1 * np.hypot(0.75 * means[4].sem(), 0.25 * means[5].sem())  # they share recruitments
    medians = years.groupby("case").mmb.median()
    assert row.mmb_median == pytest.approx(0.75 * medians[4] + 0.25 * medians[5], rel=1e-6)
    assert results.contributions.query("case == 8 and rule == 'HCR7'").tac_mean.tolist() == pytest.approx(weighted)


@pytest.mark.parametrize(
    "text",
    [
        MODELS,
        '[estimator]\nname = "noisy"\ncv = 0.4\n[sweep]\nestimator.name = ["perfect", "noisy"]',
        f'[stock_changes]\n"growth.scale" = 0.9\n"{MORTALITY}" = 0.2\n[sweep]\nstock_changes.{MORTALITY} = [0.3, 0.4]',
        DRAWS,
    ],
    ids=["models", "estimators", "stock", "draws"],
)
def test_the_stored_scenario_is_the_same_study(text):
    first = run(text)
    assert_frame_equal(mse.run(first.folder / "scenario.toml", workers=1).metrics, first.metrics, check_exact=True)
    mse.run(first.folder / "scenario.toml", out=first.folder, replicates=13, workers=1)


@pytest.mark.parametrize(
    ("text", "last_case"),
    [
        (
            'estimator = {name = "noisy", bias = 0.2}\nsweep.estimator = [{}, {name = "noisy", cv = 0.3}]',
            {"estimator": {"name": "noisy", "cv": 0.3}},
        ),
        (
            '[estimator]\nname = "noisy"\ncv = 0.3\n[sweep]\nestimator.name = ["perfect", "noisy"]',
            {"estimator": {"name": "noisy", "cv": 0.3}},
        ),
        (
            '[recruitment]\nmodel = "resample"\nyears = [1990, 2000]\n[sweep]\nrecruitment.model = ["lognormal"]',
            {"recruitment": {"model": "lognormal", "years": [1990, 2000]}},
        ),
        (
            f'[stock_changes]\nnatural_mortality.mature_female.other_years = 0.3\n"{MORTALITY}" = 0.2\n'
            f"[sweep]\n'stock_changes.\"{MORTALITY}\"' = [0.25, 0.4]",
            {"stock_changes": {MORTALITY: 0.4, "natural_mortality.mature_female.other_years": 0.3}},
        ),
        ("[sweep]\nreplicates = [3, 5]\nyears = [10, 15]", {"replicates": 5, "years": 15}),
        (DRAWS, {"stock_draws.distributions": {MORTALITY: {"distribution": "lognormal", "cv": 0.2}}}),
    ],
    ids=["whole tables", "a name", "a model", "the stock", "sizes", "draws"],
)
def test_a_swept_case_is_the_scenario_with_those_values(text, last_case):
    swept = run(text).metrics
    assert_frame_equal(figures(swept[-2:]), figures(run(changes=last_case).metrics), check_exact=True)


def test_the_terminal_shows_the_weighted_tables_after_the_models(cli):
    Path("study.toml").write_text(BASE + MODELS)
    status, out, _ = cli("run", "study.toml", "--workers", 1)
    weighted = out.index("operating_model = weighted")
    assert status == 0 and out.index("operating_model = poor (weight 0.25)") < weighted
    assert f"{pd.read_csv('runs/study/metrics.csv').tac_mean.iloc[-1]:,.0f}" in out[weighted:]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("operating_models.a.wieght = 1", ["operating_models.a.wieght", "Did you mean 'weight'"]),
        ("operating_models.a.weight = -1", ["operating_models.a.weight", "0 or more"]),
        ("operating_models.a.weight = 0", ["every weight is 0"]),
        ("operating_models.weighted = {}", ["Rename"]),
        ("operating_models.a.seed = 2", ["operating_models.a.seed", "same in every"]),
        ("operating_models.a.recruitment.multiplyer = 2", ["operating model 'a'", "Did you mean 'multiplier'"]),
        ("operating_models.a.estimator.cv = 0.2\nsweep.estimator = [{}]", ["a.estimator.cv", "swept too"]),
        ('estimator = {name = "noisy", cvv = 1}\nsweep.estimator.name = ["perfect"]', ["estimator.cvv", "unknown"]),
        (f"sweep.seed = {list(range(200))}\nsweep.burn_in = {list(range(100))}", ["20,000 cases", "10,000"]),
        (f"sweep.seed = {list(range(5000))}\nsweep.replicates = [1000000]", ["200,000,000,000", "50,000,000,000"]),
    ],
    ids=range(10),
)
def test_a_mistake_is_refused_before_any_work(text, words):
    with pytest.raises(mse.InputError) as refusal:
        run(text)
    assert all(word in str(refusal.value) for word in ["study.toml", *words]), refusal.value
    assert not Path("runs").exists()


def test_a_setting_that_the_sweep_would_override_is_refused():
    with pytest.raises(mse.InputError, match="--set would be ignored"):
        run('sweep.estimator = [{name = "noisy"}]', changes={"estimator.cv": 0.3})

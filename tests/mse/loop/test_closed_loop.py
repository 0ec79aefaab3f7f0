"""The whole loop: against the plain version, repeatable, and sound at the edges."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mse
from tests.plain_model import project_hcr4_1

RULES = ["HCR4_1", "HCR7", "HCR6_5"]


def run(rules=RULES, replicates=5, years=30, workers=1, **options):
    return mse.run("tanner", rules=rules, replicates=replicates, years=years, workers=workers, **options)


def run_own_rule(body, name="mine", **changes):
    Path("mine.py").write_text(f"import math\ndef rule(status):\n    {body}\n")
    entry = {"use": f"{Path('mine.py').absolute()}:rule"}
    return run([name], estimator="perfect", changes={f"rules.{name}": entry, **changes})


def assert_same(one, other):
    assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True), check_exact=True)


def assert_sound(years):
    numbers = years.select_dtypes("number")
    assert np.isfinite(numbers).all().all() and (numbers >= 0).all().all()
    assert (years.catch <= years.tac * (1 + 1e-9)).all()


def test_the_loop_agrees_with_the_plain_version(tanner):
    years = run(["HCR4_1"], years=60, estimator="perfect").trajectories
    assert years.year.tolist() == 5 * list(range(2018, 2078))
    for _, ours in years.groupby("replicate"):
        expected = pd.DataFrame(project_hcr4_1(tanner, ours.recruits))
        np.testing.assert_allclose(ours[expected.columns], expected, rtol=1e-7)


def test_one_worker_and_two_give_identical_results():
    one, two = run(replicates=600), run(replicates=600, workers=2)
    assert_same(one.metrics, two.metrics)
    assert_same(one.trajectories, two.trajectories)


@pytest.mark.parametrize("rules", [RULES[::-1], ["HCR7"]], ids=["reversed", "alone"])
def test_a_rule_does_not_depend_on_the_others(rules):
    together, other = run(), run(rules)
    assert other.metrics.rule.tolist() == rules
    for rule in rules:
        assert_same(together.metrics.query("rule == @rule"), other.metrics.query("rule == @rule"))
        assert_same(together.read_trajectories(rules=[rule]), other.read_trajectories(rules=[rule]))


def test_a_small_run_is_the_start_of_a_large_one():
    large = run(replicates=510, years=40).trajectories
    assert_same(run().trajectories, large.query("replicate <= 5 and year < 2048"))


def test_every_rule_meets_the_same_recruits_and_errors():
    years = run().trajectories.assign(error=lambda t: (t.elm_estimate / t.elm).round(10))
    assert (years.groupby(["replicate", "year"])[["recruits", "error"]].nunique() == 1).all().all()
    assert not run(seed=2).trajectories.recruits.equals(years.recruits)


def test_the_stored_scenario_gives_the_same_results_even_after_the_rule_file_is_edited():
    first = run_own_rule("return 0.1 * status.mmb", sweep={"recruitment.model": ["resample", "lognormal"]})
    Path("mine.py").write_text("def rule(status): return 0")
    assert first.scenario["implementation"].items() >= {"ofl_cap": True, "max_capture_rate": 20}.items()
    assert first.metrics["recruitment.model"].tolist() == ["resample", "lognormal"]
    assert_same(mse.run(first.folder / "scenario.toml", workers=2).metrics, mse.load(first.folder).metrics)


def test_a_plain_rule_gives_what_the_built_in_one_does():
    plain = run_own_rule("return 0.0 if status.mmb < 0.25 * status.mmb_average else 0.5 * status.elm")
    assert plain.trajectories.tac.equals(run(["HCR6_5"], estimator="perfect").trajectories.tac)


def test_a_rule_is_told_last_years_mating_and_tac():
    years = run_own_rule("return status.last_tac + (status.year - 2017) + 1e-3 * status.mmb").trajectories
    one = years.query("replicate == 2")
    assert one.tac.diff()[1:].tolist() == pytest.approx((one.year - 2017 + 1e-3 * one.mmb.shift())[1:].tolist())


def test_noisy_has_the_cv_bias_and_correlations_asked_for():
    settings = {"name": "noisy", "cv": 0.3, "bias": 0.1, "autocorrelation": 0.6, "sex_correlation": -0.4}
    years = run(["HCR1"], replicates=1000, years=100, changes={"estimator": settings}).trajectories
    males, females = years.last_mmb_estimate / years.last_mmb, years.last_mfb_estimate / years.last_mfb
    logs = np.log(males.to_numpy()).reshape(1000, 100)
    assert males.mean() == pytest.approx(1.1, abs=0.008)  # four standard errors, as are the rest
    assert males.std() / males.mean() == pytest.approx(0.3, abs=0.006)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.01)
    assert np.corrcoef(np.log(males), np.log(females))[0, 1] == pytest.approx(-0.4, abs=0.016)
    assert logs[:, 0].std() == pytest.approx(np.sqrt(np.log(1.09)), abs=0.027)


def test_noisy_without_error_is_perfect():
    assert_same(run(changes={"estimator.cv": 0.0}).trajectories, run(estimator="perfect").trajectories)


def test_the_estimated_ofl_caps_the_catch_and_the_true_one_judges_it():
    results = run(["HCR6_5"], changes={"estimator.bias": 0.5, "estimator.cv": 0.0, "rules.HCR6_5.share": 1.0})
    capped = results.trajectories.query("catch_limit == 'ofl'")
    assert len(capped) > 100
    np.testing.assert_allclose(capped.fishing_deaths, capped.ofl_estimate, rtol=1e-9)
    assert results.metrics.p_overfishing[0] > 0.9


def test_zero_recruitment_collapses_the_stock_and_closes_the_fishery():
    results = run(None, years=400, changes={"recruitment.multiplier": 0, "burn_in": 50})
    assert_sound(results.trajectories)
    assert results.trajectories.query("year == 2417").mmb.max() < 1e-20
    metrics = results.metrics
    assert len(metrics) == 15 and (metrics.p_overfished == 1).all() and (metrics.p_overfishing == 0).all()
    assert (metrics.query("rule != 'HCR1'").p_closure == 1).all()


def test_a_collapsed_stock_gets_no_directed_catch_whatever_the_tac():
    results = run_own_rule("return 1000.0", **{"recruitment.multiplier": 0.01, "burn_in": 25})
    late = results.trajectories.query("year >= 2043")
    assert_sound(results.trajectories)
    assert (late.f_ofl == 0).all() and late.catch.max() < 1e-6
    assert results.metrics.loc[0, ["p_overfished", "p_overfishing", "p_tac_not_landed"]].tolist() == [1, 0, 1]


def test_a_tac_larger_than_the_stock():
    capped = run_own_rule("return 1e9").trajectories
    assert_sound(capped)
    assert set(capped.catch_limit) == {"ofl"}
    free = run_own_rule("return 1e9", **{"implementation.ofl_cap": False}).trajectories
    assert_sound(free)
    assert set(free.catch_limit) == {"too_few_crab"} and (free.capture_rate == 20).all()


def test_bycatch_alone_above_the_estimated_ofl():
    changes = {"estimator.bias": -0.95, "rules.HCR6_5.threshold": 0.0}
    years = run(["HCR6_5"], changes=changes).trajectories
    assert_sound(years)
    assert set(years.catch_limit) == {"bycatch_above_ofl"}
    assert (years.tac > 0).all() and (years.catch == 0).all() and (years.fishing_deaths > years.ofl_estimate).all()


def test_a_fishery_that_never_opens():
    results = run_own_rule("return 0", name="None")
    row = results.metrics.iloc[0]
    assert (row.rule, row.p_closure, row.tac_mean, row.catch_mean, row.p_tac_not_landed) == ("None", 1, 0, 0, 0)
    assert np.isnan(row.tac_aav) and np.isnan(row.tac_aav_se)
    assert (results.trajectories.discards > 0).all()

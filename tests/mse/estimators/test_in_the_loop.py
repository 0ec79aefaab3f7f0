"""The assessment on simulated data, where the truth is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from mse.assessment import tracker
from mse.assessment.appraisal import appraise
from mse.assessment.estimation import fit, fit_cold_start, without_deviations
from tests.mse.assessment.problems import ROWS, simulated_problem
from tests.mse.assessment.watching import cold_mmb, trackers_of


def run(years=8, replicates=1, workers=1, rules=("HCR4_1",), recruitment=1.0, **settings):
    changes = {f"estimator.{key}": value for key, value in settings.items()}
    changes |= {"burn_in": 0, "recruitment.multiplier": recruitment}
    return mse.run(
        "tanner-assessment", years=years, replicates=replicates, workers=workers, rules=rules, changes=changes
    )


def errors(results, quantity="last_mmb"):
    years = results.trajectories
    return years[f"{quantity}_estimate"] / years[quantity] - 1


def history_errors(problem, optimum, truth):
    assert optimum.converged
    now = appraise(problem.model, problem.parameters.values(optimum.x), ROWS)
    return now.mating_biomass[1982 - 1948 :, 0] / truth.history.mating_biomass[1982 - 1948 :, 0] - 1


def test_without_noise_a_fit_cold_start_recovers_mmb(tanner):
    problem, free = simulated_problem(tanner, noise=False)
    parameters = problem.parameters
    start = without_deviations(parameters, parameters.of_stock())
    start[free] += np.random.default_rng(1).normal(0, 0.02, len(free))
    optimum = fit_cold_start(problem, np.clip(start, parameters.lower, parameters.upper), free, ROWS, 0.01)
    assert np.abs(history_errors(problem, optimum, tanner)).max() < 0.005


def test_with_noise_the_median_error_in_the_history_is_small(tanner):
    found = []
    for replicate in range(1, 7):
        problem, free = simulated_problem(tanner, replicate)
        found.append(history_errors(problem, fit(problem, problem.parameters.of_stock(), free, ROWS, 0.1), tanner))
    assert np.median(np.abs(found)) < 0.05


def test_without_noise_the_loop_tracks_the_truth():
    results = run(years=25, rules=["HCR6_5"], data={"noise": False})
    for quantity in ("last_mmb", "last_mfb", "elm", "mmb_average"):
        assert errors(results, quantity).abs().max() < 0.005
    assert not results.trajectories.estimator_failed.any()
    assert errors(results, "ofl").abs().max() < 0.02


def test_with_noise_the_median_error_in_the_loop_is_small():
    results = run(years=20, replicates=6)
    assert abs(errors(results).median()) < 0.05 and errors(results).std() > 0.01
    assert results.metrics.p_estimator_failed[0] == 0


def test_a_warm_refit_agrees_with_a_cold_one():
    *_, tracker = trackers_of("HCR4_1", replicate=1, years=12)
    warm = tracker.appraisal.mating_biomass[1982 - 1948 :, 0]
    assert_allclose(warm, cold_mmb(tracker)[1982 - 1948 :], rtol=0.005)


def test_workers_and_other_rules_change_nothing():
    alone, among = run(years=3, replicates=2), run(years=3, replicates=2, workers=2, rules=["HCR3", "HCR4_1"])
    assert_frame_equal(alone.trajectories, among.read_trajectories(rules=["HCR4_1"]), check_exact=True)


def test_wrong_fixed_catchability_biases_biomass_the_other_way():
    assume = {f"survey.catchability.{sex}.from_1982": q / 2 for sex, q in (("male", 0.6377), ("female", 0.3978))}
    results = run(years=2, fixed=["catchability"], assume=assume)
    assert errors(results).min() > 0.3


def test_between_refits_the_estimates_are_projected(monkeypatch):
    refitted, refit = [], tracker.Tracker.refit
    monkeypatch.setattr(tracker.Tracker, "refit", lambda self: refitted.append(self.rows - ROWS) or refit(self))
    results = run(every=3, data={"noise": False})
    assert refitted == [0, 3, 6]
    assert errors(results).abs().max() < 0.01 and not results.trajectories.estimator_failed.any()


def test_late_and_missing_data_are_fitted_around():
    design = {"survey_every": 2, "skipped_surveys": [2022], "survey_lag": 1, "fishery_lag": 2, "fishery_sample_size": 0}
    results = run(years=10, data=design)
    assert errors(results).abs().max() < 0.3 and not results.trajectories.estimator_failed.any()


def test_a_real_history_starts_from_the_published_assessment(real_data):
    years = run(years=3, history=str(real_data / "tcsam02")).trajectories
    assert (years.ofl_estimate[0], years.b35_estimate[0]) == pytest.approx((20_476, 30_292), rel=0.02)
    assert years.b35_estimate[2] != years.b35_estimate[0] and not years.estimator_failed.any()


def test_a_gap_in_a_real_history_is_told_with_the_results(own_data):
    path = own_data / "survey_indices.csv"
    path.write_text("".join(line for line in path.read_text().splitlines(True) if ",2001," not in line))
    results = run(
        years=1, history=str(own_data), fixed=["growth", "terminal_molt", "selectivity", "retention", "start"]
    )
    assert any("mature male for 2001" in warning for warning in results.provenance["warnings"])
    assert (
        sum("rows were not used" in each or "'start' has no effect" in each for each in results.provenance["warnings"])
        == 2
    )


def test_a_fit_that_fails_is_retried_once_and_then_counted(monkeypatch, cli):
    retries, retry = [], tracker.fit
    monkeypatch.setattr(tracker, "fit", lambda *arguments: retries.append(1) or retry(*arguments))
    options = ["--replicates", 1, "--years", 3, "--rules", "HCR4_1", "--workers", 1, "--out", "failing"]
    status, out, _ = cli(
        "run", "tanner-assessment", *options, "--set", "burn_in=0", "--set", "estimator.max_evaluations=1"
    )
    results = mse.load("failing")
    assert (status, len(retries), results.metrics.p_estimator_failed[0]) == (0, 3, 1)
    assert "estimator failed" in out.lower()
    assert errors(results).abs().max() < 0.1  # the stock file's values, carried forward with the landings


def test_a_retry_that_succeeds_is_no_failure(monkeypatch):
    usual = run(years=3)
    monkeypatch.setattr(tracker.Tracker, "_warm_fit", lambda self: None)
    retried = run(years=3)
    assert not retried.trajectories.estimator_failed.any()
    assert_allclose(retried.trajectories.last_mmb_estimate, usual.trajectories.last_mmb_estimate, rtol=0.005)


def test_a_collapse_never_ends_the_run():
    years = run(years=16, recruitment=0.0, every=5).trajectories
    assert np.isfinite(years.select_dtypes("number").filter(like="estimate")).all().all()
    assert (years.tac.tail(1) == 0).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fixed": ["selectivty"]}, ["estimator.fixed", "Did you mean 'selectivity'"]),
        ({"assume": {"growth.scal": 1}}, ["estimator.assume", "Did you mean 'scale'"]),
        ({"history": "absent"}, ["absent", "not a folder"]),
        ({"data": {"survey_cv": {"mature_male": -1}}}, ["estimator.data.survey_cv.mature_male", "more than 0"]),
        ({"data": {"skipped_surveys": [20]}}, ["estimator.data.skipped_surveys", "before the first survey"]),
    ],
)
def test_a_wrong_setting_is_named(settings, words):
    with pytest.raises(mse.InputError) as error:
        run(**settings)
    assert all(word in str(error.value) for word in words), error.value

"""Sampling an assessment's posterior."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mse
from mse.assessment.objective import Objective
from mse.assessment.posterior import Unbounded
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock
from tests.mse.assessment.problems import simulated_problem

SD = "survey.size_sd"
# Landings that the stock can give, so that the fitted stock file is the truth.
TWO_UNKNOWNS = {
    "fleets.traps.landings": 200.0,
    "assessment.estimate": {SD: {"variance_prior": {"shape": 3, "scale": 2}}, "molt_mortality.rate": {}},
}


@pytest.mark.parametrize("stock", ["dungeness-29", "golden-king-east"])
def test_the_change_of_variables_has_the_right_gradient_and_jacobian(stock):
    model = build_model(find_stock(stock))
    problem, free = simulated_problem(model, centred=False)
    x = problem.parameters.of_stock()
    objective = Objective(problem, x, free, len(model.stock.years) + 1)
    density, nudges = Unbounded(objective), 1e-6 * np.eye(len(free))
    first = density.unbounded(x[free])
    assert_allclose(density.bounded(first), x[free], atol=1e-9)
    differences = [(density(first + nudge)[0] - density(first - nudge)[0]) / 2e-6 for nudge in nudges]
    assert_allclose(density(first)[1], differences, rtol=1e-4, atol=1e-3)

    def expected(z):
        jacobian = [(density.bounded(z + nudge) - density.bounded(z - nudge)) / 2e-6 for nudge in nudges]
        return objective(density.bounded(z))[0] - np.linalg.slogdet(jacobian)[1]

    second = first + np.random.default_rng(1).normal(0, 0.01, len(free))
    assert density(second)[0] - density(first)[0] == pytest.approx(expected(second) - expected(first), abs=1e-4)


def test_the_draws_follow_a_posterior_that_is_known_and_can_feed_a_scenario():
    """With all else known, the variance's posterior is inverse gamma. A bound on another gives it a flat prior."""
    changes = TWO_UNKNOWNS | {'assessment.estimate."molt_mortality.rate".bounds': [0.599, 0.601]}
    mse.sample("dungeness-29", out="data", changes=changes)
    fitted = mse.assess(
        "dungeness-29", data="data", changes=changes, draws=700, chains=2, warmup=150, out="fit", formats=["csv"]
    )
    assert fitted.converged
    survey = fitted.fits[fitted.fits.fleet == "survey"].dropna(subset="residual")
    squares = np.sum((survey.residual * fitted.parameters.set_index("parameter").estimate[SD]) ** 2)
    exact = stats.invgamma(3 + (len(survey) - survey.year.nunique()) / 2, scale=2 + squares / 2)
    summary, shares = fitted.posterior.set_index("parameter"), [0.025, 0.5, 0.975]
    assert_allclose(
        exact.cdf(summary.loc[SD, ["lower_95", "median", "upper_95"]].to_numpy(float) ** 2), shares, atol=0.05
    )
    assert fitted.draws[SD].std() == pytest.approx(np.sqrt(exact.mean() - exact.expect(np.sqrt) ** 2), rel=0.12)
    assert summary.sd["molt_mortality.rate"] == pytest.approx(0.002 / np.sqrt(12), rel=0.1)
    assert {"legal_biomass.2012", "mmb.1995"} <= set(summary.index)

    Path("study.toml").write_text(
        'stock = "fit/stock.toml"\nstock_draws = { table = "fit/draws.csv", rows = "in_order" }\n'
        "years = 11\nreplicates = 3\nrules.constant_effort = {}\n"
    )
    years = mse.run("study.toml", workers=1).trajectories.query("year == 2013")
    for row, last_mmb in zip(fitted.draws.to_dict("records"), years.last_mmb, strict=False):
        own = mse.stock("fit/stock.toml", changes={"molt_mortality.rate": row["molt_mortality.rate"]})
        assert last_mmb == pytest.approx(own.history.mmb.iloc[-1], rel=1e-7)
    assert years.last_mmb.nunique() == 3


def test_chains_that_are_too_short_fail_the_command(cli):
    mse.sample("golden-king-east", out="data")
    options = ["--draws", 10, "--warmup", 10, "--chains", 2, "--out", "fit", "--format", "csv"]
    status, out, _ = cli("assess", "golden-king-east", "--data", "data", *options)
    assert status == 1
    assert "Do not use these figures" in " ".join(out.split())
    Path("study.toml").write_text(
        'stock = "fit/stock.toml"\nstock_draws.table = "fit/draws.csv"\nreplicates = 2\nrules.constant_effort = {}\n'
    )
    run = mse.run("study.toml", workers=1)
    assert run.trajectories.b35.nunique() == 2
    assert any("chains that did not converge" in warning for warning in run.provenance["warnings"])


def test_the_option_that_a_divergence_asks_for_is_there(cli):
    outcome = cli("assess", "dungeness-29", "--data", "data", "--draws", 10, "--target-acceptance", 1.5)
    assert outcome.status == 2 and "--target-acceptance: must lie between 0 and 1" in outcome.err

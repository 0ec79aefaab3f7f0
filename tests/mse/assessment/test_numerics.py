"""The assessment's model, gradient, curvature and optimiser, each against something independent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from mse.assessment.appraisal import appraise
from mse.assessment.estimation import hessian
from mse.assessment.information import CumulativeInformation, YearlyInformation
from mse.assessment.likelihoods import Lognormal, Multinomial, Normal, ProportionalNormal
from mse.assessment.objective import Objective
from mse.assessment.optimiser import Curvature, minimise
from mse.assessment.stock_edits import with_values
from operating_models.model import build_model
from operating_models.sampling.series import Observed
from operating_models.stocks.loader import find_stock
from operating_models.world import opening_census
from tests.mse.assessment.problems import ROWS, real_problem, simulated_problem

# A stock that takes the paths which Tanner crab do not.
ODD = {
    "timing.fishery": 0.3,
    "growth.max_bins": 4,
    "fleets.directed.retention.female": {"size_at_95": 90, "slope": 0.3, "ceiling": 0.5},
    "fleets.snow_crab.selectivity.male.full_size": 110,
    'assessment.estimate."fleets.directed.retention.female.size_at_95"': {"bounds": [50, 150]},
    'assessment.estimate."fleets.directed.retention.female.slope"': {"bounds": [0.1, 1]},
}


@pytest.fixture(scope="module")
def odd():
    return build_model(find_stock("tanner").changed(ODD, "the test"))


@pytest.mark.parametrize("stock", ["tanner", "odd"])
def test_at_the_stocks_values_the_model_is_the_operating_model(stock, request):
    truth = request.getfixturevalue(stock)
    problem, _ = simulated_problem(truth)
    now = appraise(problem.model, problem.parameters.slots.values, ROWS)
    assert_allclose(problem.model.numbers[:ROWS], truth.history.numbers, rtol=1e-8, atol=1e-10)
    assert_allclose(now.mating_biomass, truth.history.mating_biomass, rtol=1e-8, atol=1e-9)
    assert_allclose(now.points, truth.reference_points, rtol=1e-7)
    ours, theirs = now.census.limits, opening_census(truth).limits
    for name in ("f_ofl", "ofl", "ofl_retained", "abc", "abc_large_males", "catch_at_f35"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-7)


@pytest.mark.parametrize("data", ["real", "simulated", "odd"])
def test_the_gradient_agrees_with_finite_differences(data, request, tanner):
    if data == "real":
        problem, free = real_problem(request.getfixturevalue("real_data"), tanner)
    else:
        problem, free = simulated_problem(request.getfixturevalue("odd") if data == "odd" else tanner)
    x = problem.parameters.of_stock()
    objective = Objective(problem, x, free, ROWS)
    point = x[free] + np.random.default_rng(1).normal(0, 0.01, len(free))
    nudges = 1e-5 * np.eye(len(free))
    differences = [(objective(point + nudge)[0] - objective(point - nudge)[0]) / 2e-5 for nudge in nudges]
    assert_allclose(objective(point)[1], differences, rtol=1e-5, atol=1e-4)


def test_with_exact_data_the_gathered_curvature_is_the_hessian(tanner, monkeypatch):
    # The two must be equal when every residual is 0. So the truth's linked values must not be rounded.
    rounded = simulated_problem(tanner)[0].parameters
    truth = build_model(with_values(find_stock("tanner"), rounded.slots, rounded.values(rounded.of_stock())))
    problem, free = simulated_problem(truth, catch_sd=200, noise=False)
    x = problem.parameters.of_stock()
    monkeypatch.setattr("mse.assessment.information.Curvature", np.tril)  # the matrix itself, in full precision
    monkeypatch.setattr("mse.assessment.information._FADED", 0)  # and with no faint effect left out
    gathered = CumulativeInformation.at_the_start(problem, x, free).curvature(
        YearlyInformation(problem, x), x, ROWS, 30
    )
    ratios = linalg.eigvalsh(hessian(Objective(problem, x, free, ROWS), x[free]), gathered, lower=True)
    assert_allclose(ratios, 1, atol=0.05)


def test_each_likelihood_differs_between_predictions_as_scipys_does():
    def rise(likelihood, observed, precision, first, second):
        data = Observed(np.array([observed], dtype=float), np.array([precision], dtype=float))
        first, second = (likelihood.evaluate(np.array([p], dtype=float), data, np.zeros(1)) for p in (first, second))
        return second - first

    def expected(log_density, first, second):
        return pytest.approx(log_density(first) - log_density(second), rel=1e-10)

    sd = np.sqrt(np.log(1.04))
    assert rise(Lognormal(), [5], 0.2, [4], [7]) == expected(lambda p: stats.lognorm.logpdf(5, sd, scale=p), 4, 7)
    assert rise(Normal(2.0), [5], 1, [4], [7]) == expected(lambda p: stats.norm.logpdf(5, p, 2), 4, 7)
    assert rise(ProportionalNormal(), [5], 0.2, [4], [7]) == expected(lambda p: stats.norm.logpdf(5, p, p / 5), 4, 7)
    assert rise(Multinomial(1e-300), [0.2, 0, 0.8], 10, [1, 1, 2], [6e-30, 3, 1]) == expected(
        lambda p: stats.multinomial.logpmf([2, 0, 8], 10, p), [0.25, 0.25, 0.5], [1.5e-30, 0.75, 0.25]
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_optimiser_finds_a_bounded_least_squares_solution_from_a_poor_curvature(seed):
    random = np.random.default_rng(seed)
    matrix, target = random.normal(size=(40, 25)) * random.lognormal(0, 1, 25), random.normal(0, 3, 40)
    lower, upper = np.where(random.random(25) < 0.3, -np.inf, -0.3), np.full(25, 0.3)

    def objective(x):
        return 0.5 * np.sum((matrix @ x - target) ** 2), matrix.T @ (matrix @ x - target)

    curvature = Curvature(np.diag(np.sum(matrix**2, axis=0)))
    optimum = minimise(objective, np.zeros(25), lower, upper, curvature, 1e-5, 500)
    assert optimum.converged
    assert_allclose(optimum.x, optimize.lsq_linear(matrix, target, (lower, upper), method="bvls").x, atol=1e-3)


def test_the_optimiser_says_when_it_has_not_converged():
    bounds, curvature = (np.full(2, -np.inf), np.full(2, np.inf)), Curvature(np.eye(2))
    start = np.array([-1.2, 1.0])
    assert not minimise(
        lambda x: (optimize.rosen(x), optimize.rosen_der(x)), start, *bounds, curvature, 1e-6, 5
    ).converged
    assert not minimise(lambda x: (np.nan, x), start, *bounds, curvature, 1e-6, 5).converged

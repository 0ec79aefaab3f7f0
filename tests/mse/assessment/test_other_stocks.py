"""The assessment of crab that go on molting: golden king and Dungeness."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.special import expit

import mse
from mse.assessment.appraisal import appraise
from mse.assessment.estimation import hessian
from mse.assessment.information import CumulativeInformation, YearlyInformation
from mse.assessment.likelihoods import LogisticNormal
from mse.assessment.objective import Objective
from mse.assessment.priors import InverseGammaSquare, NormalGeometricMean, NormalShare
from operating_models.model import build_model
from operating_models.sampling.series import Observed
from operating_models.stocks.loader import find_stock
from tests.mse.assessment.problems import simulated_problem


def estimating(*keys):
    return {f'assessment.estimate."{key}"': {} for key in keys}


STOCKS = {
    "golden king": ("golden-king-east", {}),
    "dungeness": ("dungeness-29", {}),
    # These two take the paths that the built-in ones do not.
    "odd golden king": (
        "golden-king-west",
        {"molt_mortality": {"rate": 1.0, "duration": 0.1}, "fleets.pots.selectivity_of": "discards"}
        | {"survey": {"first_year": 2000, "catchability": {"male": 0.5}, "post_season": {}}}
        | {"survey.selectivity.male": {"size_at_half": 120, "slope": 0.1}}
        | estimating(
            "natural_mortality.male", "molt_mortality.rate", "recruitment.mean_size", "survey.catchability.male"
        ),
    ),
    "odd dungeness": (
        "dungeness-29-7",
        {
            "fleets.traps.selectivity_of": "all",
            "fleets.traps.measures": "catch",
            "fleets.traps.retention.male.size_limit": 151,
        }
        | {"fleets.trawl": {"capture_rate": 0.01, "handling_mortality": 0.5, "selectivity": {"male": {"ceiling": 0.8}}}}
        | {"cpue.traps_cpue": {"first_year": 1995, "catchability": 2.0}}
        | estimating(
            "fleets.trawl.capture_rate", "cpue.traps_cpue.catchability", "fleets.traps.retention.male.size_limit"
        ),
    ),
}
# Nowhere near the truth, so that a fit which stays where it starts does not pass.
WRONG_STARTS = {
    "golden-king-east": {
        "growth.male.increment_at_0": 18.0,
        "growth.scale": 6.0,
        "molt_probability.male.size_at_half": 155,
        "fleets.pots.selectivity.male.size_at_half": {"to_2004": 140, "from_2005": 120},
        "cpue.observer.catchability": {"to_2004": 1.0, "from_2005": 1.0},
        "recruitment.size_scale": 1.5,
    },
    "dungeness-29": {
        "growth.male.increment_at_0": 24.0,
        "growth.scale": 4.0,
        "molt_probability.male.size_at_95": {"to_1996": 137, "1997-2000": 137, "from_2001": 137},
        "recruitment.shares": [0.2] * 5,
        "survey.selectivity.male.size_at_half": 130,
        "survey.size_sd": 1.0,
    },
}
PRECISE = {
    "golden-king": {"cpue.observer.extra_sd": 0.02},
    "dungeness": {"survey.size_sd": 0.03, "survey.post_season.size_sd": 0.03},
}


def model_of(name, **more):
    stock, changes = STOCKS[name]
    return build_model(find_stock(stock).changed(changes | more, "the test"))


@pytest.mark.parametrize("name", STOCKS)
def test_at_the_stocks_values_the_model_is_the_operating_model(name):
    # With landings that keep away from the limit on the rate, which the assessment rounds off.
    light = {"fleets.traps.landings": 5.0, "fleets.traps.handling_mortality.future": 0.5} if "dungeness" in name else {}
    truth = model_of(name, **light)
    problem, rows = simulated_problem(truth)[0], len(truth.stock.years) + 1
    now = appraise(problem.model, problem.parameters.slots.values, rows)
    assert_allclose(problem.model.numbers[:rows], truth.history.numbers, rtol=1e-8, atol=1e-12)
    assert_allclose(now.mating_biomass, truth.history.mating_biomass, rtol=1e-8)
    assert_allclose(now.points, truth.reference_points, rtol=1e-7)
    assert_allclose(now.levels.average_males, truth.average_males, rtol=1e-8)
    for ours, theirs in zip(map(np.asarray, now.census.plan.compact()), truth.plan, strict=True):
        assert np.allclose(ours, theirs, 1e-8, 1e-12) if ours.dtype == float else np.array_equal(ours, theirs)


@pytest.mark.parametrize("name", STOCKS)
def test_the_gradient_agrees_with_finite_differences(name):
    truth = model_of(name)
    problem, free = simulated_problem(truth, centred=False)
    x = problem.parameters.of_stock()
    objective = Objective(problem, x, free, len(truth.stock.years) + 1)
    point = x[free] + np.random.default_rng(1).normal(0, 0.002, len(free))
    differences = [
        (objective(point + nudge)[0] - objective(point - nudge)[0]) / 2e-6 for nudge in 1e-6 * np.eye(len(free))
    ]
    assert_allclose(objective(point)[1], differences, rtol=1e-4, atol=1e-3)


def test_with_exact_data_the_gathered_curvature_is_the_hessian(monkeypatch):
    """With an equilibrium start, tags and CPUE. The SDs are known, since exact data would put them at 0."""
    plain = {"assessment.composition_likelihood": "multinomial"} | estimating("start.recruits")
    truth = model_of("golden king", **plain)
    problem, free = simulated_problem(truth, noise=False)
    free = np.array(
        [p for p in free if problem.parameters.slots.slots[problem.parameters.slot[p]].key[-1] != "extra_sd"]
    )
    x = problem.parameters.of_stock()
    monkeypatch.setattr("mse.assessment.information.Curvature", np.tril)
    gathered = CumulativeInformation.at_the_start(problem, x, free).curvature(YearlyInformation(problem, x), x, 65, 30)
    assert_allclose(
        linalg.eigvalsh(hessian(Objective(problem, x, free, 65), x[free]), gathered, lower=True), 1, atol=0.05
    )


def test_the_logistic_normal_is_a_normal_on_contrasts_of_the_bins_that_were_seen():
    seen, contrasts = np.array([0.2, 0, 0.5, 0.3]), linalg.helmert(3)

    def ours(predicted, sd):
        return LogisticNormal().evaluate(np.array([predicted]), Observed(seen[None], np.ones(1)), np.array([sd]))

    def scipys(predicted, sd):
        return -stats.norm.logpdf(contrasts @ np.log(seen[seen > 0] / np.array(predicted)[seen > 0]), 0, sd).sum()

    first, second = ([1.0, 9.0, 2.0, 3.0], 0.3), ([5.0, 0.1, 4.0, 1.0], 0.8)
    assert ours(*first) - ours(*second) == pytest.approx(scipys(*first) - scipys(*second))


@pytest.mark.parametrize(
    ("prior", "natural", "distribution"),
    [
        (InverseGammaSquare(4, 12), lambda x: np.exp(2 * x), stats.invgamma(4, scale=12)),
        (NormalShare(0.2, 1), expit, stats.norm(0.2, 1)),
        (NormalGeometricMean(5, 20), np.exp, stats.norm(5, 20)),
    ],
)
def test_each_other_prior_is_its_distribution_carried_to_the_log_scale(prior, natural, distribution):
    def density(x):
        return (distribution.cdf(natural(x + 1e-6)) - distribution.cdf(natural(x - 1e-6))) / 2e-6

    rise = prior(np.array([1.3]))[0] - prior(np.array([0.2]))[0]
    assert rise == pytest.approx(np.log(density(0.2) / density(1.3)), rel=1e-6)


@pytest.mark.parametrize(
    ("stock", "since", "likelihood", "measured"),
    [
        ("golden-king-east", 1985, "robust_normal", 1000),  # with small samples it is biased: see docs/validation.md
        ("golden-king-east", 1985, "multinomial", 100),
        ("dungeness-29", 1991, "multinomial", 100),  # its size_sd makes it logistic-normal
    ],
)
def test_a_simulated_truth_is_recovered_from_a_wrong_start(stock, since, likelihood, measured):
    truth, errors, scores = mse.stock(stock).history, [], []
    for seed in range(1, 5):
        mse.sample(stock, out=f"data{seed}", seed=seed, changes={"data.fishery_sample_size": measured})
        changes = WRONG_STARTS[stock] | {"assessment.sample_size_multiplier": {}}
        changes |= {"assessment.composition_likelihood": likelihood, "assessment.composition_constant": 1e-8}
        fitted = mse.assess(stock, data=f"data{seed}", changes=changes)
        assert fitted.converged
        errors.append((fitted.history.mmb / truth.mmb - 1)[truth.year >= since])
        scores.append(((fitted.history.mmb - truth.mmb) / fitted.history.mmb_se)[truth.year >= since])
    assert abs(np.median(errors)) < 0.05
    assert np.median(np.abs(errors)) < 0.1
    assert np.mean(np.abs(scores) < 2) > 0.8


@pytest.mark.parametrize("scenario", ["golden-king", "dungeness"])
def test_the_assessment_follows_the_stock_in_the_loop(scenario):
    def years(**changes):
        settings = {"estimator": "assessment", "replicates": 2, "years": 15, "workers": 1}
        return mse.run(scenario, **settings, changes={"sweep": {}} | changes).trajectories

    assert not years().estimator_failed.any()
    # With exact data, only the last few recruitments are unknown, and those crab are not yet of legal size.
    exact = years(
        **{"estimator.data.noise": False, "estimator.fixed": ["errors"], "estimator.assume": PRECISE[scenario]}
    )
    assert not exact.estimator_failed.any()
    assert np.median(np.abs(exact.elm_estimate / exact.elm - 1)) < 0.05


def test_crab_at_a_size_that_the_model_cannot_have_are_pointed_out():
    sizes = mse.sample("dungeness-29")["size_compositions"]
    sizes.loc[0, "z207.5"] = 1.0
    mse.sample("dungeness-29", out="data")
    sizes.to_csv("data/size_compositions.csv", index=False)
    assert any("no crab of 207.5 mm in 1991" in warning for warning in mse.assess("dungeness-29", data="data").warnings)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("cpue", "series,year,index,cv\npots,2000,1,0.1\n", r"line 2: CPUE is the quantity of the stock's \[cpue\]"),
        ("catch", "series,year,value,unit,cv\nretained,2000,1,lb,0.1\n", "line 2: 'lb' is not a known unit"),
        ("tag_recaptures", "release_mid_mm,recapture_mid_mm,years_at_liberty,n\n103,115,1,2\n", "not the midpoint"),
        ("tag_recaptures", "release_mid_mm,recapture_mid_mm,years_at_liberty,n\n103,113,0.5,2\n", "a whole number"),
        (
            "size_comps",
            "series,year,n_input,size_mid_mm,proportion\ntotal,2000,5,103,1\ntotal,2001,5,108,1\n",
            "total has 0 rows for 108 mm in 2000",
        ),
    ],
)
def test_bad_data_are_refused_with_their_place(table, text, message, tmp_path):
    (tmp_path / "catch.csv").write_text("series,year,value,unit,cv\nretained,2023,1700,t,0.03\n")
    (tmp_path / f"{table}.csv").write_text(text)
    with pytest.raises(mse.InputError, match=f"{table}.csv.*{message}"):
        mse.assess("golden-king-east", data=tmp_path)

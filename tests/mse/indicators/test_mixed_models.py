import re

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

from mse import InputError, indicators
from mse.bayes.convergence import convergence
from mse.bayes.nuts import Chains, Sampling, require_bayes, sample_potential
from mse.data_limited.mixed import posterior
from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import FAMILIES
from mse.data_limited.mixed.fit import MixedFit
from mse.data_limited.mixed.formula import RandomTerm, parse_formula
from mse.data_limited.mixed.posterior import Priors, approximate

SALAMANDERS = "count ~ C(spp, contr.treatment('GP')) * C(mined, contr.treatment('yes')) + (1 | site)"
RENAMED = {"sd_intercept": "sd(Intercept | subject)", "sd_Days": "sd(days | subject)", "k": "shape", "Days": "days"}
RENAMED |= {"corr": "cor(Intercept, days | subject)", "intercept": "Intercept"}
RENAMED |= {f"sd_{group}": f"sd(Intercept | {group})" for group in ("herd", "site")}


@pytest.mark.parametrize(
    ("data", "formula", "options", "count"),
    [
        ("sleepstudy", "Reaction ~ Days + (Days | Subject)", {}, 6),
        ("cbpp", "incidence ~ factor(period) + (1 | herd)", {"family": "binomial", "trials": "size"}, 5),
        ("salamanders", SALAMANDERS, {"family": "negative-binomial"}, 16),
    ],
    ids=["gaussian", "binomial", "negative binomial"],
)
def test_published_coefficients_lie_inside_our_90_percent_intervals(reference_data, data, formula, options, count):
    folder = reference_data / "reference"
    result = indicators.mixed_model(folder / f"{data}.csv", formula, sampling=Sampling(draws=500, workers=1), **options)
    published = pd.read_csv(folder / "published_estimates.csv").query("dataset == @data")
    published = published[~published.quantity.str.match("se_|logLik|REML")]
    ours = result.table.set_index(result.table.parameter.map(lambda name: re.sub(r"[\[\]]", "", name)))
    ours = ours.loc[[RENAMED.get(name, name) for name in published.quantity]]
    assert len(ours) == count
    assert ((ours.lower_90 < published.published.to_numpy()) & (published.published.to_numpy() < ours.upper_90)).all()
    assert result.converged
    assert not result.warnings


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(1)
    columns = {name: random.normal(size=60) for name in ("x", "z")} | {"y": random.integers(0, 9, 60)}
    return pd.DataFrame(columns | {"g": np.arange(60) % 6, "h": np.arange(60) // 20, "w": random.uniform(0.5, 2, 60)})


def model(formula, frame, family):
    design = Design(parse_formula(formula), frame, "table", str)
    return design, FAMILIES[family](design, np.full(len(frame), 10.0), frame.w.to_numpy())


def test_log_densities_are_scipys(frame):
    eta, y, w = frame.x.to_numpy(), frame.y, frame.w
    expected = {
        "gaussian": stats.norm.logpdf(y, eta, 1.7 / np.sqrt(w)),
        "binomial": w * stats.binom.logpmf(y, 10, special.expit(eta)),
        "negative-binomial": w * stats.nbinom.logpmf(y, 1.7, 1.7 / (1.7 + np.exp(eta))),
    }
    for family, density in expected.items():
        np.testing.assert_allclose(model("y ~ x", frame, family)[1].log_density(eta, 1.7), density)


def test_the_samplers_density_is_the_plain_models_with_its_jacobian(frame, monkeypatch):
    """Both ways of mapping a term, with the priors written afresh on the standard deviations and correlations."""
    require_bayes()
    import jax

    monkeypatch.setattr(posterior, "MANY_LEVELS", 5)
    design, family = model("y ~ x + offset(z) + (1 | h) + (x + z | g)", frame, "negative-binomial")
    priors = Priors(design, family)
    density = posterior.Posterior(design, family, priors, approximate(design, family, priors))
    parameters, potential = jax.jit(density.parameters), jax.jit(density.potential)

    def natural(position):
        drawn = jax.device_get(parameters(position))
        covariance = drawn["factor 1"] @ drawn["factor 1"].T
        sd = np.sqrt(covariance.diagonal())
        correlations = (covariance / np.outer(sd, sd))[np.tril_indices(3, -1)]
        parts = [
            drawn["factor 0"],
            sd,
            correlations,
            drawn["dispersion"],
            drawn["fixed"],
            drawn["random 0"],
            drawn["random 1"],
        ]
        return np.concatenate([np.ravel(part) for part in parts])

    def plain(values):
        sd_h, sd, (r10, r20, r21), shape, (intercept, slope), by_h, by_g = np.split(values, [1, 4, 7, 8, 10, 13])
        correlation, by_g = np.array([[1, r10, r20], [r10, 1, r21], [r20, r21, 1]]), by_g.reshape(6, 3)
        columns = np.column_stack([np.ones(60), frame.x, frame.z])
        mean = np.exp(intercept + slope * frame.x + frame.z + by_h[frame.h] + (by_g[frame.g] * columns).sum(axis=1))
        return (
            (frame.w * stats.nbinom.logpmf(frame.y, shape, shape / (shape + mean))).sum()
            + stats.norm.logpdf([intercept + slope * frame.x.mean(), slope * frame.x.std(ddof=0)], 0, 20).sum()
            + stats.norm.logpdf(by_h, 0, sd_h).sum()
            + stats.multivariate_normal.logpdf(by_g, cov=correlation * np.outer(sd, sd)).sum()
            + stats.t.logpdf([*sd_h, *(sd * np.sqrt((columns**2).mean(axis=0)))], 3, 0, 2.5).sum()
            + np.log(linalg.det(correlation))
            + stats.gamma.logpdf(shape[0], 0.01, scale=100)
        )

    constants = []
    for position in np.random.default_rng(1).normal(0, 0.7, (4, density.size)):
        jacobian = [
            (natural(position + step) - natural(position - step)) / 2e-6 for step in 1e-6 * np.eye(density.size)
        ]
        constants.append(potential(position) + plain(natural(position)) + np.linalg.slogdet(jacobian)[1])
    assert np.ptp(constants) < 1e-5


def test_waic_and_predictions_follow_from_the_draws(frame, monkeypatch):
    monkeypatch.setattr("mse.data_limited.mixed.fit._CELLS", 6000)
    random = np.random.default_rng(1)
    fixed, by_group = random.normal(1, 0.2, (2, 500, 2)), random.normal(0, 0.2, (2, 500, 6, 1))
    draws = {
        "fixed": fixed,
        "random 0": by_group,
        "factor 0": np.full((2, 500, 1, 1), 3.0),
        "dispersion": np.full((2, 500), 4.0),
    }
    fit = MixedFit(*model("y ~ x + (1 | g)", frame, "gaussian"), Chains(draws, np.zeros((2, 500), bool), None), 1)
    mean = (fixed[..., :1] + fixed[..., 1:] * frame.x.to_numpy() + by_group[:, :, frame.g, 0]).reshape(1000, 60)
    density = stats.norm.logpdf(frame.y, mean, 4 / np.sqrt(frame.w))
    assert fit.waic.value == pytest.approx(
        -2 * (np.log(np.exp(density).mean(axis=0)) - density.var(axis=0, ddof=1)).sum()
    )
    np.testing.assert_allclose(fit.expected(frame[::-1]), mean[:, ::-1])
    unseen = pd.DataFrame({"x": [0.0], "g": [99]})
    assert (fit.expected(unseen) - fit.expected(unseen, groups=[])).std() == pytest.approx(3, rel=0.1)


def test_formulas():
    formula = parse_formula("sqrt(y) ~ poly(x, 2) + offset(log(w + 1)) + (0 + x || g) + (1 | g/h) - 1")
    assert (formula.response, formula.fixed, formula.offsets) == ("sqrt(y)", "poly(x, 2) + 0", ("log(w + 1)",))
    nested = RandomTerm("1", ("g",), True), RandomTerm("1", ("g", "h"), True)
    assert formula.random == (RandomTerm("0 + x", ("g",), False), *nested)
    assert formula.columns == ["y", "x", "w", "g", "h"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y x", {}, "one ~"),
        ("y ~ x + 1 | g", {}, "cannot read the term"),
        ("y ~ depth", {}, "no column 'depth'"),
        ("y ~ spline(x)", {}, "cannot be applied"),
        ("y ~ log(x)", {}, "row 4: the formula gives no number"),
        ("y ~ C(h) + h", {}, "cannot be told from the others"),
        ("y ~ typo", {}, "row 60, column 'typo'"),
        ("y ~ bait", {}, "spelt another way"),
        ("bait ~ x", {}, "spelt another way"),
        ("w ~ x", {"family": "negative-binomial"}, "whole number"),
        ("y ~ x", {"family": "binomial"}, "number of trials"),
        ("y ~ x", {"weights": "x"}, "more than 0"),
        ("y ~ x", {"family": "poisson"}, "unknown"),
    ],
)
def test_bad_models_are_refused(frame, formula, options, message):
    table = frame.assign(typo=["1.5", "2"] * 29 + ["3", "2O"], bait=["squid", "Squid", "herring"] * 20)
    with pytest.raises(InputError, match=message):
        indicators.mixed_model(table, formula, **options)


def test_the_sampler_gives_a_known_posterior():
    import jax.numpy as jnp

    def of_log_gamma(position):
        return 2 * jnp.exp(position[0]) - 3 * position[0]

    starts, sampling = np.linspace(-1, 1, 4)[:, None], Sampling(draws=2000, workers=2)
    chains = sample_potential(of_log_gamma, starts, sampling, keep=lambda position: {"x": jnp.exp(position[0])})
    assert stats.kstest(chains.draws["x"].ravel(), stats.gamma(3, scale=0.5).cdf).statistic < 0.035
    assert convergence(chains.draws, chains.diverged).converged


def test_each_way_of_not_converging_is_named():
    noise, none = np.random.default_rng(1).normal(size=(4, 1000)), np.zeros((4, 1000), bool)

    def verdict(draws, diverged=none):
        return " ".join(convergence({"x": draws}, diverged).warnings)

    assert verdict(noise) == ""
    assert convergence({"x": noise}, none).table.ess_bulk[0] == pytest.approx(4000, rel=0.15)
    assert "R-hat" in verdict(noise + np.array([[0], [0], [0], [1]]))
    assert "R-hat" in verdict(noise * np.array([[1], [1], [1], [4]]))
    assert "R-hat" in verdict(noise + np.linspace(0, 2, 1000))
    assert "R-hat" in verdict(np.arange(4.0)[:, None] + 0 * noise)
    assert "never moved" in verdict(0 * noise)
    assert "converge" in verdict(noise[:, :40], none[:, :40])
    assert "diverged" in verdict(noise, noise > 3)
    assert "One chain" in verdict(noise[:1], none[:1])

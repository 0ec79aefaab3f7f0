"""A normal approximation to the likelihood. It only shapes the sampler's coordinates, and no result rests on it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import Family, Gaussian
from mse.data_limited.mixed.priors import Priors
from operating_models.arrays import Floats

_ROUNDS, _NEWTON_STEPS = 6, 30
_LOG_BOUNDS = (-12.0, 6.0)


class Quadratic(NamedTuple):
    """The log likelihood of coefficients b, fixed then random, as `pull @ b - b @ information @ b / 2`."""

    information: Any
    pull: Floats
    hyper: Floats
    """Near the mode."""


def approximate(design: Design, family: Family, priors: Priors) -> Quadratic:
    """Alternate between the coefficients' mode and that of the variances (Breslow and Clayton 1993)."""
    matrix = sparse.hstack([sparse.csr_array(design.fixed), *(each.matrix() for each in design.random)], format="csr")
    gaussian = isinstance(family, Gaussian)

    def scaling(hyper: Floats) -> Any:
        factors = zip(design.random, priors.factors(hyper), strict=True)
        blocks = [sparse.kron(sparse.identity(each.shape[0]), factor) for each, factor in factors]
        return sparse.block_diag([sparse.csr_array(priors.fixed_factor), *blocks], format="csc")

    def expand(eta: Floats, hyper: Floats) -> Quadratic:
        slope, weight = family.slope_and_information(eta, priors.dispersion(hyper))
        information = matrix.T @ matrix.multiply(weight[:, None])
        return Quadratic(information.tocsc(), matrix.T @ (weight * (eta - design.offset) + slope), hyper)

    def solve(quadratic: Quadratic, hyper: Floats) -> tuple[Floats, Floats, float]:
        """The standard coefficients' mode, its `eta`, and half the log determinant of their precision."""
        scale = scaling(hyper)
        ratio = (priors.dispersion(quadratic.hyper) / priors.dispersion(hyper)) ** 2 if gaussian else 1.0
        precision = ratio * (scale.T @ quadratic.information @ scale) + sparse.identity(scale.shape[0])
        factored = splu(precision.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        mode = factored.solve(ratio * (scale.T @ quadratic.pull))
        return mode, design.offset + matrix @ (scale @ mode), 0.5 * np.log(np.abs(factored.U.diagonal())).sum()

    def cost(hyper: Floats, quadratic: Quadratic) -> float:
        mode, eta, half_log_determinant = solve(quadratic, hyper)
        fit = family.log_density(eta, priors.dispersion(hyper)).sum() + priors.log_density(hyper)
        return float(half_log_determinant + 0.5 * mode @ mode - fit)

    hyper, eta = np.full(priors.size, -0.5), family.start()
    for remaining in reversed(range(_ROUNDS)):
        for _ in range(_NEWTON_STEPS):
            quadratic = expand(eta, hyper)
            step = solve(quadratic, hyper)[1] - eta
            eta = eta + step / (1 if gaussian else max(1, np.abs(step).max() / 2))
            if np.abs(step).max() < 0.02 * priors.spread:
                break
        if not (priors.size and remaining):
            break
        options = {"maxiter": 60, "eps": 1e-5, "ftol": 0.01 / max(abs(cost(hyper, quadratic)), 1)}
        bounds = [(max(value - 3, _LOG_BOUNDS[0]), min(value + 3, _LOG_BOUNDS[1])) for value in hyper]
        found = optimize.minimize(cost, hyper, (quadratic,), method="L-BFGS-B", bounds=bounds, options=options).x
        if np.abs(found - hyper).max() < 0.1:
            break
        hyper = found
    return quadratic

"""Sampling a fit's posterior with NumPyro's NUTS, which calls back for the compiled objective and its gradient."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit

from mse.assessment.diagnostics import derived
from mse.assessment.estimation import hessian
from mse.assessment.objective import Objective
from mse.assessment.optimiser import Curvature, minimise
from mse.bayes.convergence import CONVERGED, Convergence, convergence
from mse.bayes.nuts import Sampling, require_bayes, sample_potential
from operating_models.arrays import Floats, Integers
from operating_models.kernels.curves import FALLING, SHAPE, SIZE_IS_95, STEEPNESS_FORM, WIDTH
from operating_models.uncertainty.drawn_stocks import dotted

_OFF_THE_BOUND = 1e-3
_LEAST_CURVATURE = 0.05
"""In the directions that the data and priors hardly inform. It only scales the first steps."""


class Posterior(NamedTuple):
    draws: pd.DataFrame
    """`chain`, `draw`, `converged`, and a column for each of the stock's keys that is estimated or follows others."""
    summary: pd.DataFrame
    convergence: Convergence


class Unbounded:
    """The objective as a function of parameters that have no bounds. A prior is flat between any two that it had."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._lower, self._upper = objective, objective.lower, objective.upper
        has_lower, has_upper = np.isfinite(self._lower), np.isfinite(self._upper)
        self._both, self._one = np.flatnonzero(has_lower & has_upper), np.flatnonzero(has_lower ^ has_upper)
        self._span = self._upper[self._both] - self._lower[self._both]
        self._bound = np.where(has_lower, self._lower, self._upper)[self._one]
        self._side = np.where(has_lower, 1.0, -1.0)[self._one]
        self._sizes, self._widths, self._signs = _sizes_at_95(objective)

    def bounded(self, z: Floats) -> Floats:
        x = z.copy()
        x[self._both] = self._lower[self._both] + self._span * expit(z[self._both])
        x[self._one] = self._bound + self._side * np.exp(z[self._one])
        x[self._sizes] += self._signs * np.exp(x[self._widths])
        return x

    def unbounded(self, x: Floats) -> Floats:
        z, share = x.copy(), (x[self._both] - self._lower[self._both]) / self._span
        z[self._both] = logit(np.clip(share, _OFF_THE_BOUND, 1 - _OFF_THE_BOUND))
        z[self._one] = np.log(np.maximum(self._side * (x[self._one] - self._bound), _OFF_THE_BOUND))
        z[self._sizes] -= self._signs * np.exp(x[self._widths])
        return z

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            value, gradient = self._objective(x := self.bounded(z))
            np.add.at(gradient, self._widths, gradient[self._sizes] * self._signs * np.exp(x[self._widths]))
            logits, logs = z[self._both], z[self._one]
            share = expit(logits)
            gradient[self._both] = gradient[self._both] * self._span * share * (1 - share) + 2 * share - 1
            gradient[self._one] = gradient[self._one] * self._side * np.exp(logs) - 1
            value -= float(np.sum(log_expit(logits) + log_expit(-logits)) + logs.sum())
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (np.inf, np.zeros(len(z)))


def _sizes_at_95(objective: Objective) -> tuple[Integers, Integers, Floats]:
    """Curves' sizes at 95% that have no bounds, the logs of their widths, and which way the curves run.

    The size at 50% is sampled in their place. Data pin that down, which leaves the size at 95% on a curved ridge.
    """
    parameters, position = objective.problem.parameters, {int(p): i for i, p in enumerate(objective.free)}
    slots, found = parameters.slots, {}
    for (size, width), form in zip(
        parameters.of_slot[slots.curve_slots[:, :2]].tolist(), slots.curve_forms, strict=True
    ):
        applies = form[SIZE_IS_95] and form[STEEPNESS_FORM] == WIDTH and size in position and width in position
        if applies and parameters.is_log[width] and np.isinf([parameters.lower[size], parameters.upper[size]]).all():
            found[position[size]] = position[width], -1 if form[SHAPE] == FALLING else 1
    widths, signs = np.array(list(found.values()), dtype=np.int64).reshape(-1, 2).T
    return np.array(list(found), dtype=np.int64), widths, signs.astype(float)


def sample_posterior(objective: Objective, mode: Floats, sampling: Sampling) -> Posterior:
    """`mode` holds the free parameters."""
    density = Unbounded(objective)
    centre, root = _normal_approximation(density, density.unbounded(mode))

    def whitened(position: Floats) -> tuple[float, Floats]:
        value, gradient = density(centre + root @ position)
        return value, gradient @ root

    starts = np.random.default_rng(sampling.seed).uniform(-1, 1, (sampling.chains, len(centre)))
    chains = sample_potential(_for_jax(whitened, len(centre)), starts, sampling, inverse_mass=np.ones(len(centre)))
    free = [density.bounded(centre + root @ each) for each in chains.draws["position"].reshape(-1, len(centre))]
    values = np.array([objective.problem.parameters.values(objective.whole(x)) for x in free])
    estimated, figures = _estimated(objective, values), _derived(objective, values)
    table = pd.concat([estimated, figures], axis=1)
    checked = convergence(
        {name: table[name].to_numpy().reshape(sampling.chains, -1) for name in table.columns}, chains.diverged
    )
    quantiles = table.quantile([0.025, 0.5, 0.975]).set_axis(["lower_95", "median", "upper_95"])
    summary = pd.concat([table.agg(["mean", "std"]).rename(index={"std": "sd"}), quantiles]).T
    counters = pd.DataFrame(np.indices(chains.diverged.shape).reshape(2, -1).T + 1, columns=["chain", "draw"])
    return Posterior(
        pd.concat([counters.assign(**{CONVERGED: int(checked.converged)}), estimated], axis=1),
        summary.rename_axis("parameter").reset_index().merge(checked.table, on="parameter"),
        checked,
    )


def _normal_approximation(density: Unbounded, z: Floats) -> tuple[Floats, Floats]:
    """A centre, and a root of the covariance. The change of variables moves the mode, off any bound."""
    endless = np.full(len(z), np.inf)
    for round_ in range(3):
        curvatures, directions = np.linalg.eigh(hessian(density, z))
        curvatures = np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
        if round_ < 2:
            z = minimise(density, z, -endless, endless, Curvature(directions * curvatures @ directions.T), 0.1, 100).x
    # Of all the roots, the symmetric one keeps each coordinate nearest to one parameter, for the warm-up to rescale.
    return z, directions / np.sqrt(curvatures) @ directions.T


def _for_jax(function: Callable[[Floats], tuple[float, Floats]], size: int) -> Callable[[Any], Any]:
    require_bayes()
    import jax

    def on_the_host(position: Any) -> tuple[Any, Floats]:
        value, gradient = function(np.asarray(position))
        return np.float64(value), gradient

    def with_gradient(position: Any) -> Any:
        shapes = jax.ShapeDtypeStruct((), np.float64), jax.ShapeDtypeStruct((size,), np.float64)
        return jax.pure_callback(on_the_host, shapes, position)

    potential: Any = jax.custom_vjp(lambda position: with_gradient(position)[0])
    potential.defvjp(with_gradient, lambda gradient, weight: (weight * gradient,))
    return potential  # type: ignore[no-any-return]


def _estimated(objective: Objective, values: Floats) -> pd.DataFrame:
    parameters = objective.problem.parameters
    slots = np.concatenate([parameters.slot[objective.free], *(link.slots for link in parameters.links)])
    return pd.DataFrame(values[:, slots], columns=[dotted(parameters.slots.slots[slot].path) for slot in slots])


def _derived(objective: Objective, values: Floats) -> pd.DataFrame:
    """A figure that has a value for each year is named like `mmb.1991`."""
    years, each = objective.problem.model.slots.stock.years, [derived(objective, own) for own in values]
    columns: dict[str, Floats] = {}
    for name in each[0]:
        if name != "recruits":  # they are parameters
            draws = np.array([own[name] for own in each]).T
            columns |= (
                {name: draws[0]} if len(draws) == 1 else {f"{name}.{y}": d for y, d in zip(years, draws, strict=True)}
            )
    return pd.DataFrame(columns)

"""`fit_mixed`: the posterior of a mixed model, and what follows from it."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse.bayes.convergence import convergence
from mse.bayes.nuts import Chains, Sampling, require_bayes, sample_potential
from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import FAMILIES, Binomial, Family
from mse.data_limited.mixed.formula import parse_formula
from mse.data_limited.mixed.posterior import Posterior, Priors, approximate
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest

_CELLS = 1_000_000
"""Draws times rows to hold at once."""
_UNSTEADY = 0.4
"""A row whose log density has more variance than this makes WAIC unreliable (Vehtari et al. 2017)."""


class Waic(NamedTuple):
    pointwise: Floats
    """Each row's share, on the deviance scale: lower is better."""
    effective_parameters: float
    unsteady_rows: int

    @property
    def value(self) -> float:
        return float(self.pointwise.sum())

    @property
    def se(self) -> float:
        return float(np.sqrt(len(self.pointwise)) * self.pointwise.std())


def fit_mixed(
    formula: str,
    frame: pd.DataFrame,
    *,
    family: str,
    trials: str | None = None,
    weights: str | None = None,
    sampling: Sampling | None = None,
    name: str = "the table",
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
) -> "MixedFit":
    """Sample a mixed model. Columns of text are factors, whose baseline is the first category.

    Args:
        trials: for the binomial, a column or an expression. The response counts the successes.
        weights: a column or an expression. They multiply a Gaussian row's precision, and any other's log density.
        name, place: the file, and where a row of the frame is in it, for errors.
    """
    require_bayes("a mixed model")
    sampling = sampling or Sampling()
    if family not in FAMILIES:
        raise InputError(f"--family: '{family}' is unknown. {suggest(family, FAMILIES)}")
    if trials and FAMILIES[family] is not Binomial:
        raise InputError("--trials: only the binomial family has trials. Remove it.")
    with threadpool_limits(1):
        design = Design(parse_formula(formula), frame.reset_index(drop=True), name, place)
        sizes, weight = (design.evaluate(text, frame) if text else np.ones(len(frame)) for text in (trials, weights))
        design.refuse(~np.isfinite(sizes), f"{trials} is missing. Fill it in, or remove the row.")
        design.refuse(~(np.isfinite(weight) & (weight > 0)), f"{weights} must be more than 0. Correct or remove it.")
        observed = FAMILIES[family](design, sizes, weight)
        priors = Priors(design, observed)
        quadratic = approximate(design, observed, priors)
        posterior = Posterior(design, observed, priors, quadratic)
    variances = posterior.rough_variances()
    starts = np.random.default_rng(sampling.seed).uniform(-2, 2, (sampling.chains, posterior.size)) * np.sqrt(variances)
    starts[:, : priors.size] += quadratic.hyper
    chains = sample_potential(posterior.potential, starts, sampling, inverse_mass=variances, keep=posterior.parameters)
    return MixedFit(design, observed, chains, sampling.seed)


class MixedFit:
    """Draws run down the first axis of every array, chain after chain."""

    def __init__(self, design: Design, family: Family, chains: Chains, seed: int) -> None:
        self.design, self.family, self.chains, self._seed = design, family, chains, seed
        self._flat = {key: values.reshape(-1, *values.shape[2:]) for key, values in chains.draws.items()}
        self.dispersion = self._flat["dispersion"]
        named = dict(self._named())
        self.draws = pd.DataFrame(named)
        """A column for each fixed effect, `sd(EFFECT | GROUP)`, `cor(EFFECT, EFFECT | GROUP)` and the dispersion."""
        checked = {key: values.reshape(chains.diverged.shape) for key, values in named.items()}
        self.convergence = convergence(checked, chains.diverged)
        self.warnings, self.converged = self.convergence.warnings, self.convergence.converged

    def coefficients(self, level: float = 0.9) -> pd.DataFrame:
        """Each column of `draws`, with its central interval and its diagnostics."""
        lower, median, upper = np.quantile(self.draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
        summary = {"mean": self.draws.mean().to_numpy(), "sd": self.draws.std().to_numpy(), "median": median}
        summary |= {f"lower_{100 * level:g}": lower, f"upper_{100 * level:g}": upper}
        checks = self.convergence.table
        return pd.concat([checks[["parameter"]], pd.DataFrame(summary), checks.drop(columns="parameter")], axis=1)

    def linear_predictor(
        self,
        frame: pd.DataFrame | None = None,
        *,
        groups: Sequence[str] | None = None,
        draws: slice = slice(None),
    ) -> Floats:
        """Draws by rows, offsets included, on the scale of the link.

        Args:
            frame: other rows than the fitted ones.
            groups: the random terms to include, such as ["area", "area:year"]. The default is all, and [] is none.
                A level that was not fitted is drawn from its term's distribution.
            draws: which to use, to save memory.
        """
        design = self.design
        if unknown := set(groups or ()) - {effects.group for effects in design.random}:
            raise KeyError(f"the model has no groups {sorted(unknown)}")
        fixed, offset = (
            (design.fixed, design.offset) if frame is None else (design.fixed_of(frame), design.offset_of(frame))
        )
        eta: Floats = self._flat["fixed"][draws] @ fixed.T + offset
        for term, effects in enumerate(design.random):
            if groups is not None and effects.group not in groups:
                continue
            fitted, level, values = self._flat[f"random {term}"], effects.level_of_row, effects.values
            if frame is not None:
                labels, values = design.random_of(effects, frame)
                new = labels.unique().difference(effects.levels, sort=False)
                noise = np.random.default_rng([self._seed, term]).normal(size=(len(fitted), len(new), values.shape[1]))
                fitted = np.concatenate([fitted, noise @ self._flat[f"factor {term}"].transpose(0, 2, 1)], axis=1)
                level = effects.levels.append(new).get_indexer(labels)
            for effect, column in enumerate(values.T):
                eta += fitted[draws, :, effect][:, level] * column
        return eta

    def expected(
        self, frame: pd.DataFrame | None = None, *, groups: Sequence[str] | None = None, draws: slice = slice(None)
    ) -> Floats:
        """The same on the scale of the response: a mean, or the binomial's probability."""
        return self.family.mean(self.linear_predictor(frame, groups=groups, draws=draws))

    def batches(self) -> Iterator[slice]:
        """Slices of the draws, each small enough to predict every fitted row."""
        size = max(1, _CELLS // len(self.design.response))
        return (slice(start, start + size) for start in range(0, len(self.draws), size))

    @cached_property
    def waic(self) -> Waic:
        count, centre = len(self.draws), self._log_density(slice(1))[0]
        log_total, total, squares = np.full_like(centre, -np.inf), np.zeros_like(centre), np.zeros_like(centre)
        for batch in self.batches():
            density = self._log_density(batch) - centre
            top = density.max(axis=0)
            log_total = np.logaddexp(log_total, top + np.log(np.exp(density - top).sum(axis=0)))
            total, squares = total + density.sum(axis=0), squares + (density**2).sum(axis=0)
        variance = (squares - total**2 / count) / (count - 1)
        pointwise = -2 * (centre + log_total - np.log(count) - variance)
        return Waic(pointwise, float(variance.sum()), int((variance > _UNSTEADY).sum()))

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each row's `fitted` mean, and its `quantile` among simulated values, which is uniform if the model holds."""
        random, y = np.random.default_rng(self._seed), self.family.y
        chosen = np.unique(np.linspace(0, len(self.draws) - 1, 250).astype(int))
        below, tied, fitted = np.zeros((3, len(y)))
        for draw in chosen:
            eta = self.linear_predictor(draws=slice(draw, draw + 1))[0]
            simulated = self.family.simulate(eta, self.dispersion[draw], random)
            below, tied, fitted = below + (simulated < y), tied + (simulated == y), fitted + self.family.mean(eta)
        quantile = (below + random.uniform(size=len(y)) * (tied + 1)) / (len(chosen) + 1)
        return pd.DataFrame({"observed": y, "fitted": self.family.trials * fitted / len(chosen), "quantile": quantile})

    def _log_density(self, draws: slice) -> Floats:
        density: Floats = self.family.log_density(self.linear_predictor(draws=draws), self.dispersion[draws, None])
        return density

    def _named(self) -> Iterator[tuple[str, Floats]]:
        yield from zip(self.design.names, self._flat["fixed"].T, strict=True)
        for term, effects in enumerate(self.design.random):
            factor = self._flat[f"factor {term}"]
            sd = np.linalg.norm(factor, axis=2)
            for effect, name in enumerate(effects.names):
                yield f"sd({name} | {effects.group})", sd[:, effect]
            for one, other in combinations(range(len(effects.names) * effects.term.correlated), 2):
                correlation = (factor[:, one] * factor[:, other]).sum(axis=1) / (sd[:, one] * sd[:, other])
                yield f"cor({effects.names[one]}, {effects.names[other]} | {effects.group})", correlation
        if self.family.dispersion:
            yield self.family.dispersion, self.dispersion

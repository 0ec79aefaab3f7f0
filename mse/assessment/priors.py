"""Priors and penalties. Most are normal in a linear combination of the parameters.

Each of the others is a density of log parameters, and so includes the Jacobian.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.special import expit

from mse.assessment.parameters import Block, Parameters, group_of
from mse.assessment.settings import Estimate
from operating_models.arrays import Flags, Floats, Integers
from operating_models.kernels.compiling import kernel
from operating_models.year.slots import Key, Slot, Slots

RECRUITMENT_SD = 1.0
"""Of log recruitment about its mean, for simulated and future years."""
CAPTURE_RATE_SD = 2.0
"""Of a future log capture rate about its recent mean: wide, so that it matters only while data are awaited."""


class OtherPrior(Protocol):
    @property
    def curvature(self) -> float:
        """Typical for each parameter. It only steers the search."""

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        """The negative log density, but for a constant, and its gradient."""


def other_priors(entry: Estimate) -> Iterator[OtherPrior]:
    if entry.variance_prior:
        yield InverseGammaSquare(entry.variance_prior.shape, entry.variance_prior.scale)
    if entry.odds_prior:
        yield NormalShare(entry.odds_prior.mean, entry.odds_prior.sd)
    if entry.mean_prior:
        yield NormalGeometricMean(entry.mean_prior.mean, entry.mean_prior.sd)


@dataclass(frozen=True)
class InverseGammaSquare:
    shape: float
    scale: float

    @property
    def curvature(self) -> float:
        return 4 * self.shape

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        pull = self.scale * np.exp(-2 * logs)
        return float(np.sum(2 * self.shape * logs + pull)), 2 * (self.shape - pull)


@dataclass(frozen=True)
class NormalShare:
    """The values are odds, and the shares that they stand for are normal."""

    mean: float
    sd: float
    curvature: float = 0.4

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        share = expit(logs)
        miss, jacobian = (share - self.mean) / self.sd, share * expit(-logs)
        return float(np.sum(0.5 * miss**2 - np.log(jacobian))), miss / self.sd * jacobian + 2 * share - 1


@dataclass(frozen=True)
class NormalGeometricMean:
    mean: float
    sd: float
    curvature: float = 0.0

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        log_mean = logs.sum() / len(logs)
        miss = (np.exp(log_mean) - self.mean) / self.sd
        return float(0.5 * miss**2 - log_mean), np.full(len(logs), (miss * np.exp(log_mean) / self.sd - 1) / len(logs))


@dataclass(frozen=True)
class Priors:
    """The penalty is half the sum of squares of `matrix @ x - targets`."""

    matrix: sparse.csr_array
    targets: Floats
    names: list[str]
    owner: Integers
    """The future parameter without which a row does not apply, or -1."""
    others: list[tuple[str, Integers, OtherPrior]]
    """The rest, each with its name and parameters."""

    def curvature(self, owner: int) -> tuple[Integers, Floats]:
        """The parameters in one owner's rows, and those rows' second derivatives by them."""
        rows, matrix = np.flatnonzero(self.owner == owner), self.matrix
        if owner >= 0:  # one short row, for which SciPy's slicing is far too slow
            span = slice(matrix.indptr[rows[0]], matrix.indptr[rows[0] + 1])
            return matrix.indices[span], np.outer(matrix.data[span], matrix.data[span])
        typical = np.zeros(matrix.shape[1])
        for _, parameters, prior in self.others:
            typical[parameters] += prior.curvature
        columns = np.union1d(matrix[rows].indices, np.flatnonzero(typical))
        dense = matrix[rows][:, columns].toarray()
        return columns, dense.T @ dense + np.diag(typical[columns])


class Penalty:
    """The rows that apply while these parameters are free."""

    def __init__(self, priors: Priors, free: Integers) -> None:
        self._priors = priors
        self.applies = (priors.owner < 0) | np.isin(priors.owner, free)

    def _normal(self, x: Floats) -> tuple[Floats, Floats]:
        matrix = self._priors.matrix
        return _residuals_and_gradient(
            matrix.indptr, matrix.indices, matrix.data, self._priors.targets, self.applies, x
        )

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        residuals, gradient = self._normal(x)
        value = 0.5 * float(residuals @ residuals)
        for _, parameters, prior in self._priors.others:
            own, slopes = prior(x[parameters])
            value += own
            gradient[parameters] += slopes
        return value, gradient

    def parts(self, x: Floats) -> Iterator[tuple[str, float]]:
        yield from zip(self._priors.names, 0.5 * self._normal(x)[0] ** 2, strict=True)
        yield from ((name, prior(x[parameters])[0]) for name, parameters, prior in self._priors.others)


@kernel
def _residuals_and_gradient(
    starts: Integers, columns: Integers, weights: Floats, targets: Floats, applies: Flags, x: Floats
) -> tuple[Floats, Floats]:
    residuals, gradient = np.zeros(len(targets)), np.zeros(len(x))
    for row in np.flatnonzero(applies):
        entries, residual = range(np.uint64(starts[row]), np.uint64(starts[row + 1])), -targets[row]
        for i in entries:
            residual += weights[i] * x[np.uint64(columns[i])]
        for i in entries:
            gradient[np.uint64(columns[i])] += weights[i] * residual
        residuals[row] = residual
    return residuals, gradient


def build_priors(parameters: Parameters, centred: bool) -> Priors:
    """The stock file's priors, or if `centred`, priors of the same spread about the stock file's own values."""
    count, stock_x = len(parameters.slot), parameters.of_stock()
    entries, targets, names, owners = [np.zeros((3, 0))], [np.zeros(0)], list[str](), list[int]()

    def add(name: str, columns: Integers, rows: Floats, target: Floats, owner: int = -1) -> None:
        row, column = np.nonzero(rows)
        entries.append(np.array([rows[row, column], len(names) + row, columns[column]]))
        targets.append(target)
        names.extend([name] * len(rows))
        owners.extend([owner] * len(rows))

    others = []
    for block in parameters.blocks:
        group = group_of(parameters.slots.slots[parameters.slot[block.parameters[-1]]])
        others += [(group, block.parameters, prior) for prior in other_priors(block.settings)]
        for rows, mean in _rows(block, parameters, group, centred):
            add(
                group, block.parameters, rows, rows @ stock_x[block.parameters] if centred else np.full(len(rows), mean)
            )
    like_the_past = cache(partial(_like_the_past, parameters.slots))
    for future in range(parameters.past, count):
        if parameters.estimable[future]:
            name, like, sd = like_the_past(parameters.slots.slots[parameters.slot[future]].key)
            known, free = np.log(parameters.slots.values[like]), parameters.of_slot[like]
            row = np.append(np.full(np.count_nonzero(free >= 0), -1 / len(like)), 1.0) / sd
            target = np.array([known[free < 0].sum() / len(like) / sd])
            add(name, np.append(free[free >= 0], future), row[None], target, future)
    weights, *places = np.concatenate(entries, axis=1)
    matrix = sparse.csr_array((weights, tuple(np.array(places, dtype=np.int64))), shape=(len(names), count))
    return Priors(matrix, np.concatenate(targets), names, np.array(owners, dtype=np.int64), others)


def _rows(block: Block, parameters: Parameters, group: str, centred: bool) -> Iterator[tuple[Floats, float]]:
    entry, identity = block.settings, np.eye(len(block.parameters))
    if normal := entry.prior or entry.log_prior:
        yield identity / normal.sd, normal.mean / normal.sd
    if entry.deviation_sd:
        sd = min(entry.deviation_sd, RECRUITMENT_SD) if centred and group == "recruitment" else entry.deviation_sd
        yield (identity - 1 / len(identity)) / sd, 0.0
    for order, spread in ((1, entry.step_sd), (2, entry.bend_sd)):
        if spread:
            yield np.diff(identity, order, axis=0) / spread, 0.0
    if centred and entry.bounds and not entry.has_a_prior:
        # Simulated samples are small, so keep what they barely inform from drifting to a bound.
        span = (parameters.upper - parameters.lower)[block.parameters]
        yield identity / (span / 4), 0.0


def _like_the_past(slots: Slots, key: Key) -> tuple[str, Integers, float]:
    """The slots about whose mean log a future parameter is expected to lie, and its SD."""
    slot, stock = Slot(key), slots.stock
    if slot.key[0] == "recruitment":
        past, span, sd = slots.recruits, stock.recruitment_years, RECRUITMENT_SD
    else:
        past = slots.fishing[:, list(stock.fleets).index(slot.key[1])]
        span, sd = stock.management.bycatch_years, CAPTURE_RATE_SD
    for rows in (stock.rows(span), slice(slots.past)):
        like = np.unique(past[rows][slots.values[past[rows]] > 0])
        if len(like):
            return group_of(slot), like, sd
    return group_of(slot), slots.natural_mortality[0, :1], np.inf  # a fleet that has never fished gets no prior

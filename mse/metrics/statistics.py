"""Pooling metrics over years and replicates, with their Monte Carlo errors, in bounded memory.

Replicates are independent and the years within one are not. So each replicate gets one contribution,
such that the metric is their mean to first order, and the error is the standard error of that mean.
Contributions can be subtracted between rules, which gives the error of a paired difference, and weighted
across operating models, which allows for the random numbers that they share.

Quantiles of more values than memory holds are exact: they are found by counting bits, in two passes.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.metrics.definitions import Metric
from mse.metrics.trajectories import Trajectories
from operating_models.arrays import Floats

_HALF = 16
_BINS = 1 << _HALF
_SIGN = 1 << 31
Tallies = NDArray[np.void]
"""What must be kept of a block: a record for each replicate, with a field for each metric."""
_DENSITY_SPAN = 0.05
"""The density at the median is taken between the quantiles this far to each side."""


class Ranking:
    """Show it all the 32-bit values in a first pass, and then again in a second. NaNs are left out.

    The first counts their upper 16 bits, which locates each rank that is wanted. The second counts the lower
    16 bits of the values found there.
    """

    def __init__(self, shares: Sequence[float]) -> None:
        """`shares` must include 0.5."""
        self._shares = shares
        self._upper = np.zeros(_BINS, dtype=np.int64)
        self.count = 0

    def first_pass(self, values: NDArray[Any]) -> None:
        keys = _sortable(values)
        np.add.at(self._upper, keys >> _HALF, 1)
        self.count += len(keys)

    def second_pass(self, values: NDArray[Any]) -> None:
        keys = _sortable(values)
        uppers = keys >> _HALF
        for upper, counts in self._lower.items():
            np.add.at(counts, keys[uppers == upper] % _BINS, 1)

    def quantiles(self) -> list[float]:
        """Interpolated between neighbouring ranks, as NumPy and R do by default."""
        found = []
        for share in self._shares:
            below, above = (self._at(rank)[0] for rank in self._neighbours(share))
            found.append(below + (above - below) * (share * (self.count - 1) % 1))
        return found

    def middle(self) -> list[float]:
        """The two values that the median lies between, which may be the same."""
        return [self._at(rank)[0] for rank in self._neighbours(0.5)]

    def excess_above_median(self) -> int:
        """How many more values lie above the median than below it."""
        (below, fewer, ties), (above, *_) = map(self._at, self._neighbours(0.5))
        return self.count - 2 * fewer - ties if below == above else 0

    def _neighbours(self, share: float) -> tuple[int, int]:
        position = share * (self.count - 1)
        return math.floor(position), math.ceil(position)

    @cached_property
    def _running_upper(self) -> NDArray[np.int64]:
        return self._upper.cumsum()

    @cached_property
    def _lower(self) -> dict[int, NDArray[np.int64]]:
        ranks = [rank for share in self._shares for rank in self._neighbours(share)] if self.count else []
        return {_locate(self._running_upper, rank)[0]: np.zeros(_BINS, dtype=np.int64) for rank in ranks}

    def _at(self, rank: int) -> tuple[float, int, int]:
        """The value at this rank, counted from 0, with how many are less than it and how many equal it."""
        upper, fewer = _locate(self._running_upper, rank)
        filled = np.flatnonzero(self._lower[upper] > 0)
        counts = self._lower[upper][filled]
        position, fewer_here = _locate(counts.cumsum(), rank - fewer)
        key = upper << _HALF | int(filled[position])
        bits = key ^ _SIGN if key & _SIGN else key ^ (2 * _SIGN - 1)
        return float(np.uint32(bits).view(np.float32)), fewer + fewer_here, int(counts[position])


def _sortable(values: NDArray[Any]) -> NDArray[np.uint32]:
    """Whole numbers in the same order as the values."""
    flat = (values + np.float32(0)).ravel()  # adding 0 turns -0 into 0
    if flat.min(initial=0) == 0:  # no NaN and nothing negative, as is usual
        keys: NDArray[np.uint32] = flat.view(np.uint32)
        keys |= np.uint32(_SIGN)
        return keys
    bits = flat[~np.isnan(flat)].view(np.int32)
    return np.asarray(bits ^ (bits >> 31 | np.int32(-_SIGN))).view(np.uint32)


def _locate(running_counts: NDArray[np.int64], rank: int) -> tuple[int, int]:
    """The bin that holds this rank, and how many values lie in the bins before it."""
    position = int(running_counts.searchsorted(rank, side="right"))
    return position, int(running_counts[position - 1]) if position else 0


def tally_type(metrics: Sequence[Metric], years: int, burn_in: int) -> np.dtype[np.void]:
    """A sum and a count for a mean. For a median, every value, to seven digits."""
    fields: list[tuple[str, str, tuple[int]]] = []
    for metric in metrics:
        length = metric.years[1] - metric.years[0] + 1 if metric.years else years - burn_in
        fields.append((metric.name, "<f4", (length,)) if metric.statistic == "median" else (metric.name, "<f8", (2,)))
    return np.dtype(fields)


def tally(metrics: Sequence[Metric], block: Trajectories, burn_in: int) -> Tallies:
    years, replicates = block["year"].shape
    first_year = int(block["year"][0, 0])
    tallies = np.empty(replicates, tally_type(metrics, years, burn_in))
    for metric in metrics:
        first, last = metric.years or (first_year + burn_in, first_year + years - 1)
        span = block.during(slice(first - first_year, last - first_year + 1))
        values = np.full(span["year"].shape, np.nan) if _lacks(block, metric.needs) else metric.values(span)
        by_replicate = np.ascontiguousarray(values.T, dtype=float)  # sums then add up in one order, in any block
        if metric.statistic == "mean":
            by_replicate = np.column_stack([np.nansum(by_replicate, axis=1), _counts(by_replicate)])
        tallies[metric.name] = by_replicate
    return tallies


def _lacks(block: Trajectories, column: str | None) -> bool:
    """A stock lacks the column itself, and a rule that sets no TAC leaves it empty."""
    if column is None or column not in block.columns:
        return column is not None
    return bool(np.isnan(block[column].flat[0]) and np.isnan(block[column]).all())


class Pooled(NamedTuple):
    value: float
    deviations: Callable[[NDArray[Any]], Floats]
    """From the metric's field of some tallies, those replicates' contributions less the value."""


def pool(metrics: Sequence[Metric], chunks: Callable[[], Iterable[Tallies]]) -> list[Pooled]:
    """Each metric over all replicates. `chunks` yields their tallies, and is called twice."""
    totals = {metric.name: np.zeros(2) for metric in metrics if metric.statistic == "mean"}
    shares = (0.5 - _DENSITY_SPAN, 0.5, 0.5 + _DENSITY_SPAN)
    rankings = {metric.name: Ranking(shares) for metric in metrics if metric.statistic == "median"}
    replicates = 0
    for chunk in chunks():
        replicates += len(chunk)
        for name, total in totals.items():
            total += np.ascontiguousarray(chunk[name].T).sum(axis=1)
        for name, ranking in rankings.items():
            ranking.first_pass(chunk[name])
    for chunk in chunks():
        for name, ranking in rankings.items():
            ranking.second_pass(chunk[name])
    return [
        _mean(totals[m.name], replicates) if m.name in totals else _median(rankings[m.name], replicates)
        for m in metrics
    ]


@dataclass
class Spread:
    """Sums squared deviations, [metric, replicate], for each metric's Monte Carlo standard error."""

    squares: Floats
    replicates: int = 0

    def add(self, deviations: Floats) -> None:
        self.squares += np.square(deviations).sum(axis=1)
        self.replicates += deviations.shape[1]

    @property
    def standard_errors(self) -> Floats:
        """NaN with fewer than two replicates."""
        pairs = self.replicates * (self.replicates - 1)
        return np.sqrt(self.squares / pairs) if pairs else np.full(len(self.squares), np.nan)


NOTHING_TO_POOL = Pooled(np.nan, lambda field: np.full(len(field), np.nan))


def _mean(totals: Floats, replicates: int) -> Pooled:
    """A ratio of totals, linearised by the delta method."""
    total, count = totals
    if not count:
        return NOTHING_TO_POOL
    mean = float(total / count)
    return Pooled(mean, lambda field: (field[:, 0] - mean * field[:, 1]) / (count / replicates))


def _median(ranking: Ranking, replicates: int) -> Pooled:
    """Woodruff's method: the error of the share of values below the median, divided by the density there."""
    count = ranking.count
    if not count:
        return NOTHING_TO_POOL
    low, median, high = ranking.quantiles()
    lower_middle, upper_middle = ranking.middle()
    tilt = ranking.excess_above_median() / count  # not 0 when values tie at the median
    scale = (high - low) / (2 * _DENSITY_SPAN) / (count / replicates)

    def deviations(field: NDArray[Any]) -> Floats:
        above, below = (field > lower_middle).view(np.int8), (field < upper_middle).view(np.int8)
        return np.asarray(scale * ((above - below).sum(axis=1, dtype=np.int32) - tilt * _counts(field)) / 2)

    return Pooled(median, deviations)


def _counts(by_replicate: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(by_replicate.shape[1] - np.isnan(by_replicate).sum(axis=1, dtype=np.int32))

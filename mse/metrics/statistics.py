"""Pooling a metric over years and replicates, with its Monte Carlo error.

Replicates are independent and the years within one are not. So each replicate gets one contribution,
such that the metric is their mean to first order, and the error is the standard error of that mean.
Contributions can be subtracted between rules, which gives the error of a paired difference.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.loop.trajectories import Trajectories
from mse.metrics.definitions import Metric
from operating_models.arrays import Floats

Tally = NDArray[Any]
"""What a block of replicates must keep for one metric, with replicates on the last axis."""

_DENSITY_SPAN = 0.05
"""The density at the median is taken between the quantiles this far to each side."""


class Summary(NamedTuple):
    value: float
    contributions: Floats
    """By replicate."""

    @property
    def standard_error(self) -> float:
        """NaN with fewer than two replicates."""
        count = len(self.contributions)
        return float((self.contributions - self.value).std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan


def tally(metric: Metric, years: Trajectories) -> Tally:
    """A sum and a count for a mean. For a median, the values to seven digits, which halves their memory."""
    values = np.asarray(metric.values(years), dtype=float)
    if metric.statistic == "median":
        return values.astype(np.float32)
    by_replicate = np.ascontiguousarray(values.T)  # so that sums add up in one order, whatever the block
    return np.array([np.nansum(by_replicate, axis=1), np.sum(~np.isnan(by_replicate), axis=1)])


def summarise(metric: Metric, tallies: Callable[[], Iterable[Tally]]) -> Summary:
    """Pool the tallies of all blocks. `tallies` yields them in replicate order, as often as it is called."""
    return _median(tallies) if metric.statistic == "median" else _mean(tallies)


def _mean(tallies: Callable[[], Iterable[Tally]]) -> Summary:
    """A ratio of totals, linearised by the delta method."""
    sums, counts = np.concatenate(list(tallies()), axis=1)
    if not counts.any():
        return Summary(np.nan, np.full(len(sums), np.nan))
    mean = float(sums.sum() / counts.sum())
    return Summary(mean, mean + (sums - mean * counts) / counts.mean())


def _median(tallies: Callable[[], Iterable[Tally]]) -> Summary:
    """Woodruff's method: the error of the share of values below the median, divided by the density there."""
    counts = np.concatenate([np.sum(~np.isnan(block), axis=0) for block in tallies()])
    if not counts.any():
        return Summary(np.nan, np.full(len(counts), np.nan))
    pooled, filled = np.empty(counts.sum(), dtype=np.float32), 0
    for block in tallies():
        values = block[~np.isnan(block)]
        pooled[filled : filled + len(values)] = values
        filled += len(values)
    shares = [0.5 - _DENSITY_SPAN, 0.5, 0.5 + _DENSITY_SPAN]
    low, median, high = map(float, np.quantile(pooled, shares, overwrite_input=True))
    above = np.concatenate([np.nansum(np.sign(block.astype(float) - median), axis=0) / 2 for block in tallies()])
    excess = (above - above.sum() * counts / counts.sum()) / counts.mean()
    return Summary(median, median + excess * (high - low) / (2 * _DENSITY_SPAN))

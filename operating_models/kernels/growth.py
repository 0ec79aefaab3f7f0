"""Growth matrices and recruits' sizes, with their exact derivatives."""

import math
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.kernels.compiling import formula, inlined, kernel
from operating_models.kernels.elementary import digamma

DISTRIBUTIONS = ("gamma", "normal", "logistic")
_GAMMA, _NORMAL, _LOGISTIC = range(3)

LEAST_INCREMENT = 0.01
"""In mm. A gamma needs a mean above 0, and a search may try a curve on which the largest crab would shrink."""


@formula
def mean_increment(first: float, second: float, size: Any, along: Any, is_power: bool) -> tuple[Any, Any, Any]:
    """In mm, with its derivatives by the two parameters. See `MeanGrowth` for these, and for `along`."""
    if is_power:
        after = first * (second / first) ** along
        return after - size, after * (1 - along) / first, after * along / second
    return first + second * along, 1.0, along


class Increments(NamedTuple):
    """Sizes before a molt, with what it takes to find their mean increments."""

    sizes: Floats
    along: Floats
    is_power: Flags
    slots: Integers
    """Of the mean's two parameters and the scale: [3, size]."""


@kernel
def mean_increments(values: Floats, of: Increments) -> tuple[Floats, Floats]:
    """The means, and their derivatives by the two parameters: [2, size]."""
    mean, by_mean = np.empty(len(of.sizes)), np.empty((2, len(of.sizes)))
    for i, along in enumerate(of.along):
        first, second = values[of.slots[0, i]], values[of.slots[1, i]]
        mean[i], by_mean[0, i], by_mean[1, i] = mean_increment(first, second, of.sizes[i], along, of.is_power[i])
    return mean, by_mean


@kernel
def growth(
    distribution: int,
    increments: Floats,
    by_mean: Floats,
    scale: float,
    edges: Floats,
    max_bins: int,
    chances: Floats,
    derivatives: Floats,
) -> None:
    """The `chances` [move, size after] of a molt from each bin's midpoint, which start as zeros.

    No crab shrinks, and the top bin takes the tail. Moves of over `max_bins` are dropped and the rest renormalised.
    `by_mean` [2, size] are the derivatives of the mean `increments` by their two parameters. Those of the chances by
    these two and by `scale` go to `derivatives` [3, move, size after].
    """
    bins, least = len(increments), LEAST_INCREMENT if distribution == _GAMMA else -np.inf
    moves = min(max_bins + 1, len(chances))
    mean, limits = np.empty(bins), np.zeros((moves, bins))
    for z in range(bins):
        mean[z] = max(increments[z], least) / scale
        for k in range(min(moves, bins - 1 - z)):
            limits[k, z] = (edges[z + k + 1] - (edges[z] + edges[z + 1]) / 2) / scale
    below, by_centre, density = (
        _incomplete_gamma(mean, limits) if distribution == _GAMMA else _symmetric(distribution, mean, limits)
    )
    cumulative = np.zeros((4, moves + 1))
    for z in range(bins):
        per_increment = 1.0 / scale if increments[z] > least else 0.0
        for k in range(moves):
            inside = z + k < bins - 1
            cumulative[0, k + 1] = below[k, z] if inside else 1.0
            cumulative[1, k + 1] = inside * by_centre[k, z] * per_increment * by_mean[0, z]
            cumulative[2, k + 1] = inside * by_centre[k, z] * per_increment * by_mean[1, z]
            cumulative[3, k + 1] = inside * -(by_centre[k, z] * mean[z] + density[k, z] * limits[k, z]) / scale
        kept = 1.0 / cumulative[0, moves]
        for k in range(min(moves, bins - z)):
            chance = chances[k, z + k] = max(cumulative[0, k + 1] - cumulative[0, k], 0.0) * kept
            for j in range(1, 4):
                change = cumulative[j, k + 1] - cumulative[j, k]
                derivatives[j - 1, k, z + k] = (change - chance * cumulative[j, moves]) * kept


@kernel
def gamma_between(mean: float, scale: float, edges: Floats, out: Floats) -> None:
    """A gamma's chance between each pair of edges into `out[0]`, and its derivatives by `mean` and `scale` below."""
    limits = np.empty((len(edges), 1))
    for k in range(len(edges)):
        limits[k, 0] = edges[k] / scale
    below, by_shape, density = _incomplete_gamma(np.full(1, mean / scale), limits)
    for k in range(len(edges) - 1):
        out[0, k], out[1, k] = below[k + 1, 0] - below[k, 0], (by_shape[k + 1, 0] - by_shape[k, 0]) / scale
        by_edges = (density[k + 1, 0] * edges[k + 1] - density[k, 0] * edges[k]) / scale
        out[2, k] = -(out[1, k] * mean + by_edges) / scale


@inlined
def _symmetric(distribution: int, mean: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    """As `_incomplete_gamma`, for a standard normal or logistic distribution about each `mean`."""
    below, by_mean, density = np.empty(limits.shape), np.empty(limits.shape), np.empty(limits.shape)
    for k in range(len(limits)):
        for z in range(len(mean)):
            x = limits[k, z] - mean[z]
            if distribution == _NORMAL:
                below[k, z] = 0.5 * math.erfc(-x / math.sqrt(2.0))
                density[k, z] = math.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)
            else:
                below[k, z] = 1.0 / (1.0 + math.exp(min(-x, 300.0)))
                density[k, z] = below[k, z] * (1.0 - below[k, z])
            by_mean[k, z] = -density[k, z]
    return below, by_mean, density


@inlined
def _incomplete_gamma(shape: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    """P(shape, x) at each x in `limits` [limit, shape], and its derivatives by shape and by x.

    P is the sum over n of x^(shape + n) exp(-x) / gamma(shape + n + 1), which is differentiated term by term.
    """
    count = len(shape)
    below, by_shape, density = np.empty(limits.shape), np.empty(limits.shape), np.empty(limits.shape)
    term, log_slope, log_gamma, psi = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for z in range(count):
        log_gamma[z], psi[z] = math.lgamma(shape[z] + 1.0), digamma(shape[z] + 1.0)
    for k in range(len(limits)):
        x, total, slope, largest = limits[k], below[k], by_shape[k], 0.0
        for z in range(count):
            log_x, largest = math.log(max(x[z], 1e-300)), max(largest, x[z])
            term[z] = total[z] = math.exp(shape[z] * log_x - x[z] - log_gamma[z])
            log_slope[z] = log_x - psi[z]
            slope[z], density[k, z] = term[z] * log_slope[z], term[z] * shape[z] / max(x[z], 1e-300)
        for n in range(1, int(min(largest + 8.0 * math.sqrt(largest) + 12.0, 1e6))):
            for z in range(count):
                reciprocal = 1.0 / (shape[z] + n)
                term[z] *= x[z] * reciprocal
                log_slope[z] -= reciprocal
                total[z] += term[z]
                slope[z] += term[z] * log_slope[z]
        for z in range(count):
            if density[k, z] < 1e-250 and x[z] > shape[z]:  # so far into the tail that the series underflows
                total[z], slope[z] = 1.0, 0.0
    return below, by_shape, density

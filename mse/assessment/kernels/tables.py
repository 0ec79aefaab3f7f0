"""Curves over size and the growth matrix, each with its exact derivatives."""

import math
from typing import NamedTuple

import numpy as np

from mse.assessment.kernels.elementary import digamma
from operating_models.arrays import Flags, Floats, Integers
from operating_models.curves import LN_19
from operating_models.kernels.compiling import inlined, kernel

# A curve's slots, of which -1 is absent, and its fixed form.
SIZE, STEEPNESS, DOME_WIDTH, FALLING_SLOPE, CEILING, MULTIPLIER = range(6)
SHAPE, SIZE_IS_95, STEEPNESS_IS_WIDTH, FULL_SIZE, ALLOWANCE = range(5)
ABSENT, FLAT, RISING, FALLING = range(4)
"""The shapes. A flat curve that has a size starts at that size limit."""
DISTRIBUTIONS = ("gamma", "normal", "logistic")
_GAMMA, _NORMAL, _LOGISTIC = range(3)

LEAST_INCREMENT = 0.01
"""In mm. A gamma needs a mean above 0, and a search may try a curve on which the largest crab would shrink."""


@kernel
def curves(values: Floats, slots: Integers, forms: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Curves [curve, size] as in `curve_at_size`, and their derivatives [curve, slot, size]."""
    heights, derivatives = np.zeros((len(slots), len(sizes))), np.zeros((len(slots), 6, len(sizes)))
    width = sizes[1] - sizes[0]
    for c in range(len(slots)):
        if forms[c, SHAPE] == FLAT:
            smallest = values[slots[c, SIZE]] - forms[c, ALLOWANCE] if slots[c, SIZE] >= 0 else -np.inf
            for z in range(len(sizes)):
                heights[c, z] = min(max((sizes[z] - smallest) / width + 0.5, 0.0), 1.0)
                derivatives[c, SIZE, z] = -1.0 / width if 0.0 < heights[c, z] < 1.0 else 0.0
        elif forms[c, SHAPE] != ABSENT:
            _logistic_curve(values, slots[c], forms[c], sizes, heights[c], derivatives[c])
        ceiling = values[slots[c, CEILING]] if slots[c, CEILING] >= 0 else 1.0
        multiplier = values[slots[c, MULTIPLIER]] if slots[c, MULTIPLIER] >= 0 else 1.0
        for z in range(len(sizes)):
            for slot in range(CEILING):
                derivatives[c, slot, z] *= ceiling * multiplier
            derivatives[c, CEILING, z], derivatives[c, MULTIPLIER, z] = (
                multiplier * heights[c, z],
                ceiling * heights[c, z],
            )
            heights[c, z] *= ceiling * multiplier
    return heights, derivatives


@inlined
def _logistic_curve(
    values: Floats, slots: Integers, form: Floats, sizes: Floats, heights: Floats, derivatives: Floats
) -> None:
    steepness, is_width = values[slots[STEEPNESS]], form[STEEPNESS_IS_WIDTH] > 0
    is_95 = form[STEEPNESS_IS_WIDTH] == 2  # the second slot holds size_at_95
    sign = -1.0 if form[SHAPE] == FALLING else 1.0
    if is_95:
        steepness = sign * (steepness - values[slots[SIZE]])
    slope = (LN_19 / steepness if is_width else steepness) * sign
    shift = form[SIZE_IS_95] * LN_19 / slope
    half, dome, falling = values[slots[SIZE]] - shift, 0.0, 0.0
    if slots[DOME_WIDTH] >= 0:
        dome, falling = values[slots[DOME_WIDTH]], values[slots[FALLING_SLOPE]]
    full = (1.0, 0.0, 0.0, 0.0, 0.0)
    if form[FULL_SIZE] > 0:
        full = _logistic(form[FULL_SIZE], half, slope, dome, falling)
    for z in range(len(sizes)):
        height, by_half, by_slope, by_dome, by_falling = _logistic(sizes[z], half, slope, dome, falling)
        height = heights[z] = height / full[0]
        by_slope = by_slope - full[2] + (by_half - full[1]) * shift / slope
        derivatives[SIZE, z] = height * (by_half - full[1])
        derivatives[STEEPNESS, z] = height * by_slope * slope / (-steepness if is_width else steepness)
        if is_95:
            derivatives[STEEPNESS, z] *= sign
            derivatives[SIZE, z] -= derivatives[STEEPNESS, z]
        derivatives[DOME_WIDTH, z] = height * (by_dome - full[3])
        derivatives[FALLING_SLOPE, z] = height * (by_falling - full[4])


@inlined
def _logistic(
    size: float, half: float, slope: float, dome: float, falling: float
) -> tuple[float, float, float, float, float]:
    """The height, and the derivatives of its log by the other arguments. A `falling` of 0 means no dome."""
    up = 1.0 / (1.0 + math.exp(min(slope * (half - size), 300.0)))
    down = 1.0 / (1.0 + math.exp(min(falling * (size - half - dome), 300.0))) if falling > 0.0 else 1.0
    by_dome = falling * (1.0 - down)
    return (
        up * down,
        by_dome - slope * (1.0 - up),
        (size - half) * (1.0 - up),
        by_dome,
        (half + dome - size) * (1 - down),
    )


class Increments(NamedTuple):
    """Sizes before a molt, with what it takes to find their mean increments, as in `MeanGrowth.increments`."""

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
        if of.is_power[i]:
            after = first * (second / first) ** along
            mean[i], by_mean[0, i], by_mean[1, i] = (
                after - of.sizes[i],
                after * (1 - along) / first,
                after * along / second,
            )
        else:
            mean[i], by_mean[0, i], by_mean[1, i] = first + second * along, 1.0, along
    return mean, by_mean


@kernel
def growth(distribution: int, increments: Floats, by_mean: Floats, scale: float, width: float, out: Floats) -> None:
    """One sex's growth as in `biology.growth`, into `out[0]` [move, size after].

    `by_mean` [2, size] are the derivatives of the mean `increments` by their two parameters. Those of growth by
    these two and by `scale` go to `out[1:]`.
    """
    _, moves, bins = out.shape
    least = LEAST_INCREMENT if distribution == _GAMMA else -np.inf
    mean, edges = np.maximum(increments, least) / scale, (np.arange(moves) + 0.5) * width / scale
    below, by_centre, density = (
        _incomplete_gamma(mean, edges) if distribution == _GAMMA else _symmetric(distribution, mean, edges)
    )
    cumulative = np.zeros((4, moves + 1))
    for z in range(bins):
        per_increment = 1.0 / scale if increments[z] > least else 0.0
        for k in range(moves):
            inside = z + k < bins - 1  # the top bin takes the tail
            cumulative[0, k + 1] = below[k, z] if inside else 1.0
            cumulative[1, k + 1] = inside * by_centre[k, z] * per_increment * by_mean[0, z]
            cumulative[2, k + 1] = inside * by_centre[k, z] * per_increment * by_mean[1, z]
            cumulative[3, k + 1] = inside * -(by_centre[k, z] * mean[z] + density[k, z] * edges[k]) / scale
        kept = 1.0 / cumulative[0, moves]
        for k in range(min(moves, bins - z)):
            chance = out[0, k, z + k] = max(cumulative[0, k + 1] - cumulative[0, k], 0.0) * kept
            for j in range(1, 4):
                out[j, k, z + k] = (cumulative[j, k + 1] - cumulative[j, k] - chance * cumulative[j, moves]) * kept


@kernel
def gamma_between(mean: float, scale: float, edges: Floats, out: Floats) -> None:
    """A gamma's chance between each pair of edges into `out[0]`, and its derivatives by `mean` and `scale` below."""
    below, by_shape, density = _incomplete_gamma(np.full(1, mean / scale), edges / scale)
    for k in range(len(edges) - 1):
        out[0, k], out[1, k] = below[k + 1, 0] - below[k, 0], (by_shape[k + 1, 0] - by_shape[k, 0]) / scale
        by_edges = (density[k + 1, 0] * edges[k + 1] - density[k, 0] * edges[k]) / scale
        out[2, k] = -(out[1, k] * mean + by_edges) / scale


@inlined
def _symmetric(distribution: int, mean: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """As `_incomplete_gamma`, for a standard normal or logistic distribution about each `mean`."""
    shape = (len(edges), len(mean))
    below, by_mean, density = np.empty(shape), np.empty(shape), np.empty(shape)
    for k in range(len(edges)):
        for z in range(len(mean)):
            x = edges[k] - mean[z]
            if distribution == _NORMAL:
                below[k, z], density[k, z] = (
                    0.5 * math.erfc(-x / math.sqrt(2.0)),
                    math.exp(-0.5 * x * x) / math.sqrt(2 * math.pi),
                )
            else:
                below[k, z] = 1.0 / (1.0 + math.exp(min(-x, 300.0)))
                density[k, z] = below[k, z] * (1.0 - below[k, z])
            by_mean[k, z] = -density[k, z]
    return below, by_mean, density


@inlined
def _incomplete_gamma(shape: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """P(shape, x) at each edge x, and its derivatives by shape and by x: [edge, shape].

    P is the sum over n of x^(shape + n) exp(-x) / gamma(shape + n + 1), which is differentiated term by term.
    """
    count = len(shape)
    below, by_shape = np.ones((len(edges), count)), np.zeros((len(edges), count))
    density, term, log_slope = np.zeros((len(edges), count)), np.empty(count), np.empty(count)
    log_gamma, psi = np.empty(count), np.empty(count)
    for z in range(count):
        log_gamma[z], psi[z] = math.lgamma(shape[z] + 1.0), digamma(shape[z] + 1.0)
    for k in range(len(edges)):
        x, total, slope = edges[k], below[k], by_shape[k]
        log_x = math.log(max(x, 1e-300))
        for z in range(count):
            term[z] = total[z] = math.exp(shape[z] * log_x - x - log_gamma[z])
            log_slope[z] = log_x - psi[z]
            slope[z], density[k, z] = term[z] * log_slope[z], term[z] * shape[z] / max(x, 1e-300)
        for n in range(1, int(x + 8.0 * math.sqrt(x) + 12.0)):
            for z in range(count):
                reciprocal = 1.0 / (shape[z] + n)
                term[z] *= x * reciprocal
                log_slope[z] -= reciprocal
                total[z] += term[z]
                slope[z] += term[z] * log_slope[z]
        for z in range(count):
            if density[k, z] < 1e-250 and x > shape[z]:  # so far into the tail that the series underflows
                total[z], slope[z] = 1.0, 0.0
    return below, by_shape, density

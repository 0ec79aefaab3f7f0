"""Curves over size and the growth matrix, each with its exact derivatives."""

import math

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.gear import LN_19
from operating_models.kernels.compiling import inlined, kernel

# A curve's slots, of which -1 is absent, and its fixed form.
SIZE, STEEPNESS, DOME_WIDTH, FALLING_SLOPE, CEILING, MULTIPLIER = range(6)
SIZE_IS_95, STEEPNESS_IS_WIDTH, FULL_SIZE = range(3)

LEAST_INCREMENT = 0.01
"""In mm. A search may try a growth curve on which the largest crab would shrink."""


@kernel
def logistic_curves(values: Floats, slots: Integers, forms: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Curves [curve, size] as in `gear.curve_at_size`, and their derivatives [curve, slot, size]."""
    curves, derivatives = np.zeros((len(slots), len(sizes))), np.zeros((len(slots), 6, len(sizes)))
    for c in range(len(slots)):
        if slots[c, SIZE] < 0:
            continue
        steepness, is_width = values[slots[c, STEEPNESS]], forms[c, STEEPNESS_IS_WIDTH] > 0
        slope = LN_19 / steepness if is_width else steepness
        shift = forms[c, SIZE_IS_95] * LN_19 / slope
        half, dome, falling = values[slots[c, SIZE]] - shift, 0.0, 0.0
        if slots[c, DOME_WIDTH] >= 0:
            dome, falling = values[slots[c, DOME_WIDTH]], values[slots[c, FALLING_SLOPE]]
        ceiling = values[slots[c, CEILING]]
        multiplier = values[slots[c, MULTIPLIER]] if slots[c, MULTIPLIER] >= 0 else 1.0
        full = (1.0, 0.0, 0.0, 0.0, 0.0)
        if forms[c, FULL_SIZE] > 0:
            full = _logistic(forms[c, FULL_SIZE], half, slope, dome, falling)
        for z in range(len(sizes)):
            height, by_half, by_slope, by_dome, by_falling = _logistic(sizes[z], half, slope, dome, falling)
            height /= full[0]
            curve = curves[c, z] = ceiling * multiplier * height
            by_slope = by_slope - full[2] + (by_half - full[1]) * shift / slope
            derivatives[c, SIZE, z] = curve * (by_half - full[1])
            derivatives[c, STEEPNESS, z] = curve * by_slope * (-slope / steepness if is_width else 1.0)
            derivatives[c, DOME_WIDTH, z] = curve * (by_dome - full[3])
            derivatives[c, FALLING_SLOPE, z] = curve * (by_falling - full[4])
            derivatives[c, CEILING, z] = multiplier * height
            derivatives[c, MULTIPLIER, z] = ceiling * height
    return curves, derivatives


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


@kernel
def gamma_growth(
    small: float, large: float, scale: float, position: Floats, sizes: Floats, moves: int, growth: Floats
) -> None:
    """One sex's growth as in `biology.growth`, into `growth[0]` [move, size after].

    `small` and `large` are the mean sizes after the two molts that define it, and `position` is where each
    size lies between those molts on a log scale. Derivatives by `small`, `large` and `scale` go to `growth[1:]`.
    """
    bins, width = len(sizes), sizes[1] - sizes[0]
    after = small * (large / small) ** position
    shape = np.maximum(after - sizes, LEAST_INCREMENT) / scale
    edges = (np.arange(moves) + 0.5) * width / scale
    below, by_shape, density = _incomplete_gamma(shape, edges)
    cumulative = np.zeros((4, moves + 1))
    for z in range(bins):
        by_after = after[z] / scale if after[z] - sizes[z] > LEAST_INCREMENT else 0.0
        for k in range(moves):
            inside = z + k < bins - 1  # the top bin takes the tail
            cumulative[0, k + 1] = below[k, z] if inside else 1.0
            cumulative[1, k + 1] = inside * by_shape[k, z] * by_after * (1.0 - position[z]) / small
            cumulative[2, k + 1] = inside * by_shape[k, z] * by_after * position[z] / large
            cumulative[3, k + 1] = inside * -(by_shape[k, z] * shape[z] + density[k, z] * edges[k]) / scale
        kept = 1.0 / cumulative[0, moves]
        for k in range(min(moves, bins - z)):
            chance = growth[0, k, z + k] = max(cumulative[0, k + 1] - cumulative[0, k], 0.0) * kept
            for j in range(1, 4):
                growth[j, k, z + k] = (cumulative[j, k + 1] - cumulative[j, k] - chance * cumulative[j, moves]) * kept


@inlined
def _incomplete_gamma(shape: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """P(shape, x) at each edge x, and its derivatives by shape and by x: [edge, shape].

    P is the sum over n of x^(shape + n) exp(-x) / gamma(shape + n + 1), which is differentiated term by term.
    """
    count = len(shape)
    below, by_shape = np.ones((len(edges), count)), np.zeros((len(edges), count))
    density, term, log_slope = np.zeros((len(edges), count)), np.empty(count), np.empty(count)
    log_gamma, digamma = np.empty(count), np.empty(count)
    for z in range(count):
        log_gamma[z], digamma[z] = math.lgamma(shape[z] + 1.0), _digamma(shape[z] + 1.0)
    for k in range(len(edges)):
        x, total, slope = edges[k], below[k], by_shape[k]
        log_x = math.log(x)
        for z in range(count):
            term[z] = total[z] = math.exp(shape[z] * log_x - x - log_gamma[z])
            log_slope[z] = log_x - digamma[z]
            slope[z], density[k, z] = term[z] * log_slope[z], term[z] * shape[z] / x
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


@inlined
def _digamma(x: float) -> float:
    shifted = 0.0
    while x < 12.0:
        shifted -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    return shifted + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))

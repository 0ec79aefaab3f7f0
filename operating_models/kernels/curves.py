"""Curves of selectivity, retention, molting and maturity over size, with their exact derivatives."""

import math

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import inlined, kernel

SIZE, STEEPNESS, DOME_WIDTH, FALLING_SLOPE, CEILING, MULTIPLIER = range(6)
"""A curve's slots, of which -1 is absent."""
SHAPE, SIZE_IS_95, STEEPNESS_FORM, FULL_SIZE, ALLOWANCE = range(5)
"""The parts of its fixed form."""
FLAT, RISING, FALLING = range(3)
"""The shapes. A flat curve that has a size starts at that size limit."""
SLOPE, WIDTH, SIZE_AT_95 = range(3)
"""What the slot of its steepness holds."""
LN_19 = math.log(19)
"""A logistic curve's slope times the distance from its 50% point to its 95% point."""


@kernel
def curves(values: Floats, slots: Integers, forms: Floats, edges: Floats, tables: Floats, derivatives: Floats) -> None:
    """Multiply the first lines of `tables` [curve, size] by their curves, and fill `derivatives` [curve, slot, size].

    A line starts as ones, or as the table that a stock file gives in place of a formula.
    """
    sizes = (edges[:-1] + edges[1:]) / 2
    heights = np.empty(len(sizes))
    for c in range(len(slots)):
        own = derivatives[c]
        if forms[c, SHAPE] == FLAT:
            smallest = values[slots[c, SIZE]] - forms[c, ALLOWANCE] if slots[c, SIZE] >= 0 else -np.inf
            for z in range(len(sizes)):
                width = edges[z + 1] - edges[z]
                heights[z] = min(max((edges[z + 1] - smallest) / width, 0.0), 1.0)
                own[SIZE, z] = -1.0 / width if 0.0 < heights[z] < 1.0 else 0.0
                own[STEEPNESS, z] = own[DOME_WIDTH, z] = own[FALLING_SLOPE, z] = 0.0
        else:
            _logistic_curve(values, slots[c], forms[c], sizes, heights, own)
        ceiling = values[slots[c, CEILING]] if slots[c, CEILING] >= 0 else 1.0
        multiplier = values[slots[c, MULTIPLIER]] if slots[c, MULTIPLIER] >= 0 else 1.0
        for z in range(len(sizes)):
            for slot in range(CEILING):
                own[slot, z] *= ceiling * multiplier
            height = tables[c, z] * heights[z]
            own[CEILING, z], own[MULTIPLIER, z] = multiplier * height, ceiling * height
            tables[c, z] = height * ceiling * multiplier


@inlined
def _logistic_curve(
    values: Floats, slots: Integers, form: Floats, sizes: Floats, heights: Floats, derivatives: Floats
) -> None:
    steepness, is_width = values[slots[STEEPNESS]], form[STEEPNESS_FORM] != SLOPE
    is_95 = form[STEEPNESS_FORM] == SIZE_AT_95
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

"""From numbers and gears' catch shares to every series' predicted figures, and back.

All series are done a row at a time, while that row is in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.kernels.arrays import MOLT
from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import lean_kernel


class Layout(NamedTuple):
    """What each series counts. Its figures are [row, figure], from `start` in one flat array."""

    sex: Integers
    """[group]"""
    moment: Integers
    """When each gear meets the stock."""
    gear: Integers
    category: Integers
    """[series, group], or -1 for a group that is not counted."""
    weight: Floats
    """[series, group, size], for a total."""
    width: Integers
    """Figures in a row: 1 for a total, and otherwise numbers by category and size."""
    start: Integers


@lean_kernel
def predict(layout: Layout, wanted: Floats, numbers: Floats, caught: Floats, figures: Floats) -> None:
    """Fill `figures` where `wanted` [series, row] is above 0. `numbers` is [moment, row, group, size]."""
    (series, rows), (_, _, groups, sizes) = wanted.shape, numbers.shape
    sex, moments, gears, categories, weight, widths, starts = layout
    for r in range(rows):
        for t in range(series):
            if wanted[t, r] > 0.0:
                gear, width, first = gears[t], widths[t], starts[t] + r * widths[t]
                met = numbers[moments[gear], r]
                zeroed = figures[first:]
                for i in range(width):
                    zeroed[i] = 0.0
                for g in range(groups):
                    if categories[t, g] >= 0:
                        crab, share = met[g], caught[gear, r, sex[g] * sizes :]
                        if width == 1:
                            each, total = weight[t, g], 0.0
                            for z in range(np.uint64(sizes)):
                                total += crab[z] * share[z] * each[z]
                            figures[first] += total
                        else:
                            out = figures[first + categories[t, g] * sizes :]
                            for z in range(np.uint64(sizes)):
                                out[z] += crab[z] * share[z]


@lean_kernel
def predict_adjoint(
    layout: Layout,
    wanted: Floats,
    numbers: Floats,
    caught: Floats,
    d_figures: Floats,
    d_numbers: Floats,
    d_caught: Floats,
    d_seen: Floats,
) -> None:
    """Add to `d_numbers` and `d_caught`. `d_seen` [gear, group, size] is scratch, and all zeros."""
    (series, rows), (_, _, groups, sizes) = wanted.shape, numbers.shape
    sex, moments, gears, categories, weight, widths, starts = layout
    for r in range(rows):
        for t in range(series):
            if wanted[t, r] > 0.0:
                width, first = widths[t], starts[t] + r * widths[t]
                for g in range(groups):
                    if categories[t, g] >= 0:
                        by_size = weight[t, g] if width == 1 else d_figures[first + categories[t, g] * sizes :]
                        out, factor = d_seen[gears[t], g], d_figures[first] if width == 1 else 1.0
                        for z in range(np.uint64(sizes)):
                            out[z] += factor * by_size[z]
        for gear in range(len(caught)):
            if gear == MOLT:
                continue
            met, d_met = numbers[moments[gear], r], d_numbers[moments[gear], r]
            for g in range(groups):
                crab, d_crab, by_seen = met[g], d_met[g], d_seen[gear, g]
                share, d_share = caught[gear, r, sex[g] * sizes :], d_caught[gear, r, sex[g] * sizes :]
                for z in range(np.uint64(sizes)):
                    d_crab[z] += by_seen[z] * share[z]
                    d_share[z] += by_seen[z] * crab[z]
                    by_seen[z] = 0.0

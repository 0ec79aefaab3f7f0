"""From a trace's numbers and catch shares to every series' expected figures, and back.

All series are done a row at a time, while that row is in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import lean_kernel
from operating_models.kernels.plan import WEIGHT, YearPlan
from operating_models.kernels.tiles import fill, in_row


class Layout(NamedTuple):
    """What each series counts. Its figures are [row, figure], from `start` in one flat array."""

    sources: Integers
    """A series adds up one or more records of the trace, each with the moment at which it meets the stock:
    [source, (series, record, moment)]."""
    category: Integers
    """[series, group], or -1 for a group that is not counted."""
    is_biomass: Integers
    width: Integers
    """Figures in a row: 1 for a total, and otherwise numbers by category and size."""
    start: Integers
    ones: Floats
    """[size]"""


@lean_kernel
def predict(plan: YearPlan, layout: Layout, wanted: Floats, numbers: Floats, caught: Floats, figures: Floats) -> None:
    """Fill `figures` where `wanted` [series, row] is above 0."""
    sizes, (sources, categories, is_biomass, widths, starts, ones) = plan.tables.shape[1], layout
    for row in range(wanted.shape[1]):
        weights = in_row(plan.table_of, row)[WEIGHT]
        for i in range(len(sources)):
            t, record, moment = sources[i, 0], sources[i, 1], sources[i, 2]
            if wanted[t, row] > 0.0:
                width, first = widths[t], starts[t] + row * widths[t]
                if i == 0 or sources[i - 1, 0] != t:
                    fill(figures[first : first + width], 0.0)
                for g, group in enumerate(plan.groups):
                    if categories[t, g] >= 0:
                        crab, share = numbers[moment, row, g], caught[record, row, group["stratum"] * sizes :]
                        if width == 1:
                            each, total = plan.tables[weights + g] if is_biomass[t] else ones, 0.0
                            for z in range(np.uint64(sizes)):
                                total += crab[z] * share[z] * each[z]
                            figures[first] += total
                        else:
                            out = figures[first + categories[t, g] * sizes :]
                            for z in range(np.uint64(sizes)):
                                out[z] += crab[z] * share[z]


@lean_kernel
def predict_backward(
    plan: YearPlan,
    layout: Layout,
    wanted: Floats,
    numbers: Floats,
    caught: Floats,
    d_figures: Floats,
    d_numbers: Floats,
    d_caught: Floats,
) -> None:
    """Add to `d_numbers` and `d_caught`."""
    sizes, (sources, categories, is_biomass, widths, starts, ones) = plan.tables.shape[1], layout
    for row in range(wanted.shape[1]):
        weights = in_row(plan.table_of, row)[WEIGHT]
        for i in range(len(sources)):
            t, record, moment = sources[i, 0], sources[i, 1], sources[i, 2]
            if wanted[t, row] > 0.0:
                width, first = widths[t], starts[t] + row * widths[t]
                for g, group in enumerate(plan.groups):
                    if categories[t, g] >= 0:
                        cell, factor = group["stratum"] * sizes, d_figures[first] if width == 1 else 1.0
                        each = plan.tables[weights + g] if is_biomass[t] else ones
                        by_size = each if width == 1 else d_figures[first + categories[t, g] * sizes :]
                        crab, share = numbers[moment, row, g], caught[record, row, cell:]
                        d_crab, d_share = d_numbers[moment, row, g], d_caught[record, row, cell:]
                        for z in range(np.uint64(sizes)):
                            d_crab[z] += factor * by_size[z] * share[z]
                            d_share[z] += factor * by_size[z] * crab[z]

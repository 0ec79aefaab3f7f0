"""Working through a block a tile of replicates at a time.

A tile's numbers are [group x size, replicate], so that the innermost loops run over replicates and vectorise. A
coefficient in such a loop is an array with one value, which all replicates share, or a value for each.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import strict, strict_inlined, view
from operating_models.kernels.plan import YearPlan

TILE = 128
"""Replicates in a tile: enough to pay for starting each loop, and few enough to stay in the processor's cache."""
Tile = tuple[int, int]
"""Its first replicate, and how many it has."""

RATE, LIMIT, CATCH, OTHER_LANDINGS, DEATHS = range(5)
BIOMASS, TALLIES = DEATHS + 2, DEATHS + 6
"""The rows of a tally. `DEATHS` starts a row for each sex, and `BIOMASS` does for each census of biomass."""
RATES = 8
"""How many lines `mortality.fishery_rates` fills."""


class Workspace(NamedTuple):
    """Room for one tile, since the kernels make no arrays. The last axis is the replicate, except in `rates`."""

    numbers: Floats
    tally: Floats
    trial_numbers: Floats
    """For the events that are run at a rate which is only being tried."""
    trial_tally: Floats
    cells: Floats
    """Biomass that meets a fishery, or numbers that molt."""
    pooled: Floats
    """Biomass by cell, while a rate is being solved for."""
    rates: Floats
    """Of each fishery: [first haul, replicate x `RATES`, cell]."""
    rate_lines: Integers
    """The first line of each replicate in `rates`."""
    room: Floats
    """Lines for coefficients and partial results, which any event may overwrite."""
    search: Floats
    """Lines for the state of a search for the capture rate."""
    active: Integers
    """The replicates that are still searching, and their `rate_lines`."""


def workspace(plan: YearPlan, replicates: int) -> Workspace:
    pooled = max(len(plan.strata), len(plan.pools))
    return _workspace(*plan.shape, pooled, len(plan.hauls), 8 if replicates <= 8 else TILE)


@lru_cache(maxsize=8)  # threads may share one, since a kernel keeps Python's lock while it runs
def _workspace(groups: int, sizes: int, pooled: int, hauls: int, width: int) -> Workspace:
    classes, cells = groups * sizes, pooled * sizes
    lines = (classes, TALLIES, classes, TALLIES, cells, cells)
    numbers, tally, trial_numbers, trial_tally, in_cells, in_pooled = (aligned(each, width) for each in lines)
    rates, rate_lines = np.empty((hauls, width * RATES, cells)), RATES * np.arange(width)
    room, search, active = aligned(12, width), aligned(16, width), np.empty((2, width), dtype=np.int64)
    return Workspace(
        numbers, tally, trial_numbers, trial_tally, in_cells, in_pooled, rates, rate_lines, room, search, active
    )


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a line of the processor's cache, which halves the work of reading it."""
    size = math.prod(shape)
    if size < 1024:
        return np.empty(shape)
    room = np.empty(size + 8)
    first = -room.__array_interface__["data"][0] % 64 // 8
    return room[first : first + size].reshape(shape)


@view
def in_row(by_row: Any, row: int) -> Any:
    """An array has a row for each year or replicate, or one that they all share."""
    return by_row[min(row, len(by_row) - 1)]


@view
def in_tile(by_row: Any, tile: Tile) -> Any:
    """The rows of a tile, or the one that they share."""
    first = min(tile[0], len(by_row) - 1)
    return by_row[first : first + tile[1]]


@view
def lines_of(plan: YearPlan, role: int, tile: Tile) -> Integers:
    """The first line of a role's table for each replicate, or just one if they all have the same."""
    lines: Integers = in_tile(plan.table_of, tile)[:, role]
    return lines[: _distinct(lines)]


@strict
def _distinct(lines: Integers) -> int:
    for r in range(1, len(lines)):
        if lines[r] != lines[0]:
            return len(lines)
    return 1


@view
def gather(tables: Floats, lines: Integers, offset: int, size: int, room: Floats) -> Floats:
    """A coefficient: one size's value in each of the `lines` plus `offset`."""
    if len(lines) == 1:
        room[0] = tables[lines[0] + offset, size]
    else:
        _gather_each(tables, lines, offset, size, room)
    return room[: len(lines)]


@strict
def _gather_each(tables: Floats, lines: Integers, offset: int, size: int, room: Floats) -> None:
    for r in range(len(lines)):
        room[r] = tables[np.uint64(lines[r] + offset), size]


@view
def column(by_row: Floats, position: int, tile: Tile, room: Floats) -> Floats:
    """A coefficient: one column of an array by row."""
    values = in_tile(by_row, tile)[:, position]
    copy(room[: len(values)], values)
    return room[: len(values)]


@strict_inlined
def fill(out: Floats, number: float) -> None:
    for r in range(len(out)):
        out[r] = number


@strict_inlined
def copy(out: Floats, x: Floats) -> None:
    for r in range(len(out)):
        out[r] = x[r]


@strict
def copy_lines(out: Floats, to: int, source: Floats, start: int, count: int) -> None:
    """Copy `count` replicates of every line."""
    for line in range(len(out)):
        copy(out[line, to : to + count], source[line, start:])


@strict_inlined
def scale(x: Floats, coefficient: Floats) -> None:
    shared = coefficient[0]
    if len(coefficient) > 1:
        for r in range(len(x)):
            x[r] *= coefficient[r]
    elif shared != 1.0:
        for r in range(len(x)):
            x[r] *= shared


@strict_inlined
def add_product(out: Floats, x: Floats, coefficient: Floats) -> None:
    shared = coefficient[0]
    if len(coefficient) > 1:
        for r in range(len(out)):
            out[r] += x[r] * coefficient[r]
    elif shared != 0.0:
        for r in range(len(out)):
            out[r] += x[r] * shared


@strict_inlined
def linear(out: Floats, f: Floats, rates: Floats, lines: Integers, slope: int, intercept: int, cell: int) -> None:
    """A cell's rate, from two lines of `rates` and the rate `f` that is being solved for."""
    if len(lines) > 1:
        for r in range(len(out)):
            line = np.uint64(lines[r])
            out[r] = f[r] * rates[line + np.uint64(slope), cell] + rates[line + np.uint64(intercept), cell]
    else:
        per_rate, fixed = rates[lines[0] + slope, cell], rates[lines[0] + intercept, cell]
        for r in range(len(out)):
            out[r] = f[r] * per_rate + fixed


@strict
def width_of(f: Floats, lines: Integers) -> int:
    """1 if all these replicates have the same rates, so that what follows from those is worked out only once."""
    for r in range(len(f)):
        if f[r] != f[0]:
            return len(f)
    return len(lines)

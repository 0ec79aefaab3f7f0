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

TILE = 256
"""Replicates in a tile: enough to pay for starting each loop, and few enough to stay in the processor's cache."""
VECTOR = 16
"""The replicates that a compiled loop takes in one step."""
Tile = tuple[int, int]
"""Its first replicate, and how many it has."""
Source = tuple[Floats, int, Floats]
"""Where a tile's numbers are: an array, the tile's first replicate in it, and a survival for each line that has yet
to be applied. Natural deaths that all replicates share can so wait for the next event, which spares a pass."""

RATE, LIMIT, CATCH, OTHER_LANDINGS, DEATHS = range(5)
BIOMASS, TALLIES = DEATHS + 2, DEATHS + 6
"""The rows of a tally. `DEATHS` starts a row for each sex, and `BIOMASS` does for each census of biomass."""


class Coefficients(NamedTuple):
    """The parts of a plan that a tile reads most, with one row for all replicates or their rows side by side."""

    rates: Floats
    """Each event's `fishery_rates`: [first haul, line, cell, row]."""
    weight: Floats
    """[group x size, row]"""
    mature_weight: Floats
    growth: Floats
    """[sex x move x size after, row]"""


class Workspace(NamedTuple):
    """Room for one tile, since the kernels make no arrays. The last axis is the replicate."""

    numbers: Floats
    tally: Floats
    trial_numbers: Floats
    """For the events that are run at a rate which is only being tried."""
    trial_tally: Floats
    cells: Floats
    """Biomass that meets a fishery, or numbers that molt."""
    pooled: Floats
    """Biomass by cell, while a rate is being solved for."""
    room: Floats
    """Lines for coefficients and partial results, which any event may overwrite."""
    search: Floats
    """Lines for the state of a search for the capture rate."""
    active: Integers
    """The replicates that are still searching."""
    waiting: Floats
    """For the survivals of a `Source`."""
    ones: Floats


def workspace(plan: YearPlan, replicates: int) -> Workspace:
    return _workspace(*plan.shape, max(len(plan.strata), len(plan.pools)), VECTOR if replicates <= VECTOR else TILE)


@lru_cache(maxsize=8)  # threads may share one, since a kernel keeps Python's lock while it runs
def _workspace(groups: int, sizes: int, pooled: int, width: int) -> Workspace:
    classes, cells = groups * sizes, pooled * sizes
    lines = [aligned(count, width) for count in (classes, TALLIES, classes, TALLIES, cells, cells, 14, 10)]
    for each in lines:
        each.fill(0.0)  # the ends of whole vectors are computed and never used, and must not be slow
    return Workspace._make([*lines, np.empty(width, dtype=np.int64), *np.ones((2, max(classes, TALLIES)))])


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
def copy_lines(out: Floats, to: int, source: Source, count: int) -> None:
    """Copy `count` replicates of every line."""
    lines, first, waiting = source
    for line in range(len(out)):
        multiply(out[line, to : to + count], lines[line, first:], waiting[line : line + 1])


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
def multiply(out: Floats, x: Floats, coefficient: Floats) -> None:
    shared = coefficient[0]
    if len(coefficient) > 1:
        for r in range(len(out)):
            out[r] = x[r] * coefficient[r]
    else:
        for r in range(len(out)):
            out[r] = x[r] * shared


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
def value(coefficient: Any, r: int) -> Any:
    """Lets one loop be compiled both for a plain number and for an array with a value for each replicate."""
    if isinstance(coefficient, float):
        return coefficient
    return coefficient[r]


@view
def spread(coefficient: Floats, room: Floats) -> Floats:
    """The coefficient with a value for each replicate."""
    if len(coefficient) > 1:
        return coefficient
    fill(room, coefficient[0])
    return room


@view
def picked(coefficient: Floats, active: Integers, room: Floats) -> Floats:
    """The coefficient for some of a tile's replicates."""
    if len(coefficient) == 1 or len(coefficient) == len(active):
        return coefficient
    _pick(coefficient, active, room)
    return room[: len(active)]


@strict
def _pick(values: Floats, active: Integers, room: Floats) -> None:
    for i in range(len(active)):
        room[i] = values[np.uint64(active[i])]


Walk = tuple[int, int]
"""An index, and what each further term adds to it."""


@strict
def sum_of_products(
    out: Floats, is_new: bool, source: Source, in_source: Walk, table: Floats, in_table: Walk, terms: int, tile: Tile
) -> None:
    """Add so many terms to `out`, or to 0 if it `is_new`: lines of the `source` times those of `table` [line, row].

    Shared coefficients go three at a time. That gives the same sums with a third of the stores.
    """
    (numbers, first, waiting), (line, step), last, is_shared = source, in_source, terms - 1, table.shape[1] == 1
    for a in range(0, terms if is_shared else 0, 3):
        b, c = min(a + 1, last), min(a + 2, last)
        pa = table[in_table[0] + a * in_table[1], 0]
        pb = table[in_table[0] + b * in_table[1], 0] * (b > a)
        pc = table[in_table[0] + c * in_table[1], 0] * (c > b)
        if pa != 0.0 or pb != 0.0 or pc != 0.0:
            a, b, c = line + a * step, line + b * step, line + c * step
            xa, xb, xc = numbers[a, first:], numbers[b, first:], numbers[c, first:]
            sa, sb, sc = waiting[a], waiting[b], waiting[c]
            if is_new:
                for r in range(len(out)):
                    out[r] = xa[r] * sa * pa + xb[r] * sb * pb + xc[r] * sc * pc
            elif sa == sb == sc == 1.0:
                for r in range(len(out)):
                    out[r] = out[r] + xa[r] * pa + xb[r] * pb + xc[r] * pc
            else:
                for r in range(len(out)):
                    out[r] = out[r] + xa[r] * sa * pa + xb[r] * sb * pb + xc[r] * sc * pc
            is_new = False
    if is_new:
        fill(out, 0.0)
    for i in range(0 if is_shared else terms):
        x, survival = numbers[line + i * step, first:], waiting[line + i * step]
        own = table[in_table[0] + i * in_table[1], tile[0] :]
        for r in range(len(out)):
            out[r] += x[r] * survival * own[r]

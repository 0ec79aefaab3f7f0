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
VECTOR = 32
"""The most replicates that a compiled loop takes in one step."""
Tile = tuple[int, int]
"""Its first replicate, and how many it has."""

RATE, LIMIT, CATCH, OTHER_LANDINGS, DEATHS = range(5)
BIOMASS, TALLIES = DEATHS + 2, DEATHS + 6
"""The rows of a tally. `DEATHS` starts a row for each sex, and `BIOMASS` does for each census of biomass."""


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
    first_line: Integers
    """Just a 0."""


def workspace(plan: YearPlan, replicates: int) -> Workspace:
    return _workspace(*plan.shape, max(len(plan.strata), len(plan.pools)), VECTOR if replicates <= VECTOR else TILE)


@lru_cache(maxsize=8)  # threads may share one, since a kernel keeps Python's lock while it runs
def _workspace(groups: int, sizes: int, pooled: int, width: int) -> Workspace:
    classes, cells = groups * sizes, pooled * sizes
    lines = [aligned(count, width) for count in (classes, TALLIES, classes, TALLIES, cells, cells, 14, 10)]
    for each in lines:
        each.fill(0.0)  # the ends of whole vectors are computed and never used, and must not be slow
    return Workspace._make([*lines, np.empty(width, dtype=np.int64), np.zeros(1, dtype=np.int64)])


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
def add_products(
    out: Floats,
    numbers: Floats,
    first: int,
    of_numbers: Walk,
    tables: Floats,
    lines: Integers,
    offset: Walk,
    size: Walk,
    terms: int,
    room: Floats,
) -> None:
    """Add so many terms: each is a line of `numbers`, from the replicate `first`, times a coefficient in `tables`.

    Shared coefficients go four at a time. That gives the same sums with a quarter of the stores.
    """
    (line, step), last = of_numbers, terms - 1
    if len(lines) > 1:
        for i in range(terms):
            coefficient = gather(tables, lines, offset[0] + i * offset[1], size[0] + i * size[1], room)
            add_product(out, numbers[line + i * step, first:], coefficient)
        return
    start = lines[0] + offset[0]
    for a in range(0, terms, 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        pa = tables[start + a * offset[1], size[0] + a * size[1]]
        pb = tables[start + b * offset[1], size[0] + b * size[1]] * (b > a)
        pc = tables[start + c * offset[1], size[0] + c * size[1]] * (c > b)
        pd = tables[start + d * offset[1], size[0] + d * size[1]] * (d > c)
        if pa != 0.0 or pb != 0.0 or pc != 0.0 or pd != 0.0:
            xa, xb = numbers[line + a * step, first:], numbers[line + b * step, first:]
            xc, xd = numbers[line + c * step, first:], numbers[line + d * step, first:]
            for r in range(len(out)):
                out[r] = out[r] + xa[r] * pa + xb[r] * pb + xc[r] * pc + xd[r] * pd

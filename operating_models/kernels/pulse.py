"""The fishery's pulse for one tile, and the directed capture rate at which it meets a target.

Equation numbers are those of Heller-Shipley et al. (2021). Gear does not tell stages apart, so cells pool them.
"""

from typing import NamedTuple

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING, Dynamics
from operating_models.kernels.lanes import (
    ROUNDING,
    Lanes,
    Mask,
    Tile,
    any_lane,
    in_every_lane,
    load,
    power_of_two,
    prefetch,
    where,
)
from operating_models.kernels.tiles import get, put, row_of, surviving

NEVER_LANDED = 1e-13
"""Cells whose landing is less than this are left out of the retained catch."""
_MAX_STEPS = 200


class Gear(NamedTuple):
    """A tile's row of the `Dynamics`, by cell."""

    directed: Floats
    landing: Floats
    bycatch: Floats
    instantaneous: bool


@inlined
def gear_of(d: Dynamics, tile: Tile) -> Gear:
    directed, landing, bycatch = d.directed_mortality, d.directed_landing, d.bycatch_mortality
    return Gear(
        directed[row_of(directed, tile)],
        landing[row_of(landing, tile)],
        bycatch[row_of(bycatch, tile)],
        bool(d.instantaneous),
    )


@inlined
def pool(numbers: Floats, d: Dynamics, weight: Floats, at_mating: bool, tile: Tile, cells: Floats) -> None:
    """The biomass in each of the first `cells` at the fishery (Eq 1), or at mating were there no fishing (Eq 10a)."""
    (_, groups, sizes), w, survival = weight.shape, row_of(weight, tile), d.survival
    for c in range(len(cells)):
        put(cells, c, 0.0)
    for g in range(groups):
        first, alive = d.sex[g] * sizes, surviving(survival, TO_FISHERY, g, tile)
        if at_mating:
            alive = alive * surviving(survival, TO_MATING, g, tile)
        for z in range(sizes if first < len(cells) else 0):
            if weight[w, g, z] != 0.0:
                prefetch(numbers, g * sizes + z, tile)
                put(
                    cells,
                    first + z,
                    get(cells, first + z) + load(numbers, g * sizes + z, tile) * alive * weight[w, g, z],
                )


@inlined
def dying_at(rate: Lanes, directed: float, bycatch: float, instantaneous: bool) -> tuple[Lanes, Lanes]:
    """A cell's fishing mortality (Eq 3), which is never 0 so that it can divide, and the share that dies (Eq 2)."""
    total = rate * directed + (bycatch + 1e-150)
    return total, _one_minus_exp(total) if instantaneous else total


@inlined
def solve(
    gear: Gear, biomass: Floats, landed: bool, per_rate: Lanes, target: Lanes, guess: Lanes, top: Lanes, wanted: Mask
) -> tuple[Lanes, Mask]:
    """The rate f from 0 to `top` at which the `biomass` that is landed, or that dies, plus `per_rate` f meets `target`.

    Returns f, and where the target was met; elsewhere f is the nearer end. Lanes that are not `wanted` keep their
    guess. The sum rises and bends down, so after one step Newton's method closes in from below.
    """
    directed, landing, bycatch, instantaneous = gear
    f, met, searching = guess, wanted, wanted
    for _ in range(_MAX_STEPS):
        if not any_lane(searching):
            return f, met
        amount = slope = in_every_lane(0.0)
        for c in range(len(biomass)):
            if landed and not landing[c] > NEVER_LANDED:
                continue
            total, dying = dying_at(f, directed[c], bycatch[c], instantaneous)
            further = (1.0 - dying) * directed[c] if instantaneous else in_every_lane(directed[c])
            if landed:  # Eq 9a
                per_total = in_every_lane(1.0) / total
                landable = get(biomass, c) * landing[c] * per_total
                amount += landable * dying
                slope += landable * (further - dying * directed[c] * per_total)
            else:  # Eq 9b
                amount += get(biomass, c) * dying
                slope += get(biomass, c) * further
        if landed:
            amount, slope = f * amount, amount + f * slope
        short = target - amount - per_rate * f
        exact = _size(short) <= 1e-12 * target
        beyond = ((short < 0.0) & (f <= 0.0)) | ((short > 0.0) & (f >= top))
        step = short / where(slope + per_rate > 0.0, slope + per_rate, 0.0)  # an endless one stops at an end
        stepped = where(f + step < 0.0, 0.0, where(f + step > top, top, f + step))
        met = met & ~(searching & beyond & ~exact)
        searching = searching & ~(exact | beyond)
        f = where(searching, stepped, f)
        # The error that is left goes with the square of a step, unless the step nearly cancelled the rate.
        searching = searching & ~((step * step <= 1e-11 * f) & (_size(step) <= 1e-3 * f))
    raise ArithmeticError("no capture rate was found: the numbers of crab or the target are not finite")


@inlined
def _size(x: Lanes) -> Lanes:
    return where(x < 0.0, 0.0 - x, x)


@inlined
def _one_minus_exp(x: Lanes) -> Lanes:
    """For x >= 0, to 13 digits. With x = k ln 2 - r and r small, it is 1 - 2^-k (1 + a Taylor series in r)."""
    x = where(x > 700.0, 700.0, x)
    rounded = x * -1.4426950408889634 + ROUNDING
    r = (ROUNDING - rounded) * 0.6931471805599453 - x
    scale, square = power_of_two(rounded), r * r
    low = (1 / 2 + r * (1 / 6)) + square * (1 / 24 + r * (1 / 120))
    high = (1 / 720 + r * (1 / 5040)) + square * (
        (1 / 40320 + r * (1 / 362880)) + square * (1 / 3628800 + r * (1 / 39916800))
    )
    return (1.0 - scale) - scale * (r + square * (low + square * square * high))

"""The fishery that follows from advice, and the one that the Tier 3 rule allows."""

import math

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined, kernel
from operating_models.kernels.dynamics import Dynamics
from operating_models.kernels.lanes import Lanes, Tile, any_lane, gather, in_every_lane, in_use, prefetch, store, where
from operating_models.kernels.pulse import NEVER_LANDED, Gear, dying_at, gear_of, pool, solve
from operating_models.kernels.tiles import get, row_of, scratch, tile_width

CATCH_LIMITS = ("tac", "closed", "ofl", "bycatch_above_ofl", "too_few_crab", "effort")
"""What can set a year's catch."""
_TAC, _CLOSED, _OFL, _BYCATCH_ABOVE_OFL, _TOO_FEW_CRAB, _EFFORT = range(6)
RATE, LIMIT, CATCH, DEATHS = range(4)
"""The rows of a fishery's outcome. `DEATHS` is the first of a row for each sex."""


@kernel
def land(
    numbers: Floats, d: Dynamics, tac: Floats, ofl: Floats, max_rate: Floats, escapement: Floats, outcome: Floats
) -> None:
    """Fish until the TAC is landed, all fishing deaths reach the OFL, or the rate reaches `max_rate`.

    Each of the three has one value, or one for each replicate. A fishery that is managed by effort has an infinite
    TAC. The share that survives goes to `escapement` [cell, replicate].
    """
    biomass, none, replicates, width = scratch(len(escapement)), in_every_lane(0.0), numbers.shape[1], tile_width(d)
    for first in range(0, replicates, width):
        tile = (first, min(width, replicates - first))
        gear, sought, allowed, top = gear_of(d, tile), gather(tac, tile), gather(ofl, tile), gather(max_rate, tile)
        pool(numbers, d, d.weight, False, tile, biomass)
        by_effort = sought >= np.inf
        guess = where(by_effort, top, _first_guess(gear, biomass, sought, top))
        f, met = solve(gear, biomass, True, none, sought, guess, top, in_use(tile) & ~by_effort)
        limit = where(
            by_effort, where(f > 0.0, _EFFORT, _CLOSED), where(sought > 0.0, where(met, _TAC, _TOO_FEW_CRAB), _CLOSED)
        )
        for _ in range(2):
            over = (_fish(gear, biomass, f, tile, escapement, outcome) > allowed) & (f > 0.0) & in_use(tile)
            if not any_lane(over):
                break
            f, met = solve(gear, biomass, False, none, allowed, f, f, over)
            limit, allowed = where(over, where(met, _OFL, _BYCATCH_ABOVE_OFL), limit), in_every_lane(np.inf)
        store(outcome, RATE, tile, f)
        store(outcome, LIMIT, tile, limit)


@inlined
def _first_guess(gear: Gear, biomass: Floats, tac: Lanes, top: Lanes) -> Lanes:
    """About the rate that would land the TAC were all landable crab equally vulnerable."""
    landable, directed, bycatch = in_every_lane(1e-300), in_every_lane(0.0), in_every_lane(0.0)
    for c in range(len(biomass)):
        if gear.landing[c] > NEVER_LANDED:
            own = get(biomass, c) * gear.landing[c]
            landable += own
            directed += own * gear.directed[c]
            bycatch += own * gear.bycatch[c]
    rate = tac / landable
    if gear.instantaneous:
        rate = rate * (1.0 + 0.5 * bycatch / landable)
        u = where(rate * directed < landable, rate * directed / landable, 1.0)
        rate = rate * (6.0 - 3.0 * u) / (6.0 - 6.0 * u + u * u)  # the last factor is near -ln(1 - u) / u
    return where(rate < top, rate, top)


@inlined
def _fish(gear: Gear, biomass: Floats, f: Lanes, tile: Tile, escapement: Floats, outcome: Floats) -> Lanes:
    """Fill in the escapement, the catch and the deaths. Returns the deaths of both sexes."""
    directed, landing, bycatch, instantaneous = gear
    sexes = len(outcome) - DEATHS
    retained = all_deaths = in_every_lane(0.0)
    for s in range(sexes):
        deaths = in_every_lane(0.0)
        for c in range(s * len(biomass) // sexes, (s + 1) * len(biomass) // sexes):
            total, dying = dying_at(f, directed[c], bycatch[c], instantaneous)
            prefetch(escapement, c, tile)
            store(escapement, c, tile, 1.0 - dying)
            deaths += get(biomass, c) * dying
            if landing[c] > NEVER_LANDED:
                retained += get(biomass, c) * dying * landing[c] / total
        store(outcome, DEATHS + s, tile, deaths)
        all_deaths += deaths
    store(outcome, CATCH, tile, f * retained)
    return all_deaths


@kernel
def overfishing_level(
    numbers: Floats, d: Dynamics, b35: Floats, f35: Floats, alpha: float, beta: float, levels: Floats
) -> None:
    """Apply the Tier 3 rule, with `b35` and `f35` [row].

    The rows of `levels` get F_OFL, the OFL, its retained part, its part that is large males, and the
    retained catch at F35.
    """
    cells, replicates, width = d.large_male.shape[1], numbers.shape[1], tile_width(d) if len(f35) == 1 else 1
    biomass, spawners, at_f35 = scratch(cells), scratch(d.weight.shape[2]), np.empty((4, cells))
    for first in range(0, replicates, width):
        tile = (first, min(width, replicates - first))
        gear, full_rate, large_male = gear_of(d, tile), f35[row_of(f35, tile)], d.large_male[row_of(d.large_male, tile)]
        if first == 0 or width == 1:
            _tabulate(gear, full_rate, at_f35)
        pool(numbers, d, d.weight, False, tile, biomass)
        pool(numbers, d, d.mature_weight, True, tile, spawners)
        f = _f_ofl(gear, spawners, at_f35, gather(b35, tile), full_rate, alpha, beta, tile)
        deaths = retained = large_male_deaths = retained_at_f35 = in_every_lane(0.0)
        for c in range(cells):
            total, dying = dying_at(f, gear.directed[c], gear.bycatch[c], gear.instantaneous)
            dead = get(biomass, c) * dying
            deaths += dead
            large_male_deaths += dead * large_male[c]
            if gear.landing[c] > NEVER_LANDED:
                retained += dead * gear.landing[c] / total
                retained_at_f35 += get(biomass, c) * at_f35[3, c]
        store(levels, 0, tile, f)
        store(levels, 1, tile, deaths)
        store(levels, 2, tile, f * retained)
        store(levels, 3, tile, large_male_deaths)
        store(levels, 4, tile, retained_at_f35)


@inlined
def _tabulate(gear: Gear, rate: float, table: Floats) -> None:
    """By cell at this rate: the share that survives, its first two derivatives by the rate, and the share landed."""
    for c in range(table.shape[1]):
        directed, total = gear.directed[c], rate * gear.directed[c] + gear.bycatch[c] + 1e-150
        dying = -math.expm1(-total) if gear.instantaneous else total
        table[0, c], table[3, c] = 1.0 - dying, rate * gear.landing[c] * dying / total
        table[1, c] = -directed * (1.0 - dying) if gear.instantaneous else -directed
        table[2, c] = -directed * table[1, c] if gear.instantaneous else 0.0


@inlined
def _f_ofl(
    gear: Gear, spawners: Floats, at_f35: Floats, b35: Lanes, f35: float, alpha: float, beta: float, tile: Tile
) -> Lanes:
    """Below B35 it solves F = F35 (MMB(F) / B35 - alpha) / (1 - alpha), with MMB as all spawners less the dead."""
    unfished = mmb = slope = bend = none = in_every_lane(0.0)
    for c in range(len(spawners)):
        own = get(spawners, c)
        unfished += own
        mmb += own * at_f35[0, c]
        slope += own * at_f35[1, c]
        bend += own * at_f35[2, c]
    f, sloping = in_every_lane(f35), ~(mmb >= b35) & in_use(tile)
    if f35 == 0.0 or not any_lane(sloping):
        return f
    per_rate = b35 * ((1.0 - alpha) / f35)
    step = (mmb - b35) / (per_rate - slope)  # Newton's from F35, and then Halley's
    guess = f + (mmb - b35) / (per_rate - slope - 0.5 * bend * step)
    guess = where(sloping, where(guess > 0.0, guess, 0.0), f)
    f = solve(gear, spawners, False, per_rate, unfished - alpha * b35, guess, f, sloping)[0]
    # The rule drops to 0 at beta, so allow only what leaves the stock there, if anything.
    at_beta = sloping & (per_rate * f <= (beta - alpha) * b35)
    return solve(gear, spawners, False, none, unfished - beta * b35, where(at_beta, 0.0, f), f, at_beta)[0]

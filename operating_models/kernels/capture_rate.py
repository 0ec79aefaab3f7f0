"""The highest directed capture rate that a TAC, an OFL and a federal control rule allow, for a tile of replicates."""

from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.catch_equation import (
    KILLED_FIXED,
    KILLED_PER_RATE,
    LANDED_PER_RATE,
    NONE,
    X_FIXED,
    X_PER_RATE,
    Z_FIXED,
    exposure_in_tile,
)
from operating_models.kernels.compiling import pasted, strict, strict_inlined
from operating_models.kernels.fishery import pool_in_tile
from operating_models.kernels.plan import (
    CENSUS,
    MALE,
    MATING_BIOMASS,
    MORTALITY,
    YearPlan,
)
from operating_models.kernels.tiles import (
    BIOMASS,
    CATCH,
    DEATHS,
    LIMIT,
    RATE,
    Coefficients,
    Source,
    Tile,
    Workspace,
    add_product,
    copy,
    copy_lines,
    in_row,
    in_tile,
    multiply,
    picked,
    sum_of_products,
    value,
)
from operating_models.kernels.year import run_event

CATCH_LIMITS = ("tac", "closed", "ofl", "bycatch_above_ofl", "too_few_crab", "effort")
"""What can set a year's catch."""
_TAC, _CLOSED, _OFL, _BYCATCH_ABOVE_OFL, _TOO_FEW_CRAB, _EFFORT = range(6)

_ON_THE_SLOPE, _AT_BETA, _FOR_TAC, _FOR_OFL, _STAGES = range(5)
"""The limits on the rate, in the order that they are applied."""
_LANDINGS, _FISHING_DEATHS, _LOST_MMB = range(3)
"""The amounts that a rate can be solved for. Each rises with the rate, and the last is minus MMB."""
_TOP, _TARGET, _PER_RATE, _WANTED, _MET, _OFFSET, _LOW, _HIGH, _AMOUNT, _SLOPE = range(10)
"""The lines of a workspace's `search`. Flags are 0 or 1. The last two have only the active replicates, side by side."""
_MAX_STEPS, _NUDGE = 200, 1e-7


class Limits(NamedTuple):
    """On the directed fishery. Each array has one value, or one for each replicate."""

    max_rate: Floats
    tac: Floats
    """On the directed fleets' landings, in tonnes. It is infinite for a fishery that is managed by effort."""
    ofl: Floats
    """On all fishing deaths, in tonnes."""
    b_msy: Floats
    """If above 0, the sloping control rule of the federal tiers applies, with `max_rate` as F_MSY."""
    alpha: float
    beta: float


@pasted
def choose_rate(
    plan: YearPlan, given: Coefficients, limits: Limits, e: int, tile: Tile, source: Source, work: Workspace
) -> bool:
    """Lower the tally's rate from `max_rate` to meet each limit in turn, and note which of them set the catch.

    Returns whether the workspace is left with the biomass that meets the fishery.
    """
    is_pooled = False
    for stage in range(_STAGES):
        searching = _aim(stage, limits, tile, work)
        goal = _LANDINGS if stage == _FOR_TAC else _FISHING_DEATHS if stage == _FOR_OFL else _LOST_MMB
        end, on_cells = _reach(plan, goal, e)
        if searching:
            _solve(plan, given, goal, e, end, on_cells, tile, source, searching, is_pooled and stage != _FOR_TAC, work)
        is_pooled = on_cells and (searching > 0 or (is_pooled and stage != _FOR_TAC))
    _note_ofl(tile[1], work)
    return is_pooled


@strict
def _aim(stage: int, limits: Limits, tile: Tile, work: Workspace) -> int:
    """Set up a stage's search, from the rate that the stage before left. Returns how many replicates are active."""
    search, alpha, beta, searching = work.search, limits.alpha, limits.beta, 0
    for r in range(tile[1]):
        rate, wanted, row = work.tally[RATE, r], search[_WANTED, r] != 0.0, tile[0] + r
        top, per_rate, b_msy = rate, 0.0, in_row(limits.b_msy, row)
        if stage == _ON_THE_SLOPE:  # F = F_MSY (MMB(F) / B_MSY - alpha) / (1 - alpha), up to F_MSY
            rate = top = in_row(limits.max_rate, row)
            wanted, target, per_rate = b_msy > 0.0 and top > 0.0, -alpha * b_msy, (1.0 - alpha) * b_msy / top
        elif stage == _AT_BETA:  # the rule drops to 0 there, so allow only what leaves the stock at beta, if anything
            wanted, target = wanted and search[_PER_RATE, r] * rate <= (beta - alpha) * b_msy, -beta * b_msy
            rate = 0.0 if wanted else rate
        elif stage == _FOR_TAC:
            target = in_row(limits.tac, row)
            wanted = target != np.inf
        else:
            by_tac = _CLOSED if search[_TARGET, r] <= 0.0 else _TAC if search[_MET, r] else _TOO_FEW_CRAB
            work.tally[LIMIT, r] = by_tac if wanted else _EFFORT if rate > 0.0 else _CLOSED
            target = in_row(limits.ofl, row)
            wanted = target < np.inf and rate > 0.0
        work.tally[RATE, r], search[_TOP, r], search[_TARGET, r], search[_PER_RATE, r] = rate, top, target, per_rate
        search[_WANTED, r], search[_MET, r], search[_LOW, r], search[_HIGH, r] = wanted, wanted, -1.0, np.inf
        work.active[searching] = r
        searching += wanted
    return searching


@strict
def _note_ofl(count: int, work: Workspace) -> None:
    for r in range(count):
        if work.tally[RATE, r] < work.search[_TOP, r]:
            work.tally[LIMIT, r] = _OFL if work.search[_MET, r] else _BYCATCH_ABOVE_OFL


@pasted
def _solve(
    plan: YearPlan,
    given: Coefficients,
    goal: int,
    e: int,
    end: int,
    on_cells: bool,
    tile: Tile,
    source: Source,
    count: int,
    is_pooled: bool,
    work: Workspace,
) -> None:
    """Newton's method for the rate f, from 0 to `top`, at which the goal's amount plus `per_rate` f meets `target`.

    It starts from the tally's rate, for the `count` active replicates. `met` says where the target was met;
    elsewhere f is the nearer end. If the workspace `is_pooled`, it holds this goal's biomass already.
    """
    active, searching, steps, own = work.active, count, 0, given.rates[plan.events[e]["first_haul"]]
    if on_cells:
        met = source
        if goal == _LOST_MMB and plan.events[end - 1]["moment"] > plan.events[e]["moment"] + 1:
            _trial(plan, given, e + 1, end - 1, tile, source, 0.0, work)  # deaths can be applied in any order
            met = (work.trial_numbers, 0, work.ones)
        _pool(plan, given, goal, tile, met, is_pooled, work)
    if goal == _LANDINGS:
        _guess(own, tile, on_cells, work)
    elif goal == _FISHING_DEATHS and on_cells:
        searching = _may_pass(own, tile, active[:searching], work)
    while searching:
        if on_cells:
            _amount_on_cells(own, goal, _cells(plan, goal), tile, active[:searching], work)
        else:
            for nudge in (0.0, _NUDGE):
                _trial(plan, given, e, end, tile, source, nudge, work)
                _amount_of_trial(goal, active[:searching], nudge, work)
        searching, steps = _step(work.tally[RATE], active[:searching], work.search), steps + 1
        if steps > _MAX_STEPS:
            raise ArithmeticError("no capture rate was found: the numbers of crab or the target are not finite")


@strict
def _reach(plan: YearPlan, goal: int, first: int) -> tuple[int, bool]:
    """The end of the events that the goal depends on, and whether the rate acts on it only through the cells of the
    `first` directed event. Then those events need not be run again at each step."""
    end, on_cells = 0, True
    for e, event in enumerate(plan.events):
        if goal == _LOST_MMB and event["kind"] == CENSUS and event["form"] == MATING_BIOMASS:
            end = e + 1
    for haul in plan.hauls:
        if goal == _FISHING_DEATHS or (goal == _LANDINGS and plan.fleets[haul["fleet"]]["directed"]):
            end = max(end, haul["event"] + 1)
    if goal != _LOST_MMB or end <= first:
        return end, end == first + 1
    for haul in plan.hauls:
        on_cells = on_cells and not (plan.fleets[haul["fleet"]]["directed"] and first < haul["event"] < end)
    for e in range(first, end):
        on_cells = on_cells and plan.events[e]["kind"] in (MORTALITY, CENSUS)
    return end, on_cells


@strict
def _pool(
    plan: YearPlan, given: Coefficients, goal: int, tile: Tile, source: Source, is_pooled: bool, work: Workspace
) -> None:
    """The biomass by cell that the directed fishery acts on, and the part of the amount that it leaves as it is."""
    offset = work.search[_OFFSET, : tile[1]]
    if not is_pooled:
        pool_in_tile(plan, given.mature_weight if goal == _LOST_MMB else given.weight, tile, source, work.pooled)
    for r in range(len(offset)):
        offset[r] = work.tally[DEATHS, r] + work.tally[DEATHS + 1, r] if goal == _FISHING_DEATHS else 0.0
    for c in range(_cells(plan, goal) if goal == _LOST_MMB else 0):
        spawners = work.pooled[c]
        for r in range(len(offset)):
            offset[r] -= spawners[r]


@strict_inlined
def _cells(plan: YearPlan, goal: int) -> int:
    """How many count towards the goal. Those of males come first."""
    strata = 0
    for g in plan.strata:
        strata += goal != _LOST_MMB or plan.groups[g]["sex"] == MALE
    return int(strata * plan.tables.shape[1])


@strict
def _guess(rates: Floats, tile: Tile, on_cells: bool, work: Workspace) -> None:
    """About the rate that would land the TAC were all landable crab equally vulnerable, or else 0."""
    count, room, search = tile[1], work.room, work.search
    own, landable, directed, others = room[1, :count], room[2, :count], room[3, :count], room[4, :count]
    for r in range(count):
        landable[r], directed[r], others[r] = 1e-300, 0.0, 0.0
    for c in range(rates.shape[1] if on_cells else 0):
        landing = in_tile(rates[LANDED_PER_RATE, c], tile)
        if _any_above_0(landing):
            multiply(own, work.pooled[c], landing)
            add_product(landable, work.pooled[c], landing)
            add_product(directed, own, in_tile(rates[X_PER_RATE, c], tile))
            add_product(others, own, in_tile(rates[X_FIXED, c], tile))
    for r in range(count):
        rate = search[_TARGET, r] / landable[r] * (1.0 + 0.5 * others[r] / landable[r])
        u = rate * directed[r] / landable[r] if rate * directed[r] < landable[r] else 1.0
        rate *= (6.0 - 3.0 * u) / (6.0 - 6.0 * u + u * u)  # a Pade approximant of -ln(1 - u) / u
        if search[_WANTED, r]:
            work.tally[RATE, r] = (rate if rate < search[_TOP, r] else search[_TOP, r]) if on_cells else 0.0


@strict_inlined
def _any_above_0(coefficient: Floats) -> bool:
    count = 0
    for r in range(len(coefficient)):
        count += coefficient[r] > 0.0
    return count > 0


@strict
def _may_pass(rates: Floats, tile: Tile, active: Integers, work: Workspace) -> int:
    """Keep active only the replicates whose deaths would pass the target with an exposure of 1, its highest."""
    per_rate, fixed, kept = work.room[1, : tile[1]], work.room[2, : tile[1]], 0
    pooled, cells = (work.pooled, 0, work.ones), rates.shape[1]
    copy(fixed, work.search[_OFFSET])
    sum_of_products(per_rate, True, pooled, (0, 1), rates[KILLED_PER_RATE], (0, 1), cells, tile)
    sum_of_products(fixed, False, pooled, (0, 1), rates[KILLED_FIXED], (0, 1), cells, tile)
    for r in active:
        active[kept] = r
        kept += not work.tally[RATE, r] * per_rate[r] + fixed[r] <= work.search[_TARGET, r]
    return kept


@strict
def _amount_on_cells(rates: Floats, goal: int, cells: int, tile: Tile, active: Integers, work: Workspace) -> None:
    """Each amount is a sum over cells of biomass x (f u + v) x exposure."""
    count, room = len(active), work.room
    f, amount, slope = room[5, :count], work.search[_AMOUNT, :count], work.search[_SLOPE, :count]
    for i, r in enumerate(active):
        f[i], amount[i], slope[i] = work.tally[RATE, r], work.search[_OFFSET, r], 0.0
    differing = rates.shape[2] - 1
    for i in range(count):
        differing += f[i] != f[0]
    if not differing:  # as when all start from F_MSY, so each cell's terms are worked out once
        f = f[:1]
    u_line = LANDED_PER_RATE if goal == _LANDINGS else KILLED_PER_RATE
    v_line = NONE if goal == _LANDINGS else KILLED_FIXED if goal == _FISHING_DEATHS else Z_FIXED
    for c in range(cells):
        u = picked(in_tile(rates[u_line, c], tile), active, room[6])
        if goal == _LANDINGS and not _any_above_0(u):
            continue
        v = picked(in_tile(rates[v_line, c], tile), active, room[7])
        x = picked(in_tile(rates[X_PER_RATE, c], tile), active, room[8])
        exposure_in_tile(f, x, picked(in_tile(rates[X_FIXED, c], tile), active, room[9]), True, room)
        biomass = picked(work.pooled[c, : tile[1]], active, room[10])
        if len(f) == 1:
            room[2, 0], room[3, 0] = _terms(f[0], room[0, 0], room[1, 0], u[0], v[0], x[0])
            add_product(amount, biomass, room[2, :1])
            add_product(slope, biomass, room[3, :1])
        elif len(u) > 1:
            _add_cell(f, biomass, room[0], room[1], u, v, x, amount, slope)
        else:
            _add_cell(f, biomass, room[0], room[1], u[0], v[0], x[0], amount, slope)


@strict_inlined
def _add_cell(
    f: Floats, biomass: Floats, exposure: Floats, by_x: Floats, u: Any, v: Any, x: Any, amount: Floats, slope: Floats
) -> None:
    for i in range(len(f)):
        own, (term, its_slope) = biomass[i], _terms(f[i], exposure[i], by_x[i], value(u, i), value(v, i), value(x, i))
        amount[i] += own * term
        slope[i] += own * its_slope


@strict_inlined
def _terms(f: float, exposure: float, by_x: float, u: float, v: float, x: float) -> tuple[float, float]:
    rate = f * u + v
    return rate * exposure, u * exposure + rate * x * by_x


@strict
def _amount_of_trial(goal: int, active: Integers, nudge: float, work: Workspace) -> None:
    """The amount at the rate, or else its slope from there to just above."""
    amount, slope, tally = work.search[_AMOUNT], work.search[_SLOPE], work.trial_tally
    for i, r in enumerate(active):
        deaths, mmb = tally[DEATHS, r] + tally[DEATHS + 1, r], tally[BIOMASS + MALE, r]
        found = tally[CATCH, r] if goal == _LANDINGS else deaths if goal == _FISHING_DEATHS else -mmb
        if nudge:
            slope[i] = (found - amount[i]) / (tally[RATE, r] - work.tally[RATE, r])
        else:
            amount[i] = found


@pasted
def _trial(
    plan: YearPlan, given: Coefficients, first: int, end: int, tile: Tile, source: Source, nudge: float, work: Workspace
) -> None:
    """Run these events on copies of the tile's numbers and tally."""
    _copy_for_trial(source, tile[1], nudge, work)
    for e in range(first, end):
        run_event(
            plan, given, e, tile, (work.trial_numbers, 0, work.ones), work.trial_numbers, work.trial_tally, 0, work
        )


@strict
def _copy_for_trial(source: Source, count: int, nudge: float, work: Workspace) -> None:
    copy_lines(work.trial_numbers, 0, source, count)
    copy_lines(work.trial_tally, 0, (work.tally, 0, work.ones), count)
    for r in range(count):
        work.trial_tally[RATE, r] += nudge * (1.0 + work.tally[RATE, r])


@strict
def _step(rate: Floats, active: Integers, search: Floats) -> int:
    """One step for each active replicate. Those that go on move to the front of `active`, and are counted.

    In one fishery the amount is increasing and concave in the rate, so that Newton's method converges from below.
    Over several it need not be, and a step that leaves the bracket is replaced by bisection.
    """
    going_on = 0
    for i, r in enumerate(active):
        f, top, slope = rate[r], search[_TOP, r], search[_SLOPE, i] + search[_PER_RATE, r]
        short = search[_TARGET, r] - search[_AMOUNT, i] - search[_PER_RATE, r] * f
        exact = abs(short) <= 1e-12 * max(abs(search[_TARGET, r]), abs(search[_AMOUNT, i]))
        if exact or (short < 0.0 and f <= 0.0) or (short > 0.0 and f >= top):
            search[_MET, r] = exact
            continue
        step = short / (slope if slope > 0.0 else 0.0)  # an infinite one stops at an end
        rate[r] = 0.0 if f + step < 0.0 else top if f + step > top else f + step
        search[_LOW if short > 0.0 else _HIGH, r] = f
        # The error that is left goes with the square of a step, unless the step nearly cancelled the rate.
        if step * step <= 1e-11 * rate[r] and abs(step) <= 1e-3 * rate[r]:
            continue
        if rate[r] <= search[_LOW, r] or rate[r] >= search[_HIGH, r]:
            rate[r] = 0.5 * (max(search[_LOW, r], 0.0) + min(search[_HIGH, r], top))
        active[going_on] = r
        going_on += 1
    return going_on

"""A mortality event with fleets in it: deaths and catch, by the equation in `catch_equation.py`."""

import math
from typing import Any

from operating_models.arrays import Floats
from operating_models.kernels.catch_equation import (
    KILLED_FIXED,
    KILLED_PER_RATE,
    LANDED_FIXED,
    LANDED_PER_RATE,
    X_FIXED,
    X_PER_RATE,
    Z_FIXED,
    baranov,
    capture_and_landing,
    curves_backward,
    exponent_of,
    exposure_in_tile,
    lethality,
    survival_of,
)
from operating_models.kernels.compiling import inlined, strict, strict_inlined
from operating_models.kernels.elementary import one_minus_exp_of_each
from operating_models.kernels.plan import (
    BARANOV,
    FIRST_FLEET,
    MORTALITY_AT_SIZE,
    SINGLE_CAPTURE,
    WEIGHT,
    Gradient,
    Trace,
    YearPlan,
)
from operating_models.kernels.tiles import (
    CATCH,
    DEATHS,
    OTHER_LANDINGS,
    RATE,
    Source,
    Tile,
    Workspace,
    add_product,
    fill,
    in_row,
    in_tile,
    scale,
    sum_of_products,
    value,
)

IS_POOLED, IS_LAST = 1, 2
"""That the workspace holds the biomass that meets a fishery already, and that no one will read its survivors."""


@strict
def pool_in_tile(plan: YearPlan, weight: Floats, tile: Tile, source: Source, cells: Floats) -> None:
    """Biomass by cell, given a `weight` [group x size, row]."""
    sizes = plan.tables.shape[1]
    for stratum, g in enumerate(plan.strata):
        groups = (plan.strata[stratum + 1] if stratum + 1 < len(plan.strata) else len(plan.groups)) - g
        for z in range(sizes):
            biomass, own = cells[stratum * sizes + z, : tile[1]], (g * sizes + z, sizes)
            sum_of_products(biomass, True, source, own, weight, own, groups, tile)


@strict
def fishery_in_tile(
    plan: YearPlan,
    rates: Floats,
    weight: Floats,
    tile: Tile,
    source: Source,
    numbers: Floats,
    tally: Floats,
    shortcuts: int,
    work: Workspace,
) -> None:
    """Fish at the tally's rate, add to its catch and deaths, and put the survivors into `numbers`.

    `shortcuts` sums `IS_POOLED` and `IS_LAST`.
    """
    room, count, sizes = work.room, tile[1], plan.tables.shape[1]
    f, pooled = tally[RATE, :count], work.pooled if shortcuts & IS_POOLED else work.cells
    exposure, exposed, survival, landed = room[0], room[1, :count], room[2, :count], room[5, :count]
    if not shortcuts & IS_POOLED:
        pool_in_tile(plan, weight, tile, source, pooled)
    fill(landed, 0.0)
    for stratum, first in enumerate(plan.strata):
        deaths = tally[DEATHS + plan.groups[first]["sex"]]
        for z in range(sizes):
            c = stratum * sizes + z
            exposure_in_tile(f, in_tile(rates[X_PER_RATE, c], tile), in_tile(rates[X_FIXED, c], tile), False, room)
            k, k0 = in_tile(rates[KILLED_PER_RATE, c], tile), in_tile(rates[KILLED_FIXED, c], tile)
            z0 = in_tile(rates[Z_FIXED, c], tile)
            if len(k) > 1:
                _kill(f, pooled[c], exposure, k, k0, z0, exposed, deaths, survival)
            else:
                _kill(f, pooled[c], exposure, k[0], k0[0], z0[0], exposed, deaths, survival)
            add_product(landed, exposed, in_tile(rates[LANDED_PER_RATE, c], tile))
            add_product(tally[OTHER_LANDINGS, :count], exposed, in_tile(rates[LANDED_FIXED, c], tile))
            for g, group in enumerate(plan.groups):
                if group["stratum"] == stratum and not shortcuts & IS_LAST:
                    survivors, crab = numbers[g * sizes + z, :count], source[0][g * sizes + z, source[1] :]
                    if survivors.ctypes.data == crab.ctypes.data:  # the general loop would not vectorise in place
                        scale(survivors, survival)
                    else:
                        waiting = source[2][g * sizes + z]
                        for r in range(count):
                            survivors[r] = crab[r] * waiting * survival[r]
    add_product(tally[CATCH, :count], landed, f)


@strict_inlined
def _kill(
    f: Floats,
    biomass: Floats,
    exposure: Floats,
    k: Any,
    k0: Any,
    z0: Any,
    exposed: Floats,
    deaths: Floats,
    survival: Floats,
) -> None:
    for r in range(len(f)):
        own_exposure, killed = exposure[r], f[r] * value(k, r)
        own = exposed[r] = biomass[r] * own_exposure
        deaths[r] += own * (killed + value(k0, r))
        survival[r] = survival_of(killed + value(z0, r), own_exposure)


@inlined
def fishery_in_row(plan: YearPlan, e: int, row: int, trace: Trace, before: Floats, after: Floats) -> None:
    """Fish at the trace's rates, and record each haul's catch and the exposure."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    recorded, form = trace.exposure[event["first_haul"], row], event["form"]
    exposure, slope, dying, survival, captured = recorded[0], recorded[1], recorded[2], recorded[3], trace.scratch[0]
    for stratum, g in enumerate(plan.strata):
        sex, first = plan.groups[g]["sex"], stratum * sizes
        natural = in_row(plan.mortality_share, row)[e] * in_row(plan.natural_mortality, row)[g]
        at_size, own_dying, own_captured = plan.tables[table_of[MORTALITY_AT_SIZE] + g], dying[first:], captured[first:]
        for z in range(sizes):
            own_dying[z] = own_captured[z] = natural * at_size[z]
        for h in range(event["first_haul"], event["end_haul"]):
            f = plan.hauls[h]["fleet"]
            rate = trace.rate[row, f] * in_row(plan.haul_share, row)[h]
            handling = in_row(plan.handling_mortality, row)[f]
            selectivity = plan.tables[table_of[FIRST_FLEET + 2 * f] + sex]
            retention, kept = plan.tables[table_of[FIRST_FLEET + 2 * f + 1] + sex], plan.fleets[f]["kept_are_selected"]
            taken, landed = trace.caught[2 * h, row, first:], trace.caught[2 * h + 1, row, first:]
            for z in range(sizes):
                capture, landing = capture_and_landing(selectivity[z], retention[z], kept)
                taken[z], landed[z] = rate * capture, rate * landing
                own_captured[z] += rate * capture
                own_dying[z] += rate * lethality(capture, landing, handling)
    for c in range(len(dying)):
        captured[c] = exponent_of(form, dying[c], captured[c])
    one_minus_exp_of_each(captured[: len(dying)], exposure, slope)
    for c in range(len(dying)):
        exposure[c], slope[c] = baranov(captured[c], exposure[c])
        survival[c] = survival_of(dying[c], exposure[c])
    for c in range(len(dying) * (form == BARANOV)):
        if dying[c] > 10.0:  # 1 - Z E has few digits left, and a likelihood may take the log of the survivors
            survival[c] = math.exp(-dying[c])
    for record in range(2 * event["first_haul"], 2 * event["end_haul"]):
        shares = trace.caught[record, row]
        for c in range(len(dying)):
            shares[c] *= exposure[c]
    for g, group in enumerate(plan.groups):
        crab, survivors, own_survival = before[g], after[g], survival[group["stratum"] * sizes :]
        for z in range(sizes):
            survivors[z] = crab[z] * own_survival[z]


@inlined
def fishery_backward(
    plan: YearPlan, e: int, row: int, trace: Trace, d_caught: Floats, before: Floats, d: Floats, out: Gradient
) -> None:
    """`d_caught` holds the data's gradients by the trace's `caught`, and is left as zeros."""
    event, sizes = plan.events[e], plan.tables.shape[1]
    recorded, d_survival = trace.exposure[event["first_haul"], row], trace.scratch[0]
    fill(d_survival, 0.0)
    for g, group in enumerate(plan.groups):
        first = group["stratum"] * sizes
        crab, d_crab, d_own, survival = before[g], d[g], d_survival[first:], recorded[3, first:]
        for z in range(sizes):
            d_own[z] += d_crab[z] * crab[z]
            d_crab[z] *= survival[z]
    for _ in range(2):
        _rates_backward(plan, e, row, trace, d_caught, d_survival, out)
        # By the implicit function theorem, the gradient by a rate that follows from landings acts as one by its catch.
        by_catch, solved = 0.0, 0
        for h in range(event["first_haul"], event["end_haul"]):
            f = plan.hauls[h]["fleet"]
            if plan.fleets[f]["by_landings"]:
                by_catch, solved = -out.capture_rate[row, f] * trace.rate_per_tonne[row, f], 2 * h + 1
        if by_catch == 0.0 or _:
            return
        fill(d_survival, 0.0)
        for g, group in enumerate(plan.groups):
            first, weight = group["stratum"] * sizes, plan.tables[in_row(plan.table_of, row)[WEIGHT] + g]
            for z in range(sizes):
                d[g, z] += by_catch * weight[z] * trace.caught[solved, row, first + z]
                d_caught[solved, row, first + z] += by_catch * weight[z] * before[g, z]


@inlined
def _rates_backward(
    plan: YearPlan, e: int, row: int, trace: Trace, d_caught: Floats, d_survival: Floats, out: Gradient
) -> None:
    """From the gradients by survival and by the shares caught, to those by M, the rates and the curves."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    recorded, d_dying, d_captured = trace.exposure[event["first_haul"], row], trace.scratch[1], trace.scratch[2]
    exposure, slope, dying, survival = recorded[0], recorded[1], recorded[2], recorded[3]
    is_baranov, in_single = event["form"] == BARANOV, 1.0 * (event["form"] == SINGLE_CAPTURE)
    fill(d_dying, 0.0)
    for record in range(2 * event["first_haul"], 2 * event["end_haul"]):
        shares, d_shares = trace.caught[record, row], d_caught[record, row]
        for c in range(len(dying)):
            d_dying[c] += d_shares[c] * shares[c]
    for c in range(len(dying)):
        by_catch = d_dying[c] / exposure[c] * slope[c]
        d_captured[c] = in_single * (by_catch - d_survival[c] * dying[c] * slope[c])
        d_dying[c] = by_catch - d_survival[c] * survival[c] if is_baranov else -d_survival[c] * exposure[c]
    for stratum, g in enumerate(plan.strata):
        sex, first = plan.groups[g]["sex"], stratum * sizes
        by_dying, by_captured, own_exposure = d_dying[first:], d_captured[first:], exposure[first:]
        at_size, by_natural = plan.tables[table_of[MORTALITY_AT_SIZE] + g], 0.0
        for z in range(sizes):
            by_natural += (by_dying[z] + by_captured[z]) * at_size[z]
        out.natural_mortality[row, g] += by_natural * in_row(plan.mortality_share, row)[e]
        for h in range(event["first_haul"], event["end_haul"]):
            f, share = plan.hauls[h]["fleet"], in_row(plan.haul_share, row)[h]
            rate, handling = trace.rate[row, f] * share, in_row(plan.handling_mortality, row)[f]
            selecting, retaining = table_of[FIRST_FLEET + 2 * f] + sex, table_of[FIRST_FLEET + 2 * f + 1] + sex
            selectivity, retention = plan.tables[selecting], plan.tables[retaining]
            kept = plan.fleets[f]["kept_are_selected"]
            d_selectivity, d_retention, by_rate = out.tables[selecting], out.tables[retaining], 0.0
            d_taken, d_landed = d_caught[2 * h, row, first:], d_caught[2 * h + 1, row, first:]
            for z in range(sizes):
                capture, landing = capture_and_landing(selectivity[z], retention[z], kept)
                d_capture = d_taken[z] * own_exposure[z] + by_dying[z] * handling + by_captured[z]
                d_landing = d_landed[z] * own_exposure[z] + by_dying[z] * (1.0 - handling)
                by_rate += d_capture * capture + d_landing * landing
                by_selectivity, by_retention = curves_backward(selectivity[z], retention[z], kept, d_capture, d_landing)
                d_selectivity[z] += rate * by_selectivity
                d_retention[z] += rate * by_retention
            out.capture_rate[row, f] += by_rate * share
    for record in range(2 * event["first_haul"], 2 * event["end_haul"]):
        fill(d_caught[record, row], 0.0)

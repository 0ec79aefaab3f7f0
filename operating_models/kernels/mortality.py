"""The mortality event: natural deaths, fishing deaths and catch.

With a share p of the year's natural mortality M, and fleets with capture rate f, capture c and landing l per unit of
it, and handling mortality h, crab die at the rate Z = p M + sum f (l + h (c - l)). A fleet captures the share f c E of
the crab and lands f l E, and 1 - Z E survive. The exposure E is the Baranov factor (1 - exp(-X)) / X, where X is

- Z in the Baranov equation, which with p = 0 is a pulse (Heller-Shipley et al. 2021, Eqs 2, 3 and 9);
- 0 for an exploitation rate, so that E is 1 (Hemmera 2014);
- p M + sum f c if no crab is captured twice, as in the instantaneous seasons of GMACS.
"""

import math
from typing import Any

from operating_models.arrays import Floats
from operating_models.kernels.compiling import formula, fused, inlined, strict, strict_inlined, strict_kernel
from operating_models.kernels.elementary import one_minus_exp, one_minus_exp_of_each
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
    VECTOR,
    Tile,
    Workspace,
    add_product,
    add_products,
    fill,
    in_row,
    in_tile,
    lines_of,
    multiply,
    scale,
    value,
)

RATES = 8
X_PER_RATE, KILLED_PER_RATE, LANDED_PER_RATE, X_FIXED, KILLED_FIXED, LANDED_FIXED, Z_FIXED, NONE = range(RATES)
"""The lines of `fishery_rates`. Those `PER_RATE` are multiplied by the rate that is being solved for."""
IS_POOLED, IS_LAST = 1, 2
"""That the workspace holds the biomass that meets a fishery already, and that no one will read its survivors."""
_NEGLIGIBLE = 1e-13
"""A smaller share of a cell is not counted as landed, which spares the search for a rate the smallest sizes."""
_TINY = 1e-150
"""Added to X, so that it can divide."""
_SERIES_UP_TO = 2.0
_SERIES = (
    1.0,
    -0.49999999999992967,
    0.166666666658097,
    -0.04166666649383685,
    0.008333331971364332,
    -0.0013888833703025595,
    0.00019839960497349148,
    -2.4782110481430015e-05,
    2.736954648936843e-06,
    -2.637556842024544e-07,
    2.0284391673950887e-08,
    -9.146806588959099e-10,
)
_SLOPE_SERIES = (
    -0.4999975418420739,
    0.333242721042576,
    -0.12445345837749691,
    0.03210688803305879,
    -0.005657451801318274,
    0.0005154277861813283,
)
"""Chebyshev economisations of the Taylor series of E and of its derivative, good to 12 and 4 digits."""


@formula
def capture_and_landing(selectivity: Any, retention: Any, kept_are_selected: Any) -> tuple[Any, Any]:
    """Per unit of the capture rate. With `kept_are_selected`, the selectivity applies only to discards."""
    unselected = kept_are_selected * retention * (1.0 - selectivity)
    return selectivity + unselected, selectivity * retention + unselected


@formula
def lethality(capture: Any, landing: Any, handling_mortality: Any) -> Any:
    """Fishing mortality per unit of the capture rate."""
    return landing + handling_mortality * (capture - landing)


@strict_inlined
def _exponent(form: int, dying: float, dying_or_captured: float) -> float:
    return (dying if form == BARANOV else dying_or_captured if form == SINGLE_CAPTURE else 0.0) + _TINY


@strict_inlined
def baranov(x: float, dying: float) -> tuple[float, float]:
    """The Baranov factor E and its derivative, given that `dying` is 1 - exp(-x)."""
    per_x = 1.0 / x
    return dying * per_x, (1.0 - dying - dying * per_x) * per_x if x > 1e-5 else x * (1 / 3) - 0.5


@strict_inlined
def _survival(dying: float, exposure: float) -> float:
    survival = 1.0 - dying * exposure
    return 0.0 if survival < 0.0 else survival  # by rounding, at rates in the hundreds


@strict
def fishery_rates(plan: YearPlan, e: int, row: int, capture_rate: Floats, solved: int, rates: Floats) -> None:
    """One row's rates by cell, summed over fleets. The rate of the fleet `solved` is the one that is being solved for,
    and with -1 it is that of the directed fleets."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    for line in range(RATES):
        fill(rates[line], 0.0)
    for stratum, g in enumerate(plan.strata):
        sex, first = plan.groups[g]["sex"], stratum * sizes
        for h in range(event["first_haul"], event["end_haul"]):
            f = plan.hauls[h]["fleet"]
            fleet, handling = plan.fleets[f], in_row(plan.handling_mortality, row)[f]
            rate = (1.0 if f == solved else capture_rate[f]) * in_row(plan.haul_share, row)[h]
            line = X_PER_RATE if f == solved or (solved < 0 and fleet["directed"]) else X_FIXED
            selectivity = plan.tables[table_of[FIRST_FLEET + 2 * f] + sex]
            retention = plan.tables[table_of[FIRST_FLEET + 2 * f + 1] + sex]
            for z in range(sizes):
                capture, landing = capture_and_landing(selectivity[z], retention[z], fleet["kept_are_selected"])
                rates[line, first + z] += rate * capture
                rates[line + KILLED_PER_RATE, first + z] += rate * lethality(capture, landing, handling)
                rates[line + LANDED_PER_RATE, first + z] += rate * landing
        natural = in_row(plan.mortality_share, row)[e] * in_row(plan.natural_mortality, row)[g]
        for z in range(sizes):
            c, m = first + z, natural * plan.tables[table_of[MORTALITY_AT_SIZE] + g, z]
            rates[LANDED_PER_RATE, c] *= rates[LANDED_PER_RATE, c] > _NEGLIGIBLE
            rates[Z_FIXED, c] = m + rates[KILLED_FIXED, c]
            rates[X_FIXED, c] = _exponent(event["form"], rates[Z_FIXED, c], m + rates[X_FIXED, c])
            rates[X_PER_RATE, c] = _exponent(event["form"], rates[KILLED_PER_RATE, c], rates[X_PER_RATE, c])


# Replicates innermost.


@strict_kernel
def tabulate_rates(plan: YearPlan, rates: Floats, room: Floats) -> None:
    """Every `fishery_rates` of a plan, with replicates side by side: [first haul, line, cell, row]."""
    for row in range(rates.shape[3]):
        for e, event in enumerate(plan.events):
            if event["end_haul"] > event["first_haul"]:
                fishery_rates(plan, e, row, in_row(plan.capture_rate, row), -1, room)
                for line in range(RATES):
                    for c in range(rates.shape[2]):
                        rates[event["first_haul"], line, c, row] = room[line, c]


@strict
def natural_deaths_in_tile(plan: YearPlan, e: int, tile: Tile, block: Floats, numbers: Floats, work: Workspace) -> None:
    """In place, or if the `block` has any lines, from its numbers on their way into the tile's."""
    shares, mortality = in_tile(plan.mortality_share, tile), in_tile(plan.natural_mortality, tile)
    lines, tables, sizes = lines_of(plan, MORTALITY_AT_SIZE, tile), plan.tables, plan.tables.shape[1]
    count = max(len(shares), len(mortality), len(lines))
    rate, survival = work.room[0, :count], work.room[1, :count]
    for g in range(len(plan.groups)):
        for z in range(sizes):
            changes = z == 0
            for line in lines:
                changes = changes or tables[line + g, z] != tables[line + g, z - 1]
            if changes:
                for r in range(count):
                    rate[r] = in_row(shares, r)[e] * in_row(mortality, r)[g] * tables[in_row(lines, r) + g, z]
                for r in range(count):
                    survival[r] = 1.0 - one_minus_exp(rate[r])
            if len(block):
                multiply(numbers[g * sizes + z, : tile[1]], block[g * sizes + z, tile[0] :], survival)
            else:
                scale(numbers[g * sizes + z, : tile[1]], survival)


@strict
def pool_in_tile(plan: YearPlan, role: int, tile: Tile, numbers: Floats, cells: Floats, work: Workspace) -> None:
    """Biomass by cell, with the weights of this role."""
    lines, sizes = lines_of(plan, role, tile), plan.tables.shape[1]
    for stratum, g in enumerate(plan.strata):
        groups = (plan.strata[stratum + 1] if stratum + 1 < len(plan.strata) else len(plan.groups)) - g
        for z in range(sizes):
            biomass = cells[stratum * sizes + z, : tile[1]]
            fill(biomass, 0.0)
            add_products(
                biomass, numbers, 0, (g * sizes + z, sizes), plan.tables, lines, (g, 1), (z, 0), groups, work.room[0]
            )


@strict
def exposure_in_tile(f: Floats, per_rate: Floats, fixed: Floats, with_slope: bool, room: Floats) -> None:
    """Put a cell's E into line 0 of `room`, and its derivative into line 1. Lines 2 to 4 are overwritten."""
    x, beyond, a, b = room[2, : len(f)], 0, per_rate[0], fixed[0]
    if len(fixed) > 1:
        for r in range(len(f)):
            x[r] = f[r] * per_rate[r] + fixed[r]
            beyond += x[r] > _SERIES_UP_TO
    else:
        for r in range(len(f)):
            x[r] = f[r] * a + b
            beyond += x[r] > _SERIES_UP_TO
    _sum_series(room[2, : -(-len(f) // VECTOR) * VECTOR], room[0], room[1], with_slope)
    if beyond:
        exposure, slope, dying = room[0], room[1], room[3]
        one_minus_exp_of_each(x, dying, room[4])
        for r in range(len(f)):
            exact, exact_slope = baranov(x[r], dying[r])
            exposure[r] = exact if x[r] > _SERIES_UP_TO else exposure[r]
            slope[r] = exact_slope if x[r] > _SERIES_UP_TO else slope[r]


@fused
def _sum_series(xs: Floats, exposure: Floats, slope: Floats, with_slope: bool) -> None:
    """By Estrin's scheme. It needs no exponential and no division, which makes it three times as quick."""
    c, d = _SERIES, _SLOPE_SERIES
    for r in range(len(xs)):
        x, square = xs[r], xs[r] * xs[r]
        low = (c[0] + x * c[1]) + square * (c[2] + x * c[3])
        middle = (c[4] + x * c[5]) + square * (c[6] + x * c[7])
        high = (c[8] + x * c[9]) + square * (c[10] + x * c[11])
        exposure[r] = low + square * square * (middle + square * square * high)
    for r in range(len(xs) * with_slope):
        x, square = xs[r], xs[r] * xs[r]
        slope[r] = (d[0] + x * d[1]) + square * ((d[2] + x * d[3]) + square * (d[4] + x * d[5]))


@strict
def fishery_in_tile(
    plan: YearPlan, rates: Floats, tile: Tile, numbers: Floats, tally: Floats, shortcuts: int, work: Workspace
) -> None:
    """Fish at the tally's rate, and add to its catch and deaths. `shortcuts` sums `IS_POOLED` and `IS_LAST`."""
    room, count, sizes = work.room, tile[1], plan.tables.shape[1]
    f, pooled = tally[RATE, :count], work.pooled if shortcuts & IS_POOLED else work.cells
    exposure, exposed, survival, landed = room[0], room[1, :count], room[2, :count], room[5, :count]
    if not shortcuts & IS_POOLED:
        pool_in_tile(plan, WEIGHT, tile, numbers, pooled, work)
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
                    scale(numbers[g * sizes + z, :count], survival)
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
        survival[r] = _survival(killed + value(z0, r), own_exposure)


# Sizes innermost.


@inlined
def natural_deaths_in_row(plan: YearPlan, e: int, row: int, before: Floats, after: Floats) -> None:
    share, first = in_row(plan.mortality_share, row)[e], in_row(plan.table_of, row)[MORTALITY_AT_SIZE]
    for g in range(len(before)):
        rate, at_size = share * in_row(plan.natural_mortality, row)[g], plan.tables[first + g]
        _survive(rate, at_size, before[g], after[g])


@inlined
def natural_deaths_backward(plan: YearPlan, e: int, row: int, after: Floats, d: Floats, out: Gradient) -> None:
    """Like every backward form, it turns `d` from the gradient by the numbers after to that by the numbers before."""
    share, first = in_row(plan.mortality_share, row)[e], in_row(plan.table_of, row)[MORTALITY_AT_SIZE]
    for g in range(len(d)):
        crab, d_crab, at_size, by_rate = after[g], d[g], plan.tables[first + g], 0.0
        for z in range(len(crab)):
            by_rate -= d_crab[z] * crab[z] * at_size[z]
        out.natural_mortality[row, g] += share * by_rate
        _survive(share * in_row(plan.natural_mortality, row)[g], at_size, d_crab, d_crab)


@inlined
def _survive(rate: float, at_size: Floats, before: Floats, after: Floats) -> None:
    differing = 0
    for z in range(len(at_size)):
        differing += at_size[z] != 1.0
    if differing:
        for z in range(len(at_size)):
            after[z] = before[z] * (1.0 - one_minus_exp(rate * at_size[z]))
    elif before.ctypes.data == after.ctypes.data:  # the general loop would not vectorise in place
        survival = 1.0 - one_minus_exp(rate)
        for z in range(len(at_size)):
            after[z] *= survival
    else:
        survival = 1.0 - one_minus_exp(rate)
        for z in range(len(at_size)):
            after[z] = before[z] * survival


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
            rate, handling = (
                trace.rate[row, f] * in_row(plan.haul_share, row)[h],
                in_row(plan.handling_mortality, row)[f],
            )
            selectivity = plan.tables[table_of[FIRST_FLEET + 2 * f] + sex]
            retention, kept = plan.tables[table_of[FIRST_FLEET + 2 * f + 1] + sex], plan.fleets[f]["kept_are_selected"]
            taken, landed = trace.caught[2 * h, row, first:], trace.caught[2 * h + 1, row, first:]
            for z in range(sizes):
                capture, landing = capture_and_landing(selectivity[z], retention[z], kept)
                taken[z], landed[z] = rate * capture, rate * landing
                own_captured[z] += rate * capture
                own_dying[z] += rate * lethality(capture, landing, handling)
    for c in range(len(dying)):
        captured[c] = _exponent(form, dying[c], captured[c])
    one_minus_exp_of_each(captured[: len(dying)], exposure, slope)
    for c in range(len(dying)):
        exposure[c], slope[c] = baranov(captured[c], exposure[c])
        survival[c] = _survival(dying[c], exposure[c])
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
            selectivity, retention, kept = (
                plan.tables[selecting],
                plan.tables[retaining],
                plan.fleets[f]["kept_are_selected"],
            )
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


@inlined
def curves_backward(
    selectivity: float, retention: float, kept_are_selected: int, d_capture: float, d_landing: float
) -> tuple[float, float]:
    """The gradients by the selectivity and the retention of `capture_and_landing`."""
    d_unselected = kept_are_selected * (d_capture + d_landing)
    return (
        d_capture + (d_landing - d_unselected) * retention,
        d_landing * selectivity + d_unselected * (1.0 - selectivity),
    )

"""The census, which counts crab and changes nothing: a biomass in a tile, or what an index sees in a row."""

from typing import Any

from operating_models.arrays import Floats
from operating_models.kernels.catch_equation import capture_and_landing, curves_backward
from operating_models.kernels.compiling import formula, inlined, strict, strict_kernel
from operating_models.kernels.elementary import one_minus_exp
from operating_models.kernels.plan import (
    FIRST_FLEET,
    MID_FISHERY_INDEX,
    MORTALITY_AT_SIZE,
    Gradient,
    Records,
    Trace,
    YearPlan,
)
from operating_models.kernels.tiles import (
    TILE,
    Source,
    Tile,
    in_row,
    sum_of_products,
)


@strict
def weigh_tile(groups: Records, weight: Floats, tile: Tile, source: Source, totals: Floats, to: int) -> None:
    """Sum the numbers times `weight` [group x size, row] into `totals` [sex, replicate], from the replicate `to`."""
    sizes = len(weight) // len(groups)
    for g, group in enumerate(groups):
        total, is_new = totals[group["sex"], to : to + tile[1]], g == 0 or group["sex"] != groups[g - 1]["sex"]
        sum_of_products(total, is_new, source, (g * sizes, 1), weight, (g * sizes, 1), sizes, tile)


@strict_kernel
def weigh(groups: Records, weight: Floats, numbers: Floats, totals: Floats, ones: Floats) -> None:
    """`weigh_tile` for a whole block."""
    for first in range(0, numbers.shape[1], TILE):
        weigh_tile(groups, weight, (first, min(TILE, numbers.shape[1] - first)), (numbers, first, ones), totals, first)


@formula
def in_mid_fishery(before: Any, after: Any, survival_to_fishery: Any) -> Any:
    """The numbers that CPUE follows in Siddeek et al. (2020, Eq A7).

    As printed there, the half of the fishing deaths that is taken off is discounted for natural mortality twice.
    """
    return before - 0.5 * survival_to_fishery * (before - after)


@inlined
def _share_before(plan: YearPlan, e: int, row: int) -> float:
    """Of the year's natural mortality, before the fishery that this census follows."""
    share = 0.0
    for earlier in range(e):
        if plan.events[earlier]["moment"] < plan.events[e]["moment"] - 1:
            share += in_row(plan.mortality_share, row)[earlier]
    return share


@inlined
def index_in_row(plan: YearPlan, e: int, row: int, trace: Trace) -> None:
    """Record the share of the crab that an index sees: its curve, times a fleet's landing if it is a CPUE."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    fleet, role = plan.fleets[max(event["fleet"], 0)], FIRST_FLEET + 2 * max(event["fleet"], 0)
    for stratum, g in enumerate(plan.strata):
        sex, seen = plan.groups[g]["sex"], trace.caught[event["record"], row, stratum * sizes :]
        curve = plan.tables[table_of[event["role"]] + sex]
        selectivity, retention = plan.tables[table_of[role] + sex], plan.tables[table_of[role + 1] + sex]
        for z in range(sizes):
            landing = capture_and_landing(selectivity[z], retention[z], fleet["kept_are_selected"])[1]
            seen[z] = curve[z] * landing if event["fleet"] >= 0 else curve[z]
    if event["form"] == MID_FISHERY_INDEX:
        before, after = trace.numbers[event["moment"] - 1, row], trace.numbers[event["moment"], row]
        middle, share = trace.numbers[event["seen_at"], row], _share_before(plan, e, row)
        for g in range(len(before)):
            rate, at_size = share * in_row(plan.natural_mortality, row)[g], plan.tables[table_of[MORTALITY_AT_SIZE] + g]
            for z in range(sizes):
                middle[g, z] = in_mid_fishery(before[g, z], after[g, z], 1.0 - one_minus_exp(rate * at_size[z]))


@inlined
def index_backward(
    plan: YearPlan, e: int, row: int, trace: Trace, d_numbers: Floats, d_caught: Floats, out: Gradient
) -> None:
    """`d_numbers` and `d_caught` hold the data's gradients by the trace's. Those of this index are left as zeros."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    for stratum, g in enumerate(plan.strata):
        sex, d_seen = plan.groups[g]["sex"], d_caught[event["record"], row, stratum * sizes :]
        curve, d_curve = plan.tables[table_of[event["role"]] + sex], out.tables[table_of[event["role"]] + sex]
        if event["fleet"] >= 0:
            role, kept = FIRST_FLEET + 2 * event["fleet"], plan.fleets[event["fleet"]]["kept_are_selected"]
            selecting, retaining = table_of[role] + sex, table_of[role + 1] + sex
            for z in range(sizes):
                selectivity, retention = plan.tables[selecting, z], plan.tables[retaining, z]
                by_selectivity, by_retention = curves_backward(selectivity, retention, kept, 0.0, d_seen[z] * curve[z])
                out.tables[selecting, z] += by_selectivity
                out.tables[retaining, z] += by_retention
                d_seen[z] *= capture_and_landing(selectivity, retention, kept)[1]
        for z in range(sizes):
            d_curve[z] += d_seen[z]
            d_seen[z] = 0.0
    if event["form"] == MID_FISHERY_INDEX:
        moment, share, d_middle = event["moment"], _share_before(plan, e, row), d_numbers[event["seen_at"], row]
        for g in range(len(d_middle)):
            rate, at_size = share * in_row(plan.natural_mortality, row)[g], plan.tables[table_of[MORTALITY_AT_SIZE] + g]
            for z in range(sizes):
                by_after = d_middle[g, z] * 0.5 * (1.0 - one_minus_exp(rate * at_size[z]))
                dead = trace.numbers[moment - 1, row, g, z] - trace.numbers[moment, row, g, z]
                d_numbers[moment - 1, row, g, z] += d_middle[g, z] - by_after
                d_numbers[moment, row, g, z] += by_after
                out.natural_mortality[row, g] += by_after * dead * share * at_size[z]
                d_middle[g, z] = 0.0

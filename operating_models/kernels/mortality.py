"""A mortality event with no fleets in it: natural deaths alone."""

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined, strict
from operating_models.kernels.elementary import one_minus_exp
from operating_models.kernels.plan import (
    MORTALITY_AT_SIZE,
    Gradient,
    YearPlan,
)
from operating_models.kernels.tiles import (
    Tile,
    Workspace,
    in_row,
    in_tile,
    lines_of,
    scale,
)


@strict
def natural_deaths_in_tile(
    plan: YearPlan, e: int, tile: Tile, numbers: Floats, may_wait: bool, work: Workspace
) -> bool:
    """If they `may_wait`, the numbers are not touched: survivals that all replicates share go to the workspace's
    `waiting`. It returns whether they do share them."""
    shares, mortality = in_tile(plan.mortality_share, tile), in_tile(plan.natural_mortality, tile)
    lines, tables, sizes = lines_of(plan, MORTALITY_AT_SIZE, tile), plan.tables, plan.tables.shape[1]
    count = max(len(shares), len(mortality), len(lines))
    if may_wait and count > 1:
        return False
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
            if may_wait:
                work.waiting[g * sizes + z] = survival[0]
            else:
                scale(numbers[g * sizes + z, : tile[1]], survival)
    return count == 1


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

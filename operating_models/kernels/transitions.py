"""The molt and recruitment. Equation numbers are those of Heller-Shipley et al. (2021)."""

from typing import Any

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined, strict, strict_inlined
from operating_models.kernels.plan import GROWTH, MATURING, MOLTING, RECRUIT_SIZES, Gradient, Trace, YearPlan
from operating_models.kernels.tiles import (
    Tile,
    Workspace,
    add_product,
    column,
    copy,
    fill,
    gather,
    in_row,
    in_tile,
    lines_of,
    multiply,
    spread,
    sum_of_products,
    value,
)


@strict
def molt_in_tile(plan: YearPlan, growth: Floats, tile: Tile, numbers: Floats, work: Workspace) -> None:
    """Crab that molt grow and may mature (Eq 5). The rest age in place (Eq 7)."""
    tables, room, molting, count, sizes = plan.tables, work.room, work.cells, tile[1], plan.tables.shape[1]
    chances, maturing = lines_of(plan, MOLTING, tile), lines_of(plan, MATURING, tile)
    grown, source = room[7, :count], (molting, 0, work.ones)
    for c in range(len(plan.pools) * sizes):
        fill(molting[c, :count], 0.0)
    for g, group in enumerate(plan.groups):
        for z in range(sizes if group["pool"] >= 0 else 0):
            chance = gather(tables, chances, group["sex"], z, room[0])
            _move(numbers[g * sizes + z, :count], chance, molting[group["pool"] * sizes + z])
    for g, group in enumerate(plan.groups):
        for z in range(sizes if group["ages_to"] != g else 0):
            crab, older = numbers[g * sizes + z], numbers[group["ages_to"] * sizes + z]
            for r in range(count):
                older[r] += crab[r]
                crab[r] = 0.0
    for p, pool in enumerate(plan.pools):
        sex, molts_to, matures_to = pool["sex"], pool["molts_to"], pool["matures_to"]
        survival = column(plan.molt_survival, molts_to, tile, room[1])
        survival_of_mature = column(plan.molt_survival, max(matures_to, 0), tile, room[2])
        for z in range(sizes):
            below, moves = (p * sizes + z, -1), min(plan.moves, z + 1)
            sum_of_products(grown, True, source, below, growth, (sex * plan.moves * sizes + z, sizes), moves, tile)
            unchanged = numbers[molts_to * sizes + z, :count]
            if matures_to < 0:
                add_product(unchanged, grown, survival)
                continue
            chance, mature = gather(tables, maturing, sex, z, room[0]), numbers[matures_to * sizes + z]
            if max(len(chance), len(survival)) == 1:
                _mature(grown, chance[0], unchanged, survival[0], mature, survival_of_mature[0])
            else:
                each, each_of_mature = spread(survival, room[3, :count]), spread(survival_of_mature, room[4, :count])
                _mature(grown, spread(chance, room[5, :count]), unchanged, each, mature, each_of_mature)


@strict_inlined
def _mature(grown: Floats, chance: Any, immature: Floats, survival: Any, mature: Floats, of_mature: Any) -> None:
    for r in range(len(grown)):
        crab = grown[r]
        part = crab * value(chance, r)
        immature[r] += (crab - part) * value(survival, r)
        mature[r] += part * value(of_mature, r)


@strict_inlined
def _move(source: Floats, share: Floats, target: Floats) -> None:
    shared = share[0]
    if len(share) > 1:
        for r in range(len(source)):
            part = source[r] * share[r]
            target[r] += part
            source[r] -= part
    else:
        for r in range(len(source)):
            part = source[r] * shared
            target[r] += part
            source[r] -= part


@inlined
def molt_in_row(plan: YearPlan, row: int, trace: Trace, before: Floats, after: Floats) -> None:
    table_of, survival, moves = in_row(plan.table_of, row), in_row(plan.molt_survival, row), plan.moves
    molting, molted, sizes = trace.molting[row], trace.molted[row], plan.tables.shape[1]
    for g in range(len(after)):
        fill(after[g], 0.0)
    for p in range(len(molting)):
        fill(molting[p], 0.0)
        fill(molted[p], 0.0)
    for g, group in enumerate(plan.groups):
        crab, aged, chance = before[g], after[group["ages_to"]], plan.tables[table_of[MOLTING] + group["sex"]]
        if group["pool"] < 0:
            for z in range(sizes):
                aged[z] += crab[z]
        else:
            molters = molting[group["pool"], moves:]
            for z in range(sizes):
                molters[z] += crab[z] * chance[z]
                aged[z] += crab[z] * (1.0 - chance[z])
    for p, pool in enumerate(plan.pools):
        grown, unchanged, own_survival = molted[p], after[pool["molts_to"]], survival[pool["molts_to"]]
        for move in range(moves):
            chance, below = plan.tables[table_of[GROWTH] + pool["sex"] * moves + move], molting[p, moves - move :]
            for z in range(sizes):
                grown[z] += chance[z] * below[z]
        if pool["matures_to"] < 0:
            for z in range(sizes):
                unchanged[z] += grown[z] * own_survival
        else:
            chance, mature = plan.tables[table_of[MATURING] + pool["sex"]], after[pool["matures_to"]]
            mature_survival = survival[pool["matures_to"]]
            for z in range(sizes):
                unchanged[z] += grown[z] * (1.0 - chance[z]) * own_survival
                mature[z] += grown[z] * chance[z] * mature_survival


@inlined
def molt_backward(plan: YearPlan, row: int, trace: Trace, before: Floats, d: Floats, out: Gradient) -> None:
    """Through the transposed growth matrix."""
    table_of, survival, moves = in_row(plan.table_of, row), in_row(plan.molt_survival, row), plan.moves
    sizes, d_grown = plan.tables.shape[1], trace.scratch[0]
    for p, pool in enumerate(plan.pools):
        grown, molts_to, matures_to = trace.molted[row, p], pool["molts_to"], pool["matures_to"]
        d_unchanged, own_survival, by_own = d[molts_to], survival[molts_to], 0.0
        if matures_to < 0:
            for z in range(sizes):
                d_grown[z] = d_unchanged[z] * own_survival
                by_own += d_unchanged[z] * grown[z]
        else:
            line, d_mature = table_of[MATURING] + pool["sex"], d[matures_to]
            mature_survival, by_mature = survival[matures_to], 0.0
            chance, d_chance = plan.tables[line], out.tables[line]
            for z in range(sizes):
                gain = d_mature[z] * mature_survival - d_unchanged[z] * own_survival
                d_grown[z] = d_unchanged[z] * own_survival + chance[z] * gain
                d_chance[z] += grown[z] * gain
                by_own += d_unchanged[z] * grown[z] * (1.0 - chance[z])
                by_mature += d_mature[z] * grown[z] * chance[z]
            out.molt_survival[row, matures_to] += by_mature
        out.molt_survival[row, molts_to] += by_own
        d_molters, moved = trace.scratch[2 + p], trace.scratch[1]
        fill(d_molters[:sizes], 0.0)
        fill(moved[sizes : 2 * sizes], 0.0)  # so that every loop has the same length
        for move in range(moves):
            line, below = table_of[GROWTH] + pool["sex"] * moves + move, trace.molting[row, p, moves - move :]
            above = moved[move:]
            chance, d_chance = plan.tables[line], out.tables[line]
            for z in range(sizes):
                d_chance[z] += d_grown[z] * below[z]
                moved[z] = d_grown[z] * chance[z]
            for z in range(sizes):
                d_molters[z] += above[z]
    for g, group in enumerate(plan.groups):  # in order: a group ages into itself or a later one
        crab, d_crab, line = before[g], d[g], table_of[MOLTING] + group["sex"]
        if group["ages_to"] != g:
            copy(d_crab, d[group["ages_to"]])
        if group["pool"] >= 0:
            chance, d_chance, d_molters = plan.tables[line], out.tables[line], trace.scratch[2 + group["pool"]]
            for z in range(sizes):
                d_chance[z] += (d_molters[z] - d_crab[z]) * crab[z]
                d_crab[z] += (d_molters[z] - d_crab[z]) * chance[z]


@strict
def recruitment_in_tile(plan: YearPlan, tile: Tile, recruits: Floats, numbers: Floats, work: Workspace) -> None:
    """Eq 8. `recruits` has one value, or one for each replicate of the block."""
    lines, count, sizes = lines_of(plan, RECRUIT_SIZES, tile), tile[1], plan.tables.shape[1]
    entering = work.room[1, :count]
    for g, group in enumerate(plan.groups):
        share = column(plan.recruit_share, g, tile, work.room[0])
        if len(share) > 1 or share[0] > 0.0:
            multiply(entering, spread(in_tile(recruits, tile), work.room[2, :count]), share)
            for z in range(sizes):
                at_size = gather(plan.tables, lines, group["sex"], z, work.room[0])
                add_product(numbers[g * sizes + z, :count], entering, at_size)


@inlined
def recruitment_in_row(plan: YearPlan, row: int, before: Floats, after: Floats) -> None:
    first = in_row(plan.table_of, row)[RECRUIT_SIZES]
    for g, group in enumerate(plan.groups):
        entering = in_row(plan.recruits, row) * in_row(plan.recruit_share, row)[g]
        crab, joined, at_size = before[g], after[g], plan.tables[first + group["sex"]]
        for z in range(len(crab)):
            joined[z] = crab[z] + entering * at_size[z]


@inlined
def recruitment_backward(plan: YearPlan, row: int, d: Floats, out: Gradient) -> None:
    first = in_row(plan.table_of, row)[RECRUIT_SIZES]
    for g, group in enumerate(plan.groups):
        share = in_row(plan.recruit_share, row)[g]
        if share:
            d_crab, at_size, d_at_size = d[g], plan.tables[first + group["sex"]], out.tables[first + group["sex"]]
            entering, by_recruits = in_row(plan.recruits, row) * share, 0.0
            for z in range(len(d_crab)):
                by_recruits += d_crab[z] * at_size[z]
                d_at_size[z] += d_crab[z] * entering
            out.recruits[row] += by_recruits * share

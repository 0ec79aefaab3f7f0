"""Running a plan's events in their order: for a tile of replicates, for one population, and backward."""

from operating_models.arrays import Floats, Integers
from operating_models.kernels.census import index_backward, index_in_row, weigh_tile
from operating_models.kernels.compiling import lean_kernel, pasted
from operating_models.kernels.fishery import fishery_backward, fishery_in_row, fishery_in_tile
from operating_models.kernels.landings import solve_for_landings
from operating_models.kernels.mortality import (
    natural_deaths_backward,
    natural_deaths_in_row,
    natural_deaths_in_tile,
)
from operating_models.kernels.plan import (
    CENSUS,
    INDEX,
    MOLT,
    RECRUITMENT,
    Gradient,
    Trace,
    YearPlan,
)
from operating_models.kernels.tiles import BIOMASS, Coefficients, Source, Tile, Workspace, copy, in_row
from operating_models.kernels.transitions import (
    molt_backward,
    molt_in_row,
    molt_in_tile,
    recruitment_backward,
    recruitment_in_row,
    recruitment_in_tile,
)


@pasted
def run_event(
    plan: YearPlan,
    given: Coefficients,
    e: int,
    tile: Tile,
    source: Source,
    numbers: Floats,
    tally: Floats,
    shortcuts: int,
    work: Workspace,
) -> None:
    """One event for a tile, with the directed fleets at the tally's rate.

    A census and a fishery read the `source`. The other events need it to be the tile's own `numbers`.
    """
    event = plan.events[e]
    if event["kind"] == CENSUS:
        if event["form"] < INDEX:  # a block passes over the indices
            weigh_tile(plan.groups, given.mature_weight, tile, source, tally[BIOMASS + 2 * event["form"] :], 0)
    elif event["kind"] == MOLT:
        molt_in_tile(plan, given.growth, tile, numbers, work)
    elif event["kind"] == RECRUITMENT:
        recruitment_in_tile(plan, tile, plan.recruits, numbers, work)
    elif event["end_haul"] > event["first_haul"]:
        fishery_in_tile(
            plan, given.rates[event["first_haul"]], given.weight, tile, source, numbers, tally, shortcuts, work
        )
    else:
        natural_deaths_in_tile(plan, e, tile, numbers, False, work)


@lean_kernel
def run_rows(plan: YearPlan, trace: Trace, rounding: float, after: Floats) -> None:
    """Run each row from its numbers at the start in `trace` to `after` [row, group, size].

    Rows go in order, so for a chain of years `after` may be the trace's own numbers from the second row on.
    For `rounding`, see `solve_for_landings`.
    """
    for row in range(len(after)):
        copy(trace.rate[row], in_row(plan.capture_rate, row))
        for e, event in enumerate(plan.events):
            if event["kind"] == CENSUS:
                if event["form"] >= INDEX:
                    index_in_row(plan, e, row, trace)
                continue
            before, changed = trace.numbers[event["moment"], row], trace.numbers[event["moment"] + 1, row]
            if event["kind"] == MOLT:
                molt_in_row(plan, row, trace, before, changed)
            elif event["kind"] == RECRUITMENT:
                recruitment_in_row(plan, row, before, changed)
            elif event["end_haul"] > event["first_haul"]:
                solve_for_landings(plan, e, row, trace, before, rounding)
                fishery_in_row(plan, e, row, trace, before, changed)
            else:
                natural_deaths_in_row(plan, e, row, before, changed)
        last = plan.events[-1]
        for g in range(len(plan.groups)):
            copy(after[row, g], trace.numbers[last["moment"] + (last["kind"] != CENSUS), row, g])


@lean_kernel
def reverse_rows(
    plan: YearPlan, trace: Trace, seen: Integers, d_numbers: Floats, d_caught: Floats, d: Floats, out: Gradient
) -> None:
    """The adjoint of `run_rows` for a chain of years: add to `out`, which has as many rows.

    `d_numbers` and `d_caught` hold the data's gradients by the trace's, and are left as zeros. Only the moments at
    which `seen` is 1 have any. `d` [group, size] starts as the gradient by the numbers after the last row, and ends as
    that by the numbers before the first.
    """
    for row in range(len(out.recruits) - 1, -1, -1):
        for e in range(len(plan.events) - 1, -2, -1):
            event = plan.events[max(e, 0)]
            if e >= 0 and event["kind"] == CENSUS:
                if event["form"] >= INDEX:
                    index_backward(plan, e, row, trace, d_numbers, d_caught, out)
                continue
            moment = event["moment"] + 1 if e >= 0 else 0
            for g in range(len(d) * seen[moment]):
                d_crab, by_data = d[g], d_numbers[moment, row, g]
                for z in range(len(d_crab)):
                    d_crab[z] += by_data[z]
                    by_data[z] = 0.0
            if e < 0:
                break
            before = trace.numbers[moment - 1, row]
            if event["kind"] == MOLT:
                molt_backward(plan, row, trace, before, d, out)
            elif event["kind"] == RECRUITMENT:
                recruitment_backward(plan, row, d, out)
            elif event["end_haul"] > event["first_haul"]:
                fishery_backward(plan, e, row, trace, d_caught, before, d, out)
            else:
                natural_deaths_backward(plan, e, row, trace.numbers[moment, row], d, out)

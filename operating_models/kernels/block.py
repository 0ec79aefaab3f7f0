"""A year for a block of replicates, a tile at a time."""

from operating_models.arrays import Floats, Integers
from operating_models.kernels.capture_rate import Limits, choose_rate
from operating_models.kernels.compiling import strict_kernel
from operating_models.kernels.mortality import IS_LAST, IS_POOLED
from operating_models.kernels.plan import CENSUS, MORTALITY, OPENING_BIOMASS, YearPlan
from operating_models.kernels.tiles import TALLIES, TILE, Workspace, copy_lines, fill
from operating_models.kernels.year import run_event


@strict_kernel
def run_block(
    plan: YearPlan,
    rates: Floats,
    limits: Limits,
    before: Floats,
    end: int,
    after: Floats,
    keep: Integers,
    kept: Floats,
    tally: Floats,
    work: Workspace,
) -> None:
    """Run the numbers `before` [group x size, replicate] through the events before `end`, and fill in the `tally`.

    `after` is flat, and gets the numbers at the end unless it is empty. It has one line to spare, so that each tile
    can work in place in a view that starts at its own first replicate. The numbers before each of the earlier events
    in `keep` go to `kept`. For `rates`, see `tabulate_rates`.
    """
    fishery, (lines, replicates) = len(plan.events), before.shape
    for haul in plan.hauls:
        if plan.fleets[haul["fleet"]]["directed"]:
            fishery = min(fishery, haul["event"])
    for first in range(0, replicates, TILE):
        tile, block, numbers = (first, min(TILE, replicates - first)), before, work.numbers
        if len(after):
            numbers = after[first : first + before.size].reshape(lines, replicates)
        for line in range(TALLIES):
            fill(work.tally[line], 0.0)
        for e in range(end):
            event = plan.events[e]
            is_natural = event["kind"] == MORTALITY and event["end_haul"] == event["first_haul"]
            if len(block) and not (is_natural or event["kind"] == CENSUS):
                copy_lines(numbers, 0, block, first, tile[1])
                block = before[:0]
            for k in range(len(keep)):
                if keep[k] == e:
                    copy_lines(kept[k], first, block if len(block) else numbers, first if len(block) else 0, tile[1])
            if end < len(plan.events) and event["kind"] == CENSUS and event["form"] == OPENING_BIOMASS:
                continue
            shortcuts = IS_LAST * (e == end - 1 and not len(after))
            if e == fishery:
                shortcuts += IS_POOLED * choose_rate(plan, rates, limits, e, tile, numbers, work)
            run_event(plan, rates, e, tile, block, numbers, work.tally, shortcuts, work)
            if is_natural:
                block = before[:0]
        if len(block) and len(after):
            copy_lines(numbers, 0, block, first, tile[1])
        copy_lines(tally, first, work.tally, 0, tile[1])

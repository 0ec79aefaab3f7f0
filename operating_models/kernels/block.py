"""A year for a block of replicates, a tile at a time."""

from operating_models.arrays import Floats, Integers
from operating_models.kernels.capture_rate import Limits, choose_rate
from operating_models.kernels.compiling import strict_kernel
from operating_models.kernels.fishery import IS_LAST, IS_POOLED
from operating_models.kernels.mortality import natural_deaths_in_tile
from operating_models.kernels.plan import CENSUS, MORTALITY, OPENING_BIOMASS, YearPlan
from operating_models.kernels.tiles import TALLIES, TILE, Coefficients, Workspace, copy_lines, fill
from operating_models.kernels.year import run_event


@strict_kernel
def run_block(
    plan: YearPlan,
    given: Coefficients,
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
    in `keep` go to `kept`.
    """
    fishery, (lines, replicates) = len(plan.events), before.shape
    for haul in plan.hauls:
        if plan.fleets[haul["fleet"]]["directed"]:
            fishery = min(fishery, haul["event"])
    for first in range(0, replicates, TILE):
        tile, numbers = (first, min(TILE, replicates - first)), work.numbers
        source, is_loaded = (before, first, work.ones), False
        if len(after):
            numbers = after[first : first + before.size].reshape(lines, replicates)
        for line in range(TALLIES):
            fill(work.tally[line], 0.0)
        for e in range(end):
            event = plan.events[e]
            for k in range(len(keep)):
                if keep[k] == e:
                    copy_lines(kept[k], first, source, tile[1])
            is_census, is_fishery = event["kind"] == CENSUS, event["end_haul"] > event["first_haul"]
            if is_census and event["form"] == OPENING_BIOMASS and end < len(plan.events):
                continue
            if not (is_loaded or is_census or is_fishery):
                is_first = event["kind"] == MORTALITY and source[2].ctypes.data == work.ones.ctypes.data
                if is_first and natural_deaths_in_tile(plan, e, tile, numbers, True, work):
                    source = (before, first, work.waiting)
                    continue
                copy_lines(numbers, 0, source, tile[1])
            shortcuts = IS_LAST * (e == end - 1 and not len(after))
            if e == fishery:
                shortcuts += IS_POOLED * choose_rate(plan, given, limits, e, tile, source, work)
            run_event(plan, given, e, tile, source, numbers, work.tally, shortcuts, work)
            if not is_census:
                source, is_loaded = (numbers, 0, work.ones), True
        if len(after) and not is_loaded:
            copy_lines(numbers, 0, source, tile[1])
        copy_lines(tally, first, (work.tally, 0, work.ones), tile[1])

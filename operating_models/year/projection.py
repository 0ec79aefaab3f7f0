"""Running a plan for a block of replicates, as Python calls it.

Arrays here are [replicate, ...]. Kernels want replicates side by side in memory, so those that they make are views
of that order, and cost nothing to hand back to them.
"""

from collections.abc import Sequence

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import block, census, tiles
from operating_models.kernels.block import Limits
from operating_models.kernels.plan import MATING_BIOMASS, OPENING_BIOMASS, YearPlan

NO_LIMIT, NO_CONTROL_RULE, AS_GIVEN = np.array([np.inf]), np.array([0.0]), np.array([1.0])


def catch_limits(max_rate: Floats | float, tac: Floats = NO_LIMIT, ofl: Floats = NO_LIMIT) -> Limits:
    """Fish until the TAC is landed, all fishing deaths reach the OFL, or the rate reaches `max_rate`."""
    return Limits(_vector(max_rate), _vector(tac), _vector(ofl), NO_CONTROL_RULE, 0.0, 0.0)


def sloping_rule(b_msy: Floats | float, f_msy: Floats | float, alpha: float, beta: float) -> Limits:
    """Fish at F_OFL."""
    return Limits(_vector(f_msy), NO_LIMIT, NO_LIMIT, _vector(b_msy), float(alpha), float(beta))


class Outcome:
    """A year of a block, or its events before `end`. Weights are in tonnes.

    The plan's directed rates are multiplied by the rate that the limits allow, so one whose rates are known runs
    with none. `keep` lists the events before which the numbers will be wanted.
    """

    def __init__(
        self,
        numbers: Floats,
        plan: YearPlan,
        limits: Limits | None = None,
        *,
        end: int | None = None,
        keep: Sequence[int] | None = None,
    ) -> None:
        self.plan, self.opening, before = plan, numbers, _for_kernels(numbers)
        end = len(plan.events) if end is None else end
        keep = [end] if keep is None else keep
        kept, tally = tiles.aligned(len(keep), *before.shape), np.empty((tiles.TALLIES, len(numbers)))
        work, events = tiles.workspace(plan, len(numbers)), np.array(keep, dtype=np.int64)
        block.run_block(plan, limits or catch_limits(AS_GIVEN), before, end, events, kept, tally, work)
        self._kept = {0: numbers} | {e: each.T.reshape(numbers.shape) for e, each in zip(keep, kept, strict=True)}
        self._tally, sexes = tally, plan.sexes
        self.capture_rate: Floats = tally[tiles.RATE]
        """Of fully selected males, summed over the directed fleets."""
        self.catch: Floats = tally[tiles.CATCH]
        """What the directed fleets landed."""
        self.other_landings: Floats = tally[tiles.OTHER_LANDINGS]
        self.deaths: Floats = tally[tiles.DEATHS :][:sexes]
        """In all fleets, landings included: [sex, replicate]."""
        self.mating_biomass: Floats = tally[tiles.BIOMASS + 2 * MATING_BIOMASS :][:sexes]
        """[sex, replicate]"""
        self.opening_biomass: Floats = tally[tiles.BIOMASS + 2 * OPENING_BIOMASS :][:sexes]
        """Mature biomass at the start of the year: [sex, replicate]."""

    @property
    def catch_limit(self) -> Integers:
        """Which of `CATCH_LIMITS` set the catch."""
        return np.asarray(self._tally[tiles.LIMIT], dtype=np.int64)

    @property
    def numbers(self) -> Floats:
        """At the start of next year."""
        return self.before(len(self.plan.events))

    def before(self, event: int) -> Floats:
        """The numbers before an event. If they were not kept, the year is run again that far."""
        if event not in self._kept:
            self._kept[event] = Outcome(self.opening, self.plan, catch_limits(self.capture_rate), end=event).before(
                event
            )
        return self._kept[event]


def weigh(numbers: Floats, plan: YearPlan, weight: int | Floats) -> Floats:
    """The sum of numbers times `weight`, which is the role of a table or [row, group, size]: [sex, replicate]."""
    if isinstance(weight, int):
        tables, lines = plan.tables, plan.table_of[:, weight].copy()
        lines = lines[:1] if len(lines) > 1 and (lines == lines[0]).all() else lines
    else:
        tables, lines = (
            np.ascontiguousarray(weight).reshape(-1, plan.shape[1]),
            len(plan.groups) * np.arange(len(weight)),
        )
    totals = np.empty((plan.sexes, len(numbers)))
    census.weigh(plan.groups, tables, lines, _for_kernels(numbers), totals, np.empty(tiles.TILE))
    return totals


def _for_kernels(by_replicate: Floats) -> Floats:
    """[row, replicate], with all other axes run together."""
    return np.ascontiguousarray(by_replicate.reshape(len(by_replicate), -1).T)


def _vector(values: Floats | float) -> Floats:
    """Writable and contiguous, so that one compiled kernel serves every caller."""
    return np.array(values, dtype=float, ndmin=1)

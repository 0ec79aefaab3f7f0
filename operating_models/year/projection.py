"""Running a plan for a block of replicates, as Python calls it.

Arrays here are [replicate, ...]. Kernels want replicates side by side in memory, so those that they make are views
of that order, and cost nothing to hand back to them.
"""

import operator
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import block, catch_equation, census, tiles
from operating_models.kernels.capture_rate import Limits
from operating_models.kernels.plan import GROWTH, MATING_BIOMASS, MATURE_WEIGHT, OPENING_BIOMASS, WEIGHT, YearPlan

NO_LIMIT, _NO_CONTROL_RULE = np.array([np.inf]), np.array([0.0])
_AS_GIVEN = Limits(np.array([1.0]), NO_LIMIT, NO_LIMIT, _NO_CONTROL_RULE, 0.0, 0.0)
_NO_NUMBERS, _NO_EVENTS, _NONE_KEPT = np.empty(0), np.empty(0, dtype=np.int64), np.empty((0, 0, 0))
_REMEMBERED: deque[tuple[list[Any], tiles.Coefficients]] = deque(maxlen=4)


def catch_limits(max_rate: Floats | float, tac: Floats = NO_LIMIT, ofl: Floats = NO_LIMIT) -> Limits:
    """Fish until the TAC is landed, all fishing deaths reach the OFL, or the rate reaches `max_rate`."""
    return Limits(_vector(max_rate), _vector(tac), _vector(ofl), _NO_CONTROL_RULE, 0.0, 0.0)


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
        end, self._kept = len(plan.events) if end is None else end, {0: numbers}
        after, events, kept = _NO_NUMBERS, _NO_EVENTS, _NONE_KEPT
        if keep is None or end in keep:
            size = before.size + len(numbers)
            after = np.empty(size) if len(numbers) % 8 else tiles.aligned(size)  # or its lines could not all align
            self._kept[end] = after[: before.size].reshape(before.shape).T.reshape(numbers.shape)
        if earlier := [event for event in keep or () if event < end]:
            events, kept = np.array(earlier, dtype=np.int64), tiles.aligned(len(earlier), *before.shape)
            self._kept |= {event: own.T.reshape(numbers.shape) for event, own in zip(earlier, kept, strict=True)}
        given, self._sexes = _coefficients(plan), plan.sexes
        self._tally, work = np.empty((tiles.TALLIES, len(numbers))), tiles.workspace(plan, len(numbers))
        block.run_block(plan, given, limits or _AS_GIVEN, before, end, after, events, kept, self._tally, work)
        self.capture_rate: Floats = self._tally[tiles.RATE]
        """Of fully selected males, summed over the directed fleets."""
        self.catch: Floats = self._tally[tiles.CATCH]
        """What the directed fleets landed."""
        self.deaths: Floats = self._tally[tiles.DEATHS : tiles.DEATHS + self._sexes]
        """In all fleets, landings included: [sex, replicate]."""

    @property
    def other_landings(self) -> Floats:
        """Those of the fleets that are not directed."""
        landings: Floats = self._tally[tiles.OTHER_LANDINGS]
        return landings

    @property
    def mating_biomass(self) -> Floats:
        """[sex, replicate]"""
        return self._tally[tiles.BIOMASS + 2 * MATING_BIOMASS :][: self._sexes]

    @property
    def opening_biomass(self) -> Floats:
        """Mature biomass at the start of the year: [sex, replicate]."""
        return self._tally[tiles.BIOMASS + 2 * OPENING_BIOMASS :][: self._sexes]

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
            again = Outcome(self.opening, self.plan, catch_limits(self.capture_rate), end=event)
            self._kept[event] = again.before(event)
        return self._kept[event]


def weigh(numbers: Floats, plan: YearPlan, weight: int | Floats) -> Floats:
    """The sum of numbers times `weight`, which is the role of a table or [row, group, size]: [sex, replicate]."""
    table = _for_kernels(plan.table(weight) if isinstance(weight, int) else weight)
    totals, work = np.empty((plan.sexes, len(numbers))), tiles.workspace(plan, len(numbers))
    census.weigh(plan.groups, table, _for_kernels(numbers), totals, work.ones)
    return totals


def _coefficients(plan: YearPlan) -> tiles.Coefficients:
    """They cost more than a year does, and a projection asks for the same ones year after year."""
    sources = [plan.events, plan.fleets, plan.tables, plan.table_of, plan.capture_rate, plan.haul_share]
    sources += [plan.handling_mortality, plan.mortality_share, plan.natural_mortality]
    for known, coefficients in tuple(_REMEMBERED):
        if all(map(operator.is_, known, sources)):
            return coefficients
    if not plan.mortality_share[:, plan.hauls["event"]].any():
        sources.pop()  # so that a die-off does not count as a change
    rows, cells = max(len(each) for each in sources[3:]), len(plan.strata) * plan.shape[1]
    fisheries = plan.events["first_haul"][plan.hauls["event"]].max(initial=0) + 1
    rates = np.zeros((fisheries, catch_equation.RATES, cells, rows))
    catch_equation.tabulate_rates(plan, rates, np.empty((catch_equation.RATES, cells)))
    if rows > 1 and (rates == rates[..., :1]).all():
        rates = rates[..., :1].copy()
    coefficients = tiles.Coefficients(
        rates, *(_for_kernels(plan.table(role)) for role in (WEIGHT, MATURE_WEIGHT, GROWTH))
    )
    _REMEMBERED.appendleft((sources, coefficients))
    return coefficients


def _for_kernels(by_replicate: Floats) -> Floats:
    """[row, replicate], with all other axes run together."""
    return np.ascontiguousarray(by_replicate.reshape(len(by_replicate), -1).T)


def _vector(values: Floats | float) -> Floats:
    """Writable and contiguous, so that one compiled kernel serves every caller."""
    return np.array(values, dtype=float, ndmin=1)

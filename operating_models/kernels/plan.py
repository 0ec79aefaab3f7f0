"""The `YearPlan`: a stock's year as an ordered table of events, with the rates and tables that they read.

Numbers are in millions and weights in grams, so biomass is in tonnes. A row of a plan is a year, a replicate or a
member of an ensemble. Each array by row has a row for each of them, or one that they all share.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from operating_models.arrays import Floats, Integers

Records = NDArray[Any]

MALE, FEMALE = range(2)
MAX_CAPTURE_RATE = 1000.0
MAX_EXPLOITATION_RATE = 0.99

MORTALITY, MOLT, RECRUITMENT, CENSUS = range(4)
"""The kinds of event."""
BARANOV, EXPLOITATION_RATE, SINGLE_CAPTURE = range(3)
"""The forms of a mortality event: see `catch_equation.py`."""
MATING_BIOMASS, OPENING_BIOMASS, INDEX, MID_FISHERY_INDEX = range(4)
"""The forms of a census."""

EVENT = np.dtype(
    [
        ("kind", np.int64),
        ("form", np.int64),
        ("moment", np.int64),  # how many events before it have changed the numbers
        ("first_haul", np.int64),
        ("end_haul", np.int64),
        ("fleet", np.int64),  # whose landing an index follows, or -1
        ("role", np.int64),  # of an index's curve
        ("record", np.int64),  # where in a trace's `caught` an index goes
        ("seen_at", np.int64),  # the moment in a trace whose numbers an index sees
    ]
)
HAUL = np.dtype([("fleet", np.int64), ("event", np.int64)])
"""One fleet's fishing in one event."""
FLEET = np.dtype([("directed", np.int64), ("by_landings", np.int64), ("kept_are_selected", np.int64)])
GROUP = np.dtype(
    [
        ("sex", np.int64),
        ("stratum", np.int64),  # the groups of a stratum die at the same rate in every fishery
        ("ages_to", np.int64),  # the group that it joins if it does not molt
        ("pool", np.int64),  # the crab that it molts with, or -1 after the terminal molt
    ]
)
POOL = np.dtype([("sex", np.int64), ("molts_to", np.int64), ("matures_to", np.int64)])
"""Crab that molt into the same groups. `matures_to` is -1 if their maturity does not change."""

MOLTING, MATURING, RECRUIT_SIZES, GROWTH = range(4)
WEIGHT, MORTALITY_AT_SIZE, MATURE, MATURE_WEIGHT, EXPLOITABLE_WEIGHT, LEGAL, LEGAL_WEIGHT = range(4, 11)
FIRST_FLEET = 11
"""The roles of tables. The first three have a line for each sex, `GROWTH` one for each sex and move, and the next
seven one for each group. From `FIRST_FLEET` come each fleet's selectivity and retention, and then the indices' curves,
all by sex."""

_BY_ROW = (
    *("table_of", "mortality_share", "natural_mortality", "molt_survival", "capture_rate", "haul_share"),
    *("handling_mortality", "recruits", "recruit_share"),
)


class YearPlan(NamedTuple):
    events: Records
    hauls: Records
    fleets: Records
    groups: Records
    pools: Records
    strata: Integers
    """The first of each stratum's groups, which are neighbours. A cell is one stratum at one size."""
    moves: int
    """A molt moves a crab up by 0 to `moves` - 1 bins."""
    tables: Floats
    """Everything that depends on size: [line, size]. Growth is by the size after the molt."""
    table_of: Integers
    """The first line of each role's table: [row, role]."""
    mortality_share: Floats
    """The part of a year's natural mortality: [row, event]."""
    natural_mortality: Floats
    """Per year: [row, group]."""
    molt_survival: Floats
    """The survival of crab that molt into a group, over that of crab that do not molt: [row, group]."""
    capture_rate: Floats
    """Of fully selected males: [row, fleet]. For a fleet that is `by_landings`, it is tonnes. In the projection,
    the directed fleets have their shares of the rate that is solved for."""
    haul_share: Floats
    """The part of its fleet's rate: [row, haul]."""
    handling_mortality: Floats
    """The share of discarded crab that die: [row, fleet]."""
    recruits: Floats
    """[row]. In the projection it is the mean, which managers expect."""
    recruit_share: Floats
    """[row, group]"""

    @property
    def sex(self) -> Integers:
        """[group]"""
        return self.groups["sex"]

    @property
    def sexes(self) -> int:
        return int(self.sex[-1]) + 1

    @property
    def shape(self) -> tuple[int, int]:
        """Of one population's numbers: groups and sizes."""
        return len(self.groups), self.tables.shape[1]

    @property
    def directed(self) -> Integers:
        """The fleets that share the TAC."""
        return np.flatnonzero(self.fleets["directed"])

    @property
    def directed_events(self) -> Integers:
        return np.asarray(self.hauls["event"][self.fleets["directed"][self.hauls["fleet"]] > 0])

    @property
    def fishery_event(self) -> int:
        """The first in which a directed fleet fishes."""
        return int(self.directed_events[0])

    @property
    def mating_event(self) -> int:
        """The census of MMB."""
        return int(np.argmax((self.events["kind"] == CENSUS) & (self.events["form"] == MATING_BIOMASS)))

    @property
    def instantaneous(self) -> bool:
        """Whether the directed capture rate is an instantaneous one, and not an exploitation rate."""
        return EXPLOITATION_RATE not in self.events["form"][self.directed_events]

    @property
    def highest_rate(self) -> float:
        return MAX_CAPTURE_RATE if self.instantaneous else MAX_EXPLOITATION_RATE

    def table(self, role: int) -> Floats:
        """[row, line, size], with one row if all have the same."""
        first = self.table_of[:, role]
        if len(first) == 1 or (first == first[0]).all():
            return self.tables[None, first[0] : first[0] + self._lines(role)]
        return np.asarray(self.tables[first[:, None] + np.arange(self._lines(role))])

    def by_group(self, role: int) -> Floats:
        """A table that has a line for each sex, as [row, group, size]."""
        return self.table(role)[:, self.sex]

    def _lines(self, role: int) -> int:
        return len(self.groups) if WEIGHT <= role < FIRST_FLEET else self.sexes * (self.moves if role == GROWTH else 1)

    def rows(self, chosen: slice | Integers) -> Self:
        return self._replace(**{name: rows[chosen] for name in _BY_ROW if len(rows := getattr(self, name)) > 1})

    def row(self, position: int) -> Self:
        return self.rows(slice(position, position + 1 or None))

    def equals(self, other: "YearPlan") -> bool:
        return all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(self, other, strict=True))

    def compact(self) -> Self:
        """A plan of one row, without the tables of other rows."""
        counts = np.array([self._lines(role) for role in range(self.table_of.shape[1])])
        firsts = np.cumsum(counts) - counts
        lines = np.repeat(self.table_of[0] - firsts, counts) + np.arange(counts.sum())
        return self._replace(tables=self.tables[lines], table_of=firsts[None])

    def with_rates(self, capture_rate: Floats) -> Self:
        """With these rates [row, fleet] as given, and none left to be found from landings."""
        fleets = self.fleets.copy()
        fleets["by_landings"] = 0
        return self._replace(fleets=fleets, capture_rate=np.ascontiguousarray(capture_rate))

    def unfished(self) -> Self:
        return self.with_rates(np.zeros((1, len(self.fleets))))

    def fished_at(self, directed_rate: Floats) -> Self:
        """A year of the projection, once its directed capture rate [row] is known."""
        return self.with_rates(self.capture_rate * np.where(self.fleets["directed"], directed_rate[:, None], 1.0))


def stacked(plans: Sequence[YearPlan]) -> YearPlan:
    """Compact plans of one stock as the rows of one. What they all share is kept once, and stays in the cache."""
    first, tables = plans[0], np.stack([plan.tables for plan in plans])
    by_row = {name: np.concatenate([getattr(plan, name) for plan in plans]) for name in _BY_ROW[1:]}
    parts, table_of, line = [], np.empty((len(plans), first.table_of.shape[1]), dtype=np.int64), 0
    for role, own in enumerate(np.split(tables, first.table_of[0, 1:], axis=1)):
        own = _shared(own)
        table_of[:, role] = line + own.shape[1] * np.arange(len(own))
        parts.append(own.reshape(-1, tables.shape[2]))
        line += len(parts[-1])
    rows: dict[str, Any] = {name: _shared(each) for name, each in (by_row | {"table_of": table_of}).items()}
    return first._replace(tables=np.concatenate(parts), **rows)


def _shared(rows: NDArray[Any]) -> NDArray[Any]:
    return rows[:1].copy() if (rows == rows[0]).all() else rows


class Trace(NamedTuple):
    """What the events of each row recorded. The sampler and the assessment read their data from it."""

    numbers: Floats
    """At the start, after each event that changes them, and then as each mid-fishery index sees them:
    [moment, row, group, size]."""
    caught: Floats
    """The share of the crab that it meets: [record, row, cell]. Each haul has a record of its capture and one of its
    landing, and then each index has one."""
    exposure: Floats
    """E, its derivative, Z and the survival of each fishery (see `catch_equation.py`): [first haul, row, 4, cell]."""
    rate: Floats
    """Capture rates: [row, fleet]."""
    rate_per_tonne: Floats
    """Where a rate follows from landings, its derivative by them: [row, fleet]."""
    molting: Floats
    """Before growth, with zeros in front for the sizes below the first bin: [row, pool, moves + size]."""
    molted: Floats
    """After growth: [row, pool, size]."""
    scratch: Floats
    """[line, cell]"""

    @classmethod
    def of(cls, plan: YearPlan, rows: int) -> Self:
        (groups, sizes), hauls, events = plan.shape, len(plan.hauls), plan.events
        cells, moments = len(plan.strata) * sizes, max(events["seen_at"].max(), np.sum(events["kind"] != CENSUS)) + 1
        return cls(
            numbers=np.zeros((moments, rows, groups, sizes)),
            caught=np.zeros((max(2 * hauls, events["record"].max() + 1), rows, cells)),
            exposure=np.zeros((hauls, rows, 4, cells)),
            rate=np.zeros((rows, len(plan.fleets))),
            rate_per_tonne=np.zeros((rows, len(plan.fleets))),
            molting=np.zeros((rows, len(plan.pools), plan.moves + sizes)),
            molted=np.zeros((rows, len(plan.pools), sizes)),
            scratch=np.zeros((12, cells + sizes)),
        )


class Gradient(NamedTuple):
    """By the arrays of a `YearPlan` that have the same names, with a row for each row of the trace."""

    tables: Floats
    natural_mortality: Floats
    molt_survival: Floats
    capture_rate: Floats
    recruits: Floats

    @classmethod
    def of(cls, plan: YearPlan, rows: int, tables: Floats) -> Self:
        """Zeros, but for the gradient by the `tables`."""
        by_group, by_fleet = np.zeros((2, rows, len(plan.groups))), np.zeros((rows, len(plan.fleets)))
        return cls(tables, by_group[0], by_group[1], by_fleet, np.zeros(rows))

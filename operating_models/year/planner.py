"""From a stock file to its `YearPlan`, with a row for each year of a calendar."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import plan as codes
from operating_models.kernels.plan import RECRUIT_SIZES, Records, YearPlan
from operating_models.stocks.schedules import FUTURE, Calendar
from operating_models.stocks.schema import Stock
from operating_models.stocks.structure import Group
from operating_models.year.events import Event, events_of
from operating_models.year.slots import Slots
from operating_models.year.tables import Tabulator


class Planner:
    """Lays out what no estimate changes, and then makes a plan from any values of the slots."""

    def __init__(self, stock: Stock, calendar: Calendar, *, keep_empty: bool = False) -> None:
        self.stock, self.slots = stock, Slots(stock, calendar)
        slots, self.tabulate = self.slots, Tabulator(self.slots)
        self.molt_duration = stock.molt_mortality.duration if stock.molt_mortality else 0.0
        in_molt = np.full(slots.rows, slots.molt_mortality[0] if stock.molt_mortality else slots.recruits[0])
        self.yearly_slots: Integers = np.column_stack([slots.natural_mortality, in_molt, slots.fishing, slots.recruits])
        """All that `with_yearly` reads. With no mortality in the molt, any slot stands in, as its duration is 0."""
        events, none = events_of(stock, calendar, keep_empty=keep_empty), np.zeros(slots.rows)
        hauls = [(e, name, share) for e, event in enumerate(events) for name, share in event.fleets.items()]
        fleets, names = stock.fleets.items(), list(stock.fleets)
        flags = [
            (name in stock.directed_fleets, bool(f.landings), f.selectivity_of == "discards") for name, f in fleets
        ]
        is_continuous = any(event.fleets and event.mortality_share is not None for event in events)
        groups, pools, strata = _structure(stock, is_continuous)
        males = calendar.values(stock.recruitment.male_share) if stock.recruitment.male_share else none + 1
        entering = {stock.start_group(sex): 1 - males if sex == "female" else males for sex in stock.sexes}
        empty = np.zeros((1, 0))
        self._fixed = YearPlan(
            events=_event_table(stock, events, len(hauls)),
            hauls=np.array([(names.index(name), e) for e, name, _ in hauls], dtype=codes.HAUL),
            fleets=np.array(flags, dtype=codes.FLEET),
            groups=groups,
            pools=pools,
            strata=strata,
            moves=self.tabulate.moves,
            tables=empty,
            table_of=self.tabulate.table_of,
            mortality_share=np.column_stack([none if e.mortality_share is None else e.mortality_share for e in events]),
            natural_mortality=empty,
            molt_survival=empty,
            capture_rate=empty,
            haul_share=np.column_stack([share for _, _, share in hauls]),
            handling_mortality=np.column_stack([calendar.values(fleet.handling_mortality) for _, fleet in fleets]),
            recruits=empty[0],
            recruit_share=np.column_stack([entering.get(g, none) for g in range(len(groups))]),
        )

    def revalued(self, stock: Stock, slots: Sequence[int], values: Sequence[float]) -> Self:
        """For a stock that differs from this one only in these slots. It spares laying the stock out again."""
        planner = copy(self)
        planner.stock, planner.slots = stock, copy(self.slots)
        planner.slots.stock, planner.slots.values = stock, self.slots.values.copy()
        planner.slots.values[list(slots)] = values
        return planner

    def plan(self, values: Floats, tables: Floats | None = None, rows: int | None = None) -> YearPlan:
        """For the first `rows` years. Any `tables` are those that `tabulate` makes of these values."""
        plan = self._fixed._replace(tables=self.tabulate(values).tables if tables is None else tables)
        return self.with_yearly(plan.rows(slice(rows)), values[self.yearly_slots[:rows]])

    def with_yearly(self, plan: YearPlan, used: Floats) -> YearPlan:
        """With these values of `yearly_slots`: [row, slot]."""
        groups = len(plan.groups)
        mortality = used[:, :groups].copy()
        return plan._replace(
            natural_mortality=mortality,
            molt_survival=np.exp(self.molt_duration * (mortality - used[:, groups, None])),
            capture_rate=used[:, groups + 1 : -1].copy(),
            recruits=used[:, -1].copy(),
        )

    def opening_numbers(self, values: Floats, plan: YearPlan) -> Floats:
        """What `[start]` lists [group, size]. For a start in equilibrium, they are the recruits of each year."""
        at_size = plan.tables[plan.table_of[0, RECRUIT_SIZES] + plan.sex]
        numbers: Floats = values[self.slots.start_recruits].sum() * plan.recruit_share[0, :, None] * at_size
        for group, own in self.slots.start_numbers.items():
            numbers[group, : len(own)] += values[own]
        return numbers

    def projected(self, plan: YearPlan, row: int, recent_rates: Floats, recruits: float) -> YearPlan:
        """A row of the plan as a year of the projection, with mean `recruits`.

        The directed fleets divide the rate that is solved for, in proportion to their effort shares or else their
        `recent_rates` [fleet]. The other fleets go on at those rates.
        """
        rates, directed, fleets = recent_rates.copy(), plan.directed, list(self.stock.fleets.values())
        for f in directed:
            if share := fleets[f].effort_share:
                rates[f] = self.slots.calendar.values(share)[row]
        total = rates[directed].sum()
        rates[directed] = rates[directed] / total if total else 1 / len(directed)
        return plan.row(row).with_rates(rates[None])._replace(recruits=np.array([recruits]))

    def given_rates(self, row: int, recent_rates: Floats) -> Floats:
        """The `recent_rates` [fleet], but for those that the stock file gives for this row of the projection."""
        rates, calendar = recent_rates.copy(), self.slots.calendar
        for f, (name, fleet) in enumerate(self.stock.fleets.items()):
            if (given := fleet.capture_rate) and name not in self.stock.directed_fleets:
                dated = () if id(given) in calendar.unforeseen else given.dated(calendar.history)
                if FUTURE in given.values or any(first <= calendar.years[row] <= last for _, first, last in dated):
                    rates[f] = calendar.values(given)[row]
        return rates


def census_of(plan: YearPlan, stock: Stock, index: str) -> int:
    """The event at which one of the stock's `indices` is taken."""
    return int(np.argmax(plan.events["role"] == role_of(stock, index)))


def role_of(stock: Stock, index: str) -> int:
    """The role of an index's curve among a plan's tables."""
    return codes.FIRST_FLEET + 2 * len(stock.fleets) + stock.indices.index(index)


def _event_table(stock: Stock, events: Sequence[Event], hauls: int) -> Records:
    rows, moment, haul, last_moment = [], 0, 0, sum(event.kind != codes.CENSUS for event in events)
    for event in events:
        fleet, role, record, seen_at = -1, -1, -1, moment
        if event.kind == codes.CENSUS and event.form >= codes.INDEX:
            fleet = list(stock.fleets).index(stock.fleet_of(event.name)) if event.name in stock.cpue else -1
            role, record = role_of(stock, event.name), 2 * hauls + stock.indices.index(event.name)
            if event.form == codes.MID_FISHERY_INDEX:
                seen_at = last_moment = last_moment + 1
        rows.append((event.kind, event.form, moment, haul, haul + len(event.fleets), fleet, role, record, seen_at))
        moment, haul = moment + (event.kind != codes.CENSUS), haul + len(event.fleets)
    return np.array(rows, dtype=codes.EVENT)


def _structure(stock: Stock, is_continuous: bool) -> tuple[Records, Records, Integers]:
    """The plan's groups, pools and strata. Gear does not tell stages apart, but natural mortality may."""
    groups = stock.groups

    def stratum(group: Group) -> Group:
        return Group(group.sex, group.maturity if is_continuous else None)

    def after_molt(group: Group) -> Group:
        return group._replace(shell=group.shell and "new")

    strata = list(dict.fromkeys(map(stratum, groups)))
    molting = [group for group in groups if not (stock.terminal_molt and group.maturity == "mature")]
    pools = list(dict.fromkeys(map(after_molt, molting)))
    by_group = [
        (
            stock.sexes.index(group.sex),
            strata.index(stratum(group)),
            groups.index(older) if (older := group._replace(shell="old")) in groups else g,
            pools.index(after_molt(group)) if group in molting else -1,
        )
        for g, group in enumerate(groups)
    ]
    by_pool = [
        (
            stock.sexes.index(pool.sex),
            groups.index(pool),
            groups.index(pool._replace(maturity="mature")) if pool.maturity == "immature" else -1,
        )
        for pool in pools
    ]
    firsts = [list(map(stratum, groups)).index(each) for each in strata]
    return np.array(by_group, dtype=codes.GROUP), np.array(by_pool, dtype=codes.POOL), np.array(firsts)

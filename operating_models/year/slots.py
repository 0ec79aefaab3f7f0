"""A stock's numbers laid out in one vector, with a slot for each, and which slot applies in which year.

The simulator makes its plan from the stock file's values, and the assessment from each vector that it tries.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.curves import FALLING, FLAT, RISING, SIZE_AT_95, SLOPE, WIDTH
from operating_models.kernels.growth import Increments
from operating_models.stocks.contents import RECRUITS
from operating_models.stocks.curves import Curve
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, Calendar, schedules_in
from operating_models.stocks.schema import Stock
from operating_models.stocks.structure import Sex

Key = tuple[str, ...]


class Slot(NamedTuple):
    key: Key
    """In the stock file."""
    period: str | None = None
    """A schedule's period, the size of an item in a list, or `None` for a plain number."""
    first_row: int = 0
    """The first year in which it applies, counted from the start of the history."""
    position: int | None = None
    """In a list."""

    @property
    def name(self) -> str:
        return ".".join((*self.key, self.period) if self.period else self.key)

    @property
    def path(self) -> tuple[str | int, ...]:
        """The way to it through the stock file's tables and lists."""
        last = self.period if self.position is None else self.position
        return self.key if last is None else (*self.key, last)


class _Gear(NamedTuple):
    """A curve for each sex."""

    key: Key
    curves: Mapping[Sex, Curve]
    multipliers: Mapping[Sex, Key] = {}
    default: float = 0.0
    """The value at all sizes for a sex that has no curve."""
    direction: int = RISING


class Slots:
    """Has a row for each of the calendar's years. Each future one gets its own recruitment and fishing."""

    def __init__(self, stock: Stock, calendar: Calendar) -> None:
        self.stock, self.calendar, self.past, self.rows = stock, calendar, len(stock.years), len(calendar.years)
        self.slots: list[Slot] = []
        self._values: list[float] = []
        self._schedules = dict(schedules_in(stock))
        self._by_row: dict[Key, Integers] = {}
        self._absent = np.full(self.rows, -1)
        self._lay_out_biology()
        self._lay_out_curves()
        for name in stock.cpue:
            self._yearly(("cpue", name, "extra_sd"))
        for source in (*stock.surveys, *stock.fleets):
            key, sd = stock.size_sd(source)
            if sd:
                self._by_row[key] = np.full(self.rows, self._add(Slot(key), sd))
        keys = [("fleets", name, fleet.fishing_key) for name, fleet in stock.fleets.items()]
        self.recruits = self._yearly(RECRUITS).copy()
        self.fishing = np.column_stack([self._yearly(key) for key in keys])
        self.of_stock = len(self.slots)
        """How many stand in the stock file."""
        for row, year in enumerate(calendar.future, start=self.past):
            self.recruits[row] = self._add(Slot(RECRUITS, str(year), row), 0.0)
            self.fishing[row] = [self._add(Slot(key, str(year), row), 0.0) for key in keys]
        self.values: Floats = np.array(self._values)
        """The stock file's own, and 0 for the years that were added."""

    def _lay_out_biology(self) -> None:
        stock, recruitment = self.stock, self.stock.recruitment
        self.growth: Integers = np.full((len(stock.sexes), 3), -1)
        """The two parameters of the mean, and the scale, or -1 where growth is a matrix: [sex, 3]."""
        for own, sex in zip(self.growth, stock.sexes, strict=True):
            if not (mean := stock.growth.of(sex)).matrix:
                own[:2] = [self._add(Slot(("growth", sex, *key)), value) for key, value in mean.parameters.items()]
        if stock.growth.scale:
            self.growth[self.growth[:, 0] >= 0, 2] = self._add(Slot(("growth", "scale")), stock.growth.scale)
        table = "terminal_molt" if stock.terminal_molt else "maturation"
        self.logits = [
            self._list((table, sex, "logits"), stock.maturing[sex].logits or [])
            for sex in stock.sexes
            if stock.maturing
        ]
        keys = [("natural_mortality", stock.natural_mortality.key_for(group)) for group in stock.groups]
        self.natural_mortality = np.column_stack([self._yearly(key) for key in keys])
        self.molt_mortality = self._numbers(
            ("molt_mortality",), rate=stock.molt_mortality and stock.molt_mortality.rate
        )
        self.recruit_sizes = self._list(("recruitment", "shares"), recruitment.shares or [])
        if recruitment.mean_size:
            self.recruit_sizes = self._numbers(
                ("recruitment",), mean_size=recruitment.mean_size, size_scale=recruitment.size_scale
            )
        self.start_recruits = self._numbers(("start",), recruits=stock.start.recruits)
        self.start_numbers = {
            stock.start_group(name): self._list(("start", "numbers", name), each)
            for name, each in stock.start.numbers.items()
        }
        """By group."""

    def _lay_out_curves(self) -> None:
        """Each distinct set of a curve for each sex takes a line for each sex."""
        stock, slots, forms, bases, firsts = self.stock, [], [], list[Floats](), {}
        gears = [_Gear(("molt_probability",), stock.molt_probability, {}, 1.0, FALLING)]
        for name, fleet in stock.fleets.items():
            gears += [_selectivity(stock, name), _Gear(("fleets", name, "retention"), fleet.retention)]
        gears += [_index(stock, name) for name in stock.indices]
        for gear in (gear for gear in gears if gear.key not in firsts):
            described = [self._curve(gear, sex) for sex in stock.sexes]
            sets, set_of = distinct_rows(np.hstack([by_row for by_row, _, _ in described]))
            firsts[gear.key] = len(bases) + len(described) * set_of
            for own in sets.reshape(len(sets), len(described), -1):
                slots.append(own[:, :-1])
                forms += [form for _, form, _ in described]
                bases += [tables[period] for (_, _, tables), period in zip(described, own[:, -1], strict=True)]
        self.curve_slots: Integers = np.concatenate(slots)
        self.curve_forms: Floats = np.array(forms, dtype=float)
        self.curve_bases: Floats = np.array(bases)
        """What each line's formula multiplies: [line, size]."""
        self.curve_of: Integers = np.column_stack([firsts[gear.key] for gear in gears])
        """The first line of molting, of each fleet's selectivity and retention, and of each index: [row, gear]."""

    def _curve(self, gear: _Gear, sex: Sex) -> tuple[Integers, tuple[float, ...], Floats]:
        """Its slots by row, with the period of its table last; its form; and that table [period, size]."""
        curve = gear.curves.get(sex)
        names, form = formula_of(curve, gear.direction)
        keys = [*((*gear.key, sex, name) for name in names), gear.multipliers.get(sex, ())]
        periods, tables = 0 * self._absent, np.full((1, self.stock.sizes.bins), 1.0 if curve else gear.default)
        if curve and curve.table:
            periods, tables = self.calendar.periods(curve.table), np.array(list(curve.table.values.values()))
        return np.array([*map(self._yearly, keys), periods]).T, form, tables

    @property
    def in_tables(self) -> Integers:
        """The slots on which curves, growth, maturing and recruits' sizes depend."""
        slots = np.concatenate([self.curve_slots.ravel(), self.growth.ravel(), *self.logits, self.recruit_sizes])
        return np.unique(slots[slots >= 0])

    @property
    def lasting(self) -> Integers:
        """The slots that apply in the projection."""
        constant = [self.growth.ravel(), *self.logits, self.recruit_sizes, self.molt_mortality]
        yearly = [
            rows[self.past :] for key, rows in self._by_row.items() if key != RECRUITS and key[-1] != "capture_rate"
        ]
        return np.unique(np.concatenate([*constant, *yearly]))

    def by_row(self, key: Key) -> Integers:
        """The slot of a key in each row."""
        return self._by_row[key]

    def rows_of(self, slot: int) -> Integers:
        """The years of the history in which a schedule's slot applies."""
        return np.flatnonzero(self._by_row[self.slots[slot].key][: self.past] == slot)

    def increments(self, sex: Integers, sizes: Floats) -> Increments:
        """For molts of these sexes and sizes."""
        along, is_power = np.zeros(len(sizes)), np.zeros(len(sizes), dtype=bool)
        for position, name in enumerate(self.stock.sexes):
            curve, own = self.stock.growth.of(name), sex == position
            along[own], is_power[own] = curve.along(sizes[own]), bool(curve.small)
        return Increments(np.ascontiguousarray(sizes), along, is_power, self.growth[sex].T.copy())

    def _add(self, slot: Slot, value: float) -> int:
        self.slots.append(slot)
        self._values.append(value)
        return len(self.slots) - 1

    def _numbers(self, table: Key, **given: object) -> Integers:
        """Slots for those that are given and above 0."""
        found = [self._add(Slot((*table, key)), v) for key, v in given.items() if isinstance(v, float) and v > 0]
        return np.array(found, dtype=np.int64)

    def _list(self, key: Key, by_size: Sequence[float]) -> Integers:
        items = enumerate(zip(self.stock.sizes.midpoints, by_size, strict=False))
        return np.array([self._add(Slot(key, f"{size:g}", 0, i), value) for i, (size, value) in items], dtype=np.int64)

    def _yearly(self, key: Key) -> Integers:
        """The slot of a schedule in each row, or -1 if the stock has no such key."""
        if key not in self._schedules:
            return self._absent
        if key not in self._by_row and list(self._schedules[key].values) == [OTHER_YEARS]:
            self._by_row[key] = self._absent + (1 + self._add(Slot(key), self._schedules[key].values[OTHER_YEARS]))
        elif key not in self._by_row:
            schedule, first = self._schedules[key], len(self.slots)
            periods, is_single = self.calendar.periods(schedule), len(schedule.values) == 1
            later = {period.position for period in schedule.dated(self.calendar.history)}
            first_rows = dict(zip(periods[self.past - 1 :: -1].tolist(), range(self.past - 1, -1, -1), strict=True))
            for position, (period, value) in enumerate(schedule.values.items()):
                first_row = first_rows.get(position, self.past * (period == FUTURE or position in later))
                self._add(Slot(key, None if is_single else period, first_row), value)
            self._by_row[key] = first + periods
        return self._by_row[key]


def formula_of(curve: Curve | None, direction: int = RISING) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """The keys that fill a curve's slots but the last, and its form, in the orders that `kernels.curves` names."""
    if curve is None or not curve.is_logistic:
        return ("size_limit", "", "", "", "ceiling"), (FLAT, 0, 0, 0, (curve and curve.allowance) or 0)
    steepness = SLOPE if curve.slope else WIDTH if curve.width else SIZE_AT_95
    size = "size_at_half" if curve.size_at_half else "size_at_95"
    names = (size, ("slope", "width", "size_at_95")[steepness], "dome_width", "falling_slope", "ceiling")
    return names, (direction, size == "size_at_95", steepness, curve.full_size or 0, 0)


def distinct_rows(rows: Integers) -> tuple[Integers, Integers]:
    """The distinct rows, and which of them each row is. On a few short rows it is far quicker than `np.unique`."""
    if (rows == rows[0]).all():
        return rows[:1], np.zeros(len(rows), dtype=np.int64)
    positions: dict[tuple[int, ...], int] = {}
    which = [positions.setdefault(tuple(row), len(positions)) for row in rows.tolist()]
    return np.array(list(positions)), np.array(which)


def _selectivity(stock: Stock, fleet: str) -> _Gear:
    ratio: dict[Sex, Key] = {"female": ("fleets", fleet, "female_capture_ratio")}
    return _Gear(("fleets", fleet, "selectivity"), stock.fleets[fleet].selectivity, ratio)


def _index(stock: Stock, name: str) -> _Gear:
    if name in stock.fleets:
        return _selectivity(stock, name)
    if stock.survey and name in (SURVEY, POST_SEASON):
        catchability: dict[Sex, Key] = {sex: (SURVEY, "catchability", sex) for sex in stock.sexes}
        return _Gear((SURVEY, "selectivity"), stock.survey.selectivity, catchability)
    return _Gear(("cpue", name), {}, dict.fromkeys(stock.sexes, ("cpue", name, "catchability")), 1.0)

"""A stock's numbers laid out in one vector, with a slot for each, and which slot applies in which year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.assessment.kernels.arrays import ALONE, FISHERY, MATING, MID_FISHERY, START, TIMES_LANDING
from mse.assessment.kernels.tables import ABSENT, FALLING, FLAT, RISING, Increments
from operating_models import biology
from operating_models.arrays import Floats, Integers
from operating_models.sampling.series import Series
from operating_models.stages import Sex
from operating_models.stocks.curves import Curve
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schedules import FUTURE, schedules_in
from operating_models.stocks.schema import Stock

Key = tuple[str, ...]
RECRUITS: Key = ("recruitment", "millions")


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
    """A curve for each sex. With `curves` of `None` it is 1 at all sizes."""

    key: Key
    curves: dict[Sex, Curve] | None
    multipliers: dict[Sex, Key]
    direction: int = RISING


class Index(NamedTuple):
    """A gear that sees crab and removes none."""

    gear: _Gear
    moment: int
    form: int


class Slots:
    """Covers the history and `future` more years. Each of those gets its own recruitment and fishing."""

    def __init__(self, stock: Stock, future: int) -> None:
        self.stock, self.past, self.rows = stock, len(stock.years), len(stock.years) + future
        self.slots: list[Slot] = []
        self._values: list[float] = []
        self._schedules = dict(schedules_in(stock))
        self._by_row: dict[Key, Integers] = {}
        self._lay_out_biology()
        self.indices = _indices(stock)
        self.curve_slots, self.curve_forms, self.curve_of = self._curves()
        for name, index in stock.cpue.items():
            self._yearly(("cpue", name, "extra_sd") if index.extra_sd else ())
        for source in (SURVEY, POST_SEASON, *stock.fleets):
            if spread := Series(source, "index", "sizes", ()).spread(stock):
                self._constant(spread[0], spread[1][0])
        keys = [("fleets", name, fleet.fishing_key) for name, fleet in stock.fleets.items()]
        self.recruits, self.fishing = self._yearly(RECRUITS), np.column_stack([self._yearly(key) for key in keys])
        self.of_stock = len(self.slots)
        """How many stand in the stock file."""
        for row in range(self.past, self.rows):
            year = str(stock.history[0] + row)
            self.recruits[row] = self._add(Slot(RECRUITS, year, row), 0.0)
            self.fishing[row] = [self._add(Slot(key, year, row), 0.0) for key in keys]
        self.values: Floats = np.array(self._values)
        """The stock file's own, and 0 for the years that were added."""
        handling = [fleet.handling_mortality.with_future(stock.years) for fleet in stock.fleets.values()]
        self.handling_mortality: Floats = np.column_stack(handling)[self._stock_rows]
        self.year_parts: Floats = biology.year_parts(stock)[self._stock_rows]

    def _lay_out_biology(self) -> None:
        stock, recruitment = self.stock, self.stock.recruitment
        means = [
            [self._add(Slot(("growth", sex, *key)), value) for key, value in stock.growth.of(sex).parameters.items()]
            for sex in stock.sexes
        ]
        scale = self._add(Slot(("growth", "scale")), stock.growth.scale)
        self.growth: Integers = np.array([[*mean, scale] for mean in means])
        """The two parameters of the mean, and the scale: [sex, 3]."""
        molts = stock.terminal_molt
        self.logits = [self._list(("terminal_molt", s, "logits"), molts[s].logits) for s in stock.sexes if molts]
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
            sex: self._list(("start", "numbers", sex), each) for sex, each in stock.start.numbers.items()
        }

    @property
    def in_tables(self) -> Integers:
        """The slots on which curves, growth, staging and recruits' sizes depend."""
        return np.concatenate([self.curve_slots.ravel(), self.growth.ravel(), *self.logits, self.recruit_sizes])

    @property
    def lasting(self) -> Integers:
        """The slots that apply in every year of the projection."""
        constant = [self.growth.ravel(), *self.logits, self.recruit_sizes, self.molt_mortality]
        yearly = [rows[-1] for key, rows in self._by_row.items() if key != RECRUITS and key[-1] != "capture_rate"]
        return np.concatenate([*constant, yearly])

    @property
    def _stock_rows(self) -> Integers:
        return np.minimum(np.arange(self.rows), self.past)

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

    def spread_of(self, series: Series) -> Integers | None:
        """The slot of the SD of its log error in each row, if it has one."""
        spread = series.spread(self.stock)
        return self._by_row[spread[0]] if spread else None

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

    def _constant(self, key: Key, value: float) -> None:
        if key not in self._by_row:
            self._by_row[key] = np.full(self.rows, self._add(Slot(key), value))

    def _yearly(self, key: Key) -> Integers:
        """The slot of a schedule in each row, or -1 if the stock has no such key."""
        if key not in self._schedules:
            return np.full(self.rows, -1)
        if key not in self._by_row:
            values = self._schedules[key].values
            periods = self._schedules[key].periods_of(self.stock.years)
            periods = np.append(periods, list(values).index(FUTURE) if FUTURE in values else periods[-1])
            slots = [
                self._add(Slot(key, period if len(values) > 1 else None, int(np.argmax(periods == position))), value)
                for position, (period, value) in enumerate(values.items())
            ]
            self._by_row[key] = np.array(slots)[periods][self._stock_rows]
        return self._by_row[key].copy()

    def _curves(self) -> tuple[Integers, Floats, Integers]:
        """Each distinct set of a curve for each sex, and the set of each gear in each row."""
        stock, sexes = self.stock, self.stock.sexes
        gears = [
            _Gear(("fleets", stock.management.directed_fleet, "retention"), stock.directed.retention, {}),
            _Gear(("molt_probability",), stock.molt_probability or None, {}, FALLING),
            *(_selectivity(stock, name) for name in stock.fleets),
            *(index.gear for index in self.indices.values()),
        ]
        slots, curve_of, forms = [], [], list[tuple[float, ...]]()
        for gear in gears:
            described = [self._curve(gear, sex) for sex in sexes]
            sets, set_of = np.unique(np.hstack([by_row for by_row, _ in described]), axis=0, return_inverse=True)
            curve_of.append(set_of.ravel() + len(forms) // len(sexes))
            slots.append(sets.reshape(-1, 6))
            forms += [form for _, form in described] * len(sets)
        return np.concatenate(slots), np.array(forms, dtype=float), np.column_stack(curve_of)

    def _curve(self, gear: _Gear, sex: Sex) -> tuple[Integers, tuple[float, ...]]:
        """In the order that `kernels.tables` names."""
        curve = (gear.curves or {}).get(sex)
        both = bool(curve and curve.size_at_half and curve.size_at_95)
        is_95, is_width = bool(curve and curve.size_at_95) and not both, 2 * both + bool(curve and curve.width)
        size = "size_at_95" if is_95 else "size_limit" if curve and curve.size_limit else "size_at_half"
        names = (size, ("slope", "width", "size_at_95")[is_width], "dome_width", "falling_slope", "ceiling")
        keys = [*((*gear.key, sex, name) for name in names), gear.multipliers.get(sex, ())]
        shape = (
            gear.direction
            if curve and curve.is_logistic
            else FLAT
            if curve or gear.curves is None or gear.direction == FALLING
            else ABSENT
        )
        form = (shape, is_95, is_width, (curve and curve.full_size) or 0, (curve and curve.allowance) or 0)
        return np.column_stack([self._yearly(key) for key in keys]), form


def _selectivity(stock: Stock, fleet: str) -> _Gear:
    ratio: dict[Sex, Key] = {"female": ("fleets", fleet, "female_capture_ratio")}
    return _Gear(("fleets", fleet, "selectivity"), stock.fleets[fleet].selectivity, ratio)


def _indices(stock: Stock) -> dict[str, Index]:
    """By the name that their series have."""
    indices = {}
    if stock.survey:
        catchability: dict[Sex, Key] = {sex: (SURVEY, "catchability", sex) for sex in stock.sexes}
        gear = _Gear((SURVEY, "selectivity"), stock.survey.selectivity, catchability)
        indices[SURVEY] = Index(gear, START, ALONE)
        if stock.survey.post_season:
            indices[POST_SEASON] = Index(gear, MATING, ALONE)
    for name in stock.cpue:
        catchability = dict.fromkeys(stock.sexes, ("cpue", name, "catchability"))
        indices[name] = Index(_Gear(("cpue", name), None, catchability), MID_FISHERY, TIMES_LANDING)
    for name, fleet in stock.fleets.items():
        if fleet.measures == "selected":
            indices[name] = Index(_selectivity(stock, name), FISHERY, ALONE)
    return indices

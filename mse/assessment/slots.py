"""A stock's numbers laid out in one vector, with a slot for each, and which slot applies in which year."""

from typing import NamedTuple

import numpy as np

from operating_models import biology
from operating_models.arrays import Floats, Integers
from operating_models.stages import GROUPS
from operating_models.stocks.schedules import Schedule, schedules_in
from operating_models.stocks.schema import SEXES, Curve, Sex, Stock

Key = tuple[str, ...]
RECRUITS: Key = ("recruitment", "millions")


class Slot(NamedTuple):
    key: Key
    """In the stock file."""
    period: str | None
    """A schedule's period, a logit's size, or `None` for a plain number."""
    first_row: int = 0
    """The first year in which it applies, counted from the start of the history."""

    @property
    def name(self) -> str:
        return ".".join((*self.key, self.period) if self.period else self.key)


class Slots:
    """Covers the history and `future` more years. Each of those gets its own recruitment and capture rates."""

    def __init__(self, stock: Stock, future: int) -> None:
        self.stock, self.past, self.rows = stock, len(stock.years), len(stock.years) + future
        self.slots: list[Slot] = []
        self._values: list[float] = []
        self._schedules = dict(schedules_in(stock))
        self._by_row: dict[Key, Integers] = {}
        self.growth: Integers = np.array([self._growth(sex) for sex in SEXES])
        """The small and large molts, and the scale: [sex, 3]."""
        self.growth[:, 2] = self._add(Slot(("growth", "scale"), None), stock.growth.scale)
        self.logits = [self._logits(sex) for sex in SEXES]
        names = [f"mature_{group.sex}" if group.mature else "immature" for group in GROUPS]
        self.natural_mortality = np.column_stack([self._yearly(("natural_mortality", name)) for name in names])
        self.curve_slots, self.curve_forms, self.curve_of = self._curves()
        self.recruits = self._yearly(RECRUITS)
        self.capture_rate = np.column_stack([self._yearly(("fleets", name, "capture_rate")) for name in stock.fleets])
        for row in range(self.past, self.rows):
            year = str(stock.history[0] + row)
            self.recruits[row] = self._add(Slot(RECRUITS, year, row), 0.0)
            for f, name in enumerate(stock.fleets):
                self.capture_rate[row, f] = self._add(Slot(("fleets", name, "capture_rate"), year, row), 0.0)
        self.values: Floats = np.array(self._values)
        """The stock file's own; 0 for the future."""
        handling = [fleet.handling_mortality.by_year(stock.years) for fleet in stock.fleets.values()]
        self.handling_mortality: Floats = np.column_stack(handling)[self._history_rows]
        self.year_parts: Floats = biology.year_parts(stock)[self._history_rows]

    @property
    def _history_rows(self) -> Integers:
        return np.minimum(np.arange(self.rows), self.past - 1)

    def rows_of(self, slot: int) -> Integers:
        """The years of the history in which a schedule's slot applies."""
        return np.flatnonzero(self._by_row[self.slots[slot].key][: self.past] == slot)

    def _add(self, slot: Slot, value: float) -> int:
        self.slots.append(slot)
        self._values.append(value)
        return len(self.slots) - 1

    def _growth(self, sex: Sex) -> list[int]:
        curve = getattr(self.stock.growth, sex)
        sizes = {"small": curve.small.after, "large": curve.large.after}
        return [*(self._add(Slot(("growth", sex, molt, "after"), None), size) for molt, size in sizes.items()), -1]

    def _logits(self, sex: Sex) -> Integers:
        logits = zip(self.stock.sizes.midpoints, getattr(self.stock.terminal_molt, sex).logits, strict=False)
        key = ("terminal_molt", sex, "logits")
        return np.array([self._add(Slot(key, f"{size:g}"), logit) for size, logit in logits], dtype=np.int64)

    def _yearly(self, key: Key) -> Integers:
        """The slot of a schedule in each row, or -1 if the stock has no such key."""
        if key not in self._schedules:
            return np.full(self.rows, -1)
        if key not in self._by_row:
            schedule: Schedule = self._schedules[key]
            periods, single = schedule.periods_of(self.stock.years), len(schedule.values) == 1
            slots = [
                self._add(Slot(key, None if single else period, int(np.argmax(periods == position))), value)
                for position, (period, value) in enumerate(schedule.values.items())
            ]
            self._by_row[key] = np.array(slots)[periods][self._history_rows]
        return self._by_row[key].copy()

    def _curves(self) -> tuple[Integers, Floats, Integers]:
        """Each distinct pair of a male and a female curve, and the pair of each gear in each row."""
        stock, directed = self.stock, self.stock.management.directed_fleet
        gears: list[tuple[Key, dict[Sex, Curve], dict[Sex, Key]]] = [
            (("survey", "selectivity"), stock.survey.selectivity, {s: ("survey", "catchability", s) for s in SEXES}),
            (("fleets", directed, "retention"), stock.fleets[directed].retention, {}),
        ]
        for name, fleet in stock.fleets.items():
            ratio: dict[Sex, Key] = {"female": ("fleets", name, "female_capture_ratio")}
            gears.append((("fleets", name, "selectivity"), fleet.selectivity, ratio))
        slots, curve_of, forms = [], [], list[tuple[float, ...]]()
        for key, curves, multipliers in gears:
            described = [self._curve((*key, sex), curves.get(sex), multipliers.get(sex, ())) for sex in SEXES]
            pairs, pair_of = np.unique(np.hstack([by_row for by_row, _ in described]), axis=0, return_inverse=True)
            curve_of.append(pair_of.ravel() + len(forms) // len(SEXES))
            slots.append(pairs.reshape(-1, 6))
            forms += [form for _, form in described] * len(pairs)
        return np.concatenate(slots), np.array(forms, dtype=float), np.column_stack(curve_of)

    def _curve(self, key: Key, curve: Curve | None, multiplier: Key) -> tuple[Integers, tuple[float, ...]]:
        """In the order that `kernels.tables` names."""
        is_95, is_width = bool(curve and curve.size_at_95), bool(curve and curve.width)
        size, steepness = "size_at_95" if is_95 else "size_at_half", "width" if is_width else "slope"
        keys = [*((*key, name) for name in (size, steepness, "dome_width", "falling_slope", "ceiling")), multiplier]
        return np.column_stack([self._yearly(k) for k in keys]), (is_95, is_width, (curve and curve.full_size) or 0)

"""Values that change over time: one value, or a table keyed by periods of the history and the projection."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, PlainSerializer, PlainValidator

from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import Key, KeyProblem, KeyProblems

T = TypeVar("T")
OTHER_YEARS = "other_years"
FUTURE = "future"
"""The years of the projection that no dated period covers. Without it, the last year's value goes on."""
_MAX_TREND_YEARS = 200
_PERIOD = re.compile(r"(?P<first>\d{1,4})(-(?P<last>\d{1,4}))?|to_(?P<to>\d{1,4})|from_(?P<since>\d{1,4})")


def period_ends(period: str) -> tuple[float, float]:
    """The first and last year of `1991`, `1991-1996`, `to_1996` or `from_2005`."""
    match = _PERIOD.fullmatch(period)
    if match is None:
        raise KeyProblem(period, f"not a period. Write 1991, 1991-1996, to_1996, from_2005, {OTHER_YEARS} or {FUTURE}.")
    first = float(match["first"] or match["since"] or "-inf")
    last = float(match["last"] or match["first"] or match["to"] or "inf")
    if first > last:
        raise KeyProblem(period, "the first year comes after the last. Write both in full, as in 1991-1996.")
    return first, last


@dataclass(frozen=True)
class Schedule:
    """A value for each period: a number, a list by size bin, or a matrix. `years` are those of the history."""

    values: dict[str, Any]

    def periods_of(self, years: Integers) -> Integers:
        """For each year, the position of its period in `values`. A gap or an overlap is an error."""
        return _periods_of(tuple(self.values), int(years[0]), int(years[-1]))

    def items(self, key: Key) -> Iterator[tuple[Key, Any]]:
        """Each value with the key that a user wrote for it, given the schedule's own."""
        return ((key if list(self.values) == [OTHER_YEARS] else (*key, p), value) for p, value in self.values.items())

    def by_year(self, years: Integers) -> Floats:
        return np.array(list(self.values.values()))[self.periods_of(years)]

    def dated(self, years: Integers) -> tuple["DatedPeriod", ...]:
        """The periods that start or end in the projection, each outranking those before it."""
        return (
            () if OTHER_YEARS in self.values and len(self.values) == 1 else _dated(tuple(self.values), int(years[-1]))
        )

    def usual_period(self, years: Integers) -> int:
        """The position of the period that holds in the projection wherever no dated one does."""
        periods, last = list(self.values), int(self.periods_of(years)[-1])
        if FUTURE in periods:
            return periods.index(FUTURE)
        has_ended = any(period.position == last for period in self.dated(years))
        return periods.index(OTHER_YEARS) if has_ended and OTHER_YEARS in periods else last

    def with_future(self, years: Integers) -> Floats:
        """The value in each year, and then the usual one of the projection."""
        periods: Integers = np.append(self.periods_of(years), self.usual_period(years))
        return np.array(list(self.values.values()))[periods]


class DatedPeriod(NamedTuple):
    position: int
    first: float
    last: float


@dataclass(frozen=True)
class Calendar:
    """The rows of a yearly array: each year of the history, and then some of the projection."""

    history: Integers
    future: Integers
    unforeseen: Collection[int] = ()
    """The ids of the schedules whose dated periods are passed over, since managers do not know of them."""

    @property
    def years(self) -> Integers:
        return np.append(self.history, self.future)

    def periods(self, schedule: Schedule) -> Integers:
        """For each row, the position of its period."""
        past = schedule.periods_of(self.history)
        found = np.zeros(len(past) + len(self.future), dtype=np.int64)
        if len(schedule.values) > 1:
            found[: len(past)], future = past, found[len(past) :]
            future[:] = usual = schedule.usual_period(self.history)
            if id(schedule) in self.unforeseen and FUTURE not in schedule.values and usual not in past:
                future[:] = past[-1]  # managers cannot know a value that has never applied
            for position, first, last in () if id(schedule) in self.unforeseen else schedule.dated(self.history):
                future[(first <= self.future) & (self.future <= last)] = position
        return found

    def values(self, schedule: Schedule) -> Floats:
        """[row, ...]"""
        return np.array(list(schedule.values.values()))[self.periods(schedule)]


@lru_cache(maxsize=1000)
def _dated(periods: tuple[str, ...], last_year: int) -> tuple[DatedPeriod, ...]:
    """A period with an end outranks an open one, and a later open one outranks an earlier."""
    spans = [DatedPeriod(i, *period_ends(name)) for i, name in enumerate(periods) if name not in (OTHER_YEARS, FUTURE)]
    dated = sorted((p for p in spans if p.first > last_year or last_year < p.last < math.inf), key=lambda p: p.first)
    for index, earlier in enumerate(dated):
        for later in dated[index + 1 :]:
            if later.first <= earlier.last < math.inf or (later.first, later.last) == (earlier.first, earlier.last):
                message = f"overlaps {periods[earlier.position]}. Give each year one value."
                raise KeyProblem(periods[later.position], message)
    return tuple(sorted(dated, key=lambda period: period.last < math.inf))


@lru_cache(maxsize=1000)
def _periods_of(periods: tuple[str, ...], first_year: int, last_year: int) -> Integers:
    years = np.arange(first_year, last_year + 1)
    found = np.full(len(years), -1)
    for position, period in enumerate(periods):
        if period in (OTHER_YEARS, FUTURE):
            continue
        first, last = period_ends(period)
        inside = (first <= years) & (years <= last)
        if first > last_year:
            continue
        if not inside.any():
            raise KeyProblem(period, f"comes before the history, {years[0]}-{years[-1]}. Correct or remove it.")
        if found[inside].max() >= 0:
            raise KeyProblem(period, f"overlaps {periods[found[inside].max()]}. Give each year one value.")
        found[inside] = position
    if OTHER_YEARS in periods:
        found[found < 0] = periods.index(OTHER_YEARS)
    if found.min() < 0:
        raise KeyProblem((), f"no value for {years[found < 0][0]}. Add that year, or {OTHER_YEARS}.")
    found.flags.writeable = False  # it is cached
    return found


def tables_in(table: object, kind: type[T]) -> Iterator[tuple[tuple[str, ...], T]]:
    """Everything of this kind below a stock's `table`, with its key. The assessment's settings hold none."""
    found: list[tuple[tuple[str, ...], T]] = []

    def search(values: dict[str, Any], key: tuple[str, ...]) -> None:
        for name, value in values.items():
            if value is None or type(value) in (float, int, str, list):
                continue
            if type(value) is kind:
                found.append(((*key, name), value))
            elif type(value) is dict:
                search(value if key or name != "assessment" else {}, (*key, name))
            elif type(value) is not Schedule and isinstance(value, BaseModel):
                search(vars(value), (*key, name))

    search(table if isinstance(table, dict) else vars(table), ())
    return iter(found)


def schedules_in(table: object) -> Iterator[tuple[tuple[str, ...], Schedule]]:
    """Every schedule at or below `table`, with its key."""
    return tables_in(table, Schedule)


def _parser(allowed: Callable[[float], bool], wanted: str, depth: int = 0) -> PlainValidator:
    """For numbers, or for lists of them that are `depth` deep."""

    def parsed(value: Any, key: Key, depth: int, problems: list[KeyProblem]) -> Any:
        if depth and isinstance(value, list) and value:
            return [parsed(item, (*key, i), depth - 1, problems) for i, item in enumerate(value)]
        if depth:
            form = "a list with a value for each size bin" if depth == 1 else "a list with a row for each size bin"
            problems.append(KeyProblem(key, f"must be {form}, not {value!r:.60}."))
        elif is_number(value) and allowed(value):
            return float(value)
        else:
            problems.append(KeyProblem(key, f"must be {wanted}, not {value!r:.60}."))

    def parse(given: Any) -> Schedule:
        problems: list[KeyProblem] = []
        if isinstance(given, Schedule):
            return given
        if isinstance(given, dict):
            periods = given if depth else _with_trends_by_year(given, problems)
            values = {str(period): parsed(value, (str(period),), depth, problems) for period, value in periods.items()}
        else:
            values = {OTHER_YEARS: parsed(given, (), depth, problems)}
        if problems:
            raise KeyProblems(problems)
        return Schedule(values)

    return PlainValidator(parse)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _with_trends_by_year(periods: dict[Any, Any], problems: list[KeyProblem]) -> dict[Any, Any]:
    """`from_2025 = { start = 0.6, end = 0.9, years = 20 }` is a straight line, which stays at its end from 2044."""
    found = {period: value for period, value in periods.items() if not isinstance(value, dict)}
    for period, trend in ((str(period), value) for period, value in periods.items() if isinstance(value, dict)):
        start, end, count = (trend.get(key, "") for key in ("start", "end", "years"))
        is_whole = len(trend) == 3 and is_number(start) and is_number(end) and type(count) is int
        if not (is_whole and re.fullmatch(r"from_\d{1,4}", period) and count in range(2, _MAX_TREND_YEARS + 1)):
            example = "from_2025 = { start = 0.6, end = 0.9, years = 20 }"
            problems.append(
                KeyProblem(period, f"must be a number, or a trend of 2 to {_MAX_TREND_YEARS} years, such as {example}.")
            )
            continue
        first = int(period.removeprefix("from_"))
        names = [*map(str, range(first, first + count - 1)), f"from_{first + count - 1}"]
        if taken := [name for name in names if name in found]:
            problems.append(KeyProblem(period, f"overlaps {taken[0]}. Give each year one value."))
        found |= dict(zip(names, np.linspace(start, end, count).tolist(), strict=True))
    return found


def _as_written(schedule: Schedule) -> Any:
    return schedule.values[OTHER_YEARS] if list(schedule.values) == [OTHER_YEARS] else schedule.values


@dataclass(frozen=True)
class SizeAxes:
    """Marks a schedule's type with the number of axes by size that each of its values has."""

    count: int


_WRITER = PlainSerializer(_as_written)
YearlyNumber = Annotated[Schedule, _parser(lambda value: True, "a number"), _WRITER, SizeAxes(0)]
YearlyPositive = Annotated[Schedule, _parser(lambda value: value > 0, "a number above 0"), _WRITER, SizeAxes(0)]
YearlyNonNegative = Annotated[Schedule, _parser(lambda value: value >= 0, "a number, 0 or more"), _WRITER, SizeAxes(0)]
YearlyShare = Annotated[Schedule, _parser(lambda value: 0 <= value <= 1, "a number from 0 to 1"), _WRITER, SizeAxes(0)]
YearlyFraction = Annotated[
    Schedule, _parser(lambda value: 0 < value < 1, "a number above 0 and below 1"), _WRITER, SizeAxes(0)
]
NonNegativeBySize = Annotated[
    Schedule, _parser(lambda value: value >= 0, "a number, 0 or more", 1), _WRITER, SizeAxes(1)
]
PositiveBySize = Annotated[Schedule, _parser(lambda value: value > 0, "a number above 0", 1), _WRITER, SizeAxes(1)]
ShareBySize = Annotated[
    Schedule, _parser(lambda value: 0 <= value <= 1, "a number from 0 to 1", 1), _WRITER, SizeAxes(1)
]
YearlyMatrix = Annotated[
    Schedule, _parser(lambda value: 0 <= value <= 1, "a number from 0 to 1", 2), _WRITER, SizeAxes(2)
]


def constant(value: float) -> Schedule:
    """The same value in every year."""
    return Schedule({OTHER_YEARS: value})

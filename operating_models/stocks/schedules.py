"""Values that change over the history: one number, or a table keyed by periods."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, PlainSerializer, PlainValidator

from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import KeyProblem, KeyProblems

T = TypeVar("T")
OTHER_YEARS = "other_years"
FUTURE = "future"
"""The period of the projection. Without it, the last year's value goes on."""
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
    """A value for each period."""

    values: dict[str, float]

    def periods_of(self, years: Integers) -> Integers:
        """For each year, the position of its period in `values`. A gap or an overlap is an error."""
        return _periods_of(tuple(self.values), int(years[0]), int(years[-1]))

    def by_year(self, years: Integers) -> Floats:
        """The value in each of the history's years."""
        return np.array(list(self.values.values()))[self.periods_of(years)]

    def with_future(self, years: Integers) -> Floats:
        """The value in each of the history's years, and then in the projection."""
        past = self.by_year(years)
        return np.append(past, self.values.get(FUTURE, past[-1]))


@lru_cache(maxsize=1000)
def _periods_of(periods: tuple[str, ...], first_year: int, last_year: int) -> Integers:
    years = np.arange(first_year, last_year + 1)
    found = np.full(len(years), -1)
    for position, period in enumerate(periods):
        if period in (OTHER_YEARS, FUTURE):
            continue
        first, last = period_ends(period)
        inside = (first <= years) & (years <= last)
        if not inside.any():
            raise KeyProblem(period, f"outside the history, {years[0]}-{years[-1]}. Correct or remove it.")
        if found[inside].max() >= 0:
            raise KeyProblem(period, f"overlaps {periods[found[inside].max()]}. Give each year one value.")
        found[inside] = position
    if OTHER_YEARS in periods:
        found[found < 0] = periods.index(OTHER_YEARS)
    if found.min() < 0:
        raise KeyProblem((), f"no value for {years[found < 0][0]}. Add that year, or {OTHER_YEARS}.")
    found.flags.writeable = False  # it is cached
    return found


def tables_in(table: object, kind: type[T], key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], T]]:
    """Everything of this kind at or below `table`, with its key."""
    if isinstance(table, kind):
        yield key, table
    elif isinstance(table, BaseModel | dict):
        for name, value in (vars(table) if isinstance(table, BaseModel) else table).items():
            yield from tables_in(value, kind, (*key, name))


def schedules_in(table: object) -> Iterator[tuple[tuple[str, ...], Schedule]]:
    """Every schedule at or below `table`, with its key."""
    return tables_in(table, Schedule)


def _parser(allowed: Callable[[float], bool], wanted: str) -> PlainValidator:
    def parse(given: Any) -> Schedule:
        table = given if isinstance(given, dict) else {OTHER_YEARS: given}
        problems = []
        for period, value in table.items():
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            if not (is_number and math.isfinite(value) and allowed(value)):
                problems.append(
                    KeyProblem(str(period) if table is given else (), f"must be {wanted}, not {value!r:.60}.")
                )
        if problems:
            raise KeyProblems(problems)
        return Schedule({str(period): float(value) for period, value in table.items()})

    return PlainValidator(parse)


def _as_written(schedule: Schedule) -> float | dict[str, float]:
    return schedule.values[OTHER_YEARS] if list(schedule.values) == [OTHER_YEARS] else schedule.values


_WRITER = PlainSerializer(_as_written)
YearlyNumber = Annotated[Schedule, _parser(lambda value: True, "a number"), _WRITER]
YearlyPositive = Annotated[Schedule, _parser(lambda value: value > 0, "a number above 0"), _WRITER]
YearlyNonNegative = Annotated[Schedule, _parser(lambda value: value >= 0, "a number, 0 or more"), _WRITER]
YearlyShare = Annotated[Schedule, _parser(lambda value: 0 <= value <= 1, "a number from 0 to 1"), _WRITER]


def constant(value: float) -> Schedule:
    """The same value in every year."""
    return Schedule({OTHER_YEARS: value})

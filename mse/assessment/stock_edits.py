"""Stock files made from others: ended in another year, or holding a fit's estimates."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.assessment.data.records import Effort, Record, Records
from mse.assessment.data.seasons import closures, seasons_of
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, Key
from operating_models.inputs.validation import validate
from operating_models.stocks.contents import RECRUITS
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, Schedule, period_ends, schedules_in
from operating_models.stocks.schema import Stock
from operating_models.year.slots import Slots

_SINGLE_YEARS = ("first_data_year", "first_year", "last_year", "year")
_MAX_ADDED_YEARS = 50
_REFERENCE_YEARS = {
    ("tier3", "recruitment_years"): "B35",
    ("tier4", "biomass_years"): "B_MSY",
    ("management", "average_years"): "the long-term averages",
    ("management", "bycatch_years"): "future bycatch",
}


def matched_to(document: Document, stock: Stock, records: Records) -> Document:
    """The stock with the data's last year, closed seasons and landings. What was assumed joins their warnings."""
    old, last = stock.history[1], records.last_year
    if last != old:
        _check_years(stock, records)
        document = _ending_in(document, stock, last)
        ending = f"The data end with model year {last}, so the history does too, and not with {old}."
        records.warnings.append(" ".join([ending, *_reference_years_in_words(stock, last)]))
    closed, assumptions = closures(records, stock)
    records.warnings += assumptions
    document = _with_closures(document, validate(Stock, document), closed)
    return _with_landings(document, validate(Stock, document), records)


def _check_years(stock: Stock, records: Records) -> None:
    (first, old), last = stock.history, records.last_year
    latest = max(records.figures, key=lambda record: record.year)
    if last > old + _MAX_ADDED_YEARS:
        raise InputError(f"{latest.place}: {latest.year} is far beyond the stock's last year, {old}. Correct it.")
    if last < first:
        raise InputError(f"{latest.place}: the data end before the stock's first year, {first}, does. Add later years.")
    for name in (name for name, fleet in stock.fleets.items() if fleet.landings):
        fished = seasons_of(records, stock, name).fished
        if unknown := [y for y in fished - records.landings(name).keys() if old < y <= last]:
            entries: list[Record | Effort] = [*records.figures, *records.passed_over, *records.efforts]
            place = next(entry.place for entry in entries if entry.year == min(unknown))
            raise InputError(
                f"{place}: the data run on to {min(unknown)}, and neither they nor the stock file have that year's "
                "landings. Add them in tonnes, or remove the year."
            )


def _ending_in(document: Document, stock: Stock, last: int) -> Document:
    """The stock with its history cut or extended to `last`.

    Added years keep the old last year's gear and biology. They get their own recruitment and capture rates, to
    be estimated.
    """
    old, table = stock.history[1], stock.model_dump(exclude_none=True)
    for key, schedule in schedules_in(stock):
        may_be_dated = not (stock.is_set_by_scenario(key) or key[-1] == "landings")
        dated = [list(schedule.values)[period.position] for period in schedule.dated(stock.years) if may_be_dated]
        if last < old:
            periods = _cut(schedule, last, dated)
        elif key == RECRUITS or key[-1] in ("capture_rate", "landings"):
            periods = _with_own_years(schedule, stock, last) | _still_to_come(schedule, last, dated)
        else:
            periods = _extended(schedule, stock, last, dated)
        _parent(table, key)[key[-1]] = periods
    table["history"] = [stock.history[0], last]
    for key, _, years in _reference_years(stock, last):
        _parent(table, key)[key[-1]] = years
    for settings in (
        *table["fleets"].values(),
        *table["cpue"].values(),
        table.get("tagging", {}),
        table.get("survey", {}),
    ):
        settings |= {name: min(settings[name], last) for name in _SINGLE_YEARS if name in settings}
    return replace(document, table=table)


def _reference_years(stock: Stock, last: int) -> Iterator[tuple[tuple[str, str], list[int], list[int]]]:
    """Each key's first and last year, as they are and as they become when the history ends with `last`.

    Years that run to the end of the history go on doing so. Those that stop short were chosen to, and stay.
    """
    first, old = stock.history
    for key in _REFERENCE_YEARS:
        if settings := getattr(stock, key[0]):
            years = list(getattr(settings, key[1]))
            if key[1] == "bycatch_years":
                yield key, years, [max(year + last - old, first) for year in years]
            else:
                yield key, years, [min(years[0], last), last if years[1] == old else min(years[1], last)]


def _reference_years_in_words(stock: Stock, last: int) -> Iterator[str]:
    for key, before, after in _reference_years(stock, last):
        was, now = (spans(range(first, end + 1)) for first, end in (before, after))
        change = f"stay {was}" if was == now else f"move from {was} to {now}"
        yield f"The years behind {_REFERENCE_YEARS[key]} ({'.'.join(key)}) {change}."


def _cut(schedule: Schedule, last: int, dated: Collection[str]) -> dict[str, Any]:
    """Without the history after `last`. The `dated` periods are those of the projection, and stay."""
    periods = {}
    for period, value in schedule.values.items():
        if period in (OTHER_YEARS, FUTURE, *dated):
            periods[period] = value
        elif period_ends(period)[0] <= last:
            periods[_ending(period, last) if last < period_ends(period)[1] < np.inf else period] = value
    return periods


def _with_own_years(schedule: Schedule, stock: Stock, last: int) -> dict[str, Any]:
    """The old history, and a period for each added year, at a typical value."""
    old, by_year = stock.history[1], schedule.by_year(stock.years)
    final = list(schedule.values)[schedule.periods_of(stock.years)[-1]]
    periods = {
        _ending(period, old) if period == final != OTHER_YEARS else period: value
        for period, value in schedule.values.items()
        if period in (OTHER_YEARS, FUTURE) or period_ends(period)[0] <= old
    }
    typical = float(by_year[by_year > 0][-5:].mean()) if by_year.any() else 0.0
    return periods | dict.fromkeys(map(str, range(old + 1, last + 1)), typical)


def _still_to_come(schedule: Schedule, last: int, dated: Sequence[str]) -> dict[str, Any]:
    """What is left of the `dated` periods after `last`. Each outranks those before it."""
    periods = {}
    for period in dated:
        first, end = period_ends(period)
        if first > last:
            periods[period] = schedule.values[period]
        elif end > last:
            periods[f"from_{last + 1}" if end == np.inf else f"{last + 1}-{end:.0f}"] = schedule.values[period]
    return periods


def _extended(schedule: Schedule, stock: Stock, last: int, dated: Sequence[str]) -> dict[str, Any]:
    """A period stays one block, to be estimated as one, unless another interrupts it."""
    past = Schedule({period: value for period, value in schedule.values.items() if period != FUTURE})
    calendar = stock.calendar(np.arange(stock.history[1] + 1, last + 1))
    years, positions, sources = calendar.years, calendar.periods(past), {}
    for position, period in enumerate(past.values):
        own, (first, end) = positions == position, (0, 0) if period == OTHER_YEARS else period_ends(period)
        if period == OTHER_YEARS or (own == ((first <= years) & (years <= end))).all():
            sources[period] = period
        elif own.any():
            sources |= dict.fromkeys(spans(years[own]).split(", "), period)
    begun = [period for period in dated if period_ends(period)[0] <= last and period_ends(period)[1] == np.inf]
    lasting = begun[-1] if begun else list(schedule.values)[schedule.usual_period(stock.years)]
    if list(sources.values())[Schedule(sources).usual_period(years)] != lasting:
        sources[FUTURE] = lasting
    return {period: schedule.values[source] for period, source in sources.items()}


def _with_closures(document: Document, stock: Stock, closed: Mapping[str, Collection[int]]) -> Document:
    """A period that holds a closed year is split around it."""
    table = stock.model_dump(exclude_none=True)
    for name, fleet in stock.fleets.items():
        if not closed[name]:
            continue
        schedule, periods = getattr(fleet, fleet.fishing_key), {}
        for position, (period, value) in enumerate(schedule.values.items()):
            own = set(stock.years[schedule.periods_of(stock.years) == position].tolist())
            shut, rest = own.intersection(closed[name]), own.difference(closed[name])
            if not shut or (period == OTHER_YEARS and rest):
                periods[period] = value
            elif rest:
                periods |= dict.fromkeys(spans(rest).split(", "), value)
            periods |= dict.fromkeys(map(str, sorted(shut)), 0.0)
        table["fleets"][name][fleet.fishing_key] = periods
    return replace(document, table=table)


def with_values(document: Document, slots: Slots, values: Floats) -> Document:
    """The stock with these values in its slots."""
    table = slots.stock.model_dump(exclude_none=True)
    for slot, value in zip(slots.slots[: slots.of_stock], values.tolist(), strict=False):
        _parent(table, slot.path)[slot.path[-1]] = value
    return replace(document, table=table, places={})


def _with_landings(document: Document, stock: Stock, records: Records) -> Document:
    """A fleet that is given by its landings takes those of the data, and keeps its own in the other years."""
    table = stock.model_dump(exclude_none=True)
    for name, given in ((name, fleet.landings) for name, fleet in stock.fleets.items() if fleet.landings):
        landings = records.landings(name)
        for record in records.figures:
            if (record.fleet, record.kind, record.quantity) == (
                name,
                "retained",
                "abundance",
            ) and record.year not in landings:
                raise InputError(
                    f"{record.place}: counts the crab landed in {record.year}, and this stock is driven by their "
                    "weight. Give that year's landings in tonnes."
                )
        own = dict(zip(stock.years.tolist(), given.by_year(stock.years).tolist(), strict=True))
        table["fleets"][name]["landings"] = {str(year): landings.get(year, tonnes) for year, tonnes in own.items()}
    return replace(document, table=table)


def _parent(table: Any, key: Key) -> Any:
    return functools.reduce(lambda inner, name: inner[name], key[:-1], table)


def _ending(period: str, year: int) -> str:
    first = period_ends(period)[0]
    return f"to_{year}" if first < 0 else str(year) if first == year else f"{first:.0f}-{year}"

"""Stock files made from others: ended in another year, or holding a fit's estimates."""

import functools
from collections.abc import Collection, Mapping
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


def matched_to(document: Document, stock: Stock, records: Records) -> Document:
    """The stock with the data's last year, closed seasons and landings. What was assumed joins their warnings."""
    old, last = stock.history[1], records.last_year
    if last != old:
        _check_years(stock, records)
        records.warnings.append(f"The data end with model year {last}, so the history does too, and not with {old}.")
        document = _ending_in(document, stock, last)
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
    added = range(old + 1, last + 1)
    for key, schedule in schedules_in(stock):
        by_year = schedule.by_year(stock.years)
        periods = {p: v for p, v in schedule.values.items() if p in (OTHER_YEARS, FUTURE) or period_ends(p)[0] <= last}
        is_yearly = key == RECRUITS or key[-1] in ("capture_rate", "landings")
        if added and schedule.dated(stock.years) and not is_yearly:
            periods = _with_dates_in_history(schedule, stock, last)
        elif not added:
            periods = {_ending(p, last) if _outlasts(p, last) else p: value for p, value in periods.items()}
        else:
            periods = {p: v for p, v in periods.items() if p in (OTHER_YEARS, FUTURE) or period_ends(p)[0] <= old}
            final = list(periods)[schedule.periods_of(stock.years)[-1]]
            if final != OTHER_YEARS:
                renamed = _ending(final, old if is_yearly else last)
                periods = {renamed if period == final else period: value for period, value in periods.items()}
            if is_yearly:
                typical = float(by_year[by_year > 0][-5:].mean()) if by_year.any() else 0.0
                periods |= dict.fromkeys(map(str, added), typical)
                periods |= {p: v for p, v in schedule.values.items() if p[-1].isdigit() and period_ends(p)[0] > last}
        _parent(table, key)[key[-1]] = periods
    table["history"] = [stock.history[0], last]
    management, bycatch = table["management"], stock.management.bycatch_years
    management["bycatch_years"] = [max(year + last - old, stock.history[0]) for year in bycatch]
    for settings, name in (
        (management, "average_years"),
        (table.get("tier3"), "recruitment_years"),
        (table.get("tier4"), "biomass_years"),
    ):
        if settings:
            settings[name] = [min(year, last) for year in settings[name]]
    for settings in (
        *table["fleets"].values(),
        *table["cpue"].values(),
        table.get("tagging", {}),
        table.get("survey", {}),
    ):
        settings |= {name: min(settings[name], last) for name in _SINGLE_YEARS if name in settings}
    return replace(document, table=table)


def _with_dates_in_history(schedule: Schedule, stock: Stock, last: int) -> dict[str, Any]:
    """A schedule with dated periods, for a history that goes on to `last`. No two may overlap within a history."""
    old, names, dated = stock.history[1], list(schedule.values), schedule.dated(stock.years)
    calendar = stock.calendar(np.arange(old + 1, last + 1))
    periods = {p: v for p, v in schedule.values.items() if p in (OTHER_YEARS, FUTURE) or period_ends(p)[0] <= old}
    periods = {_ending(p, old) if p[-1].isdigit() and period_ends(p)[1] > old else p: v for p, v in periods.items()}
    periods |= dict(zip(map(str, calendar.future), calendar.values(schedule)[len(stock.years) :].tolist(), strict=True))
    periods[FUTURE] = schedule.values[names[schedule.usual_period(stock.years)]]
    for position, first, end in dated:
        if end > last:
            start = max(int(first), last + 1) if first > 0 else last + 1
            periods[f"from_{start}" if end == np.inf else f"{start}-{end:.0f}"] = schedule.values[names[position]]
    return periods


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


def _outlasts(period: str, year: int) -> bool:
    return period not in (OTHER_YEARS, FUTURE) and year < period_ends(period)[1] < float("inf")


def _ending(period: str, year: int) -> str:
    first = period_ends(period)[0]
    return f"to_{year}" if first < 0 else str(year) if first == year else f"{first:.0f}-{year}"

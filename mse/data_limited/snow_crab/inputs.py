"""The framework's tables: records of sets or samples, and series with a row for each division and year."""

import calendar
import re
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from mse.data_limited.columns import (
    Columns,
    InputTable,
    Source,
    amounts,
    gaps,
    read_input,
    refuse_repeats,
    refuse_rows,
    refuse_two_spellings,
)
from mse.tables.headings import find_weight_column
from mse.tables.reader import Table
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.weights import TONNES_PER, WeightUnit, unit_named

KEYS = ["division", "year"]
WHOLE_STOCK = "all"
"""The division of a table that names none."""
DAYS_IN_A_PERIOD = 5

_WEIGHTS = ("biomass", "landings", "survey", "trap_biomass")
_SHARES = ("clutch_fullness", "discard_share")
_POSITIVE = ("biomass", "survey", "trap_biomass")
_UNCLEAR_UNIT = re.compile(r"\b(tons?|mt|kgs|kilo\w*|g|grams?|[km]lbs?|thousands?|millions?|x?1?000s?)\b")
_LONG_BREAK = 60
"""Days without fishing."""


def read_records(
    source: Source, roles: Sequence[str], columns: Columns, argument: str = ""
) -> tuple[InputTable, pd.DataFrame]:
    """The table, and its `division` and `year`. `roles` are its other columns."""
    table = read_input(source, (*KEYS, *roles), columns, argument=argument)
    return table, pd.DataFrame({"division": labels(table, "division"), "year": table.years("year")})


def labels(table: Table, column: str) -> list[str]:
    """An optional column of names."""
    if not table.has(column):
        return [WHOLE_STOCK] * len(table)
    names = table.texts(column)
    refuse_rows(table, column, np.array(names) == "", f"is empty. Name the {column}.")
    refuse_two_spellings(table, column, pd.Series(names))
    return names


def weights(table: InputTable, name: str, unit: WeightUnit = "t", *, missing_ok: bool = False) -> Floats:
    """In tonnes. Bare numbers are in `unit`, unless the heading names another."""
    column = find_weight_column(table, name)
    heading, unit = column if column and column.heading != name else (name, unit)
    if name in table.named:
        unit = _unit_of_named(table, name) or unit
    tonnes = table.weights(heading, unit, missing_ok=missing_ok)
    bad, least = (tonnes <= 0, "more than 0") if name in _POSITIVE else (tonnes < 0, "0 or more")
    refuse_rows(table, heading, bad, f"must be {least}. Correct it, or remove the row.")
    return tonnes


def _unit_of_named(table: InputTable, name: str) -> WeightUnit | None:
    """The unit in a heading that the user chose, such as `Landed (lb)` or `pounds_kept`."""
    words = re.findall(r"[^\W_]+", table.named[name])
    found, rest = set(), []
    while words:
        length = 2 if unit_named(" ".join(words[:2])) else 1
        if unit := unit_named(" ".join(words[:length])):
            found.add(unit)
        else:
            rest.append(words[0])
        words = words[length:]
    if len(found) > 1 or _UNCLEAR_UNIT.search(" ".join(rest)) or (not found and re.search(r"[(\[]", table.named[name])):
        raise InputError(
            f"{table.name}: the unit or remark in '{table.headings[name]}' is not understood. Remove it from the "
            f"heading, or name one of these units: {', '.join(TONNES_PER)}."
        )
    return found.pop() if found else None


def periods(table: Table, records: pd.DataFrame) -> tuple["pd.Series[int]", list[str]]:
    """Each record's five-day period, from 0 at the first day of its division's season, and any warning."""
    day = amounts(table, "day")
    refuse_rows(table, "day", day > 731, "is not a day of the year. Count from 1 January, or from the opening.")
    days = records.assign(day=day)
    two_years = np.array([bool(re.fullmatch(r"\d{4}\D+\d{2,4}", text)) for text in table.texts("year")])
    doubtful = []
    for _, season in days.groupby(KEYS):
        fished, year = np.unique(season["day"]), int(season["year"].iloc[0])
        breaks, length = np.diff(fished, prepend=fished[0]), 365 + calendar.isleap(year)
        # Fishing on both sides of New Year, with the long break in the middle of the calendar year.
        if fished[-1] <= 366 and breaks.max() > max(_LONG_BREAK, 2 * (length - fished[-1] + fished[0])):
            if two_years[season.index].all():
                days.loc[season.index[season["day"] < fished[breaks.argmax()]], "day"] += length
            else:
                doubtful.append(season)
    warnings = [
        f"{table.name}: the days of {where(pd.concat(doubtful))} lie at both ends of the year, and January is taken "
        "to come first. If a season crosses New Year, write its year like 2018/19, or count days from its opening."
        for _ in doubtful[:1]
    ]
    return ((days["day"] - days.groupby(KEYS)["day"].transform("min")) // DAYS_IN_A_PERIOD).astype(int), warnings


class Series:
    """A yearly table. `rows` has every year of each division in order, with NaN for what the table lacks."""

    def __init__(
        self,
        source: Source,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        columns: Columns,
        years_ahead: int = 0,
        other_roles: Sequence[str] = (),
        argument: str = "",
    ) -> None:
        self.table, self.keys = read_records(source, (*required, *optional, *other_roles), columns, argument)
        self.name = self.table.name
        refuse_repeats(self.table, **{key: self.keys[key] for key in KEYS if key in self.table.columns})
        self.table.require(*(column for column in required if not self._has(column)))
        given = self.keys.assign(
            **{column: self._read(column) for column in (*required, *optional) if self._has(column)}
        )
        for column in required:
            if given[column].isna().all():
                raise InputError(f"{self.name}: the column '{column}' is empty. Fill it in.")
        self._empty = given.drop(columns=KEYS).isna()
        self._required = list(required)
        self.rows = every_year(given.dropna(axis="columns", how="all"), years_ahead)

    def has(self, *columns: str) -> bool:
        return all(column in self.rows for column in columns)

    def earlier(self, column: str, years: int = 1) -> "pd.Series[float]":
        """Each row's value from some years before, or after if `years` is negative."""
        return self.rows.groupby("division", sort=False)[column].shift(years)

    def leave_out_all_but(self, used: Iterable[int], reason: str) -> None:
        """Account for the table's rows, given which of `rows` the results rest on."""
        kept = pd.MultiIndex.from_frame(self.rows.loc[list(used), KEYS])
        unused = ~pd.MultiIndex.from_frame(self.keys).isin(kept)
        self.table.leave_out(unused & self._empty.all(axis="columns"), "has no value that this method reads")
        self.table.leave_out_empty(self._empty[self._required].mul(unused, axis="index"))
        self.table.leave_out(unused, reason)

    def check_divisions(self, option: str, names: Collection[str]) -> None:
        known = list(self.rows["division"].unique())
        for name in names:
            if name not in known:
                raise InputError(f"{option}: {self.name} has no division '{name}'. {suggest(name, known)}")

    def gap_warnings(self, *columns: str) -> list[str]:
        found = []
        for division, rows in divisions(self.rows):
            missing: dict[str, list[str]] = {}
            for column in filter(self.has, columns):
                years = rows["year"][rows[column].notna()]
                if len(years) and (absent := gaps(years)):
                    missing.setdefault(spans(absent), []).append(column)
            found += [
                f"The series{within(division)} has gaps: no {' or '.join(names)} for {years}. "
                "Whatever needs those values is left out."
                for years, names in missing.items()
            ]
        return found

    def _has(self, column: str) -> bool:
        return bool(find_weight_column(self.table, column)) if column in _WEIGHTS else self.table.has(column)

    def _read(self, column: str) -> Floats:
        if column in _WEIGHTS:
            return weights(self.table, column, missing_ok=True)
        if column == "nao":
            return self.table.numbers(column, missing_ok=True)
        values = amounts(self.table, column, missing_ok=True)
        if column in _SHARES:
            refuse_rows(self.table, column, values > 1, "is more than 1. Give a share: 0.3 for 30%.")
        if column == "eri":
            refuse_rows(self.table, column, values > 3, "is too high for a rate. Give a share: 0.3 for 30%.")
        return values


def drawn_on(rows: "pd.DataFrame | pd.Series[float]", *years_before: int) -> set[int]:
    """The rows of a `Series` that lie these many years before some that have all their values."""
    return {row - years for row in rows.index for years in years_before}


def every_year(rows: pd.DataFrame, years_ahead: int = 0) -> pd.DataFrame:
    """In order, with an empty row for each year that a division lacks."""
    every = [
        (division, year)
        for division, part in divisions(rows)
        for year in range(part["year"].min(), part["year"].max() + 1 + years_ahead)
    ]
    return pd.DataFrame(every, columns=KEYS).merge(rows, how="left")


def divisions(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((str(name), part) for name, part in rows.groupby("division", sort=False))


def within(division: str) -> str:
    """Words that place a message, if there are divisions."""
    return "" if division == WHOLE_STOCK else f" in {division}"


def where(rows: pd.DataFrame) -> str:
    """Like "2001-2003 in north; 2005 in south"."""
    return "; ".join(spans(part["year"]) + within(division) for division, part in divisions(rows))


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By year within each division, and the divisions as they first appear."""
    return pd.concat([part.sort_values("year") for _, part in divisions(rows)], ignore_index=True)

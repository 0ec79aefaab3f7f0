"""The framework's tables: records of sets or samples, and series with a row for each division and year."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from mse.indicators.columns import Source, amounts, gaps, refuse_repeats, refuse_rows, refuse_two_spellings, spans
from mse.tables.headings import find_weight_column, usual_headings
from mse.tables.reading import Table, read_table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.weights import WeightUnit

KEYS = ["division", "year"]
WHOLE_STOCK = "all"
"""The division of a table that names none."""
DAYS_IN_A_PERIOD = 5

_WEIGHTS = ("biomass", "landings", "survey", "trap_biomass")
_SHARES = ("clutch_fullness", "discard_share")
_POSITIVE = ("biomass", "survey", "trap_biomass")


def read_records(source: Source, *columns: str) -> tuple[Table, pd.DataFrame]:
    """The table, and its `division` and `year`. `columns` help to find the header."""
    table = read_table(source, expected=usual_headings((*KEYS, *columns)))
    return table, pd.DataFrame({"division": labels(table, "division"), "year": table.years("year")})


def labels(table: Table, column: str) -> list[str]:
    """An optional column of names."""
    if not table.has(column):
        return [WHOLE_STOCK] * len(table)
    names = table.texts(column)
    refuse_rows(table, column, np.array(names) == "", f"is empty. Name the {column}.")
    refuse_two_spellings(table, column, pd.Series(names))
    return names


def weights(table: Table, name: str, unit: WeightUnit = "t", *, missing_ok: bool = False) -> Floats:
    """In tonnes. Bare numbers are in `unit`, unless the heading names another."""
    column = find_weight_column(table, name)
    heading, unit = column if column and column.heading != name else (name, unit)
    tonnes = table.weights(heading, unit, missing_ok=missing_ok)
    bad, least = (tonnes <= 0, "more than 0") if name in _POSITIVE else (tonnes < 0, "0 or more")
    refuse_rows(table, heading, bad, f"must be {least}. Correct it, or remove the row.")
    return tonnes


def periods(table: Table, records: pd.DataFrame) -> "pd.Series[int]":
    """Each record's five-day period, from 0 at the first day of its division's season."""
    day = amounts(table, "day")
    refuse_rows(table, "day", day > 731, "is not a day of the year. Count from 1 January, or from the opening.")
    days = records.assign(day=day)
    return ((days["day"] - days.groupby(KEYS)["day"].transform("min")) // DAYS_IN_A_PERIOD).astype(int)


class Series:
    """A yearly table. `rows` has every year of each division in order, with NaN for what the table lacks."""

    def __init__(
        self, source: Source, required: Sequence[str], optional: Sequence[str] = (), years_ahead: int = 0
    ) -> None:
        self.table, self.keys = read_records(source, *required, *optional)
        self.name = self.table.name
        refuse_repeats(self.table, **{key: self.keys[key] for key in KEYS if key in self.table.columns})
        self.table.require(*(column for column in required if not self._has(column)))
        given = self.keys.assign(
            **{column: self._read(column) for column in (*required, *optional) if self._has(column)}
        )
        for column in required:
            if given[column].isna().all():
                raise InputError(f"{self.name}: the column '{column}' is empty. Fill it in.")
        self.rows = every_year(given.dropna(axis="columns", how="all"), years_ahead)

    def has(self, *columns: str) -> bool:
        return all(column in self.rows for column in columns)

    def earlier(self, column: str, years: int = 1) -> "pd.Series[float]":
        """Each row's value from some years before, or after if `years` is negative."""
        return self.rows.groupby("division", sort=False)[column].shift(years)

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

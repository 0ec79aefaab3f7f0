"""Columns of users' tables, with the checks that several methods need."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.tables.reading import Table
from operating_models.arrays import Floats, Integers

Source = str | Path | pd.DataFrame

_DATE_FORMS = ("ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y")


def refuse_rows(table: Table, column: str, bad: NDArray[np.bool_], message: str) -> None:
    """Blame the first row where `bad` holds."""
    if bad.any():
        row = int(bad.argmax())
        raise table.error(row, column, f"'{table.texts(column)[row]}' {message}")


def amounts(table: Table, column: str, *, positive: bool = False, missing_ok: bool = False) -> Floats:
    """Numbers that cannot be negative."""
    values = table.numbers(column, missing_ok=missing_ok)
    bad, least = (values <= 0, "more than 0") if positive else (values < 0, "0 or more")
    refuse_rows(table, column, bad, f"must be {least}. Correct it, or remove the row.")
    return values


def counts(table: Table, column: str, *, missing_ok: bool = False) -> Floats:
    values = amounts(table, column, missing_ok=missing_ok)
    refuse_rows(table, column, values % 1 > 0, "is not a whole number. Give the number of crab.")
    return values


def period_numbers(table: Table) -> Integers:
    values = table.numbers("period")
    refuse_rows(table, "period", (values % 1 > 0) | (values < 1) | (values > 366), "is no period. Number them 1, 2, 3.")
    return values.astype(np.int64)


def first_out_of_order(table: Table, column: str) -> int | None:
    """The first row whose number ("3", "week 3") or date is before the one above. Other labels are passed over."""
    labels = pd.Series(table.texts(column), dtype=str)
    readings = [
        pd.to_numeric(labels.str.extract(r"^\D*(\d+(?:\.\d+)?)$")[0]).dropna(),
        *(pd.to_datetime(labels, format=form, errors="coerce", utc=True).dropna() for form in _DATE_FORMS),
    ]
    # 02/03/2020 can be read two ways. Of the readings that fit the most rows, one in order is enough.
    most = max(map(len, readings))
    falls = [each.index[each < each.shift()] for each in readings if len(each) == most]
    return max(int(rows[0]) for rows in falls) if all(map(len, falls)) else None


def refuse_repeats(table: Table, **keys: Iterable[object]) -> None:
    """Each combination of these columns' values may have one row."""
    repeated = pd.DataFrame({name: list(values) for name, values in keys.items()}).duplicated().to_numpy()
    refuse_rows(table, list(keys)[-1], repeated, f"is there twice. Keep one row for each {' and '.join(keys)}.")


def refuse_two_spellings(table: Table, column: str, labels: "pd.Series[str]") -> None:
    """Names that differ only in capitals or a full stop would make two groups of one. The index counts the rows."""
    spellings: dict[str, str] = {}
    for row, label in zip(labels.drop_duplicates().index, labels.unique(), strict=True):
        if (first := spellings.setdefault(label.casefold().rstrip("."), label)) != label:
            raise table.error(row, column, f"'{label}' is spelt another way above, as '{first}'. Use one spelling.")


def spans(years: Iterable[int]) -> str:
    """Like "1991, 1995-1997"."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run))


def gaps(years: Iterable[int]) -> list[int]:
    """The years that are absent between the first and the last."""
    present = {int(year) for year in years}
    return [year for year in range(min(present), max(present)) if year not in present]

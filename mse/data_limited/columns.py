"""Users' tables: which column has which role, which rows go unused, and the checks that several methods need."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mse.tables.headings import usual_headings
from mse.tables.layout import normalise
from mse.tables.reader import Table, read_table
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.weights import WeightUnit

Source = str | Path | pd.DataFrame
Columns = Mapping[str, str] | None
"""The user's own heading for each role, such as {"catch": "Landed (lb)"}."""

_ALIKE = 0.87
"""The likeness above which a heading may be a misspelt role: "divison" is, and "raw" for "draw" is not."""
_UNITS = {"cpue": "kg per trap", "effort": "trap hauls", "width": "mm"} | dict.fromkeys(
    ("clutch_fullness", "discard_share", "eri", "exploitation_rate"), "a share of 1"
)
"""Of the roles whose numbers are never converted."""
_TOTAL = re.compile(r"catch|landings|effort|traps|caught|discarded|full$|(soft_)?(females|legals|sublegals)")
"""The roles that add up over rows."""
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(lbs?|pounds?|t|tonnes?|hundreds?|thousands?|cm|inch(es)?|percent|pct)(?![a-z])|00|%"
)


class InputTable(Table):
    """A table whose columns are asked for by role, and which keeps account of the rows that are left out.

    Messages give the headings that are in the file.
    """

    def __init__(self, table: Table, roles: Collection[str], named: Mapping[str, str], option: str) -> None:
        self.name, self.named, self.option = table.name, dict(named), option
        self._table, self._roles = table, roles
        # A named column gives up its own name, and hides any other that has its role's name.
        self._own = {name: name for name in table.columns if name not in named.values()} | self.named
        self.columns = tuple(self._own)
        self.headings = {role: table.headings[name] for role, name in self._own.items()}
        self._read: set[str] = set()
        self._reasons = np.full(len(table), "", dtype=object)

    def __len__(self) -> int:
        return len(self._table)

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self._own]:
            if not set(missing).intersection(self._table.columns):
                try:
                    self._table.require(*missing)
                except InputError as error:
                    raise InputError(f"{error} Or name yours with {self.option} {missing[0]}=HEADING.") from None
            raise InputError(
                f"{self.name}: no column is left for {' or '.join(missing)}, as {self.option} gave it another role. "
                f"Add {self.option} {missing[0]}=HEADING."
            )

    def has(self, column: str, *remedy: str) -> bool:
        if column in self._own:
            return True
        taken = any(name.startswith(column) for name in self.named.values())
        return not taken and self._table.has(column, *remedy)

    def place(self, row: int) -> str:
        return self._table.place(row)

    def error(self, row: int, column: str, message: str) -> InputError:
        return self._table.error(row, self.heading(column), message)

    def texts(self, column: str) -> list[str]:
        return self._table.texts(self._reading(column))

    def numbers(self, column: str, *, missing_ok: bool = False) -> Floats:
        return self._table.numbers(self._reading(column), missing_ok=missing_ok)

    def weights(self, column: str, unit: WeightUnit = "t", *, missing_ok: bool = False) -> Floats:
        return self._table.weights(self._reading(column), unit, missing_ok=missing_ok)

    def years(self, column: str) -> Integers:
        return self._table.years(self._reading(column))

    def heading(self, column: str) -> str:
        return self.named.get(column, column)

    def leave_out(self, rows: ArrayLike, reason: str) -> None:
        """Mark rows as unused. A row keeps its first reason, which starts with "has" or "is"."""
        self._reasons[np.asarray(rows, dtype=bool) & (self._reasons == "")] = reason

    def leave_out_empty(self, empty: pd.DataFrame) -> None:
        """Mark the rows that lack a value. `empty` has a column of flags for each column that is needed."""
        for column, flags in empty.items():
            self.leave_out(flags, f"has no {self.heading(str(column))}")

    def unused(self) -> list[tuple[str, int, str]]:
        """The file, the row as the user's editor numbers it, and the reason."""
        return [
            (self.name, int(re.findall(r"\d+", self.place(int(row)))[-1]), self._reasons[row])
            for row in np.flatnonzero(self._reasons != "")
        ]

    def was_read(self, column: str) -> bool:
        return column in self._read

    def unread(self) -> list[str]:
        """The headings, as typed, of the columns that were never read."""
        return [self._table.headings[name] for name in self._unread()]

    def unread_labels(self) -> dict[str, list[str]]:
        """The cells of each column that was never read. Looking at them here does not count as reading."""
        labels = {}
        for name in self._unread():
            with suppress(InputError):  # an error cell does no harm in a column that is not needed
                labels[name] = self._table.texts(name)
        return labels

    def column_warnings(self) -> list[str]:
        """Of idle columns, other units, merged totals, and unread ones that look like a missing one."""
        found = [
            no_effect(f"{self.option} {role}", "that column is not needed with these options and columns")
            for role in self.named
            if role not in self._read
        ]
        found += [
            f"{self.name}: '{self.headings[role]}' was read as {_UNITS[role]}. If it is in another unit, convert it."
            for role, name in self.named.items()
            if role in _UNITS and role in self._read and _OTHER_UNIT.search(name)
        ]
        found += [
            warning
            for role in sorted(self._read)
            if _TOTAL.match(role)
            for warning in self._table.merged_totals(self._own[role])
        ]
        missing = [role for role in self._roles if not any(_starts_with(name, role) for name in self._read)]
        for name in self._unread():
            if name not in self._roles and name not in self.named.values():
                alike = [role for role in missing if _starts_with(name, role)]
                found += [
                    f"{self.name}: there is no column '{role}', and '{self._table.headings[name]}' was not read. "
                    f'If they are the same, add {self.option} "{role}={self._table.headings[name]}".'
                    for role in (alike or get_close_matches(name, missing, cutoff=_ALIKE))[:1]
                    if role not in self._own
                ]
        return found

    def _unread(self) -> list[str]:
        read = {self._own[role] for role in self._read}
        return [name for name in self._table.columns if name not in read]

    def _reading(self, column: str) -> str:
        self.require(column)
        self._read.add(column)
        return self._own[column]


def _starts_with(heading: str, role: str) -> bool:
    return bool(re.match(rf"{re.escape(role)}(?![a-z])", heading))


def read_input(source: Source, roles: Collection[str], columns: Columns, *, argument: str = "") -> InputTable:
    """Read a table that may have these roles. `argument` names a command's further table, such as "surveys"."""
    option = f"--{argument}-column" if argument else "--column"
    if not isinstance(columns, Mapping | None):
        raise InputError(f"{option}: give a heading for each role, like {{'year': 'Season'}}, not {columns!r:.60}.")
    named: dict[str, str] = {}
    for typed, heading in (columns or {}).items():
        role, name = normalise(typed), normalise(heading)
        if role not in roles:
            raise InputError(f"{option}: this table has no role '{typed}'. {suggest(role, roles)}")
        if role in named or name in named.values():
            raise InputError(f"{option}: '{typed if role in named else heading}' is named twice. Name it once.")
        named[role] = name
    table = read_table(source, expected={*usual_headings(set(roles) - set(named)), *named.values()})
    if argument and not isinstance(source, str | Path):
        table.name = f"the DataFrame of {argument}"
    for role, name in named.items():
        if name not in table.columns:
            raise InputError(
                f"{table.name}: there is no column '{name}', which {option} names for {role}. "
                f"{suggest(name, table.columns)}"
            )
    return InputTable(table, roles, named, option)


def refuse_columns_without(argument: str, table: object, columns: Columns) -> None:
    if columns and table is None:
        raise InputError(f"--{argument}-column: there is no such table. Add --{argument} TABLE, or remove this.")


def no_effect(option: str, reason: str) -> str:
    return f"{option} has no effect, because {reason}."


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


def gaps(years: Iterable[int]) -> list[int]:
    """The years that are absent between the first and the last."""
    present = {int(year) for year in years}
    return [year for year in range(min(present), max(present)) if year not in present]

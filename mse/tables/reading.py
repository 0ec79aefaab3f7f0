"""`read_table`: the one way in for users' tables."""

import datetime
from collections.abc import Collection
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.tables.grids import Grid, Row, grid_of_frame, grids_of_file
from mse.tables.numerals import DecimalMark, is_missing, is_number, marks_shown, parse_number, parse_year
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.weights import TONNES_PER, WeightUnit, is_weight, to_tonnes

if TYPE_CHECKING:
    import pandas as pd

_ROWS_TO_SEARCH = 100
"""For the header."""


class Table:
    """Named columns of cells. A column is only interpreted when it is asked for, and rows count from 0."""

    def __init__(self, grid: Grid, header: int) -> None:
        self.name = grid.name
        self._grid = grid
        self._header, self._rows = grid.rows[header], grid.rows[header + 1 :]
        if not self._rows:
            raise InputError(f"{self.name}: there is a header and no rows. Add the data under it.")
        names = [normalise(cell) for cell in self._header.cells]
        if _has_row_names(grid, names, self._rows):
            names.insert(0, "")
        self._check_shape(names)
        self._cells = {
            name: [row.cells[position] if position < len(row.cells) else "" for row in self._rows]
            for position, name in enumerate(names)
            if name
        }
        self.columns = tuple(self._cells)

    def __len__(self) -> int:
        return len(self._rows)

    def require(self, *columns: str) -> None:
        """Raise an `InputError` unless the table has all these columns."""
        missing = [column for column in columns if column not in self._cells]
        if missing:
            raise InputError(
                f"{self.name}: {self._place(self._header)}: there is no column {' or '.join(map(repr, missing))}. "
                f"Add or rename one; the columns are: {', '.join(self.columns)}."
            )

    def place(self, row: int) -> str:
        """Where the user will find a row, such as "line 12"."""
        return self._place(self._rows[row])

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.name}: {self.place(row)}, column '{column}': {message}")

    def texts(self, column: str) -> list[str]:
        """The cells as trimmed text; "" where one is empty or NA."""
        return ["" if cell == "NA" else _as_text(cell) for cell in self._column(column)]

    def numbers(self, column: str, *, missing_ok: bool = False) -> Floats:
        """The cells as finite numbers. With `missing_ok`, an empty or NA cell is NaN."""
        mark = self._decimal_mark(column)
        return np.array([self._number(row, column, mark, missing_ok) for row in range(len(self))])

    def weights(self, column: str, unit: WeightUnit = "t", *, missing_ok: bool = False) -> Floats:
        """The cells in tonnes. A bare number is in `unit`, and a cell may name its own: "5 million lb"."""
        mark, tonnes = self._decimal_mark(column), np.empty(len(self))
        for row, cell in enumerate(self._column(column)):
            # A weight with a unit is typed with a decimal point, so it cannot be trusted among decimal commas.
            if isinstance(cell, str) and is_weight(cell) and not (mark == "," and set(cell) & set(".,")):
                tonnes[row] = to_tonnes(cell)
            else:
                tonnes[row] = self._number(row, column, mark, missing_ok) * TONNES_PER[unit]
        return tonnes

    def years(self, column: str) -> Integers:
        """The cells as years. The season 2018/19 is 2018."""
        cells = self._column(column)
        years = [parse_year(cell) for cell in cells]
        if None in years:
            row = years.index(None)
            raise self.error(row, column, f"{_describe(cells[row])} not a year. Write it like 2018 or 2018/19.")
        return np.array(years, dtype=np.int64)

    def _column(self, column: str) -> list[object]:
        self.require(column)
        return self._cells[column]

    def _place(self, row: Row) -> str:
        return f"{self._grid.row_word} {row.number}" if row.number else "header"

    def _check_shape(self, names: list[str]) -> None:
        for position, name in enumerate(names):
            if name and name in names[:position]:
                raise InputError(f"{self.name}: {self._place(self._header)}: two columns are '{name}'. Rename one.")
        shortest = min(len(row.cells) for row in self._rows)
        for row in self._rows:
            too_long = any(cell != "" for cell in row.cells[len(names) :])
            if self._grid.delimiter == "," and len(row.cells) > max(len(names), shortest):
                # A comma within a number may have pushed only an empty cell past the end.
                too_long = too_long or any(is_number(f"{left},{right}") for left, right in pairwise(row.cells) if right)
            # Where spaces part the cells, there is no telling which one a short row lacks.
            if too_long or (self._grid.delimiter == " " and len(row.cells) < len(names)):
                raise InputError(
                    f"{self.name}: {self._place(row)}: has {len(row.cells)} cells, and the header has {len(names)}. "
                    "Give every column a name and a value, and put quotes around a value with a comma in it."
                )

    def _decimal_mark(self, column: str) -> DecimalMark | None:
        """The mark that the column shows, or else the rest of the table."""
        cells = self._column(column)
        shown = marks_shown(cells)
        if len(shown) > 1:
            first, second = sorted(shown.values())
            raise self.error(
                second,
                column,
                f"'{cells[second]}' has another decimal mark than '{cells[first]}' in {self.place(first)}. Use one.",
            )
        shown = shown or self._marks_in_any_column
        return next(iter(shown)) if len(shown) == 1 else None

    @cached_property
    def _marks_in_any_column(self) -> dict[DecimalMark, int]:
        return marks_shown(chain.from_iterable(self._cells.values()))

    def _number(self, row: int, column: str, mark: DecimalMark | None, missing_ok: bool) -> float:
        cell = self._cells[column][row]
        if missing_ok and is_missing(cell):
            return np.nan
        value = parse_number(cell, mark or ".")
        if value is None:
            raise self.error(row, column, f"{_describe(cell)} not a number. Write one like 1250 or 0.25.")
        if mark is None and isinstance(cell, str) and any(m in cell and m not in self._grid.presumed for m in ".,"):
            whole, decimal = cell.replace(",", "").replace(".", ""), cell.replace(",", ".")
            raise self.error(row, column, f"'{cell}' could be {whole} or {decimal}. Write {whole} or {decimal}0.")
        return value


def read_table(source: "str | Path | pd.DataFrame", *, expected: Collection[str] = ()) -> Table:
    """Read delimited text, a workbook or a DataFrame.

    `expected` names some columns that the table may have. They help to find its header under a title, and
    its sheet in a workbook.
    """
    if not isinstance(source, str | Path):
        if not hasattr(source, "columns"):
            raise InputError(f"a table must be the path of a file, or a DataFrame, not {source!r:.60}.")
        return Table(grid_of_frame(source), 0)
    path = Path(source).expanduser()
    if not path.exists() and (nearby := [file.name for file in path.parent.glob(f"*{path.suffix or '.csv'}")][:20]):
        raise InputError(f"{path}: there is no such file. {suggest(path.name, nearby)}")
    grids = [grid for grid in grids_of_file(path) if grid.rows]
    if not grids:
        raise InputError(f"{path}: it is empty. Give it a header, and rows under that.")
    found = [max(_matches(row, expected) for row in grid.rows[:_ROWS_TO_SEARCH]) for grid in grids]
    best = [grid for grid, matches in zip(grids, found, strict=True) if matches == max(found)]
    if len(best) > 1:
        raise InputError(f"{best[0].name} or {best[1].name} could be the table. Save it in a workbook of its own.")
    return Table(best[0], _find_header(best[0], expected))


def normalise(heading: object) -> str:
    """A heading as a column's name: lower case, with underscores for spaces."""
    return "_".join(_as_text(heading).lower().split())


def _find_header(grid: Grid, expected: Collection[str]) -> int:
    """The row with the most expected names, or else the fullest row above the first figures."""
    rows = grid.rows[:_ROWS_TO_SEARCH]
    filled = [sum(cell != "" for cell in row.cells) for row in rows]
    matches = [_matches(row, expected) for row in rows]
    if any(matches):
        return max(range(len(rows)), key=lambda index: (matches[index], filled[index], -index))
    for index, row in enumerate(rows):
        figures = sum(map(_is_figure, row.cells))
        if figures and index and max(filled[:index]) >= max(filled[index] - 1, min(filled[index], 2)):
            return max(range(index), key=lambda above: (filled[above], above))
        if figures == filled[index] and not index:
            raise InputError(f"{grid.name}: it starts with figures. Add a header that names the columns.")
    return filled.index(max(filled))


def _is_figure(cell: object) -> bool:
    return is_number(cell) or parse_year(cell) is not None or cell == "NA" or is_weight(str(cell))


def _matches(row: Row, expected: Collection[str]) -> int:
    return len({normalise(cell) for cell in row.cells}.intersection(expected))


def _has_row_names(grid: Grid, names: list[str], rows: list[Row]) -> bool:
    """R's `write.table` names the rows in a first column that has no heading."""
    if not grid.delimiter or any(len(row.cells) != len(names) + 1 for row in rows):
        return False
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))
    return (grid.quoted or numbered) and rows[0].cells[-1] != ""


def _as_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _describe(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return f"the spreadsheet has made this a date ({cell:%Y-%m-%d}), which is"
    return "the cell is empty, which is" if cell == "" else f"'{cell!s:.60}' is"

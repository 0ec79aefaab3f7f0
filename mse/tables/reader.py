"""`read_table`: the one way in for users' tables."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.tables.grids import Grid, Row, grid_of_frame, grids_of_file
from mse.tables.layout import choose_sheet, ends_in_a_summary, find_header, has_row_names, is_figure, normalise
from mse.tables.merges import data_rows, whole_header
from mse.tables.numerals import (
    DecimalMark,
    as_text,
    is_missing,
    is_number,
    marks_shown,
    parse_number,
    parse_year,
    split_unit,
)
from mse.tables.sheets import NOT_AVAILABLE, UNCALCULATED, cell_name, is_error
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError, suggest, warn
from operating_models.inputs.weights import TONNES_PER, WeightUnit

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_GAP = 500
"""Between one year of a table and the next. A longer one is a slip, such as 218 or 20018."""


class Table:
    """Named columns of cells. A column is only interpreted when it is asked for, and rows count from 0."""

    def __init__(self, grid: Grid, header: int, expected: Collection[str] = ()) -> None:
        self.name = grid.name
        self._grid = grid
        whole = whole_header(grid, header, expected)
        self._header, self._rows = Row(grid.rows[header].number, whole.cells), data_rows(grid, whole)
        self._check_headings(grid.rows[whole.first : whole.last + 1])
        self._check_titles(grid.rows[: whole.first])
        self.titles = [as_text(cell) for row in grid.rows[: whole.first] for cell in row.cells if cell != ""]
        """Whatever stands above the header."""
        if not self._rows:
            raise InputError(f"{self.name}: there is a header and no rows. Add the data under it.")
        names = [normalise(cell) for cell in self._header.cells]
        self.headings = dict(zip(names, map(as_text, self._header.cells), strict=True))
        """Each column's heading as it was typed."""
        if has_row_names(grid, names, self._rows):
            names.insert(0, "")
        self._check_shape(names)
        self._cells = {
            name: [row.cells[position] if position < len(row.cells) else "" for row in self._rows]
            for position, name in enumerate(names)
            if name
        }
        self.columns = tuple(self._cells)
        self._names = names
        self._warned_of_commas = False
        if ends_in_a_summary(self._cells.values()):
            raise InputError(
                f"{self.name}: {self.place(-1)}: looks like a row of totals or means, which would be read as data. "
                "Remove it. If it is data, add a column that numbers the rows."
            )

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def unnamed(self) -> list[int]:
        """The columns, counted from 1, that hold something under no heading. R numbers its rows in the first."""
        blank = (position for position, name in enumerate(self._names) if position and not name)
        return [at + 1 for at in blank if any(row.cells[at : at + 1] not in ([], [""]) for row in self._rows)]

    def require(self, *columns: str) -> None:
        """Raise an `InputError` unless the table has all these columns."""
        missing = [column for column in columns if column not in self._cells]
        if missing:
            raise InputError(
                f"{self.name}: {self._place(self._header)}: there is no column {' or '.join(map(repr, missing))}. "
                f"Add or rename one; the columns are: {', '.join(self.columns)}."
            )

    def has(self, column: str, remedy: str = "with values in the unit that the manual gives") -> bool:
        """For a column that may be left out. One such as `cv (%)` is refused, or it would be passed over unseen."""
        if column in self._cells:
            return True
        for other in self.columns:
            if re.fullmatch(rf"{re.escape(column)}(_?[(\[%]|\.\.).*", other):
                raise InputError(
                    f"{self.name}: {self._place(self._header)}: the unit or remark in '{self.headings[other]}' is not "
                    f"understood. Head the column '{column}', {remedy}."
                )
        return False

    def place(self, row: int) -> str:
        """Where the user will find a row, such as "line 12"."""
        return self._place(self._rows[row])

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.name}: {self.place(row)}, column '{column}': {message}")

    def texts(self, column: str) -> list[str]:
        """The cells as trimmed text; "" where one is empty, NA or #N/A."""
        return ["" if cell in ("NA", NOT_AVAILABLE) else as_text(cell) for cell in self._column(column)]

    def as_typed(self, column: str) -> list[str]:
        """For a column that is only passed on or shown. Errors such as #REF! stay in it, as text."""
        self.require(column)
        return ["" if cell == "NA" else as_text(cell) for cell in self._cells[column]]

    def numbers(self, column: str, *, missing_ok: bool = False) -> Floats:
        """The cells as finite numbers. With `missing_ok`, an empty or NA cell is NaN."""
        return self._numbers(column, self._column(column), missing_ok)

    def weights(self, column: str, unit: WeightUnit = "t", *, missing_ok: bool = False) -> Floats:
        """The cells in tonnes. A bare number is in `unit`, and a cell may name its own: "5 million lb"."""
        figures, units = zip(*map(split_unit, self._column(column)), strict=True)
        tonnes_per: Floats = np.array([TONNES_PER[own or unit] for own in units])
        return self._numbers(column, list(figures), missing_ok) * tonnes_per

    def years(self, column: str) -> Integers:
        """The cells as years. The season 2018/19 is 2018."""
        cells = self._column(column)
        parsed = {cell: parse_year(cell) for cell in dict.fromkeys(map(as_text, cells))}
        found = [parsed[as_text(cell)] for cell in cells]
        if None in found:
            row = found.index(None)
            raise self.error(row, column, f"{_describe(cells[row])} not a year. Write it like 2018 or 2018/19.")
        years = np.array(found, dtype=np.int64)
        distinct = np.unique(years)
        # Two digits would put the year 00 before 99.
        if np.diff(distinct).max(initial=0) > (50 if distinct[-1] < 100 else _LONGEST_GAP):
            row = int(np.abs(years - np.median(years)).argmax())
            message = f"'{as_text(cells[row])}' is far from the other years. Write each in full, like 2018."
            raise self.error(row, column, message)
        return years

    def _merged_row(self, column: str) -> int | None:
        """The first row whose cell is merged with the one in the row below."""
        position, numbers = self._names.index(column), [row.number for row in self._rows]
        tops = [
            top
            for merge in self._grid.merges
            if merge.left <= position <= merge.right
            and (top := bisect_left(numbers, merge.top)) + 1 < bisect_right(numbers, merge.bottom)
        ]
        return min(tops, default=None)

    def merged_totals(self, column: str) -> list[str]:
        """A warning if a cell of this column, which holds amounts that add up, would count more than once."""
        if (row := self._merged_row(column)) is None:
            return []
        message = (
            "this cell is merged over several rows, and counts in full in each. If it is their total, or they are one "
            "record, give them as one row."
        )
        return [str(self.error(row, column, message))]

    def _column(self, column: str) -> list[object]:
        self.require(column)
        for row, cell in enumerate(self._cells[column]):
            if is_error(cell):
                raise self.error(row, column, self._fault(self._rows[row], self._names.index(column)))
        return self._cells[column]

    def _fault(self, row: Row, position: int) -> str:
        cell, sheet = row.cells[position], self._grid.sheet
        where = "the cell" if sheet is None else f"cell {cell_name(row.number, position)} of sheet '{sheet}'"
        if cell == UNCALCULATED:
            return f"{where} is a formula with no stored result. Open the workbook in a spreadsheet, and save it."
        return (
            f"{where} holds a spreadsheet's error: '{cell}' is not a number or a name. Correct it, or type the value."
        )

    def _check_headings(self, rows: list[Row]) -> None:
        """There is no telling whether a column whose heading is lost should have been read."""
        for row in rows:
            for position, cell in enumerate(row.cells):
                if is_error(cell):
                    raise InputError(f"{self.name}: {self._place(row)}, a heading: {self._fault(row, position)}")

    def _check_titles(self, rows: list[Row]) -> None:
        if data := next((row for row in rows if sum(map(is_figure, row.cells)) > 1), None):
            warn(
                f"{self.name}: {self._place(data)} holds figures, and was not read, as it is above the header in "
                f"{self._place(self._header)}. If it is data, move it under the header."
            )

    def _place(self, row: Row) -> str:
        return f"{self._grid.row_word} {row.number}" if row.number else "header"

    def _check_shape(self, names: list[str]) -> None:
        for name, count in Counter(names).items():
            if name and count > 1:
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

    def _numbers(self, column: str, cells: list[object], missing_ok: bool) -> Floats:
        marks = self._decimal_marks(column, cells)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = parse_number(cell, marks[0])
            if value is None and not (missing_ok and is_missing(cell)):
                typed = _describe(self._cells[column][row])
                raise self.error(row, column, f"{typed} not a number. Write one like 1250 or 0.25.")
            if len(marks) > 1 and value is not None and isinstance(cell, str):
                self._check_presumable(row, column, cell)
            values[row] = np.nan if value is None else value
        return values

    def _decimal_marks(self, column: str, cells: list[object]) -> tuple[DecimalMark, ...]:
        """The mark that the column shows, or else the table's other columns of numbers; both if there is no telling."""
        shown = marks_shown(cells)
        if len(shown) > 1:
            first, second = sorted(shown.values())
            raise self.error(
                second,
                column,
                f"'{cells[second]}' has another decimal mark than '{cells[first]}' in {self.place(first)}. Use one.",
            )
        if shown:
            return tuple(shown)
        typed = {mark for cell in cells if isinstance(cell, str) and cell != "." for mark in ".," if mark in cell}
        if not typed:
            return (".",)
        # Where points are usual, a column of lists such as "3,4" must not turn 1.234 into 1234.
        if len(self._marks_of_table) == 1 and not ("." in typed and "." in self._grid.presumed):
            return tuple(self._marks_of_table)
        return (".",) if self._marks_of_table == {"."} else (".", ",")

    @cached_property
    def _marks_of_table(self) -> set[DecimalMark]:
        marks: set[DecimalMark] = set()
        for cells in self._cells.values():
            figures = [split_unit(cell)[0] for cell in cells]
            if (new := marks_shown(figures).keys() - marks) and all(is_missing(f) or is_number(f) for f in figures):
                marks |= new
        return marks

    def _check_presumable(self, row: int, column: str, cell: str) -> None:
        """For a cell such as 1.234 or 1,234, when nothing shows which mark is the decimal one."""
        mark = next((mark for mark in ".," if mark in cell), None)
        if mark is None:
            return
        whole, decimal = cell.replace(mark, ""), cell.replace(",", ".")
        if mark not in self._grid.presumed or "," in self._marks_of_table:
            raise self.error(row, column, f"'{cell}' could be {whole} or {decimal}. Write {whole} or {decimal}0.")
        if mark == "," and not self._warned_of_commas:
            self._warned_of_commas = True
            message = f"'{cell}' was read as {whole}. If the commas are decimal marks, replace them with points."
            warn(str(self.error(row, column, message)))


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
    names = {normalise(name) for name in expected}
    grid = choose_sheet(grids, names)
    return Table(grid, find_header(grid, names), names)


def _describe(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return f"the spreadsheet has made this a date ({cell:%Y-%m-%d}), which is"
    if re.fullmatch(r"[A-Z][a-z]{2}-\d\d|\d\d?-[A-Z][a-z]{2}", str(cell)):
        return f"a spreadsheet has made this a date ({cell}), which is"
    return "the cell is empty, which is" if cell == "" else f"'{cell!s:.60}' is"

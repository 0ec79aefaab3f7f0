"""A workbook's sheet, whatever its format: values, merged ranges, and cells that hold no value."""

import re
from typing import NamedTuple

from mse.tables.limits import check_size

UNCALCULATED = "=(a formula)"
"""Stands for a formula whose result the file does not hold."""
NOT_AVAILABLE = "#N/A"
"""The one error that people enter on purpose. It is a missing value."""
TOO_NARROW = re.compile(r"#{3,}")
"""What a spreadsheet shows, and may export, in place of a number that does not fit its column."""

# Excel translates its errors: #REF!, #BEZUG!, #¿NOMBRE?. LibreOffice numbers most of its own.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]*[!?]|#GETTING_DATA|(Err|Fehler) ?: ?[57]\d\d", re.IGNORECASE)


class Merge(NamedTuple):
    """A merged range, with both ends included. Rows count from 1, as users see them, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


class Sheet:
    def __init__(self, title: str, file: str) -> None:
        self.title = title
        self.rows: dict[int, list[object]] = {}
        """By number. Each starts in column A."""
        self.merges: list[Merge] = []
        self.height = self.width = 0
        self._name = f"{file}, sheet '{title}'"

    def reach(self, row: int, column: int) -> None:
        """Make sure that the sheet may extend this far."""
        if row > self.height or column >= self.width:
            self.height, self.width = max(self.height, row), max(self.width, column + 1)
            check_size(self._name, self.height, self.width)

    def put(self, row: int, column: int, value: object) -> None:
        if value != "":
            self.reach(row, column)
            cells = self.rows.setdefault(row, [])
            cells.extend([""] * (column + 1 - len(cells)))
            cells[column] = value


def is_error(cell: object) -> bool:
    """Whether the cell is a spreadsheet's error, or a formula with no result."""
    if not isinstance(cell, str) or not cell.startswith(("#", "=", "E", "F")):
        return False
    return cell == UNCALCULATED or bool(_ERROR.fullmatch(cell) or TOO_NARROW.fullmatch(cell))


def as_error(text: str) -> str:
    """For a cell that its file marks as an error, however it words it."""
    return text if text == NOT_AVAILABLE or is_error(text) else "#ERROR!"


def cell_name(row: int, column: int) -> str:
    """Such as "C12"."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"

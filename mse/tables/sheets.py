"""What every workbook has: a zip file, sheets with their values and merged ranges, and limits on its size.

docs/files.md states the limits.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from operating_models.inputs.errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
"""A workbook is a zip file."""
UNCALCULATED = "=(a formula)"
"""Stands for a formula whose result the file does not hold."""
NOT_AVAILABLE = "#N/A"
"""The one error that people enter on purpose. It is a missing value."""
TOO_NARROW = re.compile(r"#{3,}")
"""What a spreadsheet shows, and may export, in place of a number that does not fit its column."""
# Excel translates its errors: #REF!, #BEZUG!, #¿NOMBRE?. LibreOffice numbers most of its own.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]*[!?]|#GETTING_DATA|(Err|Fehler) ?: ?[57]\d\d", re.IGNORECASE)


def check_size(name: str, rows: int, columns: int) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells"))
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(
                f"{name}: spans {size:,} {what}; the limit is {limit:,}. "
                "Keep only the rows and columns that are needed, and delete any stray cells beyond them."
            )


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


class Link(NamedTuple):
    kind: str
    """The last word of the relationship's type, such as "worksheet"."""
    part: str


class Package:
    """Programs differ in the case of parts' names, and in their slashes."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {_plain(name): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return _plain(part) in self._parts

    def open(self, part: str) -> IO[bytes]:
        if part not in self:
            raise ValueError(f"it has no part '{part}'")
        return self._archive.open(self._parts[_plain(part)])

    def tree(self, part: str) -> Element:
        with self.open(part) as file:
            return ElementTree.parse(file).getroot()

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """Those with these names, each as it ends. It is emptied afterwards, so a large part is never held whole."""
        with self.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if local(element.tag) in names:
                    yield element
                    element.clear()

    def links(self, part: str = "") -> dict[str, Link]:
        """The relationships of a part, or of the whole package, by their ids."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for link in self.tree(listing) if listing in self else ():
            target = link.get("Target", "").replace("\\", "/")
            beside = posixpath.join(folder, target)
            kind = link.get("Type", "").rpartition("/")[2]
            links[link.get("Id", "")] = Link(kind, _plain(beside if beside in self else target))
        return links


def local(name: str) -> str:
    """Without its namespace, which differs between the strict and the usual form of a format."""
    return name.rpartition("}")[2]


def _plain(part: str) -> str:
    return posixpath.normpath("/" + unquote(part).replace("\\", "/").lstrip("/")).lower()[1:]

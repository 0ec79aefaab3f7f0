"""What merged cells mean: a value that several rows or columns share, or headings in more than one row."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from mse.tables.grids import Grid, Row
from mse.tables.layout import is_figure, normalise
from mse.tables.numerals import as_text
from mse.tables.sheets import Merge

_UNIT_WORD = r"(?:k?t|mt|kg|lbs?|pounds?|(?:kilo|metric )?ton(?:ne)?s?|millions?|thousands?|[1'][, ]?000s?|%)"
_UNIT = rf"{_UNIT_WORD}(?: (?:of )?(?:{_UNIT_WORD}|crabs?))*"
_NAMED_UNIT = re.compile(rf"(?:^|[(\[]|, |\bin )(?:in |x ?)?({_UNIT})(?:[)\]]|$)|[ _]({_UNIT})$", re.IGNORECASE)
_THE_QUANTITY_ITSELF = ("estimate", "value", "current")
_WITHOUT_UNIT = ("year", "season", "cv")


class Header(NamedTuple):
    first: int
    last: int
    """Positions among the grid's rows."""
    cells: list[object]
    """One heading for each column."""


def unit_in(heading: object) -> str | None:
    """The unit that a heading or a title names, as typed. It may be one that is not understood, such as "tons"."""
    match = _NAMED_UNIT.search(as_text(heading))
    return match[1] or match[2] if match else None


def whole_header(grid: Grid, found: int, expected: Collection[str]) -> Header:
    """The row that was found, joined to the rows of headings that merged cells tie to it."""
    if not grid.merges:
        return Header(found, found, grid.rows[found].cells)
    first = last = found
    while first and _heads(grid, grid.rows[first - 1], grid.rows[first]):
        first -= 1
    for upper, lower in pairwise(grid.rows[found:]):
        if any(map(is_figure, lower.cells)) or not _heads(grid, upper, lower):
            break
        last += 1
    rows = _filled(grid, grid.rows[first : last + 1], grid.merges)
    stacks = [[*dict.fromkeys(c for c in cells if c != "")] for cells in zip(*(row.cells for row in rows), strict=True)]
    # A heading may be merged over a column that only makes it wider.
    for merge in _in_row(grid, grid.rows[last]):
        for column in range(merge.left + 1, min(merge.right + 1, len(stacks))):
            if all(row.cells[column] == "" for row in grid.rows[last + 1 :]):
                stacks[column] = []
    headings = [_heading([*map(as_text, stack)], expected) if stack else "" for stack in stacks]
    count = Counter(map(normalise, headings))
    cells: list[object] = [
        heading if count[normalise(heading)] == 1 else " ".join(map(as_text, stack))
        for heading, stack in zip(headings, stacks, strict=True)
    ]
    return Header(first, last, cells)


def data_rows(grid: Grid, header: Header) -> list[Row]:
    """The rows under the header, with a merged cell's value in each cell that it covers."""
    rows = grid.rows[header.last + 1 :]
    if not grid.merges:
        return rows
    named = [column for column, cell in enumerate(header.cells) if cell != ""] or [0]
    # A cell across the whole table is a note or a subtitle, such as "2019", and not a value for every column.
    return _filled(grid, rows, (m for m in grid.merges if not m.left <= named[0] < named[-1] <= m.right))


def _filled(grid: Grid, rows: list[Row], merges: Iterable[Merge]) -> list[Row]:
    by_number = {row.number: row.cells for row in grid.rows}
    rows, numbers = [Row(row.number, list(row.cells)) for row in rows], [row.number for row in rows]
    for merge in merges:
        for value in by_number.get(merge.top, [])[merge.left : merge.left + 1]:
            for row in rows[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]:
                covered = slice(merge.left, merge.right + 1)
                row.cells[covered] = [value] * len(row.cells[covered])
    return rows


def _in_row(grid: Grid, row: Row) -> Iterator[Merge]:
    return (merge for merge in grid.merges if merge.top <= row.number <= merge.bottom)


def _heads(grid: Grid, upper: Row, lower: Row) -> bool:
    """Whether two rows are levels of one header: a cell spans both, or one above spans several below."""
    below = [column for column, cell in enumerate(lower.cells) if cell != ""]
    alone = sum(cell != "" for cell in upper.cells) == 1
    for merge in _in_row(grid, upper):
        if merge.bottom >= lower.number:
            return True
        is_title = alone and merge.left <= below[0]
        if merge.bottom + 1 == lower.number and not is_title and sum(merge.left <= c <= merge.right for c in below) > 1:
            return True
    return False


def _heading(stack: list[str], expected: Collection[str]) -> str:
    """One heading from those above one another, such as "MMB" over "average", or "Biomass (kt)" over "MMB"."""
    if len(stack) == 1:
        return stack[0]
    unit = next(filter(None, map(unit_in, reversed(stack))), None)
    words = [_NAMED_UNIT.sub("", part).strip() for part in stack]
    words = [word for word in words if word] or stack[-1:]
    if len(words) > 1 and normalise(words[-2]) in expected and normalise(words[-1]) in _THE_QUANTITY_ITSELF:
        words.pop()
    joined = (" ".join(words[-2:]), " ".join(words[-2:][::-1]), words[-1])
    name = next((name for name in joined if normalise(name) in expected), words[-1])
    return f"{name} ({unit})" if unit and normalise(words[-1]) not in _WITHOUT_UNIT else name

"""Where the table lies in a grid: its sheet, its header, R's row names, and rows that are not data."""

import math
import re
from collections.abc import Collection

from mse.tables.grids import Grid, Row
from mse.tables.numerals import as_text, is_number, parse_number, parse_year, split_unit
from operating_models.inputs.errors import InputError, warn

_ROWS_TO_SEARCH = 100
"""For the header."""
_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|totaux|sum|mean|average)\b.{0,12}", re.IGNORECASE)


def normalise(heading: object) -> str:
    """A heading as a column's name: lower case, with underscores between words. R puts dots there."""
    return re.sub(r"(?<=[a-z])[.-](?=[a-z])", "_", "_".join(as_text(heading).lower().split()))


def choose_sheet(grids: list[Grid], expected: Collection[str]) -> Grid:
    """The one whose header has the most expected names."""
    found = [(max(_matches(row, expected) for row in grid.rows[:_ROWS_TO_SEARCH]), grid) for grid in grids]
    (most, best), *others = sorted(found, key=lambda pair: -pair[0])
    for matches, other in others[:1]:
        if matches == most:
            raise InputError(f"{best.name} or {other.name} could be the table. Save it in a workbook of its own.")
        if matches > 1:
            warn(f"{best.name} was read, and not {other.name}. To choose, save the table in a workbook of its own.")
    return best


def find_header(grid: Grid, expected: Collection[str]) -> int:
    """The row with the most expected names, or else the fullest row above the first figures."""
    rows = grid.rows[:_ROWS_TO_SEARCH]
    filled = [sum(cell != "" for cell in row.cells) for row in rows]
    matches = [_matches(row, expected) for row in rows]
    if any(matches):
        return max(range(len(rows)), key=lambda index: (matches[index], filled[index], -index))
    for index, row in enumerate(rows):
        figures = sum(is_figure(cell) or cell == "NA" for cell in row.cells)
        if figures and index and max(filled[:index]) >= max(filled[index] - 1, min(filled[index], 2)):
            return max(range(index), key=lambda above: (filled[above], above))
        if figures == filled[index] and not index:
            raise InputError(f"{grid.name}: it starts with figures. Add a header that names the columns.")
    return filled.index(max(filled))


def has_row_names(grid: Grid, names: list[str], rows: list[Row]) -> bool:
    """R's `write.table` names the rows in a first column that has no heading."""
    if not grid.delimiter or any(len(row.cells) != len(names) + 1 for row in rows):
        return False
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))
    return (grid.quoted or numbered) and any(row.cells[-1] != "" for row in rows)


def ends_in_a_summary(columns: Collection[list[object]]) -> bool:
    """Whether the last row holds totals or means. "total" is also a kind of catch, so the word alone is no proof."""
    named = [cells for cells in columns if _SUMMARY.fullmatch(str(cells[-1])) and cells.count(cells[-1]) == 1]
    if any(len(cells) > 2 and all(map(is_figure, cells[:-1])) for cells in named):
        return True
    figures = [cells for cells in columns if is_figure(cells[-1])]
    if len(figures) < (1 if named else 2):
        return False
    return all(_ends_in_its_sum(cells, terms=2 if named else 3) for cells in figures)


def _ends_in_its_sum(cells: list[object], terms: int) -> bool:
    for mark in (".", ","):
        total, above = parse_number(cells[-1], mark), [parse_number(cell, mark) or 0.0 for cell in cells[:-1]]
        if total and sum(map(bool, above)) >= terms and math.isclose(sum(above), total, rel_tol=1e-3):
            return True
    return False


def is_figure(cell: object) -> bool:
    return is_number(split_unit(cell)[0]) or parse_year(cell) is not None


def _matches(row: Row, expected: Collection[str]) -> int:
    return len({normalise(cell) for cell in row.cells}.intersection(expected))

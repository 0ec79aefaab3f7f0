"""The layouts of a stock's tables: years or periods down the rows, and sizes down them or across the columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.tables.layout import normalise
from mse.tables.numerals import as_text, parse_year
from mse.tables.reader import read_table
from mse.tables.wording import first_few
from operating_models.arrays import Floats
from operating_models.inputs.documents import PERIOD
from operating_models.inputs.errors import InputError, Key, suggest
from operating_models.stocks.life_history import Sizes
from operating_models.stocks.shapes import Shape

_PERIODS = ("year", "period", "first_year", "last_year")
_SIZES = ("size", "size_(mm)", "size_mm", "size_before")
_AFTER = "size_after"
_SIZE = re.compile(r"x?(\d+(?:[.,]\d+)?)(?: ?[-\u2013] ?\d+(?:[.,]\d+)?| ?\+)?(?: ?mm)?", re.IGNORECASE)
"""Such as 62.5, 60-65, 160+, or R's X62.5."""
_SIZE_TOLERANCE = 0.051
_UNIT = re.compile(
    r"%|(?<![a-z])(percent|pct|kg|kt|mt|t|tonnes|tons|m?lbs?|pounds|cm|inch(es)?|thousands?|millions?|billions?|1,?000s?)"
    r"(?![a-z\d])"
)
_OWN_UNITS = {
    "landings": ("t", "tonnes"),
    "millions": ("million", "millions"),
    "numbers": ("million", "millions"),
}


class Selection:
    """One key's part of a table: the rows that its filters choose, and their values."""

    def __init__(self, path: Path, key: tuple[str, ...], choices: Mapping[str, Any]) -> None:
        filters = {normalise(name): as_text(value) for name, value in choices.items() if name != "column"}
        self._column = normalise(choices["column"]) if "column" in choices else None
        expected = (*_PERIODS, *_SIZES, _AFTER, *filters, *filter(None, [self._column]))
        self.table, self._key = read_table(path, expected=expected), key
        self.rows, self.used = list(range(len(self.table))), set[str]()
        self.places: dict[Key, str] = {(): self.table.name}
        """Where each value came from."""
        self.table.require(*filters, *filter(None, [self._column]))
        for name, wanted in filters.items():
            cells = self.table.texts(name)
            if not (rows := [row for row in self.rows if cells[row].casefold() == wanted.casefold()]):
                hint = suggest(wanted, (cells[row] for row in self.rows))
                raise self._error(f"no row has '{wanted}' in the column '{name}'. {hint}")
            self.rows = rows
            self.used.add(name)

    def edges(self) -> list[float]:
        column = self._value_column()
        numbers = self.table.numbers(column, missing_ok=True)
        rows = [row for row in self.rows if not np.isnan(numbers[row])]
        self.places |= {(position,): self._place(row, column) for position, row in enumerate(rows)}
        return [float(numbers[row]) for row in rows]

    def values(self, shape: Shape, sizes: Sizes | None) -> Any:
        """As a stock file would hold them."""
        periods = self._periods(shape)
        found: dict[Key, dict[tuple[int, ...], tuple[float, int]]] = defaultdict(dict)
        for row, column, bins, value in self._cells(shape, sizes):
            period = periods[row]
            if bins in found[period]:
                raise self._repeated(row, found[period][bins][1])
            found[period][bins] = value, row
            for depth in range(len(bins) + 1):
                at = (*period, *bins[:depth])
                if depth == len(bins):
                    self.places[at] = self._place(row, column)
                elif at:
                    self.places.setdefault(at, self._place(row))
        if not found:
            raise self._error("the chosen cells are all empty. Fill them in, or choose others.")
        filled = {period: self._filled(cells, shape, sizes, period) for period, cells in found.items()}
        return filled[()] if () in filled else {period[0]: value for period, value in filled.items()}

    def _periods(self, shape: Shape) -> dict[int, Key]:
        """Each row's, which is `()` if the table has none."""
        table, columns = self.table, [name for name in _PERIODS if self._is_free(name)]
        if not columns and shape.size_axes:
            return dict.fromkeys(self.rows, ())
        if not shape.by_period:
            remedy = f"Choose one, as in {columns[0]} = {table.texts(columns[0])[self.rows[0]]}, or remove the column."
            raise self._error(f"has the column '{columns[0]}', and this key takes the values of one period. {remedy}")
        if columns not in (["year"], ["period"], ["first_year", "last_year"]):
            raise self._error(
                "needs one column 'year' or 'period', or else 'first_year' and 'last_year'. "
                f"Its columns are: {', '.join(table.columns)}."
            )
        self.used.update(columns)
        if len(columns) == 2:
            first, last = (table.years(name) for name in columns)
            return {r: (f"{first[r]}" + f"-{last[r]}" * bool(first[r] != last[r]),) for r in self.rows}
        cells = table.texts(columns[0])
        return {row: (self._period(cells[row], row, columns[0]),) for row in self.rows}

    def _period(self, cell: str, row: int, column: str) -> str:
        name = normalise(re.sub(" ?[-\u2013] ?", "-", cell))
        if not re.fullmatch(r"\d{4}-\d{4}", name) and (year := parse_year(cell)) is not None:
            return str(year)
        if not PERIOD.fullmatch(name):
            forms = "2018, 2018/19, 1991-1996, to_1996, from_2005, other_years or future"
            raise self.table.error(row, column, f"'{cell:.60}' is not a year or a period. Write {forms}.")
        return name

    def _cells(self, shape: Shape, sizes: Sizes | None) -> Iterator[tuple[int, str, tuple[int, ...], float]]:
        """Each number with its row, its column and its size bins. The last of those may run across the columns."""
        down = [name for name in _SIZES if self._is_free(name)][:1] if sizes else []
        down += [_AFTER] * bool(down and shape.size_axes == 2 and self._is_free(_AFTER))
        self.used.update(down)
        bins = []
        for name in down if sizes else ():
            cells = self.table.texts(name)
            bins.append(_bins({row: (cells[row], self._place(row, name)) for row in self.rows}, sizes))
        across: dict[str, tuple[int, ...]] = {}
        if len(down) == shape.size_axes:
            across[self._value_column()] = ()
        else:
            headings = {n: h for n, h in self.table.headings.items() if self._is_free(n) and _SIZE.fullmatch(h)}
            if len(down) < shape.size_axes - 1 or not headings or self._column:
                layout = (
                    "Head the first column 'size', for the sizes before the molt, and the others with those after it"
                    if shape.size_axes == 2
                    else "Give it a column 'size', or a column 'year' and one for each size"
                )
                raise self._error(f"the sizes cannot be found. {layout}{', with no column = ' * bool(self._column)}.")
            labels = {name: (heading, f"{self.table.name}: the header") for name, heading in headings.items()}
            across = {name: (position,) for name, position in _bins(labels, sizes).items()}
            self.used.update(across)
            if sizes and down and (absent := [s for b, s in enumerate(sizes.midpoints) if (b,) not in across.values()]):
                raise self._error(f"has no column for the bin with the midpoint {absent[0]:g} mm. Add one.")
        for column, last in across.items():
            numbers = self.table.numbers(column, missing_ok=True)
            for row in (row for row in self.rows if not np.isnan(numbers[row])):
                yield row, column, (*(each[row] for each in bins), *last), float(numbers[row])

    def _value_column(self) -> str:
        free = [self._column] if self._column else [name for name in self.table.columns if self._is_free(name)]
        if len(free) != 1:
            if not free:
                raise self._error("has no column of values. Add one.")
            raise self._error(
                f'has the columns {", ".join(free)}. Say which holds the values, as in column = "{free[-1]}", '
                'and choose rows by any other, as in sex = "male".'
            )
        own = [unit for part in self._key for unit in _OWN_UNITS.get(part, ())]
        for unit in (found[0] for found in _UNIT.finditer(free[0]) if found[0] not in own):
            raise self._error(
                f"the heading '{self.table.headings[free[0]]}' names the unit '{unit}'. Stock files take mm, grams a "
                "crab, tonnes, millions of crab, and shares from 0 to 1: convert the values, and change the heading."
            )
        self.used.add(free[0])
        return free[0]

    def _filled(
        self, cells: dict[tuple[int, ...], tuple[float, int]], shape: Shape, sizes: Sizes | None, period: Key
    ) -> Any:
        """One period's number, list or matrix. An empty cell of a matrix is 0."""
        if sizes is None:
            return cells[()][0]
        given = {bins[0] for bins in cells}
        count = max(given) + 1 if shape.may_stop_short else sizes.bins
        if missing := [f"{size:g}" for position, size in enumerate(sizes.midpoints[:count]) if position not in given]:
            when = f" in {period[0]}" if period else ""
            raise self._error(f"has no value{when} at the midpoint {first_few(missing)} mm. Give each size bin one.")
        values = np.zeros((count,) * shape.size_axes)
        for bins, (value, _) in cells.items():
            values[bins] = value
        return values.tolist()

    def _repeated(self, row: int, earlier: int) -> InputError:
        if row == earlier:
            return self._error("two columns are for the same size. Remove one.")
        remedy = "Remove one of them"
        for name in filter(self._is_free, self.table.columns):
            cells = self.table.as_typed(name)
            if cells[row] != cells[earlier]:
                remedy += f', or choose rows by the column that tells them apart, as in {name} = "{cells[earlier]}"'
                break
        return InputError(f"{self._place(row)}: gives a second value for {self.table.place(earlier)}. {remedy}.")

    def _is_free(self, column: str) -> bool:
        return column in self.table.columns and column not in self.used and column != self._column

    def _place(self, row: int, column: str = "") -> str:
        return f"{self.table.name}: {self.table.place(row)}" + f", column '{column}'" * bool(column)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}")


def _bins(labels: Mapping[Any, tuple[str, str]], sizes: Sizes | None) -> dict[Any, int]:
    """The bin of each label, which comes with its place. They are all midpoints, or all lower edges."""
    assert sizes is not None
    matches = (_SIZE.fullmatch(label) for label, _ in labels.values())
    typed: Floats = np.array([float(match[1].replace(",", ".")) if match else np.nan for match in matches])
    marks = (sizes.midpoints, sizes.edges[:-1])
    near = max((np.abs(typed[:, None] - each) < _SIZE_TOLERANCE for each in marks), key=np.count_nonzero)
    for (label, place), row in zip(labels.values(), near, strict=True):
        if not row.any():
            midpoints, edges = (f"{each[0]:g}, {each[1]:g} ... {each[-1]:g}" for each in marks)
            raise InputError(
                f"{place}: '{label:.60}' is not one of the stock's size bins. Name them all by their midpoints "
                f"({midpoints}) or all by their lower edges ({edges}), in mm."
            )
    return dict(zip(labels, near.argmax(axis=1).tolist(), strict=True))

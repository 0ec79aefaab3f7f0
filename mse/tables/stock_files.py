"""Reading a stock file together with the tables that it names as `{ file = "growth.csv" }`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mse.tables.reader import Table
from mse.tables.stock_layouts import Selection
from mse.tables.wording import first_few
from operating_models.inputs.documents import PERIOD, Document, join_key, split_key
from operating_models.inputs.errors import InputError, together, warn
from operating_models.inputs.validation import blame
from operating_models.stocks.life_history import Sizes
from operating_models.stocks.loader import find_stock
from operating_models.stocks.schedules import OTHER_YEARS
from operating_models.stocks.schema import Stock
from operating_models.stocks.shapes import Shape, shape_of

_EDGES = ("sizes", "edges")

Locator = Callable[[str, bool], Path]
"""The path of a file as it was typed, given whether a change typed it and not the stock file."""


def read_stock(name: str | Path, changes: Mapping[str, Any] | None = None) -> Document:
    """A built-in stock or a stock file, with the changes of `--set`, whose paths start from the working folder."""
    stock, tables = find_stock(name), TableFiles()
    document = tables.fill_in(
        with_changes(stock, changes or {}, "--set"),
        lambda typed, by_change: (Path() if by_change else stock.folder) / Path(typed).expanduser(),
    )
    for warning in tables.warnings:
        warn(warning)
    return document


def with_changes(stock: Document, changes: Mapping[str, Any], origin: str) -> Document:
    """A change that names a file replaces its key's whole value, even if it is spelt `KEY.file`."""
    keys = [split_key(dotted, origin) for dotted in changes]
    emptied = {join_key(key[:-1]): dict[str, Any]() for key in keys if key[-1] == "file" and shape_of(key[:-1])}
    if (*_EDGES, "file") in keys:
        emptied[join_key(_EDGES)] = {}
    return stock.changed(emptied, origin).changed(changes, origin)


class TableFiles:
    """Reads the tables of one or more stocks, and remembers which of their cells none has used."""

    def __init__(self) -> None:
        self._unread: dict[Path, dict[str, set[int]]] = {}
        """For each file and column, the rows that hold something."""
        self._read: dict[Path, tuple[Table, set[str]]] = {}
        """Each file's table, and the columns that were used."""

    def fill_in(self, stock: Document, locate: Locator) -> Document:
        """The stock with each file's values in place of its name. Later errors in them name the file and the row."""
        errors = []
        for key, reference in sorted(_references(stock.table), key=lambda found: found[0] != _EDGES):
            try:
                stock = self._with_table(stock, key, reference, locate)
            except InputError as error:
                errors.append(error)
                if key == _EDGES:
                    break
        if errors:
            raise together(errors)
        return stock

    def _with_table(self, stock: Document, key: tuple[str, ...], given: dict[str, Any], locate: Locator) -> Document:
        shape = Shape(0, by_period=False) if key == _EDGES else shape_of(key)
        if shape is None:
            raise stock.error(key, "cannot come from a file. Name one for each list by size, matrix or yearly series.")
        beside = {name: value for name, value in given.items() if name in shape.other_keys}
        periods = {name: value for name, value in given.items() if shape.by_period and PERIOD.fullmatch(name)}
        choices = {name: value for name, value in given.items() if name not in (*beside, *periods)}
        for name in beside.keys() & shape.inner_key:
            if not isinstance(beside[name], dict) or "file" in beside[name]:
                raise stock.error(key, f"has both a file and a {name}. Remove one, or set {join_key(key)} as a whole.")
            periods |= beside.pop(name)
        for name, value in choices.items():
            if not (isinstance(value, str) and value.strip()) and (name == "file" or type(value) not in (int, float)):
                raise stock.error((*key, name), f"must be text in quotes, not {value!r:.60}.")
        sizes = _sizes_of(stock) if shape.size_axes else None
        by_change = any((*key, "file")[: len(changed)] == changed for changed in stock.origins)
        try:
            path = locate(choices.pop("file"), by_change)
            selection = Selection(path, key, choices)
            values = selection.edges() if key == _EDGES else selection.values(shape, sizes)
        except InputError as error:
            raise stock.error(key, str(error)) from None
        self._note(path.resolve(), selection)
        if periods:
            values = (values if isinstance(values, dict) else {OTHER_YEARS: values}) | periods
        inner = (*key, *shape.inner_key)
        places = {(*inner, *at): place for at, place in selection.places.items()}
        places = {at: place for at, place in places.items() if not periods.keys() & at[len(inner) :][:1]}
        places |= {(*inner, period): "" for period in periods}
        value = {shape.inner_key[0]: values} | beside if shape.inner_key else values
        filled = replace(stock.changed({join_key(key): value}, ""), origins=stock.origins)
        filled = replace(filled, places={**stock.places, **places})
        for at, each in _references(value, key):  # a period that is given beside one file may name another
            filled = self._with_table(filled, at, each, locate)
        return filled

    def _note(self, path: Path, selection: Selection) -> None:
        table = selection.table
        if path not in self._read:
            self._read[path] = table, set()
            self._unread[path] = {
                column: {row for row, cell in enumerate(table.as_typed(column)) if cell} for column in table.columns
            }
        self._read[path][1].update(selection.used)
        for column in selection.used & self._unread[path].keys():
            self._unread[path][column] -= set(selection.rows)

    @property
    def warnings(self) -> list[str]:
        """What the files hold in vain."""
        found = []
        for path, (table, used) in self._read.items():
            unread = self._unread[path]
            found += [f"{table.name}: column {number} has no heading, and was not read." for number in table.unnamed]
            if columns := [f"'{table.headings[name]}'" for name, rows in unread.items() if rows and name not in used]:
                found.append(f"{table.name}: no key of the stock reads the column {first_few(columns)}.")
            if rows := sorted({row for name in used & unread.keys() for row in unread[name]}):
                where = first_few([table.place(row) for row in rows])
                found.append(f"{table.name}: there are values that no key of the stock reads in {where}.")
        return found


def _sizes_of(stock: Document) -> Sizes:
    try:
        sizes: Sizes = TypeAdapter(Stock.model_fields["sizes"].rebuild_annotation()).validate_python(
            stock.table.get("sizes")
        )
    except ValidationError as error:
        raise blame(stock, ("sizes",), error, Stock) from None
    return sizes


def _references(table: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    """Each table that names a file. A fleet or a season may itself be called "file"."""
    if isinstance(table, dict) and key != ("assessment",):
        is_named = "file" in table and not isinstance(table["file"], dict) and key[-1:] != ("fleets",)
        if key and is_named:
            yield key, table
        else:
            for name, inner in table.items():
                yield from _references(inner, (*key, name))

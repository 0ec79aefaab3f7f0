"""The sheets of an ods workbook (OpenDocument). Libraries give its error cells as empty ones or as 0."""

import datetime
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mse.tables.sheets import (
    MAX_COLUMNS,
    NOT_AVAILABLE,
    TOO_NARROW,
    UNCALCULATED,
    Merge,
    Package,
    Sheet,
    as_error,
    is_error,
    local,
)
from mse.tables.xlsx import plain_date

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")


def ods_sheets(package: Package, name: str) -> list[Sheet]:
    """The visible sheets."""
    sheets: list[Sheet] = []
    hidden, depth, row, spreadsheet = set(), 0, 1, False
    with package.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if element.tag == f"{_OFFICE}spreadsheet":
                spreadsheet = True
            elif element.tag == f"{_TABLE}table":  # a drawing may hold a table of its own
                depth += 1 if event == "start" else -1
                if event == "start" and depth == 1:
                    row, title = 1, element.get(f"{_TABLE}name")
                    # The stored copies of linked data have no name.
                    visible = element.get(f"{_TABLE}style-name", "") not in hidden and (title or not sheets)
                    sheets += [Sheet(title or "Sheet1", name)] if visible else []
            elif event == "end" and element.tag == f"{_STYLE}style":
                if any(each.get(f"{_TABLE}display") == "false" for each in element):
                    hidden.add(element.get(f"{_STYLE}name"))
            elif event == "end" and element.tag == f"{_TABLE}table-row" and depth == 1:
                rows = range(row, row := row + _count(element, "rows-repeated"))
                if visible:
                    _read_row(element, rows, sheets[-1])
                element.clear()
    if not spreadsheet:
        raise ValueError("it holds no spreadsheet")
    return sheets


def _read_row(element: Element, rows: range, sheet: Sheet) -> None:
    """Empty rows and cells are repeated to the sheet's far edge, so only the others are laid out."""
    cells, column = [], 0
    for cell in element:
        if cell.tag in _CELLS:
            columns = range(column, column := column + _count(cell, "columns-repeated"))
            cells.append((cell, columns, _value(cell)))
    filled = any(value != "" for _, _, value in cells)
    for cell, columns, value in cells:
        down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
        merged = cell.tag == _CELLS[0] and (down or (across and filled))
        if value != "":
            sheet.reach(rows[-1], columns[-1])
            for row, column in product(rows, columns):
                sheet.put(row, column, value)
        if merged:  # a range cannot start again within itself
            corners = product(rows[:1] if down else rows, columns[:1] if across else columns[:MAX_COLUMNS])
            sheet.merges += [Merge(row, column, row + down, column + across) for row, column in corners]


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _value(cell: Element) -> object:
    paragraphs = ["".join(_words(child)) for child in cell if local(child.tag) in ("p", "h")]
    shown, kind = " ".join(paragraphs).strip(), cell.get(f"{_OFFICE}value-type")
    text, formula = cell.get(f"{_OFFICE}string-value") or shown, f"{_TABLE}formula" in cell.attrib
    # LibreOffice and Excel give an error a type, each in its own namespace, and Gnumeric an attribute.
    if any(
        local(key) == "error-value" or (local(key), value) == ("value-type", "error") for key, value in cell.items()
    ):
        return as_error(text)
    # OpenOffice stores the number 0, and only the text shows the error.
    if shown == NOT_AVAILABLE or (is_error(shown) and not TOO_NARROW.fullmatch(shown)):
        return shown
    try:
        if kind in ("float", "percentage", "currency"):
            number = float(cell.attrib[f"{_OFFICE}value"])
            # A spreadsheet that had calculated a 0 would have written how it is shown.
            return UNCALCULATED if formula and number == 0 and not paragraphs else number
        if kind == "date":
            return plain_date(datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]))
        if kind == "boolean":
            return cell.attrib[f"{_OFFICE}boolean-value"].lower() in ("true", "1")
    except (KeyError, ValueError):
        return text or (UNCALCULATED if formula else cell.get(f"{_OFFICE}value", ""))
    if formula and not paragraphs and f"{_OFFICE}string-value" not in cell.attrib:
        return UNCALCULATED
    return text or cell.get(f"{_OFFICE}time-value") or cell.get(f"{_OFFICE}value", "")


def _words(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if local(child.tag) in ("s", "tab", "line-break"):
            yield " "
        elif local(child.tag) not in ("annotation", "note"):
            yield from _words(child)
        yield child.tail or ""

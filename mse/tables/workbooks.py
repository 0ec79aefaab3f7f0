"""The cells of a workbook's visible sheets."""

import html
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

from mse.tables.limits import MAX_UNPACKED_BYTES, check_size
from operating_models.inputs.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNCALCULATED = "=(a formula)"
"""Stands for a formula whose result the file does not hold."""

_CELL = re.compile(
    rb'<c\b([^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*)(?<!/)>(?!</c>)(<f\b[^>]*>(?:[^<]*</f>)?)?(?:<v>([^<]*))?'
)


def sheets_of(raw: bytes, name: str) -> dict[str, list[list[Any]]]:
    """Each sheet's rows, from the cell A1, by the sheet's title."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        faults = _look_inside(raw, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets: dict[str, list[list[Any]]] = {}
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(about.name)
                check_size(f"{name}, sheet '{about.name}'", sheet.total_height + 1, sheet.total_width + 1)
                sheets[about.name] = sheet.to_python(skip_empty_area=False)
                _put(faults.get(about.name, {}), sheets[about.name])
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, RuntimeError) as error:
        raise InputError(f"{name}: not a workbook that can be read ({error}). Save it as xlsx or CSV.") from None
    return sheets


def _look_inside(raw: bytes, name: str) -> dict[str, dict[tuple[int, int], str]]:
    """What calamine would not tell of an xlsx file: the size of each sheet before it is loaded, and its faults."""
    if not raw.startswith(WORKBOOK_MARKS[0]):
        return {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES // 10**6:,} MB"
            raise InputError(f"{name}: unpacks to more than the limit of {limit}. Save the table on its own, as CSV.")
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.attrib["Id"]: str(PurePosixPath("/xl", link.attrib["Target"]))[1:] for link in links}
        never_calculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        faults = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            if sheet.get("state", "visible") == "visible":
                link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
                title = sheet.attrib["name"]
                faults[title] = _faults(archive.read(parts[link]), f"{name}, sheet '{title}'", never_calculated)
        return faults


def _faults(xml: bytes, name: str, never_calculated: bool) -> dict[tuple[int, int], str]:
    """Errors such as #DIV/0! and formulas with no result, by row and column. They would pass for empty cells or 0."""
    faults, formulas, rows, columns = {}, {}, 0, 0
    numbers: dict[bytes, int] = {}
    for cell in _CELL.finditer(xml):
        attributes, letters, digits, formula, value = cell.groups()
        if letters not in numbers:
            numbers[letters] = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        row, column = int(digits), numbers[letters]
        if row > rows or column > columns:
            check_size(name, rows := max(rows, row), columns := max(columns, column))
        if b't="e"' in attributes and value:
            faults[row, column] = html.unescape(value.decode(errors="replace"))
        elif formula and not value and b't="str"' not in attributes:
            faults[row, column] = UNCALCULATED
        elif formula:
            formulas[row, column] = value
    if never_calculated and set(formulas.values()) == {b"0"}:  # what some programs store in place of a result
        faults |= dict.fromkeys(formulas, UNCALCULATED)
    return faults


def _put(faults: dict[tuple[int, int], str], rows: list[list[Any]]) -> None:
    for (row, column), text in faults.items():
        rows.extend([] for _ in range(row - len(rows)))
        cells = rows[row - 1]
        cells.extend([""] * (column - len(cells)))
        cells[column - 1] = text

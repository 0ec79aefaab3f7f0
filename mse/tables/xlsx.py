"""The sheets of an xlsx or xlsm workbook (ECMA-376).

Libraries either give an error cell as an empty one, or do not open every valid form of the XML.
"""

import datetime
import re
from functools import cache
from xml.etree.ElementTree import Element

from mse.tables.sheets import UNCALCULATED, Merge, Package, Sheet, as_error, local

_TRUE = ("1", "true")
_DATE_FORMATS = {str(number) for number in (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))}
"""The built-in number formats that show a date or a time."""
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]', re.IGNORECASE)
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")


class XlsxWorkbook:
    def __init__(self, package: Package, part: str, name: str) -> None:
        self._package, self._name = package, name
        self._book, self._links = package.tree(part), package.links(part)
        parts = {"sharedStrings": "xl/sharedStrings.xml", "styles": "xl/styles.xml"} | dict(self._links.values())
        strings, styles = parts["sharedStrings"], parts["styles"]
        self._strings = [_text(item) for item in package.elements(strings, "si")] if strings in package else []
        self._date_styles = _date_styles(package.tree(styles)) if styles in package else set()

    def sheets(self) -> list[Sheet]:
        """The visible worksheets."""
        sheets = []
        for about in self._book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in about.items() if key.endswith("}id")), "")
            if about.get("state", "visible") == "visible" and self._links[link].kind in ("worksheet", ""):
                sheets.append(self._sheet(about.attrib["name"], self._links[link].part))
        return sheets

    def _is_set(self, element: str, attribute: str) -> bool:
        return any(each.get(attribute) in _TRUE for each in self._book.iterfind("{*}" + element))

    def _sheet(self, title: str, part: str) -> Sheet:
        sheet, row = Sheet(title, self._name), 0
        zeros, calculated = [], not self._is_set("calcPr", "fullCalcOnLoad")
        for element in self._package.elements(part, "row", "mergeCell"):
            if local(element.tag) == "mergeCell":
                corners = element.attrib["ref"].split(":")
                rows, columns = map(sorted, zip(_position(corners[0]), _position(corners[-1]), strict=True))
                sheet.merges.append(Merge(rows[0], columns[0], rows[1], columns[1]))
                continue
            # A row or a cell that does not say where it is follows the one before.
            row, column = int(element.get("r", row + 1)), -1
            for cell in element:
                if local(cell.tag) != "c":
                    continue
                row, column = _position(cell.attrib["r"]) if cell.get("r") else (row, column + 1)
                inside = {local(child.tag): child for child in cell}
                value = self._value(cell, inside)
                sheet.put(row, column, value)
                if "f" in inside and value == 0:
                    zeros.append((row, column))
                elif "f" in inside and value != UNCALCULATED and cell.get("t") != "e":
                    calculated = True
        # Some programs store 0 for every result, and ask the spreadsheet to calculate on opening.
        for row, column in () if calculated else zeros:
            sheet.put(row, column, UNCALCULATED)
        return sheet

    def _value(self, cell: Element, inside: dict[str, Element]) -> object:
        kind = cell.get("t", "n")
        stored = (inside["v"].text or "").strip() if "v" in inside else ""
        if kind == "e":
            return as_error(stored)
        if "is" in inside:
            return _text(inside["is"])
        if not stored:
            return UNCALCULATED if "f" in inside and not (kind == "str" and "v" in inside) else ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return stored in _TRUE
        try:
            if kind == "d":
                return plain_date(datetime.datetime.fromisoformat(stored))
            if kind == "n":
                number = float(stored)
                return self._date(number) if number and cell.get("s", "0") in self._date_styles else number
        except (ValueError, OverflowError):
            pass  # it stays text, which a column of numbers will refuse by its place
        return _unescaped(stored)

    def _date(self, days: float) -> object:
        # Excel counts a 29 February 1900.
        first = (1904, 1, 1) if self._is_set("workbookPr", "date1904") else (1899, 12, 31 if days < 60 else 30)
        moment = datetime.datetime(*first) + datetime.timedelta(milliseconds=round(days * 86_400_000))
        return moment.time() if 0 < days < 1 else plain_date(moment)


def plain_date(moment: datetime.datetime) -> datetime.date:
    """Without its time, if that is midnight."""
    return moment if moment.time() != datetime.time() else moment.date()


def _date_styles(styles: Element) -> set[str]:
    formats = set(_DATE_FORMATS)
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        shown = _LITERALS.sub("", custom.get("formatCode", "")).partition(";")[0].lower().replace("general", "")
        (formats.add if re.search("[dmyhs]", shown) else formats.discard)(custom.get("numFmtId", ""))
    return {str(n) for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}


def _text(item: Element) -> str:
    """Plain, or in runs of different fonts. A phonetic guide is not part of it."""
    return _unescaped("".join(run.text or "" for run in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t"))))


def _unescaped(text: str) -> str:
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _position(reference: str) -> tuple[int, int]:
    match = _REFERENCE.fullmatch(reference.strip())
    if not match or not int(match[2]):
        raise ValueError(f"'{reference:.20}' is not the name of a cell")
    return int(match[2]), _column(match[1])


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1

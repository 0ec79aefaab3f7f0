"""Errors, formulas with no result and merged ranges, from the records of xls and xlsb files ([MS-XLS], [MS-XLSB]).

Calamine reads the values of these formats, and passes over the rest.
"""

import io
from collections.abc import Iterator
from struct import unpack_from

from mse.tables.sheets import UNCALCULATED, Merge, Package, Sheet, as_error

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BOF, _EOF, _BOUND_SHEET, _BOOL_ERR, _FORMULA, _MERGE_CELLS = 0x809, 0x0A, 0x85, 0x205, 0x06, 0xE5
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_WRITE_ACCESS, _RECALC_ID, _CALCULATE_ON_LOAD = 0x5C, 0x1C1, 2
_BRT_ROW, _BRT_ERROR, _BRT_FORMULA_NUMBER, _BRT_FORMULA_ERROR = 0, 3, 9, 11
_BRT_SHEET, _BRT_CALCULATION, _BRT_MERGE = 156, 157, 176


def mark_xls(raw: bytes, sheets: dict[int, Sheet]) -> None:
    """`sheets` are keyed by their positions in the workbook."""
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(raw)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    starts = [unpack_from("<I", body)[0] for kind, body in _xls_records(stream, 0) if kind == _BOUND_SHEET]
    about = dict(_xls_records(stream, 0))
    by_excel, by_libreoffice = _RECALC_ID in about, about.get(_WRITE_ACCESS, b"")[3:].strip() == b"Calc"
    for position, sheet in sheets.items():
        doubtful, calculated = [], by_libreoffice  # which flags every formula for calculating
        for kind, body in _xls_records(stream, starts[position]):
            if kind == _MERGE_CELLS:
                sheet.merges += [_merge(*unpack_from("<4H", body, at)) for at in range(2, len(body) - 7, 8)]
            elif kind in (_BOOL_ERR, _FORMULA):
                row, column = unpack_from("<2H", body)
                result = body[6] if body[12:14] == b"\xff\xff" else None  # anything else is a number
                if kind == _BOOL_ERR:
                    sheet.put(row + 1, column, _error(body[6]) if body[7] else "")
                elif result == _ERROR_RESULT:
                    sheet.put(row + 1, column, _error(body[8]))
                # Programs that cannot calculate store an empty text, or a 0 that is flagged for calculating.
                elif (result == _EMPTY_RESULT and not by_excel) or (
                    not any(body[6:14]) and body[14] & _CALCULATE_ON_LOAD
                ):
                    doubtful.append((row + 1, column))
                else:
                    calculated = True
        for row, column in () if calculated else doubtful:
            sheet.put(row, column, UNCALCULATED)


def mark_xlsb(package: Package, part: str, sheets: dict[int, Sheet]) -> None:
    links, parts, to_calculate = package.links(part), [], False
    for kind, body in _xlsb_records(package, part):
        if kind == _BRT_SHEET:
            length = unpack_from("<i", body, 8)[0]
            parts.append(body[12 : 12 + 2 * max(length, 0)].decode("utf-16-le"))
        elif kind == _BRT_CALCULATION:
            to_calculate = len(body) > 24 and bool(body[24] & 1)
    for position, sheet in sheets.items():
        row, results = 0, {}
        for kind, body in _xlsb_records(package, links[parts[position]].part):
            if kind == _BRT_ROW:
                row = unpack_from("<I", body)[0] + 1
            elif kind in (_BRT_ERROR, _BRT_FORMULA_ERROR):
                sheet.put(row, unpack_from("<I", body)[0], _error(body[8]))
            elif kind == _BRT_FORMULA_NUMBER:
                results[row, unpack_from("<I", body)[0]] = unpack_from("<d", body, 8)[0]
            elif kind == _BRT_MERGE:
                sheet.merges.append(_merge(*unpack_from("<4I", body)))
        for row, column in results if to_calculate and not any(results.values()) else ():
            sheet.put(row, column, UNCALCULATED)


def _error(code: int) -> str:
    return as_error(_ERRORS.get(code, ""))


def _merge(top: int, bottom: int, left: int, right: int) -> Merge:
    return Merge(top + 1, left, bottom + 1, right)


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the sheet that starts here, without those of the charts on it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _xlsb_records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    with package.open(part) as file:
        stream, at = file.read(), 0
    while at < len(stream):
        kind, at = _short_integer(stream, at)
        size, at = _short_integer(stream, at)
        yield kind, stream[at : (at := at + size)]


def _short_integer(stream: bytes, at: int) -> tuple[int, int]:
    """It has seven bits in each byte, and the eighth says that more follow. Also returns where it ends."""
    value = 0
    for place in range(4):
        value |= (stream[at + place] & 0x7F) << 7 * place
        if stream[at + place] < 0x80:
            break
    return value, at + place + 1

"""A workbook's visible sheets. Its format is told by its contents, since a file's extension may be wrong."""

import io
import struct
import zipfile
import zlib
from xml.etree import ElementTree

from mse.tables.binary_records import mark_xls, mark_xlsb
from mse.tables.ods import ods_sheets
from mse.tables.sheets import MAX_UNPACKED_BYTES, Package, Sheet
from mse.tables.xlsx import XlsxWorkbook
from operating_models.inputs.errors import InputError

_ZIP, _XLS = WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, EOFError, OSError, RuntimeError)


def sheets_of(raw: bytes, name: str) -> list[Sheet]:
    try:
        if raw.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                return _zipped_sheets(archive, raw, name)
        sheets = _binary_values(raw, name)
        mark_xls(raw, sheets)
        return list(sheets.values())
    except (*_DAMAGE, LookupError, ValueError) as error:
        raise InputError(f"{name}: not a workbook that can be read ({error}). Save it as xlsx or CSV.") from None


def _zipped_sheets(archive: zipfile.ZipFile, raw: bytes, name: str) -> list[Sheet]:
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES // 10**6:,} MB"
        raise InputError(f"{name}: unpacks to more than the limit of {limit}. Save the table on its own, as CSV.")
    package = Package(archive)
    if "content.xml" in package:
        return ods_sheets(package, name)
    usual = "xl/workbook.bin" if "xl/workbook.bin" in package else "xl/workbook.xml"
    part = next((link.part for link in package.links().values() if link.kind == "officeDocument"), usual)
    if not part.endswith(".bin"):
        return XlsxWorkbook(package, part, name).sheets()
    sheets = _binary_values(raw, name)
    mark_xlsb(package, part, sheets)
    return list(sheets.values())


def _binary_values(raw: bytes, name: str) -> dict[int, Sheet]:
    """The visible worksheets of an xls or xlsb file, by their positions among all its sheets."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for position, about in enumerate(workbook.sheets_metadata):
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
                sheet = sheets[position] = Sheet(about.name, name)
                values = workbook.get_sheet_by_name(about.name)
                sheet.reach(values.total_height + 1, values.total_width)
                sheet.rows = dict(enumerate(map(list, values.to_python(skip_empty_area=False)), start=1))
    except BaseException as error:
        # A damaged file can make calamine panic, which is no Exception and cannot be imported.
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":
            raise ValueError(error) from None
        raise
    return sheets

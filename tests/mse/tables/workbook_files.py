"""Small workbooks in each format, from rows of cells and merged ranges such as "B2:B4".

A cell is a number, text, "" or None for an empty one, an `Error`, or `FORMULA` for one that was never calculated.
"""

import struct
import zipfile
from xml.sax.saxutils import escape

import xlwt
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

FORMULA = object()
CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Error(str):
    pass


def corners(merges):
    return [(*xl_cell_to_rowcol(first), *xl_cell_to_rowcol(last)) for first, last in (m.split(":") for m in merges)]


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, contents in parts.items():
            archive.writestr(name, contents)
    return path


def links(*pairs):
    each = (f'<Relationship Id="rId{n}" Type="{LINKS}/{kind}" Target="{to}"/>' for n, (kind, to) in enumerate(pairs, 1))
    namespace = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(each)}</Relationships>'


def xlsx_parts(rows, merges):
    def cell(value, name):
        if value is FORMULA:
            return f'<c r="{name}"><f>1+1</f></c>'
        if isinstance(value, Error):
            return f'<c r="{name}" t="e"><f>A1</f><v>{value}</v></c>'
        if value in ("", None):
            return f'<c r="{name}"/>'
        if isinstance(value, str):
            return f'<c r="{name}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{name}"><v>{value}</v></c>'

    data = "".join(
        f'<row r="{r + 1}">{"".join(cell(value, xl_rowcol_to_cell(r, c)) for c, value in enumerate(row))}</row>'
        for r, row in enumerate(rows)
    )
    merged = "".join(f'<mergeCell ref="{merge}"/>' for merge in merges)
    return {
        "_rels/.rels": links(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>'
        '<sheet name="data" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": links(("worksheet", "worksheets/sheet1.xml")),
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{MAIN}"><sheetData>{data}</sheetData>'
        f"<mergeCells>{merged}</mergeCells></worksheet>",
    }


def xlsx(rows, merges=()):
    return zipped("t.xlsx", xlsx_parts(rows, merges))


def xls(rows, merges=()):
    book = xlwt.Workbook()
    book.add_sheet("old").visibility = 1
    sheet = book.add_sheet("data")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if isinstance(value, Error):
                sheet.row(r).set_cell_error(c, CODES[value])
            else:
                sheet.write(r, c, xlwt.Formula("1+1") if value is FORMULA else value)
    sheet.merged_ranges.extend((top, bottom, left, right) for top, left, bottom, right in corners(merges))
    book.save("t.xls")
    return "t.xls"


def xlsb(rows, merges=()):
    def record(kind, body=b""):
        return b"".join(bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(body))) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(value, column):
        start = struct.pack("<2I", column, 0)
        if value is FORMULA:
            return record(9, start + struct.pack("<dHI", 0, 0, 3) + b"\x1e\x02\x00" + bytes(4))
        if isinstance(value, Error):
            return record(3, start + bytes([CODES[value]]))
        if value in ("", None):
            return record(1, start)
        return record(6, start + text(value)) if isinstance(value, str) else record(5, start + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<2IH", r, 0, 300) + bytes(7)) + b"".join(map(cell, row, range(len(row))))
    sheet += record(146) + record(177, struct.pack("<I", len(merges)))
    sheet += b"".join(record(176, struct.pack("<4I", t, b, left, r)) for t, left, b, r in corners(merges))
    book = record(131) + record(143) + record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("data")) + record(144)
    book += record(157, struct.pack("<3IdIH", 0, 1, 100, 0.001, 1, 1)) + record(132)
    parts = {
        "_rels/.rels": links(("officeDocument", "xl/workbook.bin")),
        "xl/workbook.bin": book,
        "xl/_rels/workbook.bin.rels": links(("worksheet", "worksheets/sheet1.bin")),
        "xl/worksheets/sheet1.bin": sheet + record(178) + record(130),
    }
    return zipped("t.xlsb", parts)


def ods_parts(tables, styles=""):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    names += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": '<manifest xmlns="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>',
        "content.xml": f"<office:document-content {names}><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
    }


def ods_cell(value, more="", tag="table-cell"):
    inside = f"<text:p>{escape(str(value))}</text:p>"
    if value is FORMULA:
        kind, inside = 'table:formula="of:=1+1"', ""
    elif isinstance(value, Error):
        kind = 'table:formula="of:=[.A1]" office:value-type="string" office:string-value="" calcext:value-type="error"'
    elif value in ("", None):
        kind = inside = ""
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    return f"<table:{tag} {kind} {more}>{inside}</table:{tag}>"


def ods_table(rows, merges=()):
    def cell(r, c, value):
        for top, left, bottom, right in corners(merges):
            if (r, c) == (top, left):
                spans = f'table:number-rows-spanned="{bottom - r + 1}" table:number-columns-spanned="{right - c + 1}"'
                return ods_cell(value, spans)
            if top <= r <= bottom and left <= c <= right:
                return ods_cell(value, tag="covered-table-cell")
        return ods_cell(value)

    lines = ("".join(cell(r, c, value) for c, value in enumerate(row)) for r, row in enumerate(rows))
    body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    return f'<table:table table:name="data">{body}</table:table>'


def ods(rows, merges=()):
    return zipped("t.ods", ods_parts(ods_table(rows, merges)))

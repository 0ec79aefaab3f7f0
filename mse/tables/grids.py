"""From a file or a DataFrame to rows of cells, before anything is known about their meaning."""

import csv
import io
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mse.tables.numerals import DecimalMark
from mse.tables.sheets import Merge, Sheet, check_size, is_error
from mse.tables.workbooks import WORKBOOK_MARKS, sheets_of
from operating_models.inputs.errors import InputError
from operating_models.inputs.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ("\t", ";", ",", "|")
_LINES_TO_SNIFF = 200
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|head|meta|style|table|workbook)\b|MIME-Version:)", re.IGNORECASE)
_RETYPED = dict.fromkeys(map(ord, "\ufeff\u200b\x1a")) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
"""Invisible characters go, and the full-width ones of East Asian keyboards become plain."""


class Row(NamedTuple):
    number: int
    """As the user's editor or spreadsheet counts it."""
    cells: list[object]


class Grid(NamedTuple):
    """The rows that hold anything. Text is trimmed, and an empty cell is ""."""

    name: str
    rows: list[Row]
    row_word: str = "row"
    presumed: tuple[DecimalMark, ...] = (".",)
    """Where nothing in the table shows its decimal mark: the marks that "1.234" and "1,234" may be read by."""
    delimiter: str = ""
    quoted: bool = False
    """Whether the rows begin with a cell in quotes."""
    sheet: str | None = None
    """Its title, if it is in a workbook."""
    merges: tuple[Merge, ...] = ()
    """Only the first cell of each holds its value."""


def grids_of_file(path: Path) -> list[Grid]:
    """One grid for a text file, or one for each visible sheet of a workbook."""
    raw = read_bytes(path)
    if raw.startswith(WORKBOOK_MARKS):
        sheets = sheets_of(raw, str(path))
        return [_grid_of_sheet(s, f"{path}, sheet '{s.title}'" if len(sheets) > 1 else str(path)) for s in sheets]
    text = decode(raw, str(path))
    if _MARKUP.match(text):  # as databases export under the extension xls
        raise InputError(f"{path}: this is a web page or plain XML. Open it in a spreadsheet, and save it as xlsx.")
    return [_delimited(text, str(path))]


def grid_of_frame(frame: "pd.DataFrame") -> Grid:
    """The first row is the header. A named index counts as columns."""
    check_size("the DataFrame", *frame.shape)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [Row(number, [_tidy(cell) for cell in cells]) for number, cells in enumerate(values, start=1)]
    return Grid("the DataFrame", [Row(0, [_tidy(str(name)) for name in frame.columns]), *filter(_holds_any, rows)])


def _grid_of_sheet(sheet: Sheet, name: str) -> Grid:
    numbers = sorted(sheet.rows)
    for merge in sheet.merges:  # the cells that a merged one hides may still hold old values
        for number in numbers[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]:
            hidden = slice(merge.left + (number == merge.top), merge.right + 1)
            sheet.rows[number][hidden] = [""] * len(sheet.rows[number][hidden])
    rows = (Row(n, [*map(_tidy, sheet.rows[n]), *[""] * (sheet.width - len(sheet.rows[n]))]) for n in numbers)
    # Nothing is presumed of numbers that are stored as text.
    return Grid(name, list(filter(_holds_any, rows)), presumed=(), sheet=sheet.title, merges=tuple(sheet.merges))


def _delimited(text: str, name: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's own hint
    check_size(name, text.count("\n"), 1)
    lines = list(io.StringIO(text))
    if declared:
        lines[0] = "\n"
    _empty_comments(lines)
    delimiter = declared[1] if declared else _sniff(lines)
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    # Runs of spaces and quoted delimiters part nothing.
    widest = re.sub(r'"[^"]*"| (?= )', "", max(lines, key=lambda line: line.count(delimiter or "\0"), default=""))
    check_size(name, len(lines), widest.count(delimiter or "\0") + 1)
    rows = list(_split(lines, delimiter or "\0", name))
    # Commas between cells go with decimal points. Semicolons and tabs are saved in every country.
    presumed: tuple[DecimalMark, ...] = (".", ",") if delimiter == "," else () if delimiter in (";", "\t") else (".",)
    quoted = all(lines[row.number - 1].startswith('"') for row in rows[1:])
    return Grid(name, rows, "line", presumed, delimiter, quoted)


def _empty_comments(lines: list[str]) -> None:
    """They are not removed, so that lines keep their numbers. Among the rows, "#1" may be a label, and stays."""
    begun = False
    for position, line in enumerate(lines):
        if re.match(r"```|#[# \n]" if begun else r"```|#(?![,;\t])", line) and not _starts_with_an_error(line):
            lines[position] = "\n"
        begun = begun or bool(lines[position].strip())


def _starts_with_an_error(line: str) -> bool:
    """Such as "####,25000", which is a row and not a comment."""
    first, *others = re.split(r"[,;\t|]", line)
    return is_error(first) and any(map(str.strip, others))


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            if sum(line.count('"') for line in lines[first_line - 1 : reader.line_num]) % 2 and "\n" in "".join(cells):
                raise csv.Error
            row = Row(first_line, [_tidy(cell) for cell in cells])
            if _holds_any(row):
                yield row
            first_line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{name}: line {first_line}: a quote (") opens and never closes. Remove it.') from None


def _sniff(lines: list[str]) -> str:
    """The delimiter that splits the most lines into the same number of cells; "" for a single column."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in islice(filter(str.strip, lines), _LINES_TO_SNIFF)]

    def agreement(delimiter: str) -> int:
        split = [line for line in sample if delimiter in line.strip(" \n")]
        # A header has words in it. Without one, these are decimal commas or thousands separators.
        if 2 * len(split) < min(len(sample), 3) or not any(re.search(r"[^\W\d]", line) for line in split):
            return 0
        return max(Counter(line.count(delimiter) for line in split).values())

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    # Decimal commas can be as regular as delimiters, so a rarer delimiter wins unless it is far behind.
    return next((d for d, score in scores.items() if score and 2 * score > best), " " if agreement(" ") > 1 else "")


def _tidy(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell).translate(_RETYPED)  # macOS stores accents apart from their letters
    text = " ".join(cell.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text  # Excel's way to keep text as text


def _holds_any(row: Row) -> bool:
    return any(cell != "" for cell in row.cells)

"""Tables as CSV, xlsx and Markdown. In each, users' text stays text."""

import io
import math
import re
from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from operating_models.inputs.errors import InputError

# Apostrophes count towards the start, so that a name which has its own comes back with them.
_LIKE_A_FORMULA = re.compile(r"['\s]*[=+\-@]")
# An underscore inside a word is no markup, and the names of metrics are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])")
_ERROR_ENDINGS = ("_se", " SE")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def to_csv(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """Text that a spreadsheet would evaluate gets an apostrophe before it, which `from_csv` takes off."""
    guarded = _map_text(table, lambda text: f"'{text}" if _LIKE_A_FORMULA.match(text) else text)
    return guarded.to_csv(index=False, float_format=float_format).encode()


def from_csv(text: str, labels: Collection[str]) -> pd.DataFrame:
    """What `to_csv` wrote, exactly. The reader of users' tables would tidy the names in it."""
    table = pd.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys(labels, str),
        keep_default_na=False,  # a rule may be called "NA" or "None"
        na_values=[""],
    )
    return _map_text(table, lambda text: text.removeprefix("'") if _LIKE_A_FORMULA.match(text) else text)


def _map_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return change(value) if isinstance(value, str) else value

    changed = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        kind = None if isinstance(table[name].dtype, pd.CategoricalDtype) else table[name].dtype
        changed[name] = pd.Series([cell(value) for value in table[name]], table.index, kind)
    return changed.rename(columns=cell)


def to_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet for each table, at full precision."""
    import xlsxwriter

    content = io.BytesIO()
    options = {"in_memory": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(content, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same tables give the same bytes
        bold = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        for number, (name, table) in enumerate(tables.items(), start=1):
            if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
                raise InputError(f"{name}: is too large for a sheet of a workbook. Export it as csv.")
            sheet = book.add_worksheet(_sheet_name(name, number))
            sheet.freeze_panes(1, 0)
            for column, (heading, values) in enumerate(table.items()):
                sheet.write_string(0, column, str(heading), bold)
                longest = max((len(value) for value in values if isinstance(value, str)), default=0)
                sheet.set_column(column, column, min(max(12, longest + 2, min(len(str(heading)) + 2, 24)), 70))
                for row, value in enumerate(values, start=1):
                    _write_cell(sheet, row, column, value)
    return content.getvalue()


def _sheet_name(name: str, number: int) -> str:
    if name.lower() == "history":  # Excel keeps this name for itself
        return f"{name} (table)"
    return name if len(name) <= 31 else f"{name[:26]}~{number}"


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """Never `sheet.write`, which takes some text for formulas and links."""
    if _is_missing(value):
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, int | float | np.number):
        sheet.write_number(row, column, value)
    else:
        sheet.write_string(row, column, str(value))


def to_markdown(table: pd.DataFrame) -> str:
    """A rounded table, with numbers set to the right."""
    shown = rounded(table)
    columns = []
    for heading, cells in shown.items():
        texts = [markdown_text(text) for text in (str(heading), *cells)]
        width, right = max(3, *map(len, texts)), pd.api.types.is_numeric_dtype(table[heading])
        head, *body = (text.rjust(width) if right else text.ljust(width) for text in texts)
        columns.append([head, "-" * (width - 1) + (":" if right else "-"), *body])
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))


def markdown_text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()))


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text for people to read. A column with its errors in another becomes `value ± error`."""
    errors = {name: f"{name}{end}" for name in table for end in _ERROR_ENDINGS if f"{name}{end}" in table}
    columns = {
        name: list(map(with_error, values, table[errors[name]]) if name in errors else map(_cell, values))
        for name, values in table.items()
        if name not in errors.values()
    }
    return pd.DataFrame(columns, dtype=object)


def with_error(value: float, error: float) -> str:
    if _is_missing(value) or _is_missing(error) or not 1e-7 * abs(value) < error < math.inf:
        return _cell(value)
    places = decimal_places(error, 2)
    return f"{value:,.{places}f} ± {error:,.{places}f}"


def decimal_places(number: float, digits: int) -> int:
    """Those that show this many digits of a number."""
    return max(0, digits - 1 - math.floor(math.log10(abs(number)))) if 0 < abs(number) < math.inf else 0


def _cell(value: Any) -> str:
    if _is_missing(value):
        return ""
    if not isinstance(value, float | np.floating):
        return str(value)
    size = abs(float(value))
    might_be_a_year = size.is_integer() and size < 10_000
    return f"{value:,.0f}" if size >= 1000 and not might_be_a_year else f"{value:.4g}"


def _is_missing(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))

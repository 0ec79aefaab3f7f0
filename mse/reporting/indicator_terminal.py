"""An indicator's tables, for the terminal."""

import pandas as pd

from mse.indicators.result import Indicator
from mse.reporting.console import console, plain_table, say
from mse.tables.writing import rounded

_MOST_ROWS = 45


def show_indicator(result: Indicator) -> None:
    say(result.title, style="bold")
    for name, table in result._shown.items():
        if list(table) == ["quantity", "value", "unit"]:
            table = table[["quantity", "unit", "value"]]
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        cells = rounded(table.tail(_MOST_ROWS))
        part = f" (the last {_MOST_ROWS} of {len(table):,} rows)" if len(table) > _MOST_ROWS else ""
        title = name.replace("_", " ").capitalize() + part
        headings = [str(heading).replace("_", " ") for heading in cells]  # so that they wrap between words
        say("")
        console().print(plain_table(title, headings, cells.to_numpy(), text_columns=[*numeric, True].index(True)))
    for sentence in result.notes:
        console().print(f"\n{sentence}")
    for warning in result.warnings:
        say(f"\nWarning: {warning}")

"""An indicator's tables, for the terminal."""

from collections.abc import Mapping

import pandas as pd

from mse.reporting.terminal.console import console, plain_table, say
from mse.tables.writers import rounded

_MOST_ROWS = 45


def show_indicator(subject: str, tables: Mapping[str, pd.DataFrame], notes: list[str], warnings: list[str]) -> None:
    say(subject, style="bold")
    for name, table in tables.items():
        if list(table) == ["quantity", "value", "unit"]:
            table = table[["quantity", "unit", "value"]]
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        cells = rounded(table.tail(_MOST_ROWS))
        part = f" (the last {_MOST_ROWS} of {len(table):,} rows)" if len(table) > _MOST_ROWS else ""
        title = name.replace("_", " ").capitalize() + part
        headings = [str(heading).replace("_", " ") for heading in cells]  # so that they wrap between words
        say("")
        console().print(plain_table(title, headings, cells.to_numpy(), text_columns=[*numeric, True].index(True)))
    for sentence in notes:
        console().print(f"\n{sentence}")
    for warning in warnings:
        say(f"\nWarning: {warning}")

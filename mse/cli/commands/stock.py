"""`mse stock`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mse
from mse.cli.export_options import StockFormats, split_list
from mse.cli.options import Changes, StockName, parse_changes


def command(
    stock: StockName,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the tables and figures here.")] = None,
    changes: Changes = None,
    formats: StockFormats = None,
) -> None:
    """Rebuild a stock's history, and find its reference points."""
    from mse.reporting.terminal.stock import say_where, show_stock

    show_stock(mse.stock(stock, out=out, changes=parse_changes(changes), formats=split_list(formats)))
    say_where(out)

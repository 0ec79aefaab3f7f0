"""`mse stock`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mse
from mse.cli.options import Changes, StockName, parse_changes


def command(
    stock: StockName,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write history.csv and reference_points.csv here.")] = None,
    changes: Changes = None,
) -> None:
    """Rebuild a stock's history, and find its reference points."""
    from mse.reporting.console import say
    from mse.reporting.stock_terminal import show_stock

    show_stock(mse.stock(stock, out=out, changes=parse_changes(changes)))
    say(f"\nThe full tables are in {out}" if out else "\nAdd --out DIR to save the full tables.")

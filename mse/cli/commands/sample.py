"""`mse sample`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mse
from mse.cli.options import Changes, StockName, parse_changes


def command(
    stock: StockName,
    out: Annotated[Path, Option(metavar="DIR", help="Write the tables here.")],
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same data.")] = 1,
    changes: Changes = None,
) -> None:
    """Simulate a stock's data, to try an assessment on."""
    from mse.reporting.terminal.console import say

    tables = mse.sample(stock, out=out, seed=seed, changes=parse_changes(changes))
    say(f"Wrote simulated data to {out}: {', '.join(f'{name}.csv' for name in tables)}")

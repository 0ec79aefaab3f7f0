"""`mse indicators depletion`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("Columns catch and effort, with a row for each period, in order.")],
    method: Annotated[str, Option(metavar="leslie|delury", help="CPUE on catch, or log CPUE on effort.")] = "leslie",
    mid_period: Annotated[
        bool, Option("--mid-period/--start-of-period", help="How far into each period to accumulate catch or effort.")
    ] = True,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Initial abundance and catchability, from a falling catch rate."""
    from mse.indicators.depleting import depletion

    deliver(
        lambda: depletion(table, method=method, mid_period=mid_period, columns=parse_columns(columns)), out, formats
    )

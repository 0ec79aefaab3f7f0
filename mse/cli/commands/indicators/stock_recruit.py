"""`mse indicators stock-recruit`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, columns_option, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("Columns year, index (of spawners) and recruits.")],
    recruits: Annotated[
        Path | None, Option(metavar="TABLE", help="Take the recruits from the index of this table.")
    ] = None,
    lag: Annotated[int, Option(metavar="YEARS", help="From spawning to recruiting.")] = 4,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    recruits_columns: Annotated[list[str] | None, columns_option("recruits")] = None,
) -> None:
    """Reference points from a Beverton-Holt curve."""
    from mse.indicators.dungeness.beverton_holt import stock_recruit

    deliver(
        lambda: stock_recruit(
            table,
            recruits=recruits,
            lag=lag,
            columns=parse_columns(columns),
            recruits_columns=parse_columns(recruits_columns),
        ),
        out,
        formats,
    )

"""`mse indicators status`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, Years, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("Columns year and index, and draw if it holds posterior draws.")],
    window: Annotated[int, Option(metavar="YEARS", help="The length of the running median.")] = 3,
    basis: Annotated[str, Option(metavar="mean|max", help="Which empirical reference points to use.")] = "mean",
    years: Years = None,
    lrp: Annotated[float | None, Option(metavar="INDEX", help="A fixed limit reference point instead.")] = None,
    usr: Annotated[float | None, Option(metavar="INDEX", help="A fixed upper stock reference instead.")] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Each year's zone, by an index's running median."""
    from mse.indicators.dungeness.zones import status

    deliver(
        lambda: status(
            table, window=window, basis=basis, years=years, lrp=lrp, usr=usr, columns=parse_columns(columns)
        ),
        out,
        formats,
    )

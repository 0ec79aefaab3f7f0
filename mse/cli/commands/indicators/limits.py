"""`mse indicators limits`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.snow_crab_options import CPUE


def command(
    table: Annotated[
        Path,
        table_argument(
            "Columns year and any of clutch_fullness, cpue and discard_share; perhaps division, "
            "biomass, recruits and pre_recruits."
        ),
    ],
    productive: Annotated[float, Option(metavar="CPUE", help="The catch rate that counts as a recovery.")] = CPUE[0],
    years_to_recruit: Annotated[int, Option(metavar="N", help="From a clutch to its first season in the fishery.")] = 8,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="DIVISION", help="Leave it out of CPUE's history and high-low methods. Repeatable."),
    ] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Reference points for clutches, CPUE and discards, by five methods."""
    from mse.indicators.snow_crab.limit_methods import limits

    deliver(
        lambda: limits(
            table,
            productive=productive,
            years_to_recruit=years_to_recruit,
            exclude=exclude or (),
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )

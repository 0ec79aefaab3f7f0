"""`mse indicators removals`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.snow_crab_options import CPUE, Cpue, NaoLag, parse_lags


def command(
    table: Annotated[Path, table_argument("Columns year, eri and cpue; perhaps division, nao and discard_share.")],
    nao_lag: NaoLag = None,
    chance: Annotated[float, Option(metavar="P", help="How often an outcome must occur to count as likely.")] = 0.75,
    same_year: Annotated[
        bool, Option("--same-year", help="Take the changes since the year before, not by the year after.")
    ] = False,
    cpue: Cpue = CPUE,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """The exploitation rates to allow at the limit and the upper reference."""
    from mse.indicators.snow_crab.removal_references import removals

    deliver(
        lambda: removals(
            table,
            nao_lag=parse_lags(nao_lag),
            chance=chance,
            same_year=same_year,
            cpue=cpue,
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )

"""`mse indicators three-indicators`."""

from pathlib import Path
from typing import Annotated

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.snow_crab_options import (
    CLUTCH_FULLNESS,
    CPUE,
    DISCARDS,
    REMOVALS,
    ClutchFullness,
    Cpue,
    DiscardShare,
    MaxEri,
)


def command(
    table: Annotated[
        Path, table_argument("Columns year, clutch_fullness, cpue and discard_share; perhaps division and eri.")
    ],
    clutch_fullness: ClutchFullness = CLUTCH_FULLNESS,
    cpue: Cpue = CPUE,
    discard_share: DiscardShare = DISCARDS,
    max_eri: MaxEri = REMOVALS,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Stock status by clutch fullness, CPUE and discards."""
    from mse.indicators.snow_crab.status import three_indicators

    deliver(
        lambda: three_indicators(
            table,
            clutch_fullness=clutch_fullness,
            cpue=cpue,
            discard_share=discard_share,
            max_eri=max_eri,
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )

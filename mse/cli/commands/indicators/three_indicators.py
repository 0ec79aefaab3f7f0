"""`mse indicators three-indicators`."""

from pathlib import Path
from typing import Annotated

from hcrs import zones
from mse.cli.indicator_options import (
    Formats,
    Out,
    deliver,
    table_argument,
)
from mse.cli.snow_crab_options import ClutchFullness, Cpue, DiscardShare, MaxEri


def command(
    table: Annotated[
        Path, table_argument("Columns year, clutch_fullness, cpue and discard_share; perhaps division and eri.")
    ],
    clutch_fullness: ClutchFullness = zones.CLUTCH_FULLNESS,
    cpue: Cpue = zones.CPUE,
    discard_share: DiscardShare = zones.DISCARDS,
    max_eri: MaxEri = zones.REMOVALS,
    out: Out = None,
    formats: Formats = None,
) -> None:
    """Stock status by clutch fullness, CPUE and discards."""
    from mse.indicators.snow_crab.status import three_indicators

    deliver(
        lambda: three_indicators(
            table, clutch_fullness=clutch_fullness, cpue=cpue, discard_share=discard_share, max_eri=max_eri
        ),
        out,
        formats,
    )

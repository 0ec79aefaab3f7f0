"""`mse indicators saturation`."""

from pathlib import Path
from typing import Annotated

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("Columns year, biomass and cpue; perhaps division.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """CPUE as a saturating curve of biomass."""
    from mse.indicators.snow_crab.saturating import saturation

    deliver(lambda: saturation(table, columns=parse_columns(columns)), out, formats)

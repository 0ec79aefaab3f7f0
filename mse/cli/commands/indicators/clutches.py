"""`mse indicators clutches`."""

from pathlib import Path
from typing import Annotated

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument


def command(
    table: Annotated[
        Path, table_argument("Columns year, females and full; perhaps division, and stratum with stratum_area.")
    ],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """The share of mature females with full clutches, over two years."""
    from mse.indicators.snow_crab.clutches import clutches

    deliver(lambda: clutches(table, columns=parse_columns(columns)), out, formats)

"""`mse indicators reference-points`."""

from pathlib import Path
from typing import Annotated

from mse.cli.indicator_options import Columns, Formats, Out, Years, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("Columns year and index, and draw if it holds posterior draws.")],
    years: Years = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Reference points from an index's mean and maximum."""
    from mse.indicators.dungeness.empirical import reference_points

    deliver(lambda: reference_points(table, years=years, columns=parse_columns(columns)), out, formats)

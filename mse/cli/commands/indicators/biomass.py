"""`mse indicators biomass`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.indicator_options import Columns, Formats, Out, columns_option, deliver, parse_columns, table_argument


def command(
    table: Annotated[Path, table_argument("The logbook: year, day, catch (kg) and effort (traps); perhaps division.")],
    surveys: Annotated[
        Path,
        Argument(metavar="SURVEYS", help="Columns year, survey and landings (t); perhaps division and survey_timing."),
    ],
    trim: Annotated[float, Option(metavar="SHARE", help="The effort to leave out at each end of a season.")] = 0.05,
    smoothing: Annotated[
        float, Option(metavar="WEIGHT", help="The newest year's weight in the survey's catchability.")
    ] = 0.3,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    surveys_columns: Annotated[list[str] | None, columns_option("surveys")] = None,
) -> None:
    """Biomass from DeLury depletion and a survey, and the exploitation rate index."""
    from mse.indicators.snow_crab.biomass import biomass

    deliver(
        lambda: biomass(
            table,
            surveys,
            trim=trim,
            smoothing=smoothing,
            columns=parse_columns(columns),
            surveys_columns=parse_columns(surveys_columns),
        ),
        out,
        formats,
    )

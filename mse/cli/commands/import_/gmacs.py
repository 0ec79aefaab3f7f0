"""`mse import gmacs`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse

_SPAN = "FIRST-LAST"


def gmacs_command(
    folder: Annotated[Path, Argument(help="Holds the run's Gmacsall.out, with its data and projection files.")],
    out: Annotated[Path, Option(metavar="DIR", help="Write the stock file, the scenario and check.csv here.")],
    tonnes_per_unit: Annotated[float | None, Option(metavar="T", help="In a printed unit of biomass.")] = None,
    crab_per_unit: Annotated[float | None, Option(metavar="N", help="In a printed unit of numbers.")] = None,
    legal_size: Annotated[float | None, Option(metavar="MM", help="From which rules count males as legal.")] = None,
    recruitment_years: Annotated[str | None, Option(metavar=_SPAN, help="For future recruits and B_MSY.")] = None,
    bycatch_years: Annotated[str | None, Option(metavar=_SPAN, help="For future capture rates.")] = None,
    mortality_years: Annotated[str | None, Option(metavar=_SPAN, help="For future natural mortality.")] = None,
    season_years: Annotated[str | None, Option(metavar=_SPAN, help="For the future timing of seasons.")] = None,
    growth_year: Annotated[int | None, Option(metavar="YEAR", help="For future growth, maturing and weights.")] = None,
    selectivity_years: Annotated[str | None, Option(metavar=_SPAN, help="For future selectivity.")] = None,
) -> None:
    """Import a finished GMACS run, and check it against what GMACS printed."""
    from mse.reporting.terminal.imported import show_import

    imported = mse.import_gmacs(
        folder,
        out,
        tonnes_per_unit=tonnes_per_unit,
        crab_per_unit=crab_per_unit,
        legal_size=legal_size,
        recruitment_years=recruitment_years,
        bycatch_years=bycatch_years,
        mortality_years=mortality_years,
        season_years=season_years,
        growth_year=growth_year,
        selectivity_years=selectivity_years,
    )
    show_import(imported.title, imported.check, imported.notes, imported.warnings, imported.scenario)

"""`mse.import_gmacs`: a stock file and a scenario from a finished GMACS run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

import pandas as pd

from mse.gmacs.importer import import_run
from mse.gmacs.inputs import ReferenceYears, Span
from mse.gmacs.scenario_file import SCENARIO_FILE
from mse.gmacs.stock_file import STOCK_FILE
from mse.io.folders import save_new_files
from operating_models.inputs.errors import InputError

Years = Sequence[int] | str | int | None


@dataclass(frozen=True)
class ImportedStock:
    title: str
    stock: Path
    scenario: Path
    check: pd.DataFrame = field(repr=False)
    """What GMACS printed beside what the stock file gives, as in check.csv."""
    notes: list[str]
    """What was chosen, and what was left out."""
    warnings: list[str]


def import_gmacs(
    folder: str | Path,
    out: str | Path,
    *,
    tonnes_per_unit: float | None = None,
    crab_per_unit: float | None = None,
    legal_size: float | None = None,
    recruitment_years: Years = None,
    bycatch_years: Years = None,
    mortality_years: Years = None,
    season_years: Years = None,
    growth_year: int | None = None,
    selectivity_years: Years = None,
) -> ImportedStock:
    """Write a GMACS run as a stock file and a scenario, if they reproduce what GMACS printed.

    Years are given as `(1990, 2020)` or `"1990-2020"`. By default they are those of the run's projection file.

    Args:
        folder: holds the run's Gmacsall.out, with its data and projection files.
        out: a folder for stock.toml and its tables, scenario.toml and check.csv.
        tonnes_per_unit: the tonnes in one printed unit of biomass. By default the units are worked out.
        crab_per_unit: the crab in one printed unit of numbers.
        legal_size: in mm. The default is where the directed fleet's retention reaches half its most.
        recruitment_years: those behind future recruitment and B_MSY.
        bycatch_years: those whose mean capture rates go on.
        mortality_years: those whose mean natural mortality goes on.
        season_years: those whose mean timing of the seasons goes on.
        growth_year: the one whose growth, molting, maturing and weights go on.
        selectivity_years: those whose mean selectivity and retention go on.
    """
    numbers = {"tonnes-per-unit": tonnes_per_unit, "crab-per-unit": crab_per_unit, "legal-size": legal_size}
    for name, value in numbers.items():
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"--{name}: must be a number above 0, not {value!r}.")
    given = (recruitment_years, bycatch_years, mortality_years, season_years, growth_year, selectivity_years)
    years = {name: _span(name, own) for name, own in zip(ReferenceYears._fields, given, strict=True) if own is not None}
    found = import_run(Path(folder).expanduser(), tonnes_per_unit, crab_per_unit, legal_size, years)
    save_new_files(out, found.files)
    written = Path(out).expanduser()
    return ImportedStock(
        found.title, written / STOCK_FILE, written / SCENARIO_FILE, found.check, found.notes, found.warnings
    )


def _span(name: str, years: Years) -> Span:
    text = "-".join(map(str, years)) if isinstance(years, list | tuple) else str(years)
    found = re.fullmatch(r" *(\d{1,4})(?: *[-,:\u2013] *(\d{1,4}))? *", text)
    if not found or (name == "growth_year" and found[2]):
        wanted = "one year" if name == "growth_year" else "the first and last year, as in 1990-2020"
        raise InputError(f"--{name.replace('_', '-')}: must be {wanted}, not {years!r}.")
    return int(found[1]), int(found[2] or found[1])

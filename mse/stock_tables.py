"""`mse.stock`: a stock's history, reference points, biology and gear, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.reporting.exporting import export, formats_for
from mse.reporting.notebook import overview
from mse.reporting.summaries.history import main_columns
from mse.stock_curves import biology_table, natural_mortality_columns, selectivity_table
from mse.tables.stock_files import read_stock
from operating_models import quantities
from operating_models.kernels.plan import MATURE_WEIGHT
from operating_models.model import OperatingModel, build_model
from operating_models.world import opening_census
from operating_models.year.events import year_in_words
from operating_models.year.planner import census_of
from operating_models.year.projection import Outcome, weigh

if TYPE_CHECKING:
    from mse.reporting.charts.theme import Chart


@dataclass(frozen=True, eq=False, repr=False)
class StockTables:
    title: str
    history: pd.DataFrame
    """One row for each model year, in tonnes and millions of crab."""
    reference_points: pd.DataFrame
    """The columns are `quantity`, `value` and `unit`."""
    biology: pd.DataFrame
    """One row for each sex and size bin."""
    selectivity: pd.DataFrame
    """One row for each curve, period and size bin."""
    warnings: list[str]
    year: list[str] = field(default_factory=list, kw_only=True)
    """The events of a projected year, in words."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}

    def figures(self) -> dict[str, "Chart"]:
        """Altair charts, by name."""
        from mse.reporting.charts.stock import figures

        return figures(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.title!r}: {', '.join(self.tables())}>"

    def _repr_html_(self) -> str:
        tables = self.tables()
        shown = {"The fit": tables["summary"]} if "summary" in tables else {}
        recent = self.history[["year", *main_columns(self)]].tail(10)
        shown |= {"Reference points": self.reference_points, "The last years (tonnes; millions of recruits)": recent}
        return overview(self.title, [], shown, self.warnings, "See .tables() and .figures().")


def stock(
    name: str | Path,
    *,
    out: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    formats: Sequence[str] | None = None,
) -> StockTables:
    """Rebuild a stock's history and find its reference points.

    Args:
        name: a built-in stock, or the path of a stock file.
        out: a folder for the tables and figures.
        changes: new values for keys of the stock file, such as `{"natural_mortality.immature": 0.3}`.
        formats: what to write beside the CSV files, as for `export`. The default is "png".
    """
    formats = stock_formats(out, formats)
    tables = tabulate(build_model(read_stock(name, changes)))
    if out is not None:
        export(tables, out, formats=formats)
    return tables


def stock_formats(out: str | Path | None, formats: Sequence[str] | None) -> list[str]:
    return ["csv", *formats_for(out, formats, ["png"])]


def tabulate(model: OperatingModel) -> StockTables:
    return StockTables(
        title=model.stock.title,
        history=_history(model),
        reference_points=_reference_points(model),
        biology=biology_table(model),
        selectivity=selectivity_table(model),
        warnings=model.warnings,
        year=year_in_words(model.stock),
    )


def _history(model: OperatingModel) -> pd.DataFrame:
    """A stock with only males has no figures for MFB."""
    stock, history, numbers = model.stock, model.history, model.history.numbers[:-1]
    past = history.plan  # years stand in for replicates
    (mmb, *mfb), (mmb_july, *mfb_july) = history.mating_biomass.T, weigh(numbers, past, MATURE_WEIGHT)
    deaths = history.deaths.sum(axis=1)
    legal = quantities.legal_biomass(numbers, past)
    columns = {
        "year": stock.years,
        "mmb": mmb,
        "mfb": mfb[0] if mfb else np.nan,
        "recruits": history.recruits,
        "catch": history.catch,
        "discards": deaths - history.catch - history.other_landings,
        "fishing_deaths": deaths,
        "mmb_july": mmb_july,
        "mfb_july": mfb_july[0] if mfb_july else np.nan,
        "elm": quantities.exploitable_biomass(numbers, past),
        "mature_males": quantities.mature_males(numbers, past),
        "legal_males": quantities.legal_males(numbers, past),
        "legal_biomass": legal,
        "production": legal - np.append(np.nan, quantities.legal_biomass_left(numbers, past)[:-1]),
    }
    for name, index in stock.cpue.items():
        cpue = quantities.cpue(Outcome(numbers, past), census_of(past, stock, name))
        kept = (stock.years >= index.first_year) & (stock.years <= (index.last_year or stock.history[1]))
        columns[f"cpue_{name}"] = np.where(kept, cpue, np.nan)
    columns |= {f"capture_rate_{fleet}": rate for fleet, rate in zip(stock.fleets, past.capture_rate.T, strict=True)}
    if history.other_landings.any():
        columns["other_landings"] = history.other_landings
    if past_capped := [model.capped(name) for name, fleet in stock.fleets.items() if fleet.landings]:
        columns["rate_capped"] = np.any(past_capped, axis=0)
    return pd.DataFrame(columns | natural_mortality_columns(model))


def _reference_points(model: OperatingModel) -> pd.DataFrame:
    points, census = model.reference_points, opening_census(model)
    limits, rate_unit = census.limits, "per year" if model.plan.instantaneous else "share"
    rows = [("b35", points.b35, "t"), ("f35", points.f35, rate_unit)] if model.stock.tier3 else []
    rows += [
        ("unfished_mmb", points.unfished_mmb, "t"),
        ("mean_recruitment", points.mean_recruitment, "million crab"),
        *(
            (name, value, "t")
            for name, value in zip(("mmb_average", "mfb_average"), model.average_biomass, strict=False)
        ),
        ("mature_males_average", model.average_males, "million crab"),
        ("year", model.first_year, "model year of the rows below"),
    ]
    if limits:
        rows.append(("f_ofl", limits.f_ofl[0], rate_unit))
        rows += [(name, getattr(limits, name)[0], "t") for name in ("ofl", "ofl_retained", "abc")]
    rows += [
        ("elm", census.elm[0], "t"),
        ("mature_males", quantities.mature_males(census.numbers, model.plan)[0], "million crab"),
        ("legal_males", quantities.legal_males(census.numbers, model.plan)[0], "million crab"),
        ("retained_weight_kg", quantities.retained_weight_kg(census.numbers, model.plan)[0], "kg"),
    ]
    if limits:
        rows += [("b_msy", points.b35, "t"), ("f_msy", points.f35, rate_unit)]
    return pd.DataFrame(rows, columns=["quantity", "value", "unit"])

"""`mse.stock`: a stock's history, reference points, biology and gear, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.reporting.exporting import export, formats_for
from mse.reporting.notebook import overview
from mse.reporting.summaries.history import main_columns
from mse.stock_curves import biology_table, natural_mortality_columns, selectivity_table
from operating_models import measures
from operating_models.annual_step import weigh
from operating_models.assembly import in_years, yearly_dynamics
from operating_models.kernels.dynamics import MALE
from operating_models.model import OperatingModel, build_model
from operating_models.stocks.loading import find_stock
from operating_models.world import opening_census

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
    tables = tabulate(build_model(find_stock(name).changed(changes or {}, "--set")))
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
        biology=biology_table(model.stock),
        selectivity=selectivity_table(model.stock),
        warnings=model.warnings,
    )


def _history(model: OperatingModel) -> pd.DataFrame:
    """A stock with only males has no figures for MFB."""
    stock, history, numbers = model.stock, model.history, model.history.numbers[:-1]
    past = in_years(yearly_dynamics(stock, model.fleets), slice(-1))
    (mmb, *mfb), (mmb_july, *mfb_july) = history.mating_biomass.T, weigh(numbers, past, past.mature_weight)
    deaths = history.deaths.sum(axis=1)
    legal = measures.legal_biomass(numbers, past)
    columns = {
        "year": stock.years,
        "mmb": mmb,
        "mfb": mfb[0] if mfb else np.nan,
        "recruits": history.recruits,
        "catch": history.catch,
        "discards": deaths - history.catch,
        "fishing_deaths": deaths,
        "mmb_july": mmb_july,
        "mfb_july": mfb_july[0] if mfb_july else np.nan,
        "elm": weigh(numbers, past, past.exploitable_weight)[MALE],
        "mature_males": measures.mature_males(numbers, past),
        "legal_males": measures.legal_males(numbers, past),
        "legal_biomass": legal,
        "production": legal - np.append(np.nan, measures.legal_biomass_left(numbers, past, history.escapement)[:-1]),
    }
    for name, index in stock.cpue.items():
        cpue = index.catchability.by_year(stock.years) * measures.cpue_per_catchability(
            numbers, past, history.escapement
        )
        kept = (stock.years >= index.first_year) & (stock.years <= (index.last_year or stock.history[1]))
        columns[f"cpue_{name}"] = np.where(kept, cpue, np.nan)
    columns |= {
        f"capture_rate_{fleet}": rate
        for fleet, rate in zip(stock.fleets, model.fleets.capture_rate[:-1].T, strict=True)
    }
    if stock.directed.landings:
        columns["rate_capped"] = model.capped
    return pd.DataFrame(columns | natural_mortality_columns(stock))


def _reference_points(model: OperatingModel) -> pd.DataFrame:
    points, census = model.reference_points, opening_census(model)
    limits, rate_unit = census.limits, "per year" if model.dynamics.instantaneous else "share"
    rows = [("b35", points.b35, "t"), ("f35", points.f35, rate_unit)] if limits else []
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
        ("mature_males", measures.mature_males(census.numbers, model.dynamics)[0], "million crab"),
        ("legal_males", measures.legal_males(census.numbers, model.dynamics)[0], "million crab"),
        ("retained_weight_kg", measures.retained_weight_kg(census.numbers, model.dynamics)[0], "kg"),
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "unit"])

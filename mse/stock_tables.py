"""`mse.stock`: a stock's history, reference points, biology and gear, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.folders import save_new_files
from mse.reporting.exporting import files_of, formats_for
from mse.reporting.notebook import overview
from mse.stock_curves import biology_table, natural_mortality_columns, selectivity_table
from operating_models.annual_step import weigh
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
        recent = self.history[["year", "mmb", "mfb", "recruits", "catch"]].tail(10)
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
        save_new_files(out, files_of(tables, formats))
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
    history, dynamics, numbers = model.history, model.dynamics, model.history.numbers[:-1]
    july = weigh(numbers, dynamics, dynamics.mature_weight)
    deaths = history.deaths.sum(axis=1)
    rates = dict(zip(model.stock.fleets, model.fleets.capture_rate.T, strict=True))
    return pd.DataFrame(
        {
            "year": model.stock.years,
            "mmb": history.mating_biomass[:, 0],
            "mfb": history.mating_biomass[:, 1],
            "recruits": history.recruits,
            "catch": history.catch,
            "discards": deaths - history.catch,
            "fishing_deaths": deaths,
            "mmb_july": july[0],
            "mfb_july": july[1],
            "elm": weigh(numbers, dynamics, dynamics.exploitable_weight)[0],
        }
        | {f"capture_rate_{fleet}": rate for fleet, rate in rates.items()}
        | natural_mortality_columns(model.stock)
    )


def _reference_points(model: OperatingModel) -> pd.DataFrame:
    points, census = model.reference_points, opening_census(model)
    limits = census.limits
    rows = [
        ("b35", points.b35, "t"),
        ("f35", points.f35, "per year"),
        ("unfished_mmb", points.unfished_mmb, "t"),
        ("mean_recruitment", points.mean_recruitment, "million crab"),
        ("mmb_average", model.average_biomass[0], "t"),
        ("mfb_average", model.average_biomass[1], "t"),
        ("year", model.first_year, "model year of the rows below"),
        ("f_ofl", limits.f_ofl[0], "per year"),
        ("ofl", limits.ofl[0], "t"),
        ("ofl_retained", limits.ofl_retained[0], "t"),
        ("abc", limits.abc[0], "t"),
        ("elm", census.elm[0], "t"),
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "unit"])

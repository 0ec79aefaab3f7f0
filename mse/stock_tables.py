"""`mse.stock`: a stock's history and reference points, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.folders import save_new_files
from operating_models.annual_step import weigh
from operating_models.model import OperatingModel, build_model
from operating_models.stocks.loading import find_stock
from operating_models.world import opening_census


@dataclass(frozen=True, eq=False)
class StockTables:
    title: str
    history: pd.DataFrame
    """One row for each model year, in tonnes and millions of crab."""
    reference_points: pd.DataFrame
    """The columns are `quantity`, `value` and `unit`."""
    warnings: list[str]

    def files(self) -> dict[str, bytes]:
        tables = {"history.csv": self.history, "reference_points.csv": self.reference_points}
        return {name: table.to_csv(index=False).encode() for name, table in tables.items()}


def stock(name: str | Path, *, out: str | Path | None = None, changes: Mapping[str, Any] | None = None) -> StockTables:
    """Rebuild a stock's history and find its reference points.

    Args:
        name: a built-in stock, or the path of a stock file.
        out: a folder for history.csv and reference_points.csv.
        changes: new values for keys of the stock file, such as `{"natural_mortality.immature": 0.3}`.
    """
    tables = tabulate(build_model(find_stock(name).changed(changes or {}, "--set")))
    if out is not None:
        save_new_files(out, tables.files())
    return tables


def tabulate(model: OperatingModel) -> StockTables:
    return StockTables(model.stock.title, _history(model), _reference_points(model), model.warnings)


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

"""A stock's history, reference points, biology and gear, as tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from operating_models import quantities
from operating_models.curve_tables import biology_table, natural_mortality_columns, selectivity_table
from operating_models.kernels.plan import MATURE_WEIGHT
from operating_models.model import OperatingModel
from operating_models.world import opening_census
from operating_models.year.events import year_in_words
from operating_models.year.planner import census_of
from operating_models.year.projection import Outcome, weigh


@dataclass(frozen=True, eq=False, repr=False)
class StockSummary:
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
    exploitation_rates: list[str] = field(default_factory=list, kw_only=True)
    """The fleets whose capture rate is a share of the crab, and not an instantaneous rate."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}


def tabulate(model: OperatingModel) -> StockSummary:
    return StockSummary(
        title=model.stock.title,
        history=_history(model),
        reference_points=_reference_points(model),
        biology=biology_table(model),
        selectivity=selectivity_table(model),
        warnings=model.warnings,
        year=year_in_words(model.stock),
        exploitation_rates=list(filter(model.stock.is_exploitation_rate, model.stock.fleets)),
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

"""A stock's history, reference points, biology and gear, as tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.plan import GROWTH, MATURE, MATURE_WEIGHT, MATURING, MOLTING, RECRUIT_SIZES, WEIGHT
from operating_models.model import OperatingModel
from operating_models.sampling.growth import size_transition
from operating_models.stocks.fisheries import SURVEY
from operating_models.world import opening_census
from operating_models.year.events import year_in_words
from operating_models.year.planner import census_of
from operating_models.year.projection import Outcome, weigh
from operating_models.year.tables import curve_at_size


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


def biology_table(model: OperatingModel) -> pd.DataFrame:
    """One row for each sex and size bin, in the first projected year."""
    stock, plan, parts = model.stock, model.eras[0].plan, []
    sizes, weight = stock.sizes.midpoints, plan.table(WEIGHT)[0]
    for position, sex in enumerate(stock.sexes):
        first, last = np.flatnonzero(plan.sex == position)[[0, -1]]
        if stock.maturing:
            columns = {"weight_immature": weight[first], "weight_mature": weight[last]}
            columns["p_terminal_molt" if stock.terminal_molt else "p_maturing"] = plan.table(MATURING)[0, position]
        else:
            columns = {"weight": weight[first], "p_mature": plan.table(MATURE)[0, first]}
        if stock.growth.of(sex).matrix:
            moves = plan.table(GROWTH)[0, position * plan.moves :][: plan.moves]
            columns["molt_increment"] = size_transition(moves, np.ones(len(sizes))) @ sizes - sizes
        else:
            columns["molt_increment"] = stock.growth.of(sex).increments(sizes)
        columns["p_molt"] = plan.table(MOLTING)[0, position]
        columns["recruit_share"] = plan.recruit_share[0, first] * plan.table(RECRUIT_SIZES)[0, position]
        parts.append(pd.DataFrame({"sex": sex, "size": sizes, **columns}))
    return pd.concat(parts, ignore_index=True)


def natural_mortality_columns(model: OperatingModel) -> dict[str, Floats]:
    """By year, before any `by_size`. Immature crab share a column unless their rates are given by sex."""
    groups, rates = model.stock.groups, model.stock.natural_mortality
    by_sex = len({rates.key_for(group) for group in groups if group.maturity == "immature"}) > 1
    names = [f"m_{group.weight_key if by_sex else group.mortality_key}" for group in groups]
    return dict(zip(names, model.history.plan.natural_mortality.T, strict=True))


def selectivity_table(model: OperatingModel) -> pd.DataFrame:
    """One row for each curve, run of years in which it is unchanged, and size bin."""
    stock = model.stock
    years, parts = np.asarray(stock.years), []
    for labels, by_year in _curves(model):
        starts = np.flatnonzero(np.r_[True, np.diff(by_year, axis=0).any(axis=1)])
        for start, stop in zip(starts, [*starts[1:], len(years)], strict=True):
            period = {"first_year": years[start], "last_year": years[stop - 1]}
            parts.append(pd.DataFrame({**labels, **period, "size": stock.sizes.midpoints, "share": by_year[start]}))
    return pd.concat(parts, ignore_index=True)


def _curves(model: OperatingModel) -> Iterator[tuple[dict[str, str], Floats]]:
    """Each is [year, size]."""
    stock, plan = model.stock, model.history.plan
    calendar = stock.calendar(np.zeros(0, dtype=np.int64))
    if stock.survey:
        survey = plan.tables[
            plan.table_of[:, plan.events[census_of(plan, stock, SURVEY)]["role"], None] + np.arange(plan.sexes)
        ]
        for position, sex in enumerate(stock.sexes):
            yield {"fleet": "survey", "curve": "catchability", "sex": sex}, survey[:, position]
    for name, fleet in stock.fleets.items():
        for kind, curves in (("selectivity", fleet.selectivity), ("retention", fleet.retention)):
            for sex in (sex for sex in stock.sexes if sex in curves):
                yield {"fleet": name, "curve": kind, "sex": sex}, curve_at_size(curves[sex], stock, calendar)


def main_columns(stock: "StockSummary") -> list[str]:
    """Legal biomass and its production take the place of B35 for a stock that has none."""
    females = ["mfb"] if stock.history["mfb"].notna().any() else []
    legal = [] if "b_msy" in set(stock.reference_points["quantity"]) else ["legal_biomass", "production"]
    return ["mmb", *females, *legal, "recruits", "catch"]

"""A stock's biology and gear as tables, from the same arrays that the simulation uses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from operating_models.arrays import Floats
from operating_models.kernels.plan import GROWTH, MATURE, MATURING, MOLTING, RECRUIT_SIZES, WEIGHT
from operating_models.model import OperatingModel
from operating_models.sampling.growth import size_transition
from operating_models.stocks.fisheries import SURVEY
from operating_models.year.planner import census_of
from operating_models.year.tables import curve_at_size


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

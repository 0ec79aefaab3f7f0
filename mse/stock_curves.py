"""A stock's biology and gear as tables, from the same arrays that the simulation uses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from operating_models import biology, gear
from operating_models.arrays import Floats
from operating_models.curves import curve_at_size
from operating_models.stocks.schema import Stock


def biology_table(stock: Stock) -> pd.DataFrame:
    """One row for each sex and size bin. The molt probability is the projection's."""
    sizes, weight, parts = stock.sizes.midpoints, biology.weight_at_size(stock), []
    for sex in stock.sexes:
        first, *mature = (g for g, group in enumerate(stock.groups) if group.sex == sex)
        if mature:
            columns = {"weight_immature": weight[first], "weight_mature": weight[mature[0]]}
            columns["p_terminal_molt"] = biology.stage_after_molt(stock)[mature].sum(axis=0)
        else:
            columns = {"weight": weight[first], "p_mature": biology.maturity(stock)[first]}
        columns["molt_increment"] = stock.growth.of(sex).increments(sizes)
        columns["p_molt"] = biology.molt_probability(stock)[-1, first]
        columns["recruit_share"] = biology.recruit_shares(stock)[first]
        parts.append(pd.DataFrame({"sex": sex, "size": sizes, **columns}))
    return pd.concat(parts, ignore_index=True)


def natural_mortality_columns(stock: Stock) -> dict[str, Floats]:
    """By year."""
    names = [f"m_{group.mortality_key}" for group in stock.groups]
    return dict(zip(names, biology.natural_mortality(stock)[:-1].T, strict=True))


def selectivity_table(stock: Stock) -> pd.DataFrame:
    """One row for each curve, run of years in which it is unchanged, and size bin."""
    years, parts = np.asarray(stock.years), []
    for labels, by_year in _curves(stock):
        starts = np.flatnonzero(np.r_[True, np.diff(by_year, axis=0).any(axis=1)])
        for start, stop in zip(starts, [*starts[1:], len(years)], strict=True):
            period = {"first_year": years[start], "last_year": years[stop - 1]}
            parts.append(pd.DataFrame({**labels, **period, "size": stock.sizes.midpoints, "share": by_year[start]}))
    return pd.concat(parts, ignore_index=True)


def _curves(stock: Stock) -> Iterator[tuple[dict[str, str], Floats]]:
    """Each is [year, size]."""
    if stock.survey:
        survey = gear.survey_vulnerability(stock.survey, stock)[:-1]
        for position, sex in enumerate(stock.sexes):
            yield {"fleet": "survey", "curve": "catchability", "sex": sex}, survey[:, position]
    for name, fleet in stock.fleets.items():
        for kind, curves in (("selectivity", fleet.selectivity), ("retention", fleet.retention)):
            for sex in (sex for sex in stock.sexes if sex in curves):
                yield {"fleet": name, "curve": kind, "sex": sex}, curve_at_size(curves[sex], stock)[:-1]

"""A stock's biology and gear as tables, from the same arrays that the simulation uses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from operating_models import biology, gear
from operating_models.arrays import Floats
from operating_models.stages import GROUPS
from operating_models.stocks.schema import SEXES, Stock


def biology_table(stock: Stock) -> pd.DataFrame:
    """One row for each sex and size bin."""
    sizes, weight = stock.sizes.midpoints, biology.weight_at_size(stock)
    after_molt, recruits = biology.stage_after_molt(stock), biology.recruit_shares(stock)
    parts = []
    for sex in SEXES:
        immature, mature = (
            [g for g, of in enumerate(GROUPS) if (of.sex, of.mature) == (sex, m)] for m in (False, True)
        )
        columns = {
            "weight_immature": weight[immature[0]],
            "weight_mature": weight[mature[0]],
            "molt_increment": getattr(stock.growth, sex).increments(sizes),
            "p_terminal_molt": after_molt[mature].sum(axis=0),
            "recruit_share": recruits[immature].sum(axis=0),
        }
        parts.append(pd.DataFrame({"sex": sex, "size": sizes, **columns}))
    return pd.concat(parts, ignore_index=True)


def natural_mortality_columns(stock: Stock) -> dict[str, Floats]:
    """By year."""
    names = [f"m_mature_{group.sex}" if group.mature else "m_immature" for group in GROUPS]
    return dict(zip(names, biology.natural_mortality(stock).T, strict=True))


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
    survey = gear.survey_vulnerability(stock)
    for position, sex in enumerate(SEXES):
        yield {"fleet": "survey", "curve": "catchability", "sex": sex}, survey[:, position]
    for name, fleet in stock.fleets.items():
        for kind, curves in (("selectivity", fleet.selectivity), ("retention", fleet.retention)):
            for sex in (sex for sex in SEXES if sex in curves):
                yield {"fleet": name, "curve": kind, "sex": sex}, gear.curve_at_size(curves[sex], stock)

"""From a stock file's curves to shares by year and size. The last row is the future."""

from collections.abc import Mapping

import numpy as np
from scipy.special import log_expit

from operating_models.arrays import Floats
from operating_models.stages import Sex
from operating_models.stocks.curves import Curve
from operating_models.stocks.schedules import Schedule
from operating_models.stocks.schema import Stock

LN_19 = float(np.log(19))
"""A logistic curve's slope times the distance from its 50% point to its 95% point."""


def curve_at_size(curve: Curve, stock: Stock, falling: bool = False) -> Floats:
    """[year, size]"""

    def yearly(schedule: Schedule | None) -> Floats:
        assert schedule is not None  # the schema has checked that the keys come in pairs
        return schedule.with_future(stock.years)[:, None]

    if not curve.is_logistic:
        smallest = yearly(curve.size_limit) - (curve.allowance or 0.0) if curve.size_limit else -np.inf
        return yearly(curve.ceiling) * np.clip((stock.sizes.edges[1:] - smallest) / stock.sizes.width, 0.0, 1.0)
    if curve.size_at_half and curve.size_at_95:
        slope = LN_19 / (yearly(curve.size_at_95) - yearly(curve.size_at_half))
    else:
        slope = (yearly(curve.slope) if curve.slope else LN_19 / yearly(curve.width)) * (-1 if falling else 1)
    half = yearly(curve.size_at_half) if curve.size_at_half else yearly(curve.size_at_95) - LN_19 / slope

    def log_curve(sizes: Floats | float) -> Floats:
        logs: Floats = log_expit(slope * (sizes - half))
        if curve.dome_width:
            logs += log_expit(yearly(curve.falling_slope) * (half + yearly(curve.dome_width) - sizes))
        return logs

    log_full = log_curve(curve.full_size) if curve.full_size else 0.0
    return yearly(curve.ceiling) * np.exp(log_curve(stock.sizes.midpoints) - log_full)


def curves_by_sex(curves: Mapping[Sex, Curve], stock: Stock, falling: bool = False) -> Floats:
    """[year, sex, size], with 0 for a sex that has no curve."""
    none = np.zeros((len(stock.years) + 1, stock.sizes.bins))
    return np.stack([curve_at_size(curves[s], stock, falling) if s in curves else none for s in stock.sexes], axis=1)

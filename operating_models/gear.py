"""From a stock's fleets and survey to arrays by year, sex and size."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from operating_models.arrays import Floats
from operating_models.stocks.schedules import Schedule
from operating_models.stocks.schema import SEXES, Curve, Sex, Stock

LN_19 = float(np.log(19))
"""A logistic curve's slope times the distance from its 50% point to its 95% point."""


class Fleets(NamedTuple):
    """Every fleet, in the stock file's order."""

    directed: int
    """The position of the fleet that the TAC limits."""
    capture_rate: Floats
    """Of fully selected males: [year, fleet]."""
    vulnerability: Floats
    """Capture per unit of the capture rate: [year, fleet, sex, size]."""
    retention: Floats
    """The share of captured crab that are kept: [year, fleet, sex, size]."""
    handling_mortality: Floats
    """The share of discarded crab that die: [year, fleet]."""

    @property
    def lethality(self) -> Floats:
        """Fishing mortality per unit of the capture rate (Heller-Shipley et al. 2021, Eq 3)."""
        dying = self.retention + (1 - self.retention) * self.handling_mortality[:, :, None, None]
        return self.vulnerability * dying


def curve_at_size(curve: Curve, stock: Stock) -> Floats:
    """A selectivity or retention curve: [year, size]."""

    def yearly(schedule: Schedule | None) -> Floats:
        assert schedule is not None  # the schema has checked that the keys come in pairs
        return schedule.by_year(stock.years)[:, None]

    slope = yearly(curve.slope) if curve.slope else LN_19 / yearly(curve.width)
    half = yearly(curve.size_at_half) if curve.size_at_half else yearly(curve.size_at_95) - LN_19 / slope

    def log_curve(sizes: Floats | float) -> Floats:
        logs: Floats = log_expit(slope * (sizes - half))
        if curve.dome_width:
            logs += log_expit(yearly(curve.falling_slope) * (half + yearly(curve.dome_width) - sizes))
        return logs

    log_full = log_curve(curve.full_size) if curve.full_size else 0.0
    return yearly(curve.ceiling) * np.exp(log_curve(stock.sizes.midpoints) - log_full)


def fleets(stock: Stock) -> Fleets:
    """The stock's fleets over its history."""
    years, each = stock.years, stock.fleets.values()
    vulnerability = np.stack([_by_sex(fleet.selectivity, stock) for fleet in each], axis=1)
    ratio = np.column_stack([fleet.female_capture_ratio.by_year(years) for fleet in each])
    vulnerability[:, :, SEXES.index("female")] *= ratio[:, :, None]
    return Fleets(
        directed=list(stock.fleets).index(stock.management.directed_fleet),
        capture_rate=np.column_stack([fleet.capture_rate.by_year(years) for fleet in each]),
        vulnerability=vulnerability,
        retention=np.stack([_by_sex(fleet.retention, stock) for fleet in each], axis=1),
        handling_mortality=np.column_stack([fleet.handling_mortality.by_year(years) for fleet in each]),
    )


def survey_vulnerability(stock: Stock) -> Floats:
    """The share of crab that the survey counts: [year, sex, size]."""
    catchability = np.column_stack([stock.survey.catchability[sex].by_year(stock.years) for sex in SEXES])
    return catchability[:, :, None] * _by_sex(stock.survey.selectivity, stock)


def _by_sex(curves: Mapping[Sex, Curve], stock: Stock) -> Floats:
    none = np.zeros((len(stock.years), stock.sizes.bins))
    return np.stack([curve_at_size(curves[sex], stock) if sex in curves else none for sex in SEXES], axis=1)

"""From a stock's fleets and survey to arrays by year, sex and size. The last row is the future."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves import curves_by_sex
from operating_models.stocks.fisheries import Fleet, Survey
from operating_models.stocks.schedules import FUTURE
from operating_models.stocks.schema import Stock


class Fleets(NamedTuple):
    """Every fleet, in the stock file's order."""

    directed: int
    """The position of the fleet that rules manage."""
    capture_rate: Floats
    """Of fully selected males: [year, fleet]. The future has the recent mean."""
    selectivity: Floats
    """With the females' capture ratio: [year, fleet, sex, size]."""
    vulnerability: Floats
    """Capture per unit of the capture rate: [year, fleet, sex, size]."""
    landing: Floats
    """The part of the directed fleet's `vulnerability` that is kept: [year, sex, size]."""
    retention: Floats
    """The directed fleet's curve: [year, sex, size]."""
    handling_mortality: Floats
    """The share of discarded crab that die: [year, fleet]."""

    @property
    def lethality(self) -> Floats:
        """Fishing mortality per unit of the capture rate (Heller-Shipley et al. 2021, Eq 3)."""
        lethality = self.vulnerability * self.handling_mortality[:, :, None, None]
        lethality[:, self.directed] += self.landing * (1 - self.handling_mortality[:, self.directed, None, None])
        return lethality


def fleets(stock: Stock) -> Fleets:
    """A fleet that is given by its landings has capture rates of 0 until the history has been rebuilt."""
    years, each = stock.years, stock.fleets.values()
    directed = list(stock.fleets).index(stock.management.directed_fleet)
    selectivity = np.stack([curves_by_sex(fleet.selectivity, stock) for fleet in each], axis=1)
    ratio = np.column_stack([fleet.female_capture_ratio.with_future(years) for fleet in each])
    selectivity[:, :, 1:] *= ratio[:, :, None, None]
    retention, vulnerability = curves_by_sex(stock.directed.retention, stock), selectivity.copy()
    landing = retention * (selectivity[:, directed] if stock.directed.selectivity_of == "all" else 1.0)
    vulnerability[:, directed] = landing + (1 - retention) * selectivity[:, directed]
    return Fleets(
        directed=directed,
        capture_rate=np.column_stack([_capture_rates(fleet, stock) for fleet in each]),
        selectivity=selectivity,
        vulnerability=vulnerability,
        landing=landing,
        retention=retention,
        handling_mortality=np.column_stack([fleet.handling_mortality.with_future(years) for fleet in each]),
    )


def survey_vulnerability(survey: Survey, stock: Stock) -> Floats:
    """The share of crab that the survey counts: [year, sex, size]."""
    vulnerability = curves_by_sex(survey.selectivity, stock)
    for position, sex in enumerate(stock.sexes if survey.catchability else ()):
        vulnerability[:, position] *= survey.catchability[sex].with_future(stock.years)[:, None]
    return vulnerability


def _capture_rates(fleet: Fleet, stock: Stock) -> Floats:
    if fleet.capture_rate is None:
        return np.zeros(len(stock.years) + 1)
    past = fleet.capture_rate.by_year(stock.years)
    recent = past[stock.rows(stock.management.bycatch_years)].mean()
    return np.append(past, fleet.capture_rate.values.get(FUTURE, recent))

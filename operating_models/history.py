"""Rebuilding a stock's past with the same annual step that projects it."""

from typing import NamedTuple

import numpy as np

from operating_models import annual_step, biology
from operating_models.arrays import Floats
from operating_models.assembly import in_year, in_years
from operating_models.kernels.dynamics import Dynamics
from operating_models.stocks.schema import Stock
from operating_models.tier3 import highest_rate


class History(NamedTuple):
    """One row for each model year. Numbers are in millions and weights in tonnes."""

    numbers: Floats
    """At the start of each year, and of the year after the last: [year + 1, group, size]."""
    recruits: Floats
    """They enter at the start of the next year."""
    mating_biomass: Floats
    """[year, sex]"""
    capture_rate: Floats
    """Of the directed fleet."""
    catch: Floats
    """Retained."""
    deaths: Floats
    """From all fishing: [year, sex]."""
    escapement: Floats
    """The share that survived the fishery: [year, sex, size]."""
    mature_at_mating: Floats
    """Numbers: [year, sex, size]."""


def rebuild(stock: Stock, yearly: Dynamics) -> History:
    """Run from the stock's start through its recruitments, and its capture rates or landings."""
    recruits, fleet = stock.recruitment.millions.by_year(stock.years), stock.directed
    given, no_ofl = getattr(fleet, fleet.fishing_key).by_year(stock.years), np.array([np.inf])
    now = _opening_numbers(stock, in_year(yearly, 0))
    numbers, mating_biomass, fisheries = [now[0]], [], []
    for row in range(len(recruits)):
        dynamics = in_year(yearly, row)
        if fleet.landings:
            most = np.array([highest_rate(dynamics)])
            fishery, _ = annual_step.land(now, dynamics, given[row : row + 1], no_ofl, most)
        else:
            fishery = annual_step.fish(now, dynamics, given[row : row + 1])
        now, at_mating, _ = annual_step.advance(now, dynamics, fishery, recruits[row : row + 1])
        mating_biomass.append(at_mating[:, 0])
        numbers.append(now[0])
        fisheries.append((fishery.capture_rate[0], fishery.catch[0], fishery.deaths[:, 0], fishery.escapement[0]))
    rate, catch, deaths, escapement = (np.array(column) for column in zip(*fisheries, strict=True))
    mature = annual_step.mature_at_mating(np.array(numbers[:-1]), in_years(yearly, slice(-1)), escapement)
    return History(np.array(numbers), recruits, np.array(mating_biomass), rate, catch, deaths, escapement, mature)


def _opening_numbers(stock: Stock, first_year: Dynamics) -> Floats:
    if stock.start.equilibrium:
        return annual_step.equilibrium(annual_step.without_bycatch(first_year), 0.0, stock.start.recruits).numbers
    return np.asarray(stock.start.recruits * first_year.recruit_share + biology.listed_numbers(stock))

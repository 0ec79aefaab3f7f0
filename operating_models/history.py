"""Rebuilding a stock's past with the same annual step that projects it."""

from typing import NamedTuple

import numpy as np

from operating_models.annual_step import advance, fish, mature_at_mating
from operating_models.arrays import Floats
from operating_models.assembly import in_year
from operating_models.kernels.dynamics import Dynamics


class History(NamedTuple):
    """One row for each model year. Numbers are in millions and weights in tonnes."""

    numbers: Floats
    """At the start of each year, and of the year after the last: [year + 1, group, size]."""
    recruits: Floats
    """They enter at the start of the next year."""
    mating_biomass: Floats
    """[year, sex]"""
    catch: Floats
    """Retained."""
    deaths: Floats
    """From all fishing: [year, sex]."""
    mature_at_mating: Floats
    """Numbers: [year, sex, size]."""


def rebuild(yearly: Dynamics, directed_rate: Floats, recruits: Floats) -> History:
    """Run from an empty sea through the given capture rates and recruitments."""
    now = np.zeros(yearly.weight.shape)
    numbers, mating_biomass, catch, deaths, escapement = [now[0].copy()], [], [], [], []
    for row in range(len(recruits)):
        dynamics = in_year(yearly, row)
        fishery = fish(now, dynamics, np.array([directed_rate[row]]))
        mating_biomass.append(advance(now, dynamics, fishery, np.array([recruits[row]]))[:, 0])
        numbers.append(now[0].copy())
        catch.append(fishery.catch[0])
        deaths.append(fishery.deaths[:, 0])
        escapement.append(fishery.escapement[0])
    mature = mature_at_mating(np.array(numbers[:-1]), yearly, np.array(escapement))  # years stand in for replicates
    return History(np.array(numbers), recruits, np.array(mating_biomass), np.array(catch), np.array(deaths), mature)

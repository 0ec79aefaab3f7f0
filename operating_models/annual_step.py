"""The annual step as Python calls it: each function sets up a kernel's outputs and names them.

Arrays here are [replicate, ...]. Kernels want replicates side by side in memory, so those that they make are views
of that order, and cost nothing to hand back to them.
"""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import fishing, population
from operating_models.kernels.dynamics import MALE, TO_FISHERY, TO_MATING, Dynamics

_NO_LIMIT = np.array([np.inf])


class Fishery(NamedTuple):
    """One year's fishing, by replicate. Weights are in tonnes."""

    capture_rate: Floats
    """Of fully selected males in the directed fleet."""
    catch: Floats
    """Retained."""
    deaths: Floats
    """In all fleets, the retained catch included: [sex, replicate]."""
    escapement: Floats
    """The share that survived: [replicate, sex, size]."""


class YearEnd(NamedTuple):
    numbers: Floats
    """At the start of next year."""
    mating_biomass: Floats
    """[sex, replicate]"""
    opening_biomass: Floats
    """Mature biomass at the start of the year that has ended: [sex, replicate]."""


def fish(numbers: Floats, dynamics: Dynamics, capture_rate: Floats) -> Fishery:
    """The fishery at a given directed capture rate."""
    return land(numbers, dynamics, _NO_LIMIT, _NO_LIMIT, capture_rate)[0]


def land(numbers: Floats, dynamics: Dynamics, tac: Floats, ofl: Floats, max_rate: Floats) -> tuple[Fishery, Integers]:
    """The fishery that lands the TAC unless the OFL or `max_rate` stops it, and which of `CATCH_LIMITS` did."""
    (replicates, _, sizes), sexes = numbers.shape, dynamics.growth.shape[1]
    escapement, outcome = _empty(sexes * sizes, replicates), np.empty((fishing.DEATHS + sexes, replicates))
    fishing.land(for_kernels(numbers), dynamics, tac, ofl, max_rate, escapement, outcome)
    by_replicate = escapement.T.reshape(replicates, sexes, sizes)
    fishery = Fishery(outcome[fishing.RATE], outcome[fishing.CATCH], outcome[fishing.DEATHS :], by_replicate)
    return fishery, outcome[fishing.LIMIT].astype(np.int64)


def advance(numbers: Floats, dynamics: Dynamics, fishery: Fishery, recruits: Floats) -> YearEnd:
    """From the start of the year, through its fishery, to the start of the next."""
    before, sexes = for_kernels(numbers), len(fishery.deaths)
    after, mature = _empty(*before.shape), np.empty((2 * sexes, len(numbers)))
    population.advance(before, dynamics, for_kernels(fishery.escapement), recruits, after, mature)
    return YearEnd(after.T.reshape(numbers.shape), mature[:sexes], mature[sexes:])


def weigh(numbers: Floats, dynamics: Dynamics, weight: Floats) -> Floats:
    """Biomass in tonnes [sex, replicate], given a `weight` [row, group, size] such as those in `dynamics`."""
    biomass = np.zeros((dynamics.growth.shape[1], len(numbers)))
    population.weigh(for_kernels(numbers), dynamics.sex, np.ascontiguousarray(weight), biomass)
    return biomass


def mature_at_mating(numbers: Floats, dynamics: Dynamics, escapement: Floats) -> Floats:
    """Millions of mature crab at mating [replicate, sex, size], from `numbers` at the start of the year."""
    to_mating = dynamics.survival[:, TO_FISHERY] * dynamics.survival[:, TO_MATING]
    mature = np.zeros(escapement.shape)  # in plain order, so that its sums round the same way in any block
    for group, sex in enumerate(dynamics.sex):
        if dynamics.mature_weight[:, group].any():
            share = dynamics.mature_weight[:, group] / dynamics.weight[:, group]
            mature[:, sex] += numbers[:, group] * (to_mating[:, group, None] * share)
    mature *= escapement
    return mature


class Equilibrium(NamedTuple):
    """A stock that no longer changes, as one replicate."""

    numbers: Floats
    escapement: Floats
    mating_biomass: Floats


def without_bycatch(dynamics: Dynamics) -> Dynamics:
    return dynamics._replace(bycatch_mortality=np.zeros_like(dynamics.bycatch_mortality))


def equilibrium(dynamics: Dynamics, capture_rate: float, recruits: float) -> Equilibrium:
    """The stock after many years of this directed capture rate and this recruitment, in millions."""
    numbers = np.zeros(dynamics.weight.shape)
    fishery = fish(numbers, dynamics, np.array([capture_rate]))
    if not population.settle(dynamics, for_kernels(fishery.escapement), numbers[0]):
        raise ArithmeticError("the stock has no equilibrium: crab hardly die")
    numbers *= recruits
    mating_biomass = advance(numbers, dynamics, fishery, np.array([recruits])).mating_biomass
    return Equilibrium(numbers, fishery.escapement, mating_biomass)


def equilibrium_mmb(dynamics: Dynamics, capture_rate: float, recruits: float) -> float:
    """MMB at mating in that `equilibrium`."""
    return float(equilibrium(dynamics, capture_rate, recruits).mating_biomass[MALE, 0])


def for_kernels(by_replicate: Floats) -> Floats:
    """[row, replicate], with all other axes run together."""
    return np.ascontiguousarray(by_replicate.reshape(len(by_replicate), -1).T)


def _empty(rows: int, replicates: int) -> Floats:
    """Starting on a line of the processor's cache, which halves the work of reading and writing it."""
    room = np.empty(rows * replicates + 8)
    first = -room.__array_interface__["data"][0] % 64 // 8
    return room[first : first + rows * replicates].reshape(rows, replicates)

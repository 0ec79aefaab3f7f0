"""The annual step as Python calls it: each function sets up a kernel's outputs and names them."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import fishing, population
from operating_models.kernels.dynamics import MALE, TO_FISHERY, TO_MATING, Dynamics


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


def fish(numbers: Floats, dynamics: Dynamics, capture_rate: Floats) -> Fishery:
    """The fishery at a given directed capture rate. `numbers` is left as it is."""
    escapement, catches = _fishery_outputs(numbers, dynamics)
    fishing.fish(numbers, dynamics, capture_rate, escapement, catches)
    return Fishery(capture_rate, catches[0], catches[1:], escapement)


def land(numbers: Floats, dynamics: Dynamics, tac: Floats, ofl: Floats, max_rate: Floats) -> tuple[Fishery, Integers]:
    """The fishery that lands the TAC unless the OFL or `max_rate` stops it, and which of `CATCH_LIMITS` did."""
    escapement, catches = _fishery_outputs(numbers, dynamics)
    rate, limit = np.empty(len(numbers)), np.empty(len(numbers), dtype=np.int64)
    fishing.land(numbers, dynamics, tac, ofl, max_rate, rate, limit, escapement, catches)
    return Fishery(rate, catches[0], catches[1:], escapement), limit


def advance(numbers: Floats, dynamics: Dynamics, fishery: Fishery, recruits: Floats) -> Floats:
    """Move `numbers` to the start of next year, in place. Returns mature biomass at mating [sex, replicate]."""
    mating_biomass = np.empty_like(fishery.deaths)
    population.advance(numbers, dynamics, fishery.escapement, recruits, mating_biomass)
    return mating_biomass


def weigh(numbers: Floats, dynamics: Dynamics, weight: Floats) -> Floats:
    """Biomass in tonnes [sex, replicate], given one of the weights in `dynamics`."""
    biomass = np.empty((dynamics.growth.shape[1], len(numbers)))
    population.weigh(numbers, dynamics, weight, biomass)
    return biomass


def mature_at_mating(numbers: Floats, dynamics: Dynamics, escapement: Floats) -> Floats:
    """Millions of mature crab at mating [replicate, sex, size], from `numbers` at the start of the year."""
    to_mating = dynamics.survival[:, TO_FISHERY] * dynamics.survival[:, TO_MATING]
    mature = np.zeros(escapement.shape)
    for group, sex in enumerate(dynamics.sex):
        if dynamics.mature_weight[:, group].any():
            share = dynamics.mature_weight[:, group] / dynamics.weight[:, group]
            mature[:, sex] += numbers[:, group] * (to_mating[:, group, None] * share)
    return mature * escapement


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
    mating_biomass = np.empty_like(fishery.deaths)
    if not population.settle(numbers, dynamics, fishery.escapement, np.array([recruits]), mating_biomass):
        raise ArithmeticError("the stock has no equilibrium: crab hardly die")
    return Equilibrium(numbers, fishery.escapement, mating_biomass)


def equilibrium_mmb(dynamics: Dynamics, capture_rate: float, recruits: float) -> float:
    """MMB at mating in that `equilibrium`."""
    return float(equilibrium(dynamics, capture_rate, recruits).mating_biomass[MALE, 0])


def _fishery_outputs(numbers: Floats, dynamics: Dynamics) -> tuple[Floats, Floats]:
    replicates, _, sizes = numbers.shape
    sexes = dynamics.growth.shape[1]
    return np.empty((replicates, sexes, sizes)), np.empty((1 + sexes, replicates))

"""What the kernels are told about a stock."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers

MALE, FEMALE = range(2)
"""The indices of the sexes."""
TO_FISHERY, TO_MATING, TO_YEAR_END = range(3)
"""The three parts of a year."""


class Dynamics(NamedTuple):
    """One year's biology and fishing.

    Numbers are [replicate, group, size] in millions, and weights are in grams, so biomass is in tonnes.
    A group is one sex at one stage, and a cell is one sex at one size, males first.

    The first axis of each float array has one row, which all replicates share, or a row for each.
    """

    sex: Integers
    """[group]"""
    stays_as: Integers
    """The group that a crab joins when it does not molt: [group]."""
    survival: Floats
    """Of natural mortality: [row, part of the year, group]."""
    molt_probability: Floats
    """[row, group, size]"""
    growth: Floats
    """The chance that a molt from `move` bins below ends at a size: [row, sex, move, size after]."""
    stage_after_molt: Floats
    """The chance that a crab which has molted to a size is alive in each group of its sex: [row, group, size]."""
    recruit_share: Floats
    """[row, group, size]"""
    weight: Floats
    """[row, group, size]"""
    mature_weight: Floats
    """Weight times the share that is mature: [row, group, size]."""
    exploitable_weight: Floats
    """Weight times the share that counts towards ELM: [row, group, size]."""
    large_male: Floats
    """1 for males of exploitable size, and otherwise 0: [row, cell]."""
    directed_mortality: Floats
    """Fishing mortality per unit of the directed capture rate: [row, cell]."""
    directed_landing: Floats
    """The part of `directed_mortality` that is retained catch: [row, cell]."""
    bycatch_mortality: Floats
    """Fishing mortality in all other fleets: [row, cell]."""
    instantaneous: np.bool_
    """Whether a fishing mortality Z leaves exp(-Z) of the crab, or 1 - Z."""

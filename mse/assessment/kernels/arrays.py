"""The arrays that the assessment's kernels share. A row is a year, or one member of an ensemble in one year."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers

RETAINED, MOLT, FIRST_FLEET = range(3)
"""The order of a row's curves. The fleets' selectivities are followed by a curve for each index."""
START, FISHERY, MID_FISHERY, MATING = range(4)
"""The moments at which a gear can meet the stock."""
ALONE, TIMES_LANDING = range(2)
"""Whether an index's curve is multiplied by the directed fleet's landing."""


class Structure(NamedTuple):
    """What is not estimated."""

    sex: Integers
    stays_as: Integers
    can_molt: Floats
    """[group, size]"""
    weight: Floats
    """[group, size]"""
    directed: int
    index_form: Integers
    instantaneous: bool
    by_landings: bool
    """Whether the directed fleet's `fishing` is tonnes, and not a capture rate."""
    kept_are_selected: bool
    """Whether every crab that would be kept is fully selected."""
    molts_by_size: bool
    needs_later_moments: bool


class Tables(NamedTuple):
    """What the values give that is not by year. For an ensemble, each array stacks its members'."""

    curves: Floats
    """[curve, cell]"""
    growth: Floats
    """[member, sex, move, size after]"""
    stage_after_molt: Floats
    """[member, group, size]"""
    recruit_share: Floats
    """[member, group, size]"""


class Yearly(NamedTuple):
    survival: Floats
    """[row, part of the year, group]"""
    molt_survival: Floats
    """[row, group]"""
    fishing: Floats
    """[row, fleet]"""
    recruits: Floats
    handling_mortality: Floats
    curve_of: Integers
    """[row, gear]"""
    member: Integers


class State(NamedTuple):
    """The model's outputs, reused from call to call."""

    met: Floats
    """Numbers: [moment, row, group, size], with a row for the year after the last."""
    rate: Floats
    """Capture rates: [row, fleet]."""
    legal: Floats
    """Where the rate follows from landings: [row, 2], the legal biomass and the rate's derivative by it."""
    pots: Floats
    """The directed fleet's capture and landing per unit of its rate: [row, 2, cell]."""
    caught: Floats
    """The share of the crab that it meets that each gear catches: [gear, row, cell]."""
    exposure: Floats
    """The share that dies over the fishing mortality, and its derivative: [2, row, cell]."""
    escapement: Floats
    """[row, cell]"""
    molting: Floats
    """By sex, with zeros in front for the sizes below the first bin: [row, sex, move + size]."""
    molted: Floats
    """[row, sex, size]"""

    @property
    def numbers(self) -> Floats:
        """At the start of each row."""
        numbers: Floats = self.met[START]
        return numbers


class Gradients(NamedTuple):
    """Those by row are set, and the others added to."""

    log_survival: Floats
    log_molt_survival: Floats
    rate: Floats
    recruits: Floats
    curves: Floats
    stage_after_molt: Floats
    recruit_share: Floats


def new_state(structure: Structure, moves: int, fleets: int, rows: int) -> State:
    (groups, sizes), sexes = structure.weight.shape, int(structure.sex.max()) + 1
    cells, gears = sexes * sizes, FIRST_FLEET + fleets + len(structure.index_form)
    return State(
        met=np.zeros((4 if structure.needs_later_moments else 2, rows + 1, groups, sizes)),
        rate=np.zeros((rows, fleets)),
        legal=np.zeros((rows, 2)),
        pots=np.zeros((rows, 2, cells)),
        caught=np.zeros((gears, rows, cells)),
        exposure=np.zeros((2, rows, cells)),
        escapement=np.zeros((rows, cells)),
        molting=np.zeros((rows, sexes, moves + sizes)),
        molted=np.zeros((rows, sexes, sizes)),
    )

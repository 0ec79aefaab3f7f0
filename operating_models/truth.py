"""What a projection needs of its stock, in arrays that can hold a different stock for each replicate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels import plan as plans
from operating_models.model import Era, OperatingModel
from operating_models.reference_points import ReferencePoints, equilibrium
from operating_models.year.projection import Outcome


class Truth(NamedTuple):
    """Each array has one row, which all replicates share, or a row for each. Units are millions and tonnes."""

    eras: tuple[Era, ...]
    """Without the scenario's mortality events and trends. Each reference point is [row]."""
    average_biomass: Floats
    """The long-term averages of MMB and MFB: [row, sex]."""
    average_males: Floats
    """That of mature males at the start of the year: [row]."""
    recent_rate: Floats
    """The directed fleets' mean capture rate in recent years: [row]."""
    numbers: Floats
    """At the start of the projection: [row, group, size]."""
    recruits: Floats
    """[row, past year]"""
    mating_biomass: Floats
    """[row, past year, sex]"""
    mature: Floats
    """Mature numbers at mating: [row, past year, sex, size]."""
    unfished_biomass: Floats
    """At mating, per million recruits a year: [row, sex]."""
    unfished_mature: Floats
    """Likewise: [row, sex, size]."""


def truth_of(model: OperatingModel) -> Truth:
    """One stock, as one row."""
    history, plan = model.history, model.plan.unfished()._replace(recruits=np.ones(1))
    unfished = Outcome(equilibrium(plan, 0.0).numbers[None], plan, keep=[plan.mating_event])
    return Truth(
        eras=tuple(
            era._replace(reference_points=ReferencePoints._make(np.array([value]) for value in era.reference_points))
            for era in model.eras
        ),
        average_biomass=model.average_biomass[None],
        average_males=np.array([model.average_males]),
        recent_rate=np.array([model.recent_rate]),
        numbers=history.numbers[-1:].copy(),
        recruits=history.recruits[None],
        mating_biomass=history.mating_biomass[None],
        mature=history.mature_at_mating[None],
        unfished_biomass=unfished.mating_biomass.T,
        unfished_mature=quantities.mature_at_mating(unfished),
    )


def stacked(stocks: Sequence[Truth]) -> Truth:
    """Single rows as one block."""
    eras, *arrays = zip(*stocks, strict=True)
    return Truth(tuple(map(_stacked_era, zip(*eras, strict=True))), *(np.concatenate(rows) for rows in arrays))


def _stacked_era(eras: Sequence[Era]) -> Era:
    years, true, known, points = zip(*eras, strict=True)
    plan = plans.stacked(true)
    return Era(
        years[0],
        plan,
        plan if all(era.known is era.plan for era in eras) else plans.stacked(known),
        ReferencePoints._make(np.concatenate(rows) for rows in zip(*points, strict=True)),
    )

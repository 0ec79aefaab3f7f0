"""What a projection needs of its stock, in arrays that can hold a different stock for each replicate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models import annual_step, tier3
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import Dynamics
from operating_models.model import OperatingModel


class Truth(NamedTuple):
    """Each array has one row, which all replicates share, or a row for each. Units are millions and tonnes."""

    dynamics: Dynamics
    """In a future year with no mortality event or trend."""
    reference_points: tier3.ReferencePoints
    """Each is [row]."""
    average_biomass: Floats
    """The long-term averages of MMB and MFB: [row, sex]."""
    average_males: Floats
    """That of mature males at the start of the year: [row]."""
    recent_rate: Floats
    """The directed fleet's mean capture rate in recent years: [row]."""
    catchability: Floats
    """Of the CPUE index that goes on, or NaN: [row]."""
    directed_capture: Floats
    """The share of crab that the directed fleet catches, kept or not, per unit of its capture rate: [row, cell]."""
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
    history, cpue = model.history, model.stock.ongoing_cpue
    unfished = annual_step.equilibrium(annual_step.without_bycatch(model.dynamics), 0.0, 1.0)
    return Truth(
        dynamics=model.dynamics,
        reference_points=tier3.ReferencePoints._make(np.array([value]) for value in model.reference_points),
        average_biomass=model.average_biomass[None],
        average_males=np.array([model.average_males]),
        recent_rate=model.fleets.capture_rate[-1:, model.fleets.directed].copy(),
        catchability=cpue.catchability.with_future(model.stock.years)[-1:] if cpue else np.array([np.nan]),
        directed_capture=model.fleets.vulnerability[-1, model.fleets.directed].reshape(1, -1),
        numbers=history.numbers[-1:].copy(),
        recruits=history.recruits[None],
        mating_biomass=history.mating_biomass[None],
        mature=history.mature_at_mating[None],
        unfished_biomass=unfished.mating_biomass.T,
        unfished_mature=annual_step.mature_at_mating(unfished.numbers, model.dynamics, unfished.escapement),
    )


def stacked(stocks: Sequence[Truth]) -> Truth:
    """Single rows as one block."""
    dynamics, points, *arrays = zip(*stocks, strict=True)
    return Truth(
        Dynamics._make(_shared_or_stacked(rows) for rows in zip(*dynamics, strict=True)),
        tier3.ReferencePoints._make(np.concatenate(rows) for rows in zip(*points, strict=True)),
        *(np.concatenate(rows) for rows in arrays),
    )


def _shared_or_stacked(rows: Sequence[Floats]) -> Floats:
    """One row stays in the processor's cache, where hundreds of copies of it would not."""
    return rows[0] if all(np.array_equal(row, rows[0]) for row in rows) else np.concatenate(rows)

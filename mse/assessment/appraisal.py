"""What managers take from a fitted model: the stock now, and its reference points."""

from typing import NamedTuple

from mse.assessment.model import Model
from operating_models import annual_step, tier3
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.world import Census


class Appraisal(NamedTuple):
    census: Census
    dynamics: Dynamics
    points: tier3.ReferencePoints
    average_biomass: Floats
    mating_biomass: Floats
    """In each year that is over: [row, sex]."""


def appraise(model: Model, values: Floats, rows: int, f35_guess: float | None = None) -> Appraisal:
    """At the start of the last of `rows` years. The years that set future bycatch move on with it."""
    stock = model.slots.stock
    model.run(values, rows)
    recent, moved = stock.rows(stock.management.bycatch_years), rows - 1 - model.slots.past
    dynamics = model.coming_dynamics(slice(recent.start + moved, recent.stop + moved))
    mean_recruitment = float(model.yearly.recruits[stock.rows(stock.tier3.recruitment_years)].mean())
    points = tier3.reference_points(dynamics, mean_recruitment, stock.tier3, f35_guess)
    numbers, mating_biomass = model.state.numbers[rows - 1 : rows].copy(), model.mating_biomass()[:-1]
    elm = annual_step.weigh(numbers, dynamics, dynamics.exploitable_weight)[MALE]
    census = Census(numbers, mating_biomass[-1][:, None], elm, tier3.limits(numbers, dynamics, points, stock.tier3))
    average = mating_biomass[stock.rows(stock.management.average_years)].mean(axis=0)
    return Appraisal(census, dynamics, points, average, mating_biomass)

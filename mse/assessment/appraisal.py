"""What managers take from a fitted model: the stock now, and its reference points."""

from typing import NamedTuple

from mse.assessment.model import Model
from mse.estimators.quantities import Yardsticks
from operating_models import annual_step, measures, tier3
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.world import Census


class Appraisal(NamedTuple):
    census: Census
    dynamics: Dynamics
    points: tier3.ReferencePoints
    yardsticks: Yardsticks
    mating_biomass: Floats
    """In each year that is over: [row, sex]."""
    numbers: Floats
    """At the start of each year, this one included: [row, group, size]."""


def appraise(model: Model, values: Floats, rows: int, f35_guess: float | None = None) -> Appraisal:
    """At the start of the last of `rows` years. The years that set future bycatch move on with it."""
    stock = model.slots.stock
    model.run(values, rows)
    recent, moved = stock.rows(stock.management.bycatch_years), rows - 1 - model.slots.past
    dynamics = model.coming_dynamics(slice(recent.start + moved, recent.stop + moved))
    mean_recruitment = float(model.years.recruits[stock.rows(stock.recruitment_years)].mean())
    points = tier3.reference_points(dynamics, mean_recruitment, stock.tier3, f35_guess)
    numbers, mating_biomass = model.state.numbers[rows - 1 : rows].copy(), model.mating_biomass()[:-1]
    elm = annual_step.weigh(numbers, dynamics, dynamics.exploitable_weight)[MALE]
    limits = tier3.limits(numbers, dynamics, points, stock.tier3) if stock.tier3 else None
    averaged = stock.rows(stock.management.average_years)
    males = float(measures.mature_males(model.state.numbers[averaged], dynamics).mean())
    yardsticks = Yardsticks(mating_biomass[averaged].mean(axis=0), males, points.b35)
    census = Census(numbers, mating_biomass[-1][:, None], elm, limits)
    return Appraisal(census, dynamics, points, yardsticks, mating_biomass, model.state.numbers[:rows].copy())

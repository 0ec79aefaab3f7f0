"""What managers take from a fitted model: the stock now, and its reference points."""

from typing import NamedTuple

from mse.assessment.model import Model
from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.model import Era
from operating_models.reference_points import ReferenceLevels, ReferencePoints, reference_points
from operating_models.world import Census, take_census


class Appraisal(NamedTuple):
    census: Census
    points: ReferencePoints
    levels: ReferenceLevels
    mating_biomass: Floats
    """In each year that is over: [row, sex]."""
    numbers: Floats
    """At the start of each year: [row, group, size]."""


def appraise(model: Model, values: Floats, rows: int, f35_guess: float | None = None) -> Appraisal:
    """At the start of the last of `rows` years. The years that set future bycatch move on with it."""
    stock = model.slots.stock
    model.run(values, rows)
    recent, moved = stock.rows(stock.management.bycatch_years), rows - 1 - model.slots.past
    rates = model.trace.rate[recent.start + moved : recent.stop + moved].mean(axis=0)
    directed = model.plan.directed  # they keep the history's shares of the rate, even through a closure
    rates[directed] = model.trace.rate[recent, directed].mean(axis=0)
    recruits = float(model.plan.recruits[stock.rows(stock.recruitment_years)].mean())
    plan = model.planner.projected(model.plan, rows - 1, model.planner.given_rates(rows - 1, rates), recruits)
    numbers, mating_biomass = model.numbers[:rows].copy(), model.mating_biomass()[:-1]
    points = reference_points(stock, plan, mating_biomass[:, 0], f35_guess)
    averaged = stock.rows(stock.management.average_years)
    males = float(quantities.mature_males(numbers[averaged], plan).mean())
    era = Era(stock.history[0] + rows - 1, plan, plan, points)
    census = take_census(stock, era, numbers[-1:], mating_biomass[-1][:, None])
    levels = ReferenceLevels(mating_biomass[averaged].mean(axis=0), males, points.b35)
    return Appraisal(census, points, levels, mating_biomass, numbers)

"""Rebuilding a stock's past with the same plan that projects it."""

from typing import NamedTuple

import numpy as np

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.plan import Trace, YearPlan
from operating_models.kernels.year import run_rows
from operating_models.reference_points import equilibrium
from operating_models.year.planner import Planner
from operating_models.year.projection import Outcome


class History(NamedTuple):
    """One row for each model year. Numbers are in millions and weights in tonnes."""

    plan: YearPlan
    """With every fleet's capture rates, those that follow from landings included."""
    numbers: Floats
    """At the start of each year, and of the year after the last: [year + 1, group, size]."""
    recruits: Floats
    mating_biomass: Floats
    """[year, sex]"""
    capture_rate: Floats
    """Summed over the directed fleets."""
    catch: Floats
    """What they landed."""
    other_landings: Floats
    deaths: Floats
    """From all fishing: [year, sex]."""
    mature_at_mating: Floats
    """Numbers: [year, sex, size]."""


def rebuild(planner: Planner, plan: YearPlan) -> History:
    """Run the plan's years of the history from the stock's start."""
    stock, years = planner.stock, planner.slots.past
    plan = plan.rows(slice(years))
    trace = Trace.of(plan, years + 1)
    numbers = trace.numbers[0]
    if stock.start.equilibrium:
        numbers[0] = stock.start.recruits * equilibrium(plan.row(0).unfished(), 0.0).numbers
    else:
        numbers[0] = planner.opening_numbers(planner.slots.values, plan)
    run_rows(plan, trace, 0.0, numbers[1:])
    if not np.isfinite(numbers).all():
        raise ArithmeticError("the numbers of crab are not finite")
    plan = plan.with_rates(trace.rate[:years])
    run = Outcome(numbers[:-1], plan, keep=[plan.mating_event])  # years stand in for replicates
    return History(
        plan=plan,
        numbers=numbers.copy(),
        recruits=plan.recruits,
        mating_biomass=run.mating_biomass.T.copy(),
        capture_rate=plan.capture_rate[:, plan.directed].sum(axis=1),
        catch=run.catch,
        other_landings=run.other_landings,
        deaths=run.deaths.T.copy(),
        mature_at_mating=quantities.mature_at_mating(run),
    )

"""Rebuilding a stock's past with the same plan that projects it, and signs that it is in the wrong units."""

from typing import NamedTuple

import numpy as np

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.plan import WEIGHT, Trace, YearPlan
from operating_models.kernels.year import run_rows
from operating_models.reference_points import equilibrium
from operating_models.stocks.schema import Stock
from operating_models.year.planner import Planner
from operating_models.year.projection import Outcome

_MOST_MORTALITY = 5.0
_GRAMS = (20.0, 25_000.0)
"""The lightest and heaviest that the largest crab of any fished species could be."""
_MOST_TONNES = 2e7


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


def signs_of_wrong_units(stock: Stock, history: History) -> list[str]:
    found, heaviest, smallest = [], history.plan.table(WEIGHT).max(), stock.sizes.first_edge / 2
    rates = [getattr(stock.natural_mortality, stock.natural_mortality.key_for(group)) for group in stock.groups]
    if (mortality := max(max(each.values.values()) for each in rates)) > _MOST_MORTALITY:
        found.append(f"natural_mortality reaches {mortality:g} a year. It is a rate such as 0.2, not a percentage.")
    if not _GRAMS[0] <= heaviest <= _GRAMS[1]:
        found.append(f"The largest crab weighs {heaviest:.3g} g. Check that [weight] gives grams from mm.")
    elif history.mating_biomass.max() > _MOST_TONNES:
        found.append(f"Mature biomass reaches {history.mating_biomass.max():,.0f} t. Give numbers of crab in millions.")
    sizes = {f"size_at_maturity.{sex}": size for sex, size in stock.size_at_maturity.items()}
    sizes["management.exploitable_size"] = min(stock.management.exploitable_size.values.values())
    for sex, curve in (each for name in stock.directed_fleets for each in stock.fleets[name].retention.items()):
        if size := curve.size_limit or curve.size_at_half:
            sizes[f"The size from which {sex}s are kept"] = min(size.values.values())
    small = {name: size for name, size in sizes.items() if 0 < size < smallest}
    return found + [f"{name} is {size:g}, far below the first bin. Give sizes in mm." for name, size in small.items()]

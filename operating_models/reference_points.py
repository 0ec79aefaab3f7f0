"""Equilibria, B_MSY and F_MSY of the federal tiers, the overfishing level (OFL) and the acceptable biological catch."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.linear import solve_equilibrium
from operating_models.kernels.plan import LEGAL_WEIGHT, MALE, WEIGHT, YearPlan
from operating_models.stocks.fisheries import Tier
from operating_models.stocks.schema import Stock
from operating_models.year.directed_rate import DirectedRate
from operating_models.year.projection import Outcome, catch_limits, sloping_rule

USUAL_MAX_RATE = 20.0
"""This capture rate kills all but two in a billion fully selected crab. Higher ones matter only where few are."""


class ReferencePoints(NamedTuple):
    """`b35` and `f35` are B_MSY and F_MSY under either tier, and NaN for a stock that has none."""

    mean_recruitment: float
    """Millions of crab of both sexes."""
    unfished_mmb: float
    """Tonnes at mating, with no fishing of any kind."""
    b35: float
    f35: float
    """Under Tier 3, the directed rate that gives B35 with bycatch on. If none does, it is 0 or `usual_max_rate`."""


class Equilibrium(NamedTuple):
    """The equilibrium stock for a million recruits a year."""

    numbers: Floats
    """At the start of the year: [group, size]."""
    mmb: float


def equilibrium(plan: YearPlan, capture_rate: float) -> Equilibrium:
    """Every event is linear in the numbers, so a year of one crab of each kind gives the system N = A N + R."""
    (groups, sizes), sexes = plan.shape, plan.sexes
    start, recruits = _one_of_each(sexes, groups // sexes, sizes)
    year = Outcome(start, plan._replace(recruits=recruits), catch_limits(capture_rate))
    after = year.numbers.reshape(len(start), sexes, -1, sizes).transpose(1, 3, 2, 0)
    transitions, numbers = after[..., :-1].copy().reshape(sexes, len(start) - 1, -1), after[..., -1].copy()
    if not all(map(solve_equilibrium, transitions, numbers.reshape(sexes, -1))):
        raise ArithmeticError("the stock has no equilibrium: crab hardly die")
    mmb = year.mating_biomass[MALE, :-1] @ numbers[MALE].ravel() + year.mating_biomass[MALE, -1]
    return Equilibrium(numbers.transpose(0, 2, 1).reshape(groups, sizes), float(mmb))


@lru_cache(maxsize=4)
def _one_of_each(sexes: int, stages: int, sizes: int) -> tuple[Floats, Floats]:
    """Replicates in order of size, and a last one that has only recruits. The sexes never mix, so they share them."""
    identity = np.eye(stages * sizes, stages * sizes + 1).reshape(sizes, stages, -1).transpose(1, 0, 2)
    return np.tile(identity, (sexes, 1, 1)).copy().transpose(2, 0, 1), np.append(np.zeros(stages * sizes), 1.0)


def max_rate(plan: YearPlan) -> float:
    return float(DirectedRate(plan).highest[0])


def usual_max_rate(plan: YearPlan) -> float:
    return min(USUAL_MAX_RATE, max_rate(plan))


def reference_points(stock: Stock, plan: YearPlan, past_mmb: Floats, guess: float | None = None) -> ReferencePoints:
    """For a year of the projection, whose recruits are the mean. `past_mmb` is by year of the history.

    F35 is found per recruit, so it is defined even when recruitment is 0. A `guess` near it, such as last year's,
    makes this several times quicker, and good to six digits.
    """
    recruits, unfished = float(plan.recruits[0]), equilibrium(plan.unfished(), 0.0).mmb
    if stock.tier4:
        mortality = plan.natural_mortality[0, np.flatnonzero(plan.sex == MALE)[-1]]
        (f_msy,) = DirectedRate(plan).from_instantaneous(np.array([stock.tier4.gamma * mortality]))
        b_msy = past_mmb[stock.rows(stock.tier4.biomass_years)].mean()
        return ReferencePoints(recruits, recruits * unfished, float(b_msy), float(f_msy))
    if stock.tier3 is None:
        return ReferencePoints(recruits, recruits * unfished, np.nan, np.nan)
    target = stock.tier3.target_share * unfished
    if left_out := stock.tier3.fleets_left_out:
        plan = plan.with_rates(plan.capture_rate * [name not in left_out for name in stock.fleets])

    @cache
    def surplus(capture_rate: float) -> float:
        return equilibrium(plan, capture_rate).mmb - target

    f35 = (_secant_root(surplus, guess, max_rate(plan)) if guess else None) or _bracketed_root(surplus, plan)
    return ReferencePoints(recruits, recruits * unfished, recruits * target, f35)


def _bracketed_root(surplus: Callable[[float], float], plan: YearPlan) -> float:
    from scipy.optimize import brentq

    usual, low, most = usual_max_rate(plan), 0.0, max_rate(plan)
    for high in sorted({min(rate, most) for rate in (0.5, 1.0, 4.0, usual, most)}):
        if surplus(high) < 0:
            return float(brentq(surplus, low, high, xtol=1e-10)) if surplus(low) > 0 else 0.0
        low = high
    return usual


def _secant_root(surplus: Callable[[float], float], guess: float, top: float) -> float | None:
    """`None` if the steps leave the range of F35, or do not converge."""
    before, surplus_before, rate = guess, surplus(guess), 1.001 * guess
    for _ in range(8):
        surplus_now = surplus(rate)
        if surplus_now == surplus_before:
            return None
        after = rate - surplus_now * (rate - before) / (surplus_now - surplus_before)
        if not 0 < after < top:
            return None
        # A secant step's error is about the product of its distances from the two points that it came from.
        if abs((after - rate) * (after - before)) < 5e-7 * after**2:
            return after
        before, surplus_before, rate = rate, surplus_now, after
    return None


class FederalLimits:
    """The coming season's OFL and ABC in tonnes, by replicate, from true or estimated numbers at its start."""

    def __init__(self, numbers: Floats, plan: YearPlan, points: ReferencePoints, tier: Tier) -> None:
        self._numbers, self._plan, self._f_msy, self._acceptable = numbers, plan, points.f35, 1 - tier.abc_buffer
        self._end = int(plan.hauls["event"][-1]) + 1
        year = Outcome(
            numbers, plan, sloping_rule(points.b35, points.f35, tier.alpha, tier.beta), end=self._end, keep=()
        )
        self.f_ofl = year.capture_rate
        self.ofl: Floats = year.deaths.sum(axis=0)
        """All fishing deaths at F_OFL, of both sexes and in all fleets."""
        self.ofl_retained = year.catch
        self.abc = self._acceptable * self.ofl

    @cached_property
    def abc_large_males(self) -> Floats:
        """The part of the ABC that is males of exploitable size."""
        table_of = self._plan.table_of.copy()
        table_of[:, WEIGHT] = table_of[:, LEGAL_WEIGHT]
        return np.asarray(self._acceptable * self._at(self.f_ofl, self._plan._replace(table_of=table_of)).deaths[MALE])

    @cached_property
    def catch_at_f35(self) -> Floats:
        """What the directed fleets would land at F_MSY."""
        return self._at(self._f_msy, self._plan).catch

    def _at(self, rate: Floats | float, plan: YearPlan) -> Outcome:
        return Outcome(self._numbers, plan, catch_limits(rate), end=self._end, keep=())


class ReferenceLevels(NamedTuple):
    """The averages and B35 that a stock is compared with. Each is shared, or has a last axis of replicates."""

    average_biomass: Floats
    """[sex, ...]"""
    average_males: float | Floats
    b35: float | Floats

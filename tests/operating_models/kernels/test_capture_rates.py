"""The rates that meet a TAC, the OFL and the control rule, and equilibria, against the plain NumPy version."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from operating_models.kernels.capture_rate import CATCH_LIMITS
from operating_models.kernels.plan import BARANOV, CENSUS
from operating_models.reference_points import FederalLimits, ReferencePoints, equilibrium, reference_points
from operating_models.stocks.fisheries import Tier
from operating_models.year.projection import Outcome, catch_limits
from tests.plain_model import PlainModel
from tests.random_stocks import FORMS, INSTANTANEOUS, random_stock

seeds = st.integers(0, 2**32)
RANGES = {"any form": (FORMS, 0.6), "usual": (INSTANTANEOUS, 3.0), "hundreds": (INSTANTANEOUS, 600.0)}
"""The forms of fishing, and the highest rate."""


def stock_for(seed, rates, replicates):
    """For rates in the hundreds, the directed gear selects few crab, as it does in the stocks that have such rates."""
    forms, top = RANGES[rates]
    plan, numbers = random_stock(seed, replicates, forms, most_sizes=10)
    if rates == "hundreds":
        plan = plan.fished_at(np.array([0.01]))
    return plan, numbers, top


def with_mmb_everywhere(plan):
    """The plan with its census of MMB at each place in turn."""
    others = [e for e in range(len(plan.events)) if e != plan.mating_event]
    for place in range(1, len(others) + 1):
        order = [*others[:place], plan.mating_event, *others[place:]]
        events, hauls = plan.events[order], plan.hauls.copy()
        events["moment"][place] = np.sum(events["kind"][:place] != CENSUS)
        hauls["event"] = np.argsort(order)[hauls["event"]]
        if events["kind"][place - 1] != CENSUS or place == 1:
            yield plan._replace(events=events, hauls=hauls, mortality_share=plan.mortality_share[:, order].copy())


@pytest.mark.parametrize("rates", RANGES)
@pytest.mark.parametrize("seed", range(16))
def test_the_rate_for_a_tac_and_an_ofl_agrees_with_brents_method(seed, rates):
    (plan, numbers, top), random = stock_for(seed, rates, 6), np.random.default_rng(seed)
    utmost = Outcome(numbers, plan, catch_limits(top))
    tac, ofl = utmost.catch * random.uniform(0, 1.3, 6), utmost.deaths.sum(axis=0) * random.uniform(0, 1.5, 6)
    expected = [PlainModel(plan, r).rate_for(numbers[r], tac[r], ofl[r], top) for r in range(6)]
    assert_allclose(Outcome(numbers, plan, catch_limits(top, tac, ofl)).capture_rate, expected, rtol=1e-6)


@pytest.mark.parametrize("rates", RANGES)
@pytest.mark.parametrize("seed", range(8))
def test_the_ofl_agrees_in_every_part_of_the_rule_wherever_mmb_is_counted(seed, rates):
    ratios = np.array([0.24, 0.252, 0.27, 0.6, 1.1, 50.0])  # of MMB with no directed fishing to B35
    first, numbers, top = stock_for(seed, rates, len(ratios))
    for plan in with_mmb_everywhere(first):
        plains, f35 = [PlainModel(plan, r) for r in range(len(ratios))], top / 2
        b35 = np.array([plain.fish(n, 0).mating_biomass[0] for plain, n in zip(plains, numbers, strict=True)]) / ratios
        ours = FederalLimits(numbers, plan, ReferencePoints(1, 1, b35, f35), Tier())
        found = [ours.f_ofl, ours.ofl, ours.ofl_retained, ours.abc, ours.abc_large_males, ours.catch_at_f35]
        for r, plain in enumerate(plains):
            f_ofl = plain.f_ofl(numbers[r], b35[r], f35)
            year, at_f35 = plain.fish(numbers[r], f_ofl), plain.fish(numbers[r], f35)
            ofl = year.deaths.sum()
            expected = (f_ofl, ofl, year.catch, 0.8 * ofl, 0.8 * year.large_male_deaths, at_f35.catch)
            assert_allclose([each[r] for each in found], expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_equilibria_and_reference_points_agree_with_a_linear_solve(seed, tanner):
    plan, _ = random_stock(seed, 1, [BARANOV], most_sizes=6)
    plan = plan._replace(capture_rate=plan.capture_rate * np.where(plan.fleets["directed"], 1, 0.1))
    plain, unfished = PlainModel(plan), PlainModel(plan.unfished()).equilibrium_mmb(0)
    ours, expected = equilibrium(plan, 0.3), plain.equilibrium(0.3)
    assert_allclose(ours.numbers, expected.numbers, rtol=1e-10, atol=1e-14)
    assert ours.mmb == pytest.approx(expected.mating_biomass[0], rel=1e-10)
    points = reference_points(tanner.stock, plan, np.zeros(0))
    assert points.b35 == pytest.approx(0.35 * plan.recruits[0] * unfished, rel=1e-9)
    assert plain.equilibrium_mmb(points.f35) == pytest.approx(0.35 * unfished, rel=1e-8)


@given(seeds, st.floats(0, 1e12), st.floats(0, 1e12), st.sampled_from([0.0, 1e-200, 1e-9, 1.0, 1e9]))
@example(seed=0, tac=1.0, ofl=0.0, scale=1e-200)
@example(seed=389, tac=1e-30, ofl=0.0, scale=1.0)
@example(seed=965, tac=1e-310, ofl=0.0, scale=0.0)
def test_nothing_goes_negative_and_no_limit_is_passed(seed, tac, ofl, scale):
    plan, numbers = random_stock(seed, forms=INSTANTANEOUS)
    plan, numbers = plan._replace(recruits=scale * plan.recruits), scale * numbers
    bycatch = Outcome(numbers, plan, catch_limits(0.0)).deaths.sum(axis=0)
    year = Outcome(numbers, plan, catch_limits(1000.0, np.full(3, tac), np.full(3, ofl)))
    for values in (year.numbers, year.mating_biomass, year.capture_rate, year.catch, year.deaths):
        assert np.isfinite(values).all() and values.min() >= 0
    deaths, rounding = year.deaths.sum(axis=0), 1 + 1e-9
    assert (year.catch <= np.minimum(tac, deaths) * rounding + 1e-300).all()
    assert (deaths <= np.maximum(ofl, bycatch) * rounding + 1e-300).all()


@given(seeds, st.floats(1e-9, 19), st.sampled_from([20.0, 1000.0]))
def test_a_feasible_tac_is_landed(seed, rate, top):
    plan, numbers = random_stock(seed, forms=INSTANTANEOUS)
    tac = np.array([PlainModel(plan, r).fish(numbers[r], rate).catch for r in range(3)])
    year = Outcome(numbers, plan, catch_limits(top, tac))
    assert_allclose(year.catch, tac, rtol=1e-9)
    assert {CATCH_LIMITS[code] for code in year.catch_limit} == {"tac"}


def test_each_limit_on_the_catch_is_named(tanner):
    numbers = np.repeat(tanner.history.numbers[-1:], 6, axis=0)
    tac, ofl = np.array([5e3, 0, 5e4, 5e3, 1e9, np.inf]), np.array([2e4, 2e4, 2e4, 1, np.inf, np.inf])
    year = Outcome(numbers, tanner.plan, catch_limits(20.0, tac, ofl))
    limits = ["tac", "closed", "ofl", "bycatch_above_ofl", "too_few_crab", "effort"]
    assert [CATCH_LIMITS[code] for code in year.catch_limit] == limits
    assert year.deaths[:, 2].sum() == pytest.approx(2e4, rel=1e-9)
    assert list(year.capture_rate[[1, 3, 4, 5]]) == [0, 0, 20, 20]


def test_numbers_that_are_not_finite_are_an_error_and_not_a_catch(tanner):
    numbers = np.full_like(tanner.history.numbers[-1:], np.nan)
    with pytest.raises(ArithmeticError, match="not finite"):
        Outcome(numbers, tanner.plan, catch_limits(20.0, np.array([1e3]), np.array([1e4])))

"""The kernels against the plain NumPy version, and the laws that any stock must obey."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from operating_models.kernels.fishing import CATCH_LIMITS

from operating_models import annual_step, tier3
from operating_models.stocks.fisheries import Tier3
from tests.plain_model import PlainModel
from tests.random_stocks import random_stock

TIER3 = Tier3(recruitment_years=(2000, 2001))
NO_OFL = np.full(3, np.inf)
seeds = st.integers(0, 2**32)
rates = st.floats(0, 20)


@pytest.mark.parametrize("seed", range(25))
def test_a_year_agrees_with_the_plain_version(seed):
    dynamics, numbers = random_stock(seed)
    rate, recruits = np.array([0.0, 0.4, 15.0]), np.array([5.0, 0.0, 300.0])
    fishery = annual_step.fish(numbers, dynamics, rate)
    after, mating_biomass, _ = annual_step.advance(numbers, dynamics, fishery, recruits)
    exploitable = annual_step.weigh(numbers, dynamics, dynamics.exploitable_weight)
    for r in range(3):
        plain = PlainModel(dynamics, r)
        expected = plain.fish(numbers[r], rate[r])
        assert_allclose(fishery.catch[r], expected.catch, rtol=1e-11)
        assert_allclose(fishery.deaths[:, r], expected.deaths, rtol=1e-11, atol=1e-100)
        assert_allclose(mating_biomass[:, r], expected.mating_biomass, rtol=1e-10)
        assert_allclose(after[r], plain.advance(numbers[r], rate[r], recruits[r]), rtol=1e-10, atol=1e-13)
        assert_allclose(exploitable[:, r], plain.by_sex(numbers[r] * plain.d.exploitable_weight), rtol=1e-12)


@pytest.mark.parametrize("seed", range(25))
def test_the_rate_for_a_tac_agrees_with_the_plain_version(seed):
    dynamics, numbers = random_stock(seed, replicates=12)
    random = np.random.default_rng(seed)
    utmost = annual_step.fish(numbers, dynamics, np.full(12, 20.0))
    tac, ofl = utmost.catch * random.uniform(0, 1.3, 12), utmost.deaths.sum(axis=0) * random.uniform(0, 1.5, 12)
    fishery, _ = annual_step.land(numbers, dynamics, tac, ofl, np.array([20.0]))
    expected = [PlainModel(dynamics, r).rate_for(numbers[r], tac[r], ofl[r], 20.0) for r in range(12)]
    assert_allclose(fishery.capture_rate, expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_exploitation_rates_agree_with_the_plain_version(seed):
    dynamics, numbers = random_stock(seed, replicates=8)
    dynamics = dynamics._replace(instantaneous=np.False_, bycatch_mortality=0.01 * dynamics.bycatch_mortality)
    random, utmost = np.random.default_rng(seed), annual_step.fish(numbers, dynamics, np.full(8, 0.99))
    tac, ofl = utmost.catch * random.uniform(0, 1.3, 8), utmost.deaths.sum(axis=0) * random.uniform(0, 1.5, 8)
    fishery, _ = annual_step.land(numbers, dynamics, tac, ofl, np.array([0.99]))
    b35 = annual_step.advance(numbers, dynamics, fishery, np.ones(8)).mating_biomass[0] * random.uniform(0.5, 4, 8)
    f_ofl = tier3.limits(numbers, dynamics, tier3.ReferencePoints(1, 1, b35, 0.6), TIER3).f_ofl
    for r, plain in enumerate(PlainModel(dynamics, r) for r in range(8)):
        rate = plain.rate_for(numbers[r], tac[r], ofl[r], 0.99)
        expected = (rate, plain.fish(numbers[r], rate).catch, plain.f_ofl(numbers[r], b35[r], 0.6))
        assert_allclose((fishery.capture_rate[r], fishery.catch[r], f_ofl[r]), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_the_ofl_agrees_with_the_plain_version_in_every_part_of_the_rule(seed):
    ratios = np.array([0.05, 0.24, 0.252, 0.27, 0.6, 0.99, 1.1, 5.0])  # of MMB with no directed fishing to B35
    dynamics, numbers = random_stock(seed, replicates=len(ratios))
    plains = [PlainModel(dynamics, r) for r in range(len(ratios))]
    b35 = np.array([plain.fish(n, 0).mating_biomass[0] for plain, n in zip(plains, numbers, strict=True)]) / ratios
    limits = tier3.limits(numbers, dynamics, tier3.ReferencePoints(1, 1, b35, 0.7), TIER3)
    for r, plain in enumerate(plains):
        f_ofl = plain.f_ofl(numbers[r], b35[r], 0.7)
        at_ofl, ofl = plain.fish(numbers[r], f_ofl), plain.fish(numbers[r], f_ofl).deaths.sum()
        expected = (
            f_ofl,
            ofl,
            at_ofl.catch,
            0.8 * ofl,
            0.8 * at_ofl.large_male_deaths,
            plain.fish(numbers[r], 0.7).catch,
        )
        assert_allclose([level[r] for level in limits], expected, rtol=1e-6, atol=1e-100)


@pytest.mark.parametrize("seed", range(8))
def test_reference_points_agree_with_a_linear_solve(seed):
    dynamics, _ = random_stock(seed, replicates=1)
    dynamics = dynamics._replace(bycatch_mortality=0.1 * dynamics.bycatch_mortality)
    points = tier3.reference_points(dynamics, 50.0, TIER3)
    unfished = PlainModel(dynamics._replace(bycatch_mortality=0 * dynamics.bycatch_mortality)).equilibrium_mmb(0)
    assert points.b35 == pytest.approx(0.35 * 50 * unfished, rel=1e-9)
    assert PlainModel(dynamics).equilibrium_mmb(points.f35) == pytest.approx(0.35 * unfished, rel=1e-8)


@given(seeds, rates, st.floats(0, 1e4))
def test_crab_are_conserved(seed, rate, recruits):
    dynamics, numbers = random_stock(seed)
    # With no natural deaths and every crab a gram, tonnes killed are millions killed.
    dynamics = dynamics._replace(survival=np.ones_like(dynamics.survival), weight=np.ones_like(dynamics.weight))
    before = numbers.sum(axis=(1, 2))
    fishery = annual_step.fish(numbers, dynamics, np.full(3, rate))
    numbers = annual_step.advance(numbers, dynamics, fishery, np.full(3, recruits)).numbers
    assert_allclose(numbers.sum(axis=(1, 2)) + fishery.deaths.sum(axis=0), before + recruits, rtol=1e-12)


@given(seeds, st.floats(0, 1e12), st.floats(0, 1e12), st.sampled_from([0.0, 1e-200, 1e-9, 1.0, 1e9]))
@example(seed=0, tac=1.0, ofl=0.0, scale=1e-200)
@example(seed=389, tac=1e-30, ofl=0.0, scale=1.0)
@example(seed=965, tac=1e-310, ofl=0.0, scale=0.0)
def test_nothing_goes_negative_and_no_limit_is_passed(seed, tac, ofl, scale):
    dynamics, numbers = random_stock(seed)
    numbers *= scale
    bycatch = annual_step.fish(numbers, dynamics, np.zeros(3)).deaths.sum(axis=0)
    fishery, _ = annual_step.land(numbers, dynamics, np.full(3, tac), np.full(3, ofl), np.array([1000.0]))
    numbers, mating_biomass, _ = annual_step.advance(numbers, dynamics, fishery, np.zeros(3))
    for values in (numbers, mating_biomass, *fishery):
        assert np.isfinite(values).all() and values.min() >= 0
    deaths, rounding = fishery.deaths.sum(axis=0), 1 + 1e-9
    assert (fishery.catch <= np.minimum(tac, deaths) * rounding + 1e-300).all()
    assert (deaths <= np.maximum(ofl, bycatch) * rounding + 1e-300).all()


@given(seeds, st.floats(1e-9, 19))
def test_a_feasible_tac_is_landed(seed, rate):
    dynamics, numbers = random_stock(seed)
    tac = np.array([PlainModel(dynamics, r).fish(numbers[r], rate).catch for r in range(3)])
    fishery, limit = annual_step.land(numbers, dynamics, tac, NO_OFL, np.array([20.0]))
    assert_allclose(fishery.catch, tac, rtol=1e-9)
    assert {CATCH_LIMITS[code] for code in limit} == {"tac"}


def test_each_limit_on_the_catch_is_named(tanner):
    numbers = np.repeat(tanner.history.numbers[-1:], 5, axis=0)
    tac, ofl = np.array([5e3, 0, 5e4, 5e3, 1e9]), np.array([2e4, 2e4, 2e4, 1, np.inf])
    fishery, limit = annual_step.land(numbers, tanner.dynamics, tac, ofl, np.array([20.0]))
    assert [CATCH_LIMITS[code] for code in limit] == ["tac", "closed", "ofl", "bycatch_above_ofl", "too_few_crab"]
    assert fishery.deaths[:, 2].sum() == pytest.approx(2e4, rel=1e-9)
    assert list(fishery.capture_rate[[1, 3, 4]]) == [0, 0, 20]


def test_numbers_that_are_not_finite_are_an_error_and_not_a_catch(tanner):
    numbers = np.full_like(tanner.history.numbers[-1:], np.nan)
    with pytest.raises(ArithmeticError, match="not finite"):
        annual_step.land(numbers, tanner.dynamics, np.array([1e3]), np.array([1e4]), np.array([20.0]))

"""Replicates that share a tile do not affect each other, and the exponential is the library's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from operating_models import annual_step, tier3
from operating_models.kernels.lanes import WIDTH


def year(model, numbers, tac, survival):
    dynamics = model.dynamics._replace(survival=survival)
    limits = tier3.limits(numbers, dynamics, model.reference_points, model.stock.tier3)
    fishery, limit = annual_step.land(numbers, dynamics, tac, limits.ofl, np.array([20.0]))
    end = annual_step.advance(numbers, dynamics, fishery, tac / 50)
    return np.column_stack(
        [*limits, fishery.capture_rate, fishery.catch, limit, *end.mating_biomass, end.numbers.reshape(len(tac), -1)]
    )


@pytest.mark.parametrize("replicates", [WIDTH - 1, WIDTH, 3 * WIDTH + 5])
def test_a_replicate_gives_the_same_digits_alone(tanner, replicates):
    random = np.random.default_rng(replicates)
    numbers = tanner.history.numbers[-1] * random.lognormal(-1, 1.5, (replicates, 1, 1))
    tac = random.choice([0.0, 50.0, 5e3, 1e6], replicates)
    survival = tanner.dynamics.survival ** random.uniform(0.5, 3, (replicates, 1, 1))
    alone = [year(tanner, numbers[r : r + 1], tac[r : r + 1], survival[r : r + 1]) for r in range(replicates)]
    assert_array_equal(year(tanner, numbers, tac, survival), np.concatenate(alone))


def test_the_share_that_dies_is_right_to_13_digits(tanner):
    one_cell = np.zeros_like(tanner.dynamics.weight)
    one_cell[0, 0, 0] = 1.0
    ones = np.ones_like(tanner.dynamics.directed_mortality)
    dynamics = tanner.dynamics._replace(
        weight=one_cell, survival=np.ones((1, 3, 6)), directed_mortality=ones, bycatch_mortality=0 * ones
    )
    rates = np.geomspace(1e-30, 1e4, 5000)
    deaths = annual_step.fish(np.repeat(one_cell, len(rates), axis=0), dynamics, rates).deaths[0]
    assert_allclose(deaths, -np.expm1(-rates), rtol=1e-13)

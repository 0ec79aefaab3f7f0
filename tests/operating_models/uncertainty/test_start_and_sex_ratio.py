"""Uncertainty in today's stock, and past recruits that keep their sex ratio."""

import numpy as np
import pytest

from mse.tables.stock_files import read_stock
from operating_models.inputs.errors import KeyProblem
from operating_models.model import build_model
from operating_models.random_streams import Streams
from operating_models.uncertainty.implementation import Implementation
from operating_models.uncertainty.recruitment import Resample
from operating_models.world import World
from operating_models.year.projection import catch_limits


def test_each_replicate_starts_from_the_stock_times_a_lognormal_with_a_mean_of_1(tanner):
    world = World(tanner, Resample(), Implementation(), Streams(1, range(1, 4001)), 1, start_cv=0.3)
    scale = world.census.mating_biomass[0] / tanner.history.mating_biomass[-1, 0]
    np.testing.assert_allclose(world.census.numbers, scale[:, None, None] * tanner.history.numbers[-1])
    assert (scale.mean(), scale.std()) == pytest.approx((1, 0.3), abs=0.02)  # about four standard errors


def test_a_resampled_year_brings_its_own_sex_ratio(tanner):
    model = build_model(read_stock("tanner", {"recruitment.male_share": {"2010": 0.9, "other_years": 0.4}}))
    paired = Resample(years=(2010, 2011), paired_sexes=True)
    year = World(model, paired, Implementation(), Streams(1, range(1, 41)), 1).advance(catch_limits(0.0)).outcome
    entered = year.numbers - year.before(len(year.plan.events) - 1)
    males, total = entered[:, year.plan.sex == 0].sum(axis=(1, 2)), entered.sum(axis=(1, 2))
    is_2010 = np.isclose(total, model.history.recruits[2010 - model.stock.history[0]])
    assert 0 < is_2010.sum() < 40
    np.testing.assert_allclose(males / total, np.where(is_2010, 0.9, 0.4))
    with pytest.raises(KeyProblem, match="male_share that varies"):
        paired.for_stock(tanner.stock)

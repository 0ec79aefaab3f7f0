import numpy as np
import pytest

from operating_models.random_streams import Streams
from operating_models.recruitment import Lognormal, Resample

STREAMS = Streams(1, range(1, 401))


def test_resampling_draws_each_past_year_equally(tanner):
    draws = Resample(years=(1974, 2017)).draw(tanner.stock, STREAMS, 110)
    values, counts = np.unique(draws, return_counts=True)
    assert list(values) == sorted(tanner.history.recruits[1974 - 1948 :])
    assert np.abs(counts - 1000).max() < 4 * np.sqrt(1000)


def test_lognormal_has_the_mean_and_sd_of_past_log_recruitment(tanner):
    past = np.log(tanner.history.recruits[1982 - 1948 :])
    draws = np.log(Lognormal(years=(1982, 2017)).draw(tanner.stock, STREAMS, 400))
    error = past.std() / np.sqrt(draws.size)
    assert draws.mean() == pytest.approx(past.mean(), abs=4 * error)
    assert draws.std() == pytest.approx(past.std(), abs=4 * error / np.sqrt(2))


@pytest.mark.parametrize("model", [Resample(), Lognormal()])
def test_a_replicate_has_the_same_recruits_in_any_block_and_any_length_of_run(tanner, model):
    alone = model.draw(tanner.stock, Streams(1, range(7, 8)), 20)[:, 0]
    assert (alone == model.draw(tanner.stock, STREAMS, 50)[:20, 6]).all()
    assert (alone != model.draw(tanner.stock, Streams(2, range(7, 8)), 20)[:, 0]).any()


def test_a_block_draws_from_each_replicates_own_generator():
    drawn = Streams(3, range(5, 8)).draw("purpose", lambda random: random.standard_normal(9))
    assert (drawn[:, 2] == Streams(3, range(0)).generator("purpose", 7).standard_normal(9)).all()
    assert (drawn[:, 2] != Streams(3, range(0)).generator("another", 7).standard_normal(9)).all()

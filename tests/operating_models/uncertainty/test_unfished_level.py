"""The unfished MMB is where the stock settles when nothing fishes it, however its recruitment is described."""

import math

import pytest

import mse
from tests.small_studies import project

NO_BYCATCH = {f"fleets.{fleet}.capture_rate.future": 0 for fleet in ("snow_crab", "red_king_crab", "groundfish")}
CURVE = {"model": "beverton_holt", "steepness": 0.8, "lag": 5, "log_sd": 0}
TONNES_PER_MILLION_RECRUITS = 154_932 / 400


def unfished_run(recruitment, replicates=1, **changes):
    changes |= {"estimator": {}, "recruitment": recruitment, "stock_changes": NO_BYCATCH, "burn_in": 250}
    return mse.run("tanner", rules=["no_fishing"], years=300, replicates=replicates, changes=changes, workers=1)


def test_the_unfished_level_follows_unfished_recruits():
    results = unfished_run(CURVE | {"unfished_recruits": 400})
    assert results.metrics.mmb_over_unfished[0] == pytest.approx(1, abs=1e-6)
    assert results.trajectories.unfished_mmb[0] == pytest.approx(154_932, abs=1)
    assert results.provenance["cases"][0]["reference_points"]["unfished_mmb"] == pytest.approx(154_932, abs=1)


@pytest.mark.parametrize(
    "recruitment",
    [
        CURVE | {"model": "ricker", "unfished_recruits": 50, "spawners": "females"},
        CURVE | {"years": [2000, 2010]},
        {"model": "lognormal", "log_mean": math.log(400), "log_sd": 0},
        {"model": "resample", "years": [2010, 2010]},
    ],
)
def test_a_stock_that_nothing_fishes_settles_at_its_unfished_level(recruitment):
    assert unfished_run(recruitment).metrics.mmb_over_unfished[0] == pytest.approx(1, abs=1e-6)


def test_each_drawn_stock_settles_at_its_own_level():
    draws = {"distributions": {"natural_mortality.immature": {"cv": 0.1}}}
    years = unfished_run(CURVE | {"unfished_recruits": 400}, 3, stock_draws=draws).trajectories
    last = years[years.year == years.year.max()]
    assert last.mmb.nunique() == 3
    assert last.mmb.to_numpy() == pytest.approx(last.unfished_mmb.to_numpy(), rel=1e-6)


def test_a_lognormal_level_is_that_of_the_mean_and_not_of_the_median():
    years = project({"recruitment": {"model": "lognormal", "log_mean": 5, "log_sd": 1}}, years=1)
    assert years["unfished_mmb"] == pytest.approx(TONNES_PER_MILLION_RECRUITS * math.exp(5.5), rel=1e-5)


def test_changes_during_the_projection_move_no_level_and_recruitment_does_not_move_b35():
    usual = project({}, years=2)
    changed = project({"recruitment.multiplier": 0.5, "mortality.events.a": {"probability": 1, "multiplier": 3}}, 2)
    assert all((usual[level] == changed[level]).all() for level in ("unfished_mmb", "b35", "mmb_average"))
    assert (project({"recruitment": CURVE | {"unfished_recruits": 400}}, years=2)["b35"] == usual["b35"]).all()

"""Recruitment and mating, against closed forms and the plain model. Random checks allow four standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.random_streams import Streams
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.uncertainty.recruitment import (
    BevertonHolt,
    Lognormal,
    Regime,
    Resample,
    Ricker,
    regime_multipliers,
)
from tests.plain_model import PlainModel
from tests.small_studies import project

STREAMS = Streams(1, range(1, 401))
MATURE_MALES, MATURE_FEMALES, FROM_127_MM = [1, 2], [4, 5], slice(20, None)


@pytest.fixture
def past(tanner):
    return tanner.history.recruits[None, 1974 - 1948 :]


def test_a_block_draws_from_each_replicates_own_generator():
    drawn = Streams(3, range(5, 8)).draw("purpose", lambda random: random.standard_normal(9))
    assert (drawn[:, 2] == Streams(3, range(0)).generator("purpose", 7).standard_normal(9)).all()
    assert (drawn[:, 2] != Streams(3, range(0)).generator("another", 7).standard_normal(9)).all()


@pytest.mark.parametrize("block_length", [1, 5])
def test_resampling_draws_each_past_year_equally(tanner, block_length):
    changes = {"recruitment.block_length": block_length}
    values, counts = np.unique(project(changes, 110, 400)["recruits"], return_counts=True)
    assert list(values) == sorted(tanner.history.recruits[1974 - 1948 :])
    assert np.abs(counts - 1000).max() < 4 * np.sqrt(1000)


def test_blocks_are_consecutive_years_that_wrap_around():
    picks = Resample(block_length=4).draw(np.arange(10.0)[None], STREAMS, 42)
    follows = (np.diff(picks, axis=0) % 10 == 1).mean(axis=1)
    assert (np.delete(follows, np.s_[3::4]) == 1).all()
    assert follows[3::4].mean() == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 4000))


@pytest.mark.parametrize("rho", [0.0, 0.7, -0.4])
def test_lognormal_has_the_past_mean_and_sd_and_the_autocorrelation_asked_for(past, rho):
    logs = np.log(Lognormal(autocorrelation=rho).draw(past, STREAMS, 400))
    normals, count = (logs - np.log(past).mean()) / np.log(past).std(), logs.size
    assert normals.mean() == pytest.approx(0, abs=4 * np.sqrt((1 + rho) / (1 - rho) / count))
    assert normals.std() == pytest.approx(1, abs=4 * np.sqrt((1 + rho**2) / (1 - rho**2) / (2 * count)))
    for lag in (1, 2):
        found = np.corrcoef(normals[lag:].ravel(), normals[:-lag].ravel())[0, 1]
        assert found == pytest.approx(rho**lag, abs=4 * np.sqrt(1.3 / count))


def test_regimes_have_their_lengths_and_long_run_shares():
    lengths = [5, 10, 25]
    regimes = {str(level): Regime(multiplier=level, mean_years=years) for level, years in enumerate(lengths)}
    levels = regime_multipliers(regimes, None, Streams(1, range(4000)), 60)
    for level, years in enumerate(lengths):
        for year in (0, -1):
            assert (levels[year] == level).mean() == pytest.approx(years / 40, abs=4 * np.sqrt(0.25 / 4000))
        ended = levels[1:][levels[:-1] == level] != level
        assert ended.mean() == pytest.approx(1 / years, abs=4 * np.sqrt(1 / years / len(ended)))
    assert (regime_multipliers(regimes, "1", STREAMS, 3)[0] == 1).all()


def test_dates_and_regimes_scale_the_same_recruits_and_leave_b35():
    regimes = {"good": {"multiplier": 1, "mean_years": 3}, "poor": {"multiplier": 0.25, "mean_years": 3}}
    dates = {"2020-2021": 3, "from_2040": 0.5, "2030": 1}
    base, dated = project({}), project({"recruitment.multiplier": dates})
    both = project({"recruitment.multiplier": dates, "recruitment.regimes": regimes})
    assert_allclose((dated["recruits"] / base["recruits"]).T, 3 * [[1, 1, 3, 3] + 18 * [1] + 8 * [0.5]])
    assert set((both["recruits"] / dated["recruits"]).round(12).ravel()) == {0.25, 1}
    assert_allclose(both["recruits"], base["recruits"] * both["recruitment_multiplier"])
    assert (both["b35"] == base["b35"]).all()


@pytest.mark.parametrize("model", [BevertonHolt, Ricker])
@pytest.mark.parametrize("steepness", [0.2, 0.6, 1.0])
def test_steepness_is_recruitment_at_a_fifth_of_the_unfished_spawners(model, steepness):
    assert_allclose(model(steepness=steepness, lag=1).curve(np.array([0, 0.2, 1])), [0, steepness, 1])


def test_deviations_around_a_curve_have_a_mean_of_one(past):
    draws = BevertonHolt(steepness=0.7, lag=5, log_sd=0.6).draw(past, STREAMS, 400) / past.mean()
    assert draws.mean() == pytest.approx(1, abs=4 * np.sqrt(np.expm1(0.36) / draws.size))
    assert np.log(draws).std() == pytest.approx(0.6, abs=4 * 0.6 / np.sqrt(2 * draws.size))


def unfished_per_recruit(tanner):
    plain = PlainModel(tanner.plan.unfished())
    numbers = np.zeros_like(tanner.history.numbers[0])
    for _ in range(300):
        numbers = plain.advance(numbers, 0.0, 1.0)
    return plain.fish(numbers, 0.0)


def plain_fullness(season, half_ratio):
    ratio = season.mating[MATURE_MALES, FROM_127_MM].sum() / season.mating[MATURE_FEMALES].sum()
    return 1 - 0.5 ** (ratio / half_ratio)


def plain_spawners(season, kind, half_ratio):
    mmb, mfb = season.mating_biomass
    return {"males": mmb, "females": mfb, "eggs": mfb * plain_fullness(season, half_ratio)}[kind]


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
@pytest.mark.parametrize(("kind", "lag"), [("males", 1), ("females", 7), ("eggs", 5)])
def test_recruits_follow_the_textbook_curve_of_lagged_spawners(tanner, model, kind, lag):
    h, half_ratio = 0.65, 0.08
    recruitment = {"model": model, "steepness": h, "lag": lag, "spawners": kind, "log_sd": 0}
    ours = project({"recruitment": recruitment, "sperm_limitation.half_ratio": half_ratio}, replicates=1)
    r0 = tanner.reference_points.mean_recruitment
    s0 = r0 * plain_spawners(unfished_per_recruit(tanner), kind, half_ratio)
    seasons = [PlainModel(tanner.history.plan, y).year(tanner.history.numbers[y]) for y in range(70 - lag, 70)]
    plain, numbers = PlainModel(tanner.plan), tanner.history.numbers[-1]
    for year, rate in enumerate(ours["capture_rate"][:, 0]):
        s = plain_spawners(seasons[year], kind, half_ratio)
        if model == "ricker":
            beta = np.log(5 * h) / (0.8 * s0)
            recruits = r0 / s0 * np.exp(beta * s0) * s * np.exp(-beta * s)
        else:
            recruits = 4 * h * r0 / (5 * h - 1) * s / (s0 * (1 - h) / (5 * h - 1) + s)
        seasons.append(plain.fish(numbers, rate))
        numbers = plain.advance(numbers, rate, recruits)
        expected = [recruits, plain_fullness(seasons[-1], half_ratio), seasons[-1].mating_biomass[0]]
        assert_allclose([ours[column][year, 0] for column in ("recruits", "clutch_fullness", "mmb")], expected, 1e-8)


@pytest.mark.parametrize("kind", ["males", "females", "eggs"])
def test_an_unfished_stock_settles_at_the_biomass_that_b35_is_a_share_of(kind):
    bycatch = ("snow_crab", "groundfish", "red_king_crab")
    changes = {
        "recruitment": {"model": "beverton_holt", "steepness": 0.6, "lag": 5, "spawners": kind, "log_sd": 0},
        "sperm_limitation.half_ratio": 0.1,
        "stock_changes": {f"fleets.{fleet}.handling_mortality": 0 for fleet in bycatch},
        "rules.HCR6_5.share": 0.0,
    }
    years = project(changes, 400, 1, "HCR6_5")
    assert years["mmb"][-1] == pytest.approx(years["b35"][-1] / 0.35, rel=1e-8)


def test_a_fished_stock_settles_where_the_curve_meets_the_replacement_line(tanner):
    h, rate = 0.5, 0.3
    changes = {
        "recruitment": {"model": "beverton_holt", "steepness": h, "lag": 4, "log_sd": 0, "unfished_recruits": 100},
        "implementation": {"max_capture_rate": rate, "ofl_cap": False},
        "rules.HCR6_5": {"share": 1.0, "threshold": 0.0},
    }
    share = PlainModel(tanner.plan).equilibrium_mmb(rate) / unfished_per_recruit(tanner).mating_biomass[0]
    expected = 100 * (4 * h * share - (1 - h)) / ((5 * h - 1) * share)
    assert project(changes, 800, 1, "HCR6_5")["recruits"][-1] == pytest.approx(expected, rel=1e-7)


def test_clutch_fullness_at_known_ratios(tanner):
    mature = np.zeros((5, 2, 32))
    mature[:, 0, 19] = 1000  # 122 mm: too small to count
    mature[:, 0, 20], mature[:, 1, 10] = [0, 1, 2, 1, 0], [10, 10, 10, 0, 0]
    assert_allclose(SpermLimitation(half_ratio=0.1).clutch_fullness(mature, tanner.stock), [0, 0.5, 0.75, 1, 1])


def test_fishing_empties_clutches_and_only_eggs_pass_that_on():
    def recruits(kind, half_ratio):
        recruitment = {"model": "beverton_holt", "steepness": 0.5, "lag": 5, "spawners": kind}
        return project({"recruitment": recruitment, "sperm_limitation.half_ratio": half_ratio})["recruits"]

    assert (recruits("eggs", 0) == recruits("females", 0.1)).all()
    assert recruits("eggs", 0.1).sum() < recruits("eggs", 0).sum()
    light, heavy = (
        project({"sperm_limitation.half_ratio": 0.1, "rules.HCR6_5.share": share}, rule="HCR6_5") for share in (0, 0.5)
    )
    assert (heavy["clutch_fullness"] < light["clutch_fullness"]).all()
    assert (project({})["clutch_fullness"] == 1).all()


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
def test_a_stock_can_die_out_without_a_nan(model):
    changes = {
        "recruitment": {"model": model, "steepness": 1.0, "lag": 1, "spawners": "eggs", "multiplier": 0},
        "sperm_limitation.half_ratio": 0.1,
        "mortality.events.end": {"years": [2020, 2030], "multiplier": 1000},
    }
    years = project(changes)
    assert (years["mmb"][-1] == 0).all() and np.isfinite(years["clutch_fullness"] + years["recruits"]).all()

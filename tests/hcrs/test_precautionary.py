"""The Canadian rules: what the loop tells them, and what `mse tac` makes of a table."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import mse
from hcrs import Status, elementwise, preset
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from operating_models.inputs.errors import InputError
from operating_models.random_streams import Streams
from tests.plain_model import PlainModel

EXACT = {"cpue_cv": 0, "discard_sd": 0, "female_index_cv": 0, "females_examined": 10**15}


def case_with(rule, years=8, **changes):
    changes = {"rules": {"tried": rule}, "estimator": {"name": "perfect"}, "burn_in": 0} | changes
    return load_study("precautionary", options={"years": years}, changes=changes).cases[0]


def watched(names, *, replicates=range(1, 3), since=0, settings=None, **changes):
    """What a rule that takes 4,000 t a year is told [year, replicate], and its trajectories."""
    seen = []

    @elementwise
    def watcher(status):
        if status.years_in_force >= since:
            seen.append([getattr(status, name) for name in names])
        return 4000.0

    case = case_with({"use": watcher, **(settings or {})}, **changes)
    seen.clear()
    trajectories = simulate(case, "tried", replicates)
    return dict(zip(names, np.array(seen).swapaxes(0, 1), strict=True)), trajectories


def crab_in_traps(model, numbers):
    """The numbers caught and kept for each unit of effort, and the tonnes kept."""
    plain, (fleet,) = PlainModel(model.plan), model.plan.directed
    present = numbers * np.exp(-0.625 * plain.mortality)
    kept = present * plain.retained[fleet]
    return (kept + present * plain.discarded[fleet]).sum(), kept.sum(), (kept * plain.weight).sum()


def test_the_indicators_follow_their_equations(tanner):
    told, years = watched(["cpue", "legal_biomass", "discard_share", "clutch_fullness", "female_index"], traps=EXACT)
    past = np.array([crab_in_traps(tanner, numbers) for numbers in tanner.history.numbers])
    biomass = np.vstack([[past[-2, 2]] * 2, told["legal_biomass"]])
    recent, h = (biomass[1:] + biomass[:-1]) / 2, 1 / 14.5
    a = 14.5 / (0.5 * past[tanner.stock.rows((1982, 2017)), 2].mean())
    assert told["cpue"] == pytest.approx(a * recent / (1 + a * h * recent))
    assert told["discard_share"][0] == pytest.approx(1 - past[-1, 1] / past[-1, 0])
    fullness = years["clutch_fullness"]
    assert told["clutch_fullness"][2:] == pytest.approx((fullness[:-2] + fullness[1:-1]) / 2)
    mature = tanner.history.mature_at_mating[-2:]
    last = 1 - 2 ** -(mature[:, 0, tanner.stock.sizes.midpoints >= 127].sum(1) / mature[:, 1].sum(1) / 0.05)
    assert told["clutch_fullness"][0] == pytest.approx(last.mean())
    assert told["clutch_fullness"][1] == pytest.approx((last[1] + fullness[0]) / 2)
    assert told["female_index"] == pytest.approx(years["last_mfb"] / years["mfb_average"])


def test_the_errors_have_their_stated_sizes_and_are_independent():
    names, many = ["cpue", "female_index", "discard_share", "clutch_fullness"], range(1, 501)
    options = {"replicates": many, "sperm_limitation.half_ratio": 0.2}
    (true, _), (seen, _) = watched(names, traps=EXACT, **options), watched(names, **options)
    cpue, females = (seen[name] / true[name] for name in names[:2])
    discards = logit(seen["discard_share"]) - logit(true["discard_share"])
    share = true["clutch_fullness"]
    clutches = (seen["clutch_fullness"] - share) / np.sqrt(share * (1 - share) / 200)
    assert [cpue.mean(), females.mean()] == pytest.approx([1, 1], abs=0.02)
    assert [cpue.std(), females.std(), discards.std(), clutches.std()] == pytest.approx([0.15, 0.3, 0.2, 1], rel=0.06)
    correlations = np.corrcoef([each.ravel() for each in (cpue, females, discards, clutches)])
    assert np.abs(correlations - np.eye(4)).max() < 0.06


def test_an_indicator_does_not_depend_on_the_block_or_on_what_else_was_read():
    names = ["clutch_fullness", "cpue"]
    everything, _ = watched(["discard_share", *names], replicates=range(1, 5), years=12)
    some, _ = watched(names, replicates=range(3, 5), since=5)
    for name in names:
        assert np.array_equal(some[name], everything[name][5:8, 2:])


def test_nothing_is_drawn_for_a_rule_that_reads_no_indicator(monkeypatch):
    purposes, draw = [], Streams.draw
    monkeypatch.setattr(Streams, "draw", lambda self, why, sample: purposes.append(why) or draw(self, why, sample))
    watched(["mmb"])
    assert not [purpose for purpose in purposes if "trap" in purpose]
    watched(["cpue"])
    assert [purpose for purpose in purposes if "trap" in purpose] == ["trap cpue error"]


@pytest.mark.parametrize(("index", "window"), [("mfb", 3), ("female_index", 4), ("elm", 1)])
def test_the_running_median_starts_from_the_history(index, window, tanner):
    settings = {"index": index, "median_years": window, "average_years": [1990, 1999]}
    told, _ = watched([index, "index_median", "index_average"], settings=settings)
    history, rows = tanner.history, tanner.stock.rows((1990, 1999))
    females = history.mating_biomass[:, 1]
    past = {"mfb": females, "female_index": females / tanner.average_biomass[1]}.get(index)
    if past is None:
        past = (history.numbers * PlainModel(tanner.plan).exploitable_weight).sum(axis=(1, 2))
    series = pd.Series([*past[:-1], *told[index][:, 0]])
    assert told["index_median"][:, 0] == pytest.approx(series.rolling(window).median()[-8:].to_numpy())
    assert told["index_average"] == pytest.approx(past[rows].mean())


def test_the_scenario_runs_both_beside_the_dimmer():
    metrics = mse.run("precautionary", replicates=40, years=40, workers=1).metrics.set_index("rule")
    assert list(metrics.index) == ["HCR4_1", "three_zones", "three_indicators"]
    assert metrics["p_closure"]["three_indicators"] == 0 < metrics["p_closure"]["three_zones"]


@pytest.mark.parametrize(
    ("rule", "stock", "message"),
    [
        ({"use": "three_zones", "index": "cpeu"}, "tanner", "not an index of the stock.*cpue"),
        ({"use": "three_zones", "index": "discard_share"}, "tanner", "not an index"),
        ({"use": "three_zones", "upper": 0.3}, "tanner", "not above the limit"),
        ({"use": "three_indicators", "discard_upper": 0.4}, "tanner", "Fewer discards are better"),
        ({"use": "HCR4_1", "median_years": 5}, "tanner", "without an index"),
        ({"use": "three_zones"}, "golden-king-east", "has only males"),
        ({"use": "three_indicators"}, "golden-king-east", "reads 'clutch_fullness'.*has only males"),
    ],
)
def test_refusals(rule, stock, message):
    with pytest.raises(InputError, match=message):
        case_with(rule, stock=stock, recruitment={"model": "resample"}, sperm_limitation={})


@pytest.mark.parametrize("stock", ["golden-king-east", "dungeness-29"])
def test_a_stock_of_males_can_follow_its_catch_rate(stock):
    for rule in ({"use": "three_zones", "index": "cpue"}, {"use": "three_indicators", "indicators": ["discard_share"]}):
        case = case_with(rule, stock=stock, recruitment={"model": "resample"}, sperm_limitation={})
        assert simulate(case, "tried", range(1, 3))["catch"].mean() > 0


def test_clutches_that_cannot_fall_get_a_warning():
    assert "always 1" in " ".join(case_with({"use": "three_indicators"}, sperm_limitation={}).warnings)


def test_an_indicator_that_is_nan_gives_no_tac():
    status = Status(clutch_fullness=0.9, cpue=np.nan, discard_share=0.1, legal_biomass=1000)
    assert np.isnan(preset("three_indicators")(status).tac)


SEASONS = pd.DataFrame(
    {
        "year": range(2018, 2023),
        "index": [0.5, 0.1, 0.3, 0.9, 0.7],
        "index_average": 0.5,
        "legal_biomass": [None, None, 1000, 2000, 1000],
    }
)


def test_tac_takes_the_running_median_of_the_rows():
    tacs = mse.tac("three_zones", SEASONS)
    assert list(tacs["reason"]) == ["too_few_years"] * 2 + ["cautious", "cautious", "healthy"]
    assert list(tacs["tac"]) == pytest.approx([np.nan, np.nan, 150, 300, 300], nan_ok=True)
    own = SEASONS.drop(columns="index_average").rename(columns={"index": "pots"})
    tacs = mse.tac("three_zones", own, changes={"index": "pots", "median_years": 4, "average_years": [2019, 2022]})
    assert list(tacs["index_ratio"][3:]) == pytest.approx([0.4 / 0.5, 0.5 / 0.5])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (SEASONS[:2], "too short"),
        (SEASONS.drop(index=2), "2021 follows 2019"),
        (SEASONS.drop(columns="index"), "'female_index'"),
        (SEASONS.drop(columns="index_average"), "'index_average'"),
        (SEASONS.assign(index=[1, None, 1, 1, 1]), "row 2, column 'index'"),
    ],
)
def test_tac_refuses_a_series_with_no_running_median(table, message):
    with pytest.raises(InputError, match=message):
        mse.tac("three_zones", table)


def test_tac_agrees_with_the_status_table_and_refuses_percentages():
    mse.indicators.examples(".")
    status = mse.indicators.three_indicators("snow-crab-years.csv").table
    table = status[["clutch_fullness", "cpue", "discard_share"]].assign(legal_biomass=1000)
    tacs = mse.tac("three_indicators", table)
    assert list(tacs["tac"]) == pytest.approx(list(1000 * status["max_eri"]))
    assert list(tacs["reason"].str.split("_").str[0]) == list(status["zone"])
    with pytest.raises(InputError, match=r"column 'clutch_fullness'.*share"):
        mse.tac("three_indicators", table.assign(clutch_fullness=55))

"""Limits, removal references and the status table."""

import numpy as np
import pandas as pd
import pytest

from mse import indicators
from mse.data_limited.snow_crab.regressions import Line
from mse.data_limited.snow_crab.removals import breaks
from operating_models.inputs.errors import InputError
from tests.mse.indicators.snow_crab import fisheries


def found(table, **options):
    return indicators.limits(table, **options).table.set_index(["indicator", "method"])[["limit", "upper"]].T


def yearly(**columns):
    table = pd.DataFrame(columns)
    return table.assign(year=1990 + np.arange(len(table)))


def test_recovery_is_the_lowest_year_whose_offspring_were_productive():
    cpue, clutches = np.full(30, 9.0), np.full(30, 0.9)
    cpue[[1, 4, 29]], cpue[10:13] = [2.0, 3.3, 1.0], 4.0  # the first low fails, and it is too soon to judge the last
    clutches[[2, 5]] = 0.5, 0.61
    points = found(yearly(cpue=cpue, clutch_fullness=clutches))
    assert points["cpue", "recovery"]["limit"] == 3.3
    assert points["clutch_fullness", "recovery"]["limit"] == 0.61


def test_history_and_high_low():
    a = yearly(division="a", cpue=np.linspace(4, 14, 21), discard_share=np.linspace(0.1, 0.5, 21))
    a["clutch_fullness"] = [0.8, 0.9] * 10 + [0.85]
    b, rich = yearly(division="b", cpue=np.linspace(6, 12, 21)), yearly(division="rich", cpue=np.full(21, 30.0))
    alone = found(pd.concat([a, rich]), exclude=["rich"])
    assert list(alone["cpue", "history"]) == pytest.approx([8, 12])
    assert list(alone["discard_share", "history"]) == pytest.approx([0.42, 0.26])
    assert list(alone["clutch_fullness", "history"]) == pytest.approx([0.85 - 3 * 0.05, 0.85 - 0.05])
    assert list(alone["cpue", "mean"]) == pytest.approx([(4 + 8 + 4) / 3, (12 + 0.8 * 14) / 2])
    assert list(found(pd.concat([a, b, rich]), exclude=["rich"])["cpue", "high-low"]) == pytest.approx([5, 0.8 * 13])


def test_efficiency_follows_recruits_per_pre_recruit():
    random = np.random.default_rng(1)
    recruits, pre_recruits = random.uniform(10, 30, 23), random.uniform(30, 60, 23)
    log_rpp = np.log((recruits[2:] + recruits[1:-1]) / (pre_recruits[1:-1] + pre_recruits[:-2]))
    cpue, share = (np.r_[np.nan, np.nan, values] for values in (20 + 10 * log_rpp, 0.1 - 0.2 * log_rpp))
    table = yearly(recruits=recruits, pre_recruits=pre_recruits, cpue=cpue, discard_share=share)
    points, ranked = found(table), np.sort(log_rpp)[[8, 16]]  # percentiles 40 and 80 of 21
    assert list(points["cpue", "efficiency"]) == pytest.approx(20 + 10 * ranked)
    assert list(points["discard_share", "efficiency"]) == pytest.approx(0.1 - 0.2 * ranked)
    backwards = indicators.limits(table.assign(cpue=30 - cpue))
    assert any("efficiency method for cpue gives nothing" in warning for warning in backwards.warnings)


def test_a_short_series_gives_no_reference_points():
    with pytest.raises(InputError, match="too short"):
        indicators.limits(yearly(cpue=[5, 6, 7, 8]))
    with pytest.raises(InputError, match="too short"):
        indicators.removals(yearly(cpue=[5, 6, 7, 8], eri=[0.5, 0.4, 0.3, 0.2]))


def test_the_breaks_of_the_papers_table_2():
    line = Line(intercept=3.5264, slope=-8.4724, slope_margin=2.3, scale=2.6633, log_link=False)
    assert breaks(line, 0.75, from_no_change=False) == pytest.approx((0.21, 0.63), abs=0.01)


@pytest.mark.parametrize("same_year", [False, True])
def test_removals_find_the_rate_of_no_change(same_year):
    eri = np.random.default_rng(1).uniform(0.1, 0.5, 25)
    acting = eri if same_year else np.roll(eri, 1)
    table = yearly(eri=eri, cpue=9 * np.cumprod(1 + 0.3 - acting), discard_share=0.1 * np.cumprod(0.9 + acting / 2))
    rates = indicators.removals(table, same_year=same_year).table.set_index("analysis")["eri_at_limit"]
    assert list(rates[["cpue_change", "discard_change", "mean"]]) == pytest.approx([0.3, 0.2, 0.25])


def test_removals_take_out_the_lagged_climate():
    random = np.random.default_rng(1)
    nao, eri = random.normal(size=400), random.uniform(0.1, 0.7, 400)
    felt = (np.roll(nao, 8) + np.roll(nao, 9) + np.roll(nao, 10)) / 3
    table = yearly(nao=nao, eri=eri, cpue=14 + 3 * felt - 8 * eri, division="a").assign(year=1700 + np.arange(400))
    line = indicators.removals(table, nao_lag={"a": 9})["lines"].iloc[0]
    assert line["slope"] == pytest.approx(-8, rel=0.02)
    assert line["scale"] < 0.2


def test_the_worst_indicator_sets_the_zone_and_the_rate():
    rows = [
        (0.9, 13.0, 0.10, "healthy", "", 0.63),
        (0.8, 12.5, 0.15, "healthy", "", 0.63),
        (0.9, 8.75, 0.20, "cautious", "cpue", 0.435),
        (0.9, 13.0, 0.27, "cautious", "discard_share", 0.24 + 0.39 / 5),
        (0.6, 13.0, 0.10, "critical", "clutch_fullness", 0.24),
        (0.9, 4.0, 0.50, "critical", "cpue and discard_share", 0.24),
        (np.nan, 4.0, 0.10, "critical", "cpue", 0.24),
        (np.nan, 13.0, 0.10, "unknown", "", np.nan),
    ]
    table = pd.DataFrame(rows, columns=["clutch_fullness", "cpue", "discard_share", "zone", "set_by", "max_eri"])
    result = indicators.three_indicators(table.iloc[:, :3].assign(year=range(2000, 2008), eri=0.4))
    pd.testing.assert_frame_equal(result.table[list(table)], table, check_dtype=False)
    assert list(result.table["above_max_eri"]) == ["no"] * 3 + ["yes"] * 4 + [""]
    assert result.warnings == ["The zone is unknown for 2007, where an indicator is missing."]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"discard_share": 30}, {}, "row 1, column 'discard_share'.*0.3 for 30%"),
        ({"year": 2000}, {}, "there twice"),
        ({}, {"discard_share": (0.15, 0.3)}, "--discard-share: the limit comes first"),
        ({}, {"cpue": (5, 5)}, "--cpue"),
        ({}, {"max_eri": (24, 63)}, "--max-eri.*shares"),
    ],
)
def test_status_refuses(columns, options, message):
    with pytest.raises(InputError, match=message):
        indicators.three_indicators(fisheries.years().assign(**columns), **options)

"""Clutch fullness, biomass and the saturating curve, against closed forms and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mse import indicators
from operating_models.inputs.errors import InputError
from tests.mse.indicators.snow_crab import fisheries


def test_clutches_pool_females_before_taking_the_share():
    samples = pd.DataFrame({"year": [2001, 2000, 2001, 2003], "females": [100, 50, 50, 40], "full": [90, 20, 40, 40]})
    result = indicators.clutches(samples)
    (row,) = result.table.itertuples()
    assert (row.year, row.females, row.clutch_fullness) == (2001, 200, 0.75)
    wilson = stats.binomtest(150, 200).proportion_ci(method="wilson")
    assert (row.lower_95, row.upper_95) == pytest.approx(tuple(wilson))
    gap, unused = result.warnings
    assert gap == "The series has gaps: there is no index for 2003, as the year before has no females."
    assert unused.startswith("1 of 4 rows was not used")


def test_clutches_weigh_strata_by_area():
    rows = [(year, *stratum) for year in (2000, 2001) for stratum in (("bay", 1, 30, 15), ("bank", 3, 10, 9))]
    result = indicators.clutches(pd.DataFrame(rows, columns=["year", "stratum", "stratum_area", "females", "full"]))
    assert result.table["clutch_fullness"].item() == pytest.approx(0.25 * 0.5 + 0.75 * 0.9)
    assert "under 100 females" in result.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": [2000, 2002], "females": 9, "full": 5}, "too short"),
        ({"year": [2000, 2001], "females": 5, "full": [5, 9]}, "row 2, column 'full'.*more than the females"),
        ({"year": [2000, 2001], "females": 50, "full": 0.8}, "not a whole number"),
        ({"year": [2000, 2001], "females": 9, "full": 5, "stratum": "bay"}, "stratum_area"),
        ({"year": [2000, 2001], "females": 9, "full": 5, "division": ["3Ps", "3PS"]}, "spelt another way"),
    ],
)
def test_clutches_refuse(columns, message):
    with pytest.raises(InputError, match=message):
        indicators.clutches(pd.DataFrame(columns))


@pytest.fixture
def exact():
    return fisheries.depleted(noise=0, divisions=["north"])


def test_biomass_and_exploitation_are_recovered_from_a_partial_logbook(exact):
    logbook, surveys, truth = exact
    result = indicators.biomass(logbook, surveys)
    found = result.table[1:]
    assert found["delury"].to_numpy() == pytest.approx(truth["opening"], rel=1e-3)
    assert found["biomass"].to_numpy() == pytest.approx(truth["biomass"], rel=1e-3)
    assert found["eri"].to_numpy() == pytest.approx(truth["eri"], rel=1e-3)
    assert result["seasons"]["logged_share"].to_numpy() == pytest.approx(fisheries.LOGGED)
    assert not result.warnings


def test_trimming_ignores_saturated_traps_and_late_recruits(exact):
    logbook, surveys, truth = exact
    before = logbook.groupby("year")["catch"].sum()
    logbook["catch"] *= logbook["day"].map({100: 0.6, 165: 1.6}).fillna(1)
    surveys.loc[1:, "landings"] *= (logbook.groupby("year")["catch"].sum() / before).to_numpy()
    trimmed, whole = (indicators.biomass(logbook, surveys, trim=trim)["seasons"] for trim in (0.05, 0))
    assert trimmed["delury"].to_numpy() == pytest.approx(truth["opening"], rel=1e-3)
    assert (whole["delury"].fillna(np.inf) > 1.2 * truth["opening"]).all()


def test_catchability_is_smoothed_with_a_weight_of_three_tenths(exact):
    logbook, surveys, _ = exact
    surveys.loc[surveys["year"] >= 2019, "survey"] *= 2
    smoothed = indicators.biomass(logbook, surveys).table["smoothed_q"].to_numpy()
    assert smoothed == pytest.approx([0.3] * 4 + [0.39, 0.453, 0.4971, 0.4971], rel=1e-3)


def test_a_survey_in_the_season_follows_a_third_of_the_landings(exact):
    logbook, surveys, truth = exact
    surveys = surveys[1:].reset_index(drop=True).assign(survey_timing="during")
    surveys["survey"] = 0.08 * (truth["opening"] - surveys["landings"] / 3)
    found = indicators.biomass(logbook, surveys).table
    assert found["q"].to_numpy() == pytest.approx(0.08, rel=1e-3)
    assert found["eri"].to_numpy() == pytest.approx(truth["eri"], rel=1e-3)


def test_a_season_with_no_decline_is_named_and_left_out(exact):
    logbook, surveys, truth = exact
    flat = logbook["effort"] * logbook["day"] / 200
    result = indicators.biomass(logbook.assign(catch=logbook["catch"].where(logbook["year"] != 2018, flat)), surveys)
    assert "There is no DeLury estimate for 2018 in north: CPUE shows no decline." in result.warnings
    assert result.table["biomass"][1:].to_numpy() == pytest.approx(truth["biomass"], rel=1e-3)
    with pytest.raises(InputError, match="no season with a clear decline"):
        indicators.biomass(logbook.assign(catch=flat), surveys)


def test_units_are_read_from_headings_and_a_mix_up_is_refused(exact):
    logbook, surveys, truth = exact
    in_tonnes = logbook.assign(catch=logbook["catch"] / 1000).rename(columns={"catch": "Catch (t)"})
    assert indicators.biomass(in_tonnes, surveys)["seasons"]["delury"].to_numpy() == pytest.approx(
        truth["opening"], rel=1e-3
    )
    with pytest.raises(InputError, match="Give catch in kg"):
        indicators.biomass(logbook, surveys.assign(landings=surveys["landings"] / 1000))


def on_a_curve(curve, years=20):
    biomass = pd.Series(np.random.default_rng(1).uniform(500, 30_000, years))
    recent = (biomass.shift(1) + biomass.shift(2)) / 2
    return pd.DataFrame({"year": 2000 + np.arange(years), "biomass": biomass, "cpue": curve(recent)})


def test_the_saturating_curve_uses_the_two_surveys_before():
    table = on_a_curve(lambda biomass: 0.002 * biomass / (1 + 0.002 * biomass / 14.5))
    result = indicators.saturation(table.drop(index=9).sample(frac=1, random_state=1))
    assert result.table[["a", "saturation", "years"]].to_numpy()[0] == pytest.approx([0.002, 14.5, 15], rel=1e-5)
    assert "gaps: no biomass or cpue for 2009" in result.warnings[0]
    points = indicators.limits(table).table.set_index("method").loc["saturation"]
    assert (points["limit"], points["upper"]) == pytest.approx((5.8, 11.6), rel=1e-5)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (lambda biomass: biomass / 2000, "no clear asymptote"),
        (lambda biomass: (biomass / 5000) ** 2, "no clear asymptote"),
        (lambda biomass: 20 - biomass / 2000, "does not clearly rise"),
        (lambda biomass: 0 * biomass, "does not clearly rise"),
    ],
)
def test_a_curve_that_does_not_level_off_has_no_saturation_point(curve, message):
    result = indicators.saturation(on_a_curve(curve))
    assert result.table["saturation"].isna().all()
    assert message in result.warnings[0]
    assert indicators.limits(on_a_curve(curve)).table.set_index("method")["limit"].isna()["saturation"]


def test_a_short_series_has_no_curve():
    with pytest.raises(InputError, match="too short"):
        indicators.saturation(on_a_curve(np.sqrt, years=7))


def test_a_season_that_crosses_new_year_is_read_from_its_opening():
    logbook, surveys, _ = fisheries.depleted(seasons=range(2017, 2020), divisions=["north"])
    winter = logbook.assign(day=(logbook.day + 239) % 365 + 1)  # from day 340
    named = winter.assign(year=[f"{year}/{year - 1999}" for year in winter.year])
    pd.testing.assert_frame_equal(indicators.biomass(named, surveys).table, indicators.biomass(logbook, surveys).table)
    with pytest.raises(InputError, match="2017-2019 in north lie at both ends of the year"):
        indicators.biomass(winter, surveys)

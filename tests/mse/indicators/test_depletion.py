import numpy as np
import pandas as pd
import pytest

from mse import InputError, indicators
from mse.data_limited.depletion import fit_depletion


def figures(result):
    return result.table.set_index("quantity").value


@pytest.mark.parametrize(
    ("data", "model", "method", "mid_period"),
    [
        ("lobster_delury1947", "Leslie", "leslie", False),
        ("smallmouth_bass_ricker1975", "Leslie", "leslie", True),
        ("smallmouth_bass_ricker1975", "DeLury", "delury", True),
    ],
)
def test_published_estimates(reference_data, data, model, method, mid_period):
    table = pd.read_csv(reference_data / "reference" / f"{data}.csv")
    published = pd.read_csv(reference_data / "reference" / "published_estimates.csv")
    published = published[(published.dataset == data) & published.model.str.startswith(model)]
    abundance, catchability = published.published / np.where(published.quantity == "q_times_7", 7, 1)
    table = table[table.day > 16] if "lobster" in data else table
    found = figures(indicators.depletion(table, method=method, mid_period=mid_period))
    assert found["initial_abundance"] == pytest.approx(abundance, rel=0.005)
    assert found["catchability"] == pytest.approx(catchability, rel=0.005)


@pytest.mark.parametrize("method", ["leslie", "delury"])
def test_intervals_hold_the_truth_95_times_in_100(method):
    random, effort, held = np.random.default_rng(1), np.full(10, 100.0), []
    for _ in range(1000):
        if method == "delury":
            catch = effort * 5 * np.exp(-0.001 * (effort.cumsum() - effort) + random.normal(0, 0.05, 10))
        else:
            catch = np.zeros(10)
            for period in range(10):
                catch[period] = 100 * (0.001 * (5000 - catch.sum()) + random.normal(0, 0.15))
        lower, upper = fit_depletion(catch, effort, method=method, mid_period=False).abundance_interval
        held.append(lower < 5000 < upper)
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("method", ["leslie", "delury"])
@pytest.mark.parametrize(
    ("catch", "message"),
    [([5, 6, 7, 8, 9], "no decline"), ([7, 7, 7, 7, 7], "no decline"), ([9, 5], "too short"), ([9, -5, 3], "row 2")],
)
def test_refusals(method, catch, message):
    with pytest.raises(InputError, match=message):
        indicators.depletion(pd.DataFrame({"catch": catch, "effort": 3}), method=method)


def test_a_decline_that_could_be_chance_has_no_upper_bound():
    result = indicators.depletion(pd.DataFrame({"catch": [50, 62, 41, 58, 44, 49], "effort": 3}))
    assert "no clear decline" in result.warnings[0]
    assert figures(result)["initial_abundance_upper_95"] == np.inf


def test_two_seasons_are_not_taken_for_one():
    with pytest.raises(InputError, match="another season"):
        indicators.depletion(pd.DataFrame({"year": [2001] * 3 + [2002] * 3, "catch": [9, 7, 5, 8, 6, 3], "effort": 1}))


def logbook(years, efforts=(30, 40, 40, 30, 20, 20), scaling=(1, 1, 1, 1, 0.5, 0.45)):
    """A catchability of 0.01, without error."""
    rows = []
    for year in years:
        legal = 1000.0 + year
        for period, (effort, scale) in enumerate(zip(efforts, scaling, strict=True), start=1):
            rows.append((year, period, 0.01 * scale * effort * legal, effort))
            legal -= rows[-1][2]
    return pd.DataFrame(rows, columns=["year", "period", "catch", "effort"])


def test_exploitation_rates_are_catchability_times_effort():
    result = indicators.exploitation(logbook([2001, 2002, 2003]).sample(frac=1, random_state=1))
    assert list(result.table.exploitation_rate) == pytest.approx([0.3, 0.4, 0.4, 0.3, 0.1, 0.09])
    assert list(result["years"].initial_abundance) == pytest.approx([3001, 3002, 3003])
    assert not result.warnings


def test_years_without_a_decline_or_with_gaps_are_named_and_left_out():
    table = logbook([2001, 2002, 2003, 2005]).query("not (year == 2002 and period == 3)")
    table.loc[table.year == 2003, "catch"] = table.effort * table.period
    result = indicators.exploitation(table)
    assert list(result["years"].year) == [2001, 2005]
    for words in ("gaps in 2002", "no decline in 2003", "gaps, in 2004", "too short"):
        assert words in " ".join(result.warnings)
    with pytest.raises(InputError, match="no year gives an estimate"):
        indicators.exploitation(table[table.year == 2003])


@pytest.mark.parametrize(
    ("column", "labels", "blamed"),
    [
        ("week", [1, 10, 11, 2, 3], "2"),
        ("period", ["P1", "P10", "", "P2", "P3"], "P2"),
        ("date", ["2020-05-01", "2020-05-08", "2020-05-03", "2020-06-01", "2020-06-02"], "2020-05-03"),
        ("date", ["5/1/2020", "5/10/2020", "5/20/2020", "5/3/2020", "6/1/2020"], "5/3/2020"),
        ("date", ["5/1/2020", "5/10/2020", "6/1/2020", "6/5/2020", "7/1/2020"], None),
        ("week", [1, 2, 3, 10, 11], None),
        ("day", ["Mon", "Tue", "Wed", "Thu", "Fri"], None),
        ("date", ["Mar29", "Mar30", "Mar31", "Apr1", "Apr2"], None),
        ("date", ["Apr1", "Apr2", "Mar29", "Mar30", "Mar31"], "Mar29"),
        ("date", ["30 March", "31 March", "1st April", "Sat, 2 Apr.", "3-Apr"], None),
        ("date", ["Dec 20", "Dec 27", "Jan 3", "Jan 10", "Feb 29"], None),
        ("date", ["Jan 3", "Jan 10", "Jan 17", "Dec 20", "Dec 27"], "Dec 20"),
        ("date", ["1-Apr-2020", "1-May-2020", "15-Apr-2020", "15-May-2020", "29-May-2020"], "15-Apr-2020"),
        ("date", ["April 1, 2020", "April 8, 2020", "March 25, 2020", "May 1, 2020", "May 8, 2020"], "March 25, 2020"),
        ("date", ["12/20", "12/27", "1/3", "1/10", "1/17"], None),
        ("date", ["30.3", "31.3", "1.4", "2.4", "10.4"], None),
        ("date", ["2020/5/1", "2020/5/10", "2020/5/2", "2020/6/1", "2020/6/2"], "2020/5/2"),
        ("date", [20201230, 20201231, 20210101, 20210102, 20210103], None),
        ("period", ["Mar 18-24", "Mar 25-31", "Apr 1-7", "Apr 8-14", "Apr 15-21"], None),
        ("period", ["1-15 Apr", "16-30 Apr", "1-15 Mar", "16-31 Mar", "1-15 May"], "1-15 Mar"),
        ("period", ["A8", "A9", "B1", "B2", "B3"], None),
        ("period", ["week 51", "week 52", "week 1", "week 2", "week 3"], None),
        ("month", ["Nov", "Dec", "Jan", "Feb", "Mar"], None),
        ("month", ["April", "July", "June", "March", "May"], "June"),
        ("month", [11, 12, 1, 2, 3], None),
        ("week", [50, 51, 52, 1, 2], None),
        ("week", [1, 2, 50, 51, 52], "50"),
        ("week", ["week 10", "week 11", "week 12", "week 8", "week 9"], "week 8"),
        ("week", ["2020-W52", "2020-W53", "2021-W1", "2021-W2", "2021-W10"], None),
        ("week", ["2021-W1", "2021-W10", "2021-W2", "2021-W3", "2021-W4"], "2021-W2"),
        ("day", [29, 30, 31, 1, 2], None),
        ("day", [364, 365, 1, 2, 3], None),
        ("day", [1, 2, 3, 20, 21], None),
        ("day", [1, 2, 4, 3, 5], "3"),
    ],
)
def test_periods_out_of_order(column, labels, blamed):
    table = pd.DataFrame({column: labels, "catch": [100, 90, 81, 73, 66], "effort": 10})
    warnings = indicators.depletion(table).warnings
    assert [f"column '{column}': '{blamed}' is out of order" in each for each in warnings] == [True] * bool(blamed)


@pytest.mark.parametrize(
    "times",
    [
        {"week": [51, 52, 1, 2, 3]},
        {"month": [12, 12, 1, 1, 2], "day": [5, 20, 4, 19, 3]},
        {"date": ["2020-12-20", "2020-12-27", "2021-01-03", "2021-01-10", "2021-01-17"]},
    ],
)
def test_one_season_may_span_two_calendar_years(times):
    table = pd.DataFrame({"year": [2020] * 2 + [2021] * 3, "catch": [1000, 900, 810, 729, 656.1], "effort": 10} | times)
    result = indicators.depletion(table, mid_period=False)
    assert figures(result)["initial_abundance"] == pytest.approx(10_000)
    assert not result.warnings


def test_the_same_weeks_of_two_years_are_two_seasons():
    table = pd.DataFrame({"year": [2001] * 3 + [2002] * 3, "week": [20, 21, 22] * 2, "catch": [9, 7, 5, 8, 6, 3]})
    with pytest.raises(InputError, match="another season"):
        indicators.depletion(table.assign(effort=1))


TWO_AREAS = pd.DataFrame({"catch": [1000, 900, 810, 729, 800, 640, 512, 409.6], "effort": 10})


@pytest.mark.parametrize(
    "columns",
    [
        {"area": list("AAAABBBB")},
        {"Stat Area": [525] * 4 + [526] * 4},
        {"district": ["East", "", "", "", "West", "", "", ""]},
        {"area": list("AAAABBBB"), "week": [1, 2, 3, 4] * 2},
        {"area": list("AB") * 4, "week": [1, 1, 2, 2, 3, 3, 4, 4]},
    ],
)
def test_two_areas_are_not_taken_for_one(columns):
    with pytest.raises(InputError, match="starts another series"):
        indicators.depletion(TWO_AREAS.assign(**columns))


def test_series_that_are_stacked_under_any_other_heading_draw_a_warning():
    result = indicators.depletion(TWO_AREAS.assign(Ground=list("AAAABBBB")))
    assert any("CPUE rises wherever 'Ground' changes" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "columns", [{"area": "A"}, {"area": list("AAABBB"), "week": range(1, 7)}, {"vessels": [4, 4, 4, 5, 5, 5]}]
)
def test_one_series_is_not_taken_for_two(columns):
    table = pd.DataFrame({"catch": 1000 * 0.9 ** np.arange(6), "effort": 10}).assign(**columns)
    result = indicators.depletion(table, mid_period=False)
    assert figures(result)["initial_abundance"] == pytest.approx(10_000)
    assert not result.warnings

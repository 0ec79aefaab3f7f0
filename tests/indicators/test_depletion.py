import numpy as np
import pandas as pd
import pytest

from mse import InputError, indicators
from mse.indicators.depleting import fit_depletion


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
    ],
)
def test_periods_out_of_order(column, labels, blamed):
    table = pd.DataFrame({column: labels, "catch": [100, 90, 81, 73, 66], "effort": 10})
    warnings = indicators.depletion(table).warnings
    assert [f"column '{column}': '{blamed}' is out of order" in each for each in warnings] == [True] * bool(blamed)

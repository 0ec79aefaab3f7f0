"""The years of a fit: a peel loses all of its last years, and a fleet that stayed in port catches nothing."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse

BIOLOGY = ["growth", "terminal_molt", "selectivity", "retention", "natural_mortality", "catchability"]
GOLDEN = ["growth", "molt_probability", "selectivity", "retention", "errors"]


def saved(tables, folder, last=9999, last_survey=9999):
    Path(folder).mkdir()
    for name, table in tables.items():
        if "year" in table:
            table = table[(table.year <= last) | ((table.get("fleet") == "survey") & (table.year <= last_survey))]
        table.to_csv(f"{folder}/{name}.csv", index=False)
    return folder


def first_peel(fit):
    return fit.retrospective.query("peel == 1").mmb


@pytest.mark.parametrize("last_survey", [2012, 2013])
def test_a_peel_loses_the_last_survey_whenever_that_was(last_survey):
    tables = mse.sample("dungeness-29")
    fit = mse.assess("dungeness-29", data=saved(tables, "all", 2012, last_survey), retrospective=1)
    by_hand = mse.assess("dungeness-29", data=saved(tables, "cut", 2011, last_survey - 1)).history.mmb
    rho = fit.summary.set_index("quantity").value["mohns_rho_mmb"]
    assert rho == pytest.approx(by_hand.iloc[-1] / fit.history.mmb.iloc[-2] - 1, abs=1e-6)
    assert_allclose(first_peel(fit), by_hand, rtol=1e-6)
    if last_survey == 2012:
        assert rho == pytest.approx(0.007, abs=0.001)


@pytest.mark.parametrize(
    ("stock", "name", "last", "fixed"),
    [
        ("golden-king-east", "tag_recaptures", 2023, GOLDEN[1:]),
        ("tanner", "growth_increments", 2017, [*BIOLOGY[1:], "capture_rates"]),
    ],
)
def test_a_peel_loses_the_last_years_studies_of_growth(stock, name, last, fixed):
    tables = mse.sample(stock)
    tables[name]["year"] = last - tables[name].index % 2
    fit = mse.assess(stock, data=saved(tables, "all"), retrospective=1, fixed=fixed)
    by_hand = mse.assess(stock, data=saved(tables, "cut", last - 1, last), fixed=fixed)
    assert_allclose(first_peel(fit), by_hand.history.mmb, rtol=1e-6)


@pytest.mark.parametrize("effort_in_2018", [[], [0.0]], ids=["no row", "an effort of 0"])
def test_a_bycatch_fleet_with_no_catch_and_no_effort_in_a_new_year_has_a_rate_of_0(own_data, effort_in_2018):
    for name in ("survey_indices", "total_catch_by_fleet", "retained_catch", "effort"):
        table = pd.read_csv(own_data / f"{name}.csv")
        new = table[(table.year == 2017 + (name == "survey_indices")) & (table.fleet != "SCF")]
        new = [new.assign(year=new.year + 1)]
        if name == "effort":
            new += [pd.DataFrame([["SCF", 2018, effort]], columns=table.columns) for effort in effort_in_2018]
        pd.concat([table, *new]).to_csv(own_data / f"{name}.csv", index=False)
    fit = mse.assess("tanner", data=own_data, fixed=BIOLOGY)
    rates, written = fit.history.set_index("year"), tomllib.loads(fit.stock_file)
    assert fit.converged and rates.capture_rate_snow_crab[2018] == 0 and rates.capture_rate_red_king_crab[2018] > 0
    assert written["fleets"]["snow_crab"]["capture_rate"]["2018"] == 0
    assert any("snow_crab" in warning and "2018" in warning and " 0" in warning for warning in fit.warnings)
    # The future is the mean of 2014-2018 with that 0 in it, so to state that mean changes nothing.
    Path("stock.toml").write_text(fit.stock_file)
    future = {"fleets.snow_crab.capture_rate.future": rates.capture_rate_snow_crab.loc[2014:2017].sum() / 5}
    points = mse.stock("stock.toml", changes=future).reference_points.value
    assert_allclose(points, fit.reference_points.value[: len(points)])


def test_zeros_close_years_of_the_stock_files_own_history_and_gaps_do_not():
    tables = mse.sample("golden-king-east")
    for name in ("retained_catch", "total_catch_by_fleet", "size_compositions", "survey_indices"):
        table = tables[name]
        gone = (table.fleet == "groundfish") & table.year.isin([2000, 2001])
        zero = (table.year == 2010) | ((table.fleet == "groundfish") & (table.year == 2005))
        if name in ("size_compositions", "survey_indices"):
            gone |= zero
        else:
            table.loc[zero, ["value", "cv"]] = [0, None]
        tables[name] = table[~gone]
    tables["effort"] = pd.DataFrame({"fleet": ["groundfish"], "year": [2000], "effort": [0]})
    changes = {"fleets.groundfish.capture_rate": {"to_1990": 0, "1991-2003": 0.001, "other_years": 0.002}}
    fit = mse.assess("golden-king-east", data=saved(tables, "data"), fixed=GOLDEN, changes=changes)
    history = fit.history.set_index("year").loc[1991:]
    assert history.index[history.capture_rate_groundfish == 0].tolist() == [2000, 2005, 2010]
    assert history.index[history.capture_rate_pots == 0].tolist() == [2010]
    assert fit.converged and fit.unused.empty
    assert any("groundfish has no catch for 2001. It is taken to have fished" in warning for warning in fit.warnings)


def test_effort_keeps_a_new_year_open_and_a_fleet_that_had_stopped_stays_in_port():
    tables = mse.sample("golden-king-east")
    index = tables["survey_indices"]
    tables["survey_indices"] = pd.concat([index, index[index.year == 2023].assign(year=2024)])
    tables["effort"] = pd.DataFrame({"fleet": ["pots"], "year": [2024], "effort": [40]})
    tables["total_catch_by_fleet"] = tables["total_catch_by_fleet"].query("fleet == 'pots'")
    changes = {"fleets.groundfish.capture_rate": {"to_2020": 0.001, "from_2021": 0}}
    fit = mse.assess("golden-king-east", data=saved(tables, "data"), fixed=[*GOLDEN, "capture_rates"], changes=changes)
    last = fit.history.iloc[-1]
    assert (last.year, last.capture_rate_groundfish) == (2024, 0) and last.capture_rate_pots > 0

"""Real data with gaps and mistakes in them."""

import pandas as pd
import pytest

import mse
from tests.mse.assessment.problems import read


def edit(folder, name, change):
    table = change(pd.read_csv(folder / f"{name}.csv"))
    table.to_csv(folder / f"{name}.csv", index=False)


def put(row, column, value):
    def change(table):
        table = table.astype({column: object})
        table.loc[row, column] = value
        return table

    return change


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("size_compositions", lambda t: t.drop(columns="z182"), ["31 size bins", "the stock has 32"]),
        ("size_compositions", lambda t: t.rename(columns={"z27": "z25"}), ["size bin 1", "25 mm", "27"]),
        ("size_compositions", put(3, "z62", None), ["line 5", "z62", "Write 0"]),
        ("size_compositions", put(3, "z62", -1), ["line 5", "negative"]),
        ("size_compositions", put(3, "shell", "old_shell"), ["line 5", "no old-shell immature male"]),
        ("size_compositions", lambda t: pd.concat([t, t.head(1)]), ["counts the same crab in 1975", "line 2"]),
        ("survey_indices", put(220, "cv", None), ["line 222", "no CV"]),
        ("survey_indices", put(220, "value", "lots"), ["line 222", "'lots'"]),
        ("survey_indices", put(0, "year", 20018), ["line 2"]),
        ("survey_indices", put(0, "sex", "mael"), ["line 2", "Did you mean 'male'"]),
        ("survey_indices", lambda t: t.drop(columns="maturity"), ["no column 'maturity'"]),
        ("retained_catch", put(0, "fleet", "TFC"), ["line 2", "no fleet 'TFC'"]),
        ("retained_catch", put(0, "fleet", "SCF"), ["line 2", "only directed retains"]),
        ("retained_catch", put(50, "quantity", "biomass_lb"), ["line 52", "Did you mean 'biomass_"]),
        ("retained_catch", put(50, "year", 2000), ["line 52", "crab in 2000", "capture_rate is 0"]),
        ("growth_increments", put(0, "postmolt_mm", 1), ["line 2", "larger after"]),
    ],
)
def test_a_mistake_in_a_table_is_named(own_data, name, change, words):
    edit(own_data, name, change)
    with pytest.raises(mse.InputError) as error:
        mse.assess("tanner", data=own_data)
    assert all(word in str(error.value) for word in [f"{name}.csv", *words]), error.value


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("Data.Fishery.GTF.inp", "1973", "19x3", ["line", "'19x3' stands where a year"]),
        ("Data.Fishery.GTF.inp", "MILLIONS_LBS", "MILLION_LBS", ["line", "Did you mean 'millions_lbs'"]),
        ("Data.Growth.EBS.inp", "57", "58", ["ends where a year should be"]),
        ("Datasets.inp", "Data.Fishery.SCF.inp", "Absent.inp", ["Absent.inp"]),
    ],
)
def test_a_mistake_in_the_programs_files_is_named(own_data, name, old, new, words):
    path = own_data / "tcsam02" / name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(mse.InputError) as error:
        mse.assess("tanner", data=path.parent)
    assert all(word in str(error.value) for word in words), error.value


def test_a_folder_without_data_says_what_it_needs(tmp_path):
    with pytest.raises(mse.InputError, match=r"survey_indices\.csv"):
        mse.assess("tanner", data=tmp_path)
    with pytest.raises(mse.InputError, match="not a folder"):
        mse.assess("tanner", data="absent")


def test_gaps_are_named_and_fitted_around(own_data, fitted):
    def empty_one(table):
        table.loc[(table.fleet == "SCF") & (table.year == 2003), "z27":] = 0
        return table.query("not (fleet == 'NMFS' and year == 2001)")

    edit(own_data, "size_compositions", empty_one)
    edit(own_data, "survey_indices", lambda t: t.query("year != 2001"))
    edit(own_data, "total_catch_by_fleet", lambda t: t.query("not (fleet == 'RKF' and 2004 <= year <= 2006)"))
    fit = mse.assess("tanner", data=own_data)
    warnings = " ".join(fit.warnings)
    assert fit.converged and fit.fits.query("fleet == 'survey' and year == 2001").empty
    assert all(words in warnings for words in ("mature male for 2001", "no catch for 2004-2006"))
    empty = fit.unused[fit.unused.reason.str.contains("no crab")]
    assert empty[["fleet", "year"]].to_numpy().tolist() == [["snow_crab", 2003]] * 3
    assert fit.history.mmb.iloc[-1] == pytest.approx(fitted[0].history.mmb.iloc[-1], rel=0.05)


def test_data_that_run_past_the_stock_file_extend_it(own_data):
    def repeat_2016(table):
        """A further year like 2016, when the directed fishery was closed."""
        last = table[table.year - (table.kind == "index") == 2016]
        return pd.concat([table, last.assign(year=last.year + 2)])

    for name in ("survey_indices", "total_catch_by_fleet", "size_compositions"):
        edit(own_data, name, repeat_2016)
    edit(own_data, "effort", lambda t: pd.concat([t, t.query("year == 2016").assign(year=2018)]))
    fit = mse.assess("tanner", data=own_data, fixed=["growth", "terminal_molt", "selectivity"])
    last = fit.history.iloc[-1]
    assert fit.converged and (last.year, last.catch) == (2018, 0) and last.discards > 0
    assert "fleets.groundfish.capture_rate.2018" in set(fit.parameters.parameter)
    assert any("2018 is taken to have been closed" in warning for warning in fit.warnings)


def test_a_spreadsheets_way_of_saving_reads_the_same(own_data, tanner):
    before, _ = read(own_data, tanner)
    for path in own_data.glob("*.csv"):
        pd.read_csv(path).rename(columns=str.upper).to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    after, _ = read(own_data, tanner)
    assert all(after.series[s].values == pytest.approx(observed.values) for s, observed in before.series.items())

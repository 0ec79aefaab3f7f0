"""Every row that is given is fitted, or is listed as unused with its reason."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.mse.assessment.problems import read

KEYS = "fleet,kind,sex,maturity,shell,year"
BIOLOGY = ["growth", "terminal_molt", "selectivity", "retention", "natural_mortality", "catchability"]
GOLDEN = ["growth", "molt_probability", "selectivity", "retention", "errors"]


def write(name, header, *rows):
    Path("data").mkdir(exist_ok=True)
    Path("data", name).write_text("\n".join([header, *rows]) + "\n")


def figures(model, *rows):
    """The value of each series in each year in which it is fitted."""
    write("survey_indices.csv", f"{KEYS},quantity,value,cv", *(f"{row},0.2" for row in rows))
    data, _ = read(Path("data"), model)
    return {
        (str(series), model.stock.history[0] + row): seen.values[row, 0]
        for series, seen in data.series.items()
        for row in np.flatnonzero(seen.precision).tolist()
    }


def test_males_that_are_not_sorted_by_maturity_are_fitted_beside_mature_females():
    males, females = [61_000, 50_000, 40_000], [7_700, 7_100, 5_000]
    rows = [f"NMFS,index,male,all,all,{2016 + i},biomass_t,{tonnes},0.1" for i, tonnes in enumerate(males)]
    rows += [f"NMFS,index,female,mature,all,{2016 + i},biomass_t,{tonnes},0.2" for i, tonnes in enumerate(females)]
    write("survey_indices.csv", f"{KEYS},quantity,value,cv", *rows)
    fit = mse.assess("tanner", data="data", fixed=[*BIOLOGY, "capture_rates"])
    assert fit.fits.groupby("sex")["observed"].agg(list).to_dict() == {"male": males, "female": females}
    assert_allclose(fit.fits.predicted, fit.fits.observed, rtol=0.25)
    assert fit.unused.empty


def test_each_sex_and_year_is_fitted_in_the_unit_and_grouping_that_it_has(tanner):
    assert figures(
        tanner,
        "NMFS,index,female,mature,all,2015,biomass_t,1",
        "NMFS,index,male,mature,all,2015,abundance_millions,2",
        "NMFS,index,female,mature,all,2016,abundance_millions,3",
        "NMFS,index,male,mature,new_shell,2016,biomass_t,4",
        "NMFS,index,male,mature,old_shell,2016,abundance_millions,5",
        "NMFS,index,all,all,all,2017,biomass_t,6",
        "SCF,total,male,all,all,2016,biomass_t,7",
        "SCF,total,female,all,all,2016,abundance_millions,8",
    ) == {
        ("survey biomass, mature female", 2015): 1,
        ("survey abundance, mature male", 2015): 2,
        ("survey abundance, mature female", 2016): 3,
        ("survey biomass, new-shell mature male", 2016): 4,
        ("survey abundance, old-shell mature male", 2016): 5,
        ("survey biomass, all", 2017): 6,
        ("snow_crab total biomass, male", 2016): 7,
        ("snow_crab total abundance, female", 2016): 8,
    }


def test_a_total_is_fitted_only_where_its_parts_are_incomplete(tanner):
    assert figures(
        tanner,
        "SCF,total,all,all,all,2015,biomass_t,10",
        "SCF,total,male,all,all,2015,biomass_t,9",
        "SCF,total,female,all,all,2015,biomass_t,1",
        "SCF,total,all,all,all,2016,biomass_t,20",
        "SCF,total,female,all,all,2016,biomass_t,2",
    ) == {
        ("snow_crab total biomass, male", 2015): 9,
        ("snow_crab total biomass, female", 2015): 1,
        ("snow_crab total biomass, all", 2016): 20,
    }


@pytest.mark.parametrize(
    ("fleet", "given", "fitted"),
    [
        (
            "NMFS,index",
            ["male,all,all", "female,immature,all", "female,mature,all"],
            {"male": 1, "immature female": 2, "mature female": 3},
        ),
        ("NMFS,index", ["male,mature,new_shell", "male,mature,old_shell"], {"mature male": 3}),
        ("NMFS,index", ["all,all,all", "male,all,all", "female,all,all"], {"male": 2, "female": 3}),
        ("GTF,total", ["male,all,all"], {"male": 1}),
        ("SCF,total", ["male,all,old_shell"], {"old-shell male": 1}),
        ("SCF,total", ["female,mature,all"], {"mature female": 1}),
    ],
)
def test_sizes_are_fitted_in_the_grouping_that_they_have(tanner, fleet, given, fitted):
    """The nth row has n crab in each bin."""
    write("retained_catch.csv", f"{KEYS},quantity,value", "TCF,retained,male,all,all,2017,biomass_t,5")
    header = ",".join([KEYS, "input_n", *(f"z{size:g}" for size in tanner.stock.sizes.midpoints)])
    write(
        "size_compositions.csv", header, *(f"{fleet},{crab},2016,50" + f",{n}" * 32 for n, crab in enumerate(given, 1))
    )
    ((series, seen),) = [pair for pair in read(Path("data"), tanner)[0].series.items() if pair[0].quantity == "sizes"]
    assert list(map(str, series.categories)) == list(fitted)
    assert_allclose(seen.values[2016 - 1948].reshape(-1, 32).sum(axis=1) * sum(fitted.values()), list(fitted.values()))


def test_landings_beside_their_total_are_not_counted_twice():
    tables = mse.sample("dungeness-29", out="data")
    landings = tables["retained_catch"]
    pd.concat([landings, landings.assign(sex="all")]).to_csv("data/retained_catch.csv", index=False)
    fit = mse.assess("dungeness-29", data="data")
    assert_allclose(fit.history.catch[:10], landings.value[:10], rtol=0.02)
    assert len(fit.unused) == len(landings)


def test_fitted_and_unused_rows_add_up_to_those_given(cli):
    tables = mse.sample("golden-king-east", out="data")
    odd = {
        "pots,total,male,all,all,1950,biomass_t,5,0.2": "before 1960",
        "pots,total,female,all,all,2000,biomass_t,5,0.2": "females",
        "pots,total,male,all,all,2000,abundance_millions,5,0.2": "by weight",
        "pots,total,male,all,all,2001,abundance_millions,,0.2": "no value",
        "longline,total,male,all,all,2000,biomass_t,5,0.2": "'longline'",
        "fish_ticket,index,all,all,all,1999,cpue,0,0.2": "index of 0",
    }
    write("survey_indices.csv", f"{KEYS},quantity,value,cv", *odd)
    tags = {"103,108,1,4": None, "108,103,1,2": "smaller", "93,108,1,2": "outside", "103,183,1,1": "max_bins"}
    write("tag_recaptures.csv", "release_mid_mm,recapture_mid_mm,years_at_liberty,n", *tags)
    write("effort.csv", "fleet,year,effort", "pots,2000,3", "pots,2030,3")
    write("growth_increments.csv", "sex,premolt_mm,postmolt_mm", "male,110,125")
    write(
        "size_comps.csv",
        "series,year,n_input,size_mid_mm,proportion",
        *(f"groundfish,2000,0,{103 + 5 * z},1" for z in range(17)),
    )
    write("efort.csv", "fleet,year,effort", "pots,2001,3")
    write("catch.rds", "")
    given = sum(len(tables[name]) for name in ("retained_catch", "total_catch_by_fleet", "size_compositions")) + 30

    with pytest.warns(UserWarning) as caught:
        fit = mse.assess("golden-king-east", data="data", fixed=[*GOLDEN, "catchability"])
    unused = fit.unused.assign(file=[Path(file).name for file in fit.unused.file])
    rows = unused.dropna(subset="row").set_index(["file", "row"]).reason
    fitted = fit.fits.drop_duplicates(["series", "year"])
    assert rows.index.is_unique and len(fitted) + len(rows) == given
    for name, reasons in (("survey_indices.csv", odd), ("tag_recaptures.csv", tags)):
        assert all(words in rows[name, line] for line, words in enumerate(reasons.values(), 2) if words)
    assert unused.file[unused.row.isna()].tolist() == ["catch.rds", "efort.csv"]
    (line,) = [str(warning.message) for warning in caught]
    assert line.startswith(f"29 of {given} rows were not used: 17 have a sample size of 0; ") and line in fit.warnings

    _, out, err = cli(
        "assess",
        "golden-king-east",
        "--data",
        "data",
        "--out",
        "fit",
        "--fix",
        ",".join([*GOLDEN, "catchability"]),
        "--format",
        "csv",
    )
    assert (out + err).count("rows were not used") == 1 and len(pd.read_csv("fit/unused.csv")) == 31


def test_the_federal_data_are_all_accounted_for(fitted, real_data):
    fit, _ = fitted
    unused = fit.unused.dropna(subset="row").file.map(lambda file: Path(file).stem).value_counts()
    totals = fit.fits[fit.fits.quantity.isin(["biomass", "abundance"])].kind.value_counts()
    for name, kind in (("survey_indices", "index"), ("retained_catch", "retained"), ("total_catch_by_fleet", "total")):
        assert totals[kind] + unused[name] == len(pd.read_csv(real_data / f"{name}.csv"))


def test_dataframes_and_further_sheets_are_accounted_for():
    tables = mse.sample("dungeness-29")
    tables["retained_catch"].loc[2, "value"] = np.nan
    fit = mse.assess("dungeness-29", data=tables)
    assert fit.unused[["file", "row", "reason"]].to_numpy().tolist() == [["retained_catch", 3, "has no value"]]
    Path("data").mkdir()
    with pd.ExcelWriter("data/size_compositions.xlsx", engine="xlsxwriter") as book:
        tables["size_compositions"].to_excel(book, sheet_name="sizes", index=False)
        pd.DataFrame({"tonnes": [1]}).to_excel(book, sheet_name="landings", index=False)
    (file,) = mse.assess("dungeness-29", data="data").unused.file
    assert file.endswith("size_compositions.xlsx, all but sheet 'sizes'")


def federal_files(number_weight, biomass_weight):
    write("Datasets.inp", "bio.inp 1 pots.inp 0 0 0")
    series = "AGGREGATE_{} BY_X NORMAL {} 1 {} 1 MALE ALL ALL\n2017 {} 0.1"
    write(
        "pots.inp",
        "FISHERY TCF FALSE TRUE FALSE FALSE FALSE CATCH_DATA TRUE TRUE FALSE",
        series.format("ABUNDANCE", number_weight, "MILLIONS", 1.3),
        series.format("BIOMASS", biomass_weight, "MT", 1100),
    )


def test_a_series_with_a_weight_of_0_gives_way_to_the_one_that_has_weight(tanner):
    federal_files(1, 0)
    assert [series.quantity for series in read(Path("data"), tanner)[0].series] == ["abundance"]


@pytest.mark.parametrize("federal", [True, False])
def test_what_systems_leave_in_a_folder_is_not_data(tanner, federal):
    if federal:
        federal_files(0, 1)
    else:
        write("retained_catch.csv", f"{KEYS},quantity,value", "TCF,retained,male,all,all,2017,biomass_t,1100")
    for name in ("._Datasets.inp", ".DS_Store", "Thumbs.db", "desktop.ini", "~$effort.xlsx", ".~lock.effort.csv#"):
        Path("data", name).write_bytes(b"\0\5\26\7")
    Path("data/__MACOSX").mkdir()
    fit = mse.assess("tanner", data="data", fixed=[*BIOLOGY, "recruitment"])
    assert fit.fits.observed.tolist() == [1100]
    assert fit.unused.row.tolist() == ([3] if federal else [])


def test_settings_that_do_nothing_are_named():
    changes = {
        "assessment.catch_sd": 10,
        "assessment.composition_likelihood": "robust_normal",
        "assessment.composition_constant": 0.01,
        "assessment.catch_likelihood": "lognormal",
        "assessment.sample_size_multiplier": {"index": 2},
        "assessment.data_names": {"DFO": "trap"},
        'assessment.estimate."natural_mortality.male".step_sd': 0.1,
    }
    mse.sample("dungeness-29", out="data")
    plain = mse.assess("dungeness-29", data="data")
    fit = mse.assess("dungeness-29", data="data", changes=changes, fixed=["retention"], chains=2)
    assert_allclose(fit.history.mmb, plain.history.mmb)
    idle = [warning for warning in fit.warnings if "has no effect" in warning]
    assert len(idle) == 9 and not any("has no effect" in warning for warning in plain.warnings)
    assert all(any(name in warning for warning in idle) for name in (*changes, "retention", "--chains"))
    with pytest.warns(UserWarning, match="data.cpue_cv has no effect") as caught:
        mse.sample("dungeness-29", changes={"data.cpue_cv": 0.3, "data.survey_sample_size": 50})
    assert len(caught) == 1


def test_a_catch_sd_that_does_not_apply_is_no_stand_in_for_a_cv():
    write("catch.csv", "series,year,value,unit", "retained,2023,1700,t")
    with pytest.raises(mse.InputError, match="line 2: has no CV"):
        mse.assess("golden-king-east", data="data", changes={"assessment.catch_sd": 10})


def test_columns_that_are_not_read_are_named_in_one_line():
    tables = mse.sample("dungeness-29")
    assert not any("columns" in warning for warning in mse.assess("dungeness-29", data=tables).warnings)
    landings = tables.pop("retained_catch")
    tables["catch"] = landings[["year", "value"]].assign(series="retained", unit="t", Multipler=2)
    tables["size_compositions"]["weight"] = 0
    (line,) = [warning for warning in mse.assess("dungeness-29", data=tables).warnings if "columns" in warning]
    assert "'Multipler' in catch" in line and "'weight' in size_compositions" in line

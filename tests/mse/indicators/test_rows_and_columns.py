"""Every command accounts for each row that it is given, and reads its columns under any headings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse import InputError, indicators
from mse.errors import RunError
from tests.mse.indicators.cases import CASES, blank, example, yearly
from tests.mse.indicators.snow_crab import fisheries

QUICK = [name for name, case in CASES.items() if not case.used]
BRIEF = {"chains": 1, "warmup": 0, "draws": 10}
LABELS = ["year", "period", "week", "day", "draw", "converged", "stratum_area"]


def given(name):
    return {argument: table.drop(columns="_unused") for argument, table in CASES[name].tables.items()}


def call(name, tables, **more):
    sampling = {"sampling": indicators.Sampling(**BRIEF)} if CASES[name].used else {}
    return getattr(indicators, name)(**tables, **CASES[name].options, **sampling, **more)


def test_every_command_has_a_case():
    assert set(CASES) == set(indicators.__all__) - {"Indicator", "Sampling", "examples"}


def save_under_other_headings(name):
    """Returns the heading of each role, for each table."""
    named = {}
    for argument, table in given(name).items():
        named[argument] = {role: f"Field {number}" for number, role in enumerate(table)}
        table.rename(columns=named[argument]).to_csv(f"{argument}.csv", index=False)
    return named


def command_line(name, named):
    words = ["indicators", name.replace("_", "-")]
    for position, (argument, headings) in enumerate(named.items()):
        words += [f"--{argument}"] * (position > 0 and argument != "surveys") + [f"{argument}.csv"]
        for role, heading in headings.items():
            words += [f"--{argument}-column" if position else "--column", f"{role}={heading}"]
    for option, value in CASES[name].options.items():
        words += [f"--{option.replace('_', '-')}"] * (option != "formula")
        words += [] if value is True else list(np.atleast_1d(value))
    return words


@pytest.mark.parametrize("name", CASES)
def test_used_and_unused_rows_make_up_those_given(name, cli):
    case, named = CASES[name], save_under_other_headings(name)
    keywords = {f"{each}_columns" if position else "columns": named[each] for position, each in enumerate(named)}
    result = call(name, {argument: f"{argument}.csv" for argument in named}, **keywords)
    expected = [(f"{each}.csv", row + 2) for each, table in case.tables.items() for row in table.index[table._unused]]
    total = sum(map(len, case.tables.values()))
    assert list(result["unused"]) == ["file", "row", "reason"]
    assert list(zip(result["unused"].file, result["unused"].row, strict=True)) == expected
    summaries = [text for text in result.warnings if "not used" in text]
    assert [text.startswith(f"{len(expected)} of {total} rows") for text in summaries] == [True] * bool(expected)
    assert "no effect" not in " ".join(result.warnings)
    if case.used:
        assert case.used(result) + len(expected) == total


@pytest.mark.parametrize("name", QUICK)
def test_other_headings_give_the_same_result(name, cli):
    outcome = cli(*command_line(name, save_under_other_headings(name)), "--out", "renamed.csv", "--format", "csv")
    assert (outcome.status, outcome.err.strip()) == (0, "")
    usual = call(name, given(name))
    usual.save("usual.csv", formats=["csv"])
    pd.testing.assert_frame_equal(pd.read_csv("usual.csv"), pd.read_csv("renamed.csv"))
    assert list(pd.read_csv("renamed_unused.csv").row) == list(usual["unused"].row + 1)
    assert ("not used:" in " ".join(outcome.out.split())) == bool(len(usual["unused"]))


@pytest.mark.parametrize("name", [name for name in CASES if name not in QUICK])
def test_a_command_that_samples_takes_headings_too(name, cli):
    named = save_under_other_headings(name)
    named["table"][next(iter(named["table"]))] = "absent"
    outcome = cli(*command_line(name, named))
    assert (outcome.status, "no column 'absent'" in " ".join(outcome.err.split())) == (2, True)


@pytest.mark.parametrize("name", QUICK)
def test_a_row_is_called_unused_just_when_its_values_move_no_estimate(name):
    def estimates(tables):
        found = call(name, tables).tables()
        if name == "status":
            return found["status"].running_median.to_csv()
        if name == "biomass":
            return found["biomass"][["delury", "biomass", "eri"]].to_csv()
        return "".join(table.to_csv() for table in found.values())

    tables = given(name)
    if name == "status":  # a median moves only with its middle value
        tables["table"]["index"] = tables["table"]["index"].where(tables["table"]["index"].isna(), 1.0)
        tables["table"].loc[::2, "index"] *= 0.5
    before, unused = estimates(tables), call(name, tables)["unused"]
    for position, (argument, table) in enumerate(tables.items()):
        listed = set(unused.row[unused.file == (f"the DataFrame of {argument}" if position else "the DataFrame")] - 1)
        values = table.select_dtypes("number").columns.difference(LABELS)
        factors = {"status": (0.01, 100), "limits": (0.01, 100), "clutches": (2,), "seasonal": (1.1,)}.get(
            name, (1.01,)
        )
        for row in table.index:
            moved = False
            for factor in factors:
                changed = table.astype(dict.fromkeys(values, float))
                changed.loc[row, values] *= factor
                moved = moved or estimates(tables | {argument: changed}) != before
            assert moved != (row in listed), (argument, row)


def test_the_summary_counts_each_reason():
    table = blank(example("reference-points").head(14), "index", "year == 1995")
    result = indicators.reference_points(table, years=(1992, 2003))
    assert result.warnings[-1].startswith("3 of 14 rows were not used: 2 are outside --years, 1 has no index. See")
    assert list(result["unused"].reason) == ["is outside --years"] * 2 + ["has no index"]


def test_a_year_that_cannot_be_pooled_is_not_dropped_in_silence():
    table = pd.DataFrame({"year": [2010, 2015, 2016, 2016], "females": [50, 50, 50, 0], "full": [5, 40, 40, 0]})
    result = indicators.clutches(table)
    assert result.table.clutch_fullness.tolist() == [0.8]
    assert "2 of 4 rows were not used" in " ".join(result.warnings)


def test_a_row_whose_spawners_and_recruits_are_both_unpaired_is_unused():
    table = blank(example("stock-recruit"), "recruits", "year == 1995")
    assert indicators.stock_recruit(table)["unused"].row.tolist() == [2]  # 1991


def test_early_rows_of_climate_are_used_only_within_the_lag():
    table = yearly("eri", "cpue", "nao").query("year >= 1990")
    early = pd.DataFrame({"division": "north", "year": range(1980, 1990), "nao": 0.1})
    result = indicators.removals(pd.concat([early, table]), same_year=True)
    assert result["unused"].row.tolist() == [1, 2]  # 1990 feels the mean of 1982 to 1984


@pytest.mark.parametrize("name", CASES)
def test_an_unknown_role_or_heading_is_refused(name):
    tables = given(name)
    for position, (argument, table) in enumerate(tables.items()):
        keyword, role = f"{argument}_columns" if position else "columns", table.columns[0]
        with pytest.raises(InputError, match="no role 'colour'"):
            call(name, tables, **{keyword: {"colour": role}})
        with pytest.raises(InputError, match=f"no column 'absent', which .* names for {role}"):
            call(name, tables, **{keyword: {role: "absent"}})


@pytest.mark.parametrize(("heading", "warned"), [("Divison", True), ("Division name", True), ("Region", False)])
def test_a_column_that_is_not_read_is_named(heading, warned):
    result = indicators.clutches(fisheries.females().rename(columns={"division": heading}))
    assert f"Columns of the DataFrame that were not read: {heading}." in result.notes
    assert (f'--column "division={heading}"' in " ".join(result.warnings)) == warned


def test_named_columns_may_swap_and_hide_others():
    table = example("depletion")
    swapped = table.rename(columns={"catch": "effort", "effort": "catch"})
    expected = indicators.depletion(table).table
    assert indicators.depletion(swapped, columns={"catch": "effort", "effort": "catch"}).table.equals(expected)
    assert indicators.depletion(table.assign(kept=table.catch, catch=1), columns={"catch": "kept"}).table.equals(
        expected
    )
    with pytest.raises(InputError, match="no column is left for effort"):
        indicators.depletion(table, columns={"catch": "effort"})
    with pytest.raises(InputError, match="row 1, column 'kept'"):
        indicators.depletion(table.assign(kept=-1), columns={"catch": "kept"})


@pytest.mark.parametrize(
    ("heading", "kg"),
    [
        ("Landed (lb)", 0.45359237),
        ("pounds_kept", 0.45359237),
        ("Kept t", 1000),
        ("kept", 1),
        ("Kept (1000 lb)", None),
        ("tons", None),
        ("Kept (boxes)", None),
    ],
)
def test_a_named_weight_is_in_the_unit_of_its_heading(heading, kg):
    logbook, surveys, _ = fisheries.depleted(divisions=["north"])
    own = logbook.assign(catch=logbook.catch / (kg or 1)).rename(columns={"catch": heading})
    if kg is None:
        with pytest.raises(InputError, match="not understood"):
            indicators.biomass(own, surveys, columns={"catch": heading})
    else:
        seasons = indicators.biomass(own, surveys, columns={"catch": heading})["seasons"]
        assert list(seasons.logged_share) == pytest.approx([fisheries.LOGGED] * 7, rel=0.05)


@pytest.mark.parametrize(("heading", "warned"), [("Rate (lb/trap)", True), ("Rate (kg/trap)", False)])
def test_a_named_column_in_a_unit_that_is_not_converted_draws_a_warning(heading, warned):
    table = yearly("clutch_fullness", "cpue", "discard_share").rename(columns={"cpue": heading})
    warnings = indicators.three_indicators(table, columns={"cpue": heading}).warnings
    assert (f"'{heading}' was read as kg per trap" in " ".join(warnings)) == warned


SEASON = {"table": example("seasonal"), "alpha": 3, "beta": 0.2}
NO_CPUE = {"table": yearly("discard_share")}
PAIRS = example("stock-recruit")


@pytest.mark.parametrize(
    ("name", "usual", "idle", "words"),
    [
        (
            "seasonal",
            SEASON | {"widths": pd.DataFrame({"width": [120, 140]})},
            {"new_female_share": 0.1},
            "--new-female-share has no",
        ),
        ("seasonal", SEASON, {"female_catchability": 0.5}, "--female-catchability has no"),
        ("seasonal", SEASON, {"shares": example("seasonal")}, "--shares replaces"),
        ("stock_recruit", {"table": PAIRS}, {"recruits": PAIRS.assign(index=PAIRS.recruits)}, "--recruits replaces"),
        ("limits", NO_CPUE, {"productive": 7}, "--productive has no"),
        ("limits", NO_CPUE, {"years_to_recruit": 7}, "--years-to-recruit has no"),
        ("limits", NO_CPUE, {"exclude": ["south"]}, "--exclude has no"),
        ("removals", {"table": yearly("eri", "cpue"), "same_year": True}, {"nao_lag": 5}, "--nao-lag has no"),
        (
            "stock_recruit",
            {"table": PAIRS.rename(columns={"recruits": "young"}), "recruits": PAIRS.assign(index=PAIRS.recruits)},
            {"columns": {"recruits": "young"}},
            "--column recruits has no",
        ),
    ],
)
def test_an_option_with_no_effect_draws_a_warning(name, usual, idle, words):
    without, with_it = (getattr(indicators, name)(**usual, **more) for more in ({}, idle))
    pd.testing.assert_frame_equal(without.table, with_it.table)
    assert [words in " ".join(result.warnings) for result in (without, with_it)] == [False, True]


def test_a_figure_that_fails_loses_no_table(cli, monkeypatch):
    def fail(*_):
        raise RunError("no figure")

    monkeypatch.setattr(indicators.Indicator, "figures", fail)
    example("depletion").to_csv("in.csv", index=False)
    outcome = cli("indicators", "depletion", "in.csv", "--out", "fit.csv", "--format", "png,xlsx")
    assert outcome.status == 1
    assert pd.read_csv("fit.csv").value[0] == pytest.approx(50_000, rel=0.1)
    assert Path("fit.xlsx").exists()
    assert "initial_abundance" in outcome.out
    assert "Wrote fit.csv" in outcome.out

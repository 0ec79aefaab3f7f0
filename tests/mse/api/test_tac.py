"""`mse tac`: a rule applied to a table of estimates."""

from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.api.tac import tac

HEADER = "year,mmb,mmb_average,mfb,mfb_average,elm\n"


def test_one_season_shows_its_working_in_both_units(cli):
    Path("t.csv").write_text(HEADER + "2020/21,25000,40000,12500,20000,4000\n")
    status, out, _ = cli("tac", "HCR4_1", "t.csv", "--out", "tac.csv")
    assert status == 0
    assert "TAC: 2,000.0 t (4.409 million lb), set by elm_cap" in out
    assert "before_limits 2,187.5 t 4.823 million lb" in " ".join(out.split())
    (row,) = pd.read_csv("tac.csv").to_dict("records")
    expected = {"year": 2020, "male_ratio": 0.625, "female_ratio": 0.625, "rate": 0.0875, "limit_elm_cap": 2000}
    expected |= {"tac": 2000, "tac_million_lb": 4.409245, "reason": "elm_cap"}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert cli("check", "HCR4_1", "--cases", "tac.csv").status == 0
    assert "never overwritten" in cli("tac", "HCR1", "t.csv", "--out", "tac.csv").err


def test_only_what_the_rule_reads_is_needed():
    table = pd.DataFrame({"District": ["East", "West"], "MMB (million lb)": [10, 20], "elm": ["?", "?"], "TAC": [1, 2]})
    result = tac("constant_rate", table)
    assert result["tac_million_lb"].tolist() == pytest.approx([1, 2])
    assert result[["district", "given_tac"]].to_numpy().tolist() == [["East", "1"], ["West", "2"]]
    assert tac("no_fishing", table)["tac"].tolist() == [0, 0]


def test_a_plain_function_still_shows_its_ratio():
    def rule(status):
        return 0.0 if status.mmb < 0.25 * status.mmb_average else 0.5 * status.elm

    result = tac(rule, pd.DataFrame({"mmb": [10, 50], "mmb_average": 100, "elm": [None, 8]}))
    assert result[["male_ratio", "tac"]].to_numpy().tolist() == [[0.1, 0], [0.5, 4]]


def test_empty_cells_follow_on_from_the_year_before(cli):
    Path("t.csv").write_text("year,mmb,last_tac\n2001,1000,50\n2002,1000,\n2003,1000,90\n")
    result = tac("constant_rate", "t.csv", changes={"max_increase": 0.2})
    assert result["tac"].tolist() == pytest.approx([60, 72, 100])
    out = cli("tac", "constant_rate", "t.csv", "--set", "max_increase=0.2").out
    assert "2002 0.1000 100.0 72.0 0.159 max_increase" in " ".join(out.split())


def test_a_retrospective_works_out_the_rules_own_averages():
    years = range(1980, 2021)
    table = pd.DataFrame({"year": years, "mmb": [1000.0 * (year - 1960) for year in years], "mfb": 500, "elm": 1e6})
    result = tac("state_2020", table).set_index("year")
    assert set(result["mmb_average"]) == {40_000}  # that of 2000, the middle of 1982-2018
    assert result.loc[[1985, 2020], "tac"].tolist() == pytest.approx([0.125 * 25_000, 0.2 * 60_000])
    with pytest.raises(mse.InputError, match="each year of 1982-2018"):
        tac("state_2020", table[table["year"] != 2000])


def test_it_sets_the_same_tacs_as_the_closed_loop():
    years = mse.run("tanner", rules=["HCR4_1"], replicates=1, years=30, workers=1).trajectories
    estimates = years.filter(like="_estimate").rename(
        columns=lambda n: n.removeprefix("last_").removesuffix("_estimate")
    )
    result = tac("HCR4_1", estimates)
    assert result["tac"].tolist() == years["tac"].tolist()
    assert result["reason"].tolist() == years["tac_limit"].tolist()


@pytest.mark.parametrize(
    ("rule", "text", "message"),
    [
        (
            "HCR4_1",
            "mmb,mfb\n1,2\n",
            "line 2: the rule reads 'mmb_average', 'mfb_average', 'elm', which the table lacks",
        ),
        ("HCR4_1", HEADER + "2019,1,1,1,1,1\n2020,1,1,lots,1,1\n", "line 3, column 'mfb': 'lots' is not a number"),
        ("HCR4_1", HEADER + "2020,1,1,1,1,NA\n", "line 2, column 'elm': there is no value"),
        ("HCR4_1", HEADER + "2020,1,0,1,1,1\n", "column 'mmb_average': must be more than 0"),
        ("HCR4_1", HEADER + "2020,-999,1,1,1,1\n", "column 'mmb': must be 0 or more"),
        ("constant_rate", "mmb (tons)\n1\n", "'mmb (tons)' is not understood"),
        ("constant_rate", "mmb_kt,mmb_lb\n1,2\n", "are both mmb"),
        ("s.toml:slow", "year,mmb,last_tac\n2001,1,1\n2003,1,\n", "line 3, column 'last_tac': there is no value"),
    ],
)
def test_bad_tables(cli, rule, text, message):
    Path("t.csv").write_text(text)
    Path("s.toml").write_text('[rules]\nslow = { use = "constant_rate", max_increase = 0.1 }\n')
    status, _, err = cli("tac", rule, "t.csv", "--out", "out.csv")
    assert (status, message in err) == (2, True), err
    assert not Path("out.csv").exists()


def test_a_rule_that_fails_sets_no_tac():
    with pytest.raises(mse.RunError, match=r"row 2: .* returned -1.0.*Status\(mmb=1\)"):
        tac(lambda status: status.mmb - 2, pd.DataFrame({"mmb": [3, 1]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,mmb,last_tac\n2001,1000,10\n2001,1000,80\n2002,1000,\n2002,1000,90\n", "line 4.*several rows"),
        ("district,year,mmb,last_tac\nEast,2001,1000,10\nWest,2002,1000,\n", "line 3.*another district"),
        ("year,mmb,last_tac\n2002,1000,10\n2001,1000,\n", "line 3.*not the year before, 2000"),
    ],
)
def test_an_empty_cell_never_follows_on_from_another_series(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(mse.InputError, match=message):
        tac("constant_rate", "t.csv", changes={"max_increase": 0.2})


def test_each_district_follows_on_from_its_own_rows():
    Path("t.csv").write_text("district,year,mmb,last_tac\nE,2001,1000,10\n,2002,1000,\nW,2001,1000,50\nW,2002,1000,\n")
    assert tac("constant_rate", "t.csv", changes={"max_increase": 0.2})["tac"].tolist() == pytest.approx(
        [12, 14.4, 60, 72]
    )


@pytest.mark.parametrize(
    ("rule", "changes", "text", "message"),
    [
        ("constant_rate", {}, "mmb,MMB (kt)\n1,2\n", r"'MMB \(kt\)' was not"),
        ("constant_rate", {}, "Estimates in million lb\nyear,mmb\n2020,50\n", "names a unit, but 'mmb' was read as"),
        (
            "state_2020",
            {"average_years": [2019, 2020]},
            "year,mmb,Avg MMB,mfb,elm\n2019,10,50,5,9\n2020,20,50,5,9\n",
            "mmb_average was worked out from the rows, and the column 'Avg MMB' was not read",
        ),
        (
            lambda status: status.mature_males / status.mature_males_average,
            {},
            "mature males (thousands),mature_males_average\n900,1000\n",
            "none on 'mature_males_average', read as millions",
        ),
        (
            "three_zones",
            {},
            "year,index (lb),index_average,legal_biomass\n2020,5,5,9\n2021,5,5,9\n2022,5,5,9\n",
            "'index_average' was not",
        ),
    ],
)
def test_a_column_or_unit_that_is_passed_over_is_named(rule, changes, text, message):
    Path("t.csv").write_text(text)
    with pytest.warns(UserWarning, match=message):
        tac(rule, "t.csv", changes=changes)


def test_years_in_force_are_whole():
    with pytest.raises(mse.InputError, match="must be a whole number"):
        tac("constant_rate", pd.DataFrame({"mmb": [1], "years_in_force": 0.5}), changes={"first_tacs": [5]})


def test_a_column_that_the_rule_does_not_read_is_named_and_kept(cli):
    Path("t.csv").write_text("district,year,mmb,ABC (t),Last TAC,remark\nEast,2020,1000,40,10,cold\n")
    out = cli("tac", "constant_rate", "t.csv", "--out", "tac.csv").out
    assert "did not read: ABC (t), Last TAC, remark." in out
    assert pd.read_csv("tac.csv")[["tac", "abc_(t)", "last_tac"]].to_numpy().tolist() == [[100, 40, 10]]


def test_a_column_behind_a_median_is_not_called_unread():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "index": 5, "index_average": 5, "legal_biomass": 9})
    assert tac("three_zones", table).attrs["unread"] == []


@pytest.mark.parametrize(
    ("rule", "changes", "quantity"),
    [("state_2020", {"average_years": [2019, 2020]}, "mmb_average"), ("three_zones", {}, "index_median")],
)
def test_one_district_never_lends_its_past_to_another(rule, changes, quantity):
    table = pd.DataFrame({"district": ["East", "East", "West"], "year": [2019, 2020, 2021], "mmb": [10, 20, 900]})
    table = table.assign(mfb=5, elm=9, index=5, index_average=5, legal_biomass=9)
    with pytest.raises(mse.InputError, match=f"row 3, column 'district': .* {quantity} cannot be worked out"):
        tac(rule, table, changes=changes)

"""Combinations that R and spreadsheets really produce, and the ways in which they could be misread."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import mse
from mse import InputError, indicators
from mse.data_limited.mixed.table_model import model_rows
from mse.tables.reader import read_table


def saved(text, encoding="utf-8", name="t.csv"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def workbook(**sheets):
    """A cell that is a pair is a formula and its stored result."""
    with xlsxwriter.Workbook("t.xlsx", {"default_date_format": "mmm-yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell)
    return "t.xlsx"


def steady(status):
    return 0.1 * status.mmb + 0.5 * status.last_tac


SEASONS = {
    "write.csv": ('"","Year","MMB..kt.","last.tac"\n"1","2018/19",20.5,1000\n"2","2019/20",1e+01,NA\n', "utf-8"),
    "write.csv2": ('"";"year";"mmb";"last_tac"\r\n"4";2018;2,05e+04;1000\r\n"7";2019;10000;NA\r\n', "cp1252"),
    "write.table": ('year\tmmb\tlast_tac\tnote\n1\t2018\t20500\t1000\t\n2\t2019\t10000\tNA\tlow\n', "utf-8"),
    "Unicode text": ('Year\tMMB\tLast TAC\r\n2018-19\t"20,500.0"\t"1,000"\r\n2019-20\t"10,000.0"\t\r\n', "utf-16"),
    "title": ("Côte nord, 2020;;\n;;\nyear;mmb;last-tac\n2018\u201319;20,5 kt;1.000\n2019/2020;10 kt;\n", "cp1252"),
    "unpadded title": ("Tanner crab, east, by year\nyear;mmb;last_tac\n2018;20500,0;1000\n2019;10000;\n", "utf-8-sig"),
    "pasted": ("```csv\nyear,mmb,last_tac\n2018,\uff12\uff10500,1000\n2019,10000,\n```\n", "utf-8"),
}  # fmt: skip


@pytest.mark.parametrize("form", SEASONS)
def test_the_same_quotas_come_of_each(form):
    result = mse.tac(steady, saved(*SEASONS[form]))
    assert result.year.tolist() == [2018, 2019]
    assert result.tac.tolist() == pytest.approx([2050 + 500, 1000 + 1275])


@pytest.mark.parametrize("heading", ["last_tac (mt)", "Last TAC [tons]", "last.tac..mt."])
def test_a_column_in_an_unknown_unit_is_not_passed_over(heading):
    with pytest.raises(InputError, match=r"unit or remark.*Head the column 'last_tac'"):
        mse.tac(steady, saved(f"year,mmb,{heading}\n2018,100,5\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;y\n1,234 t;2\n", "could be 1234 or 1.234"),
        ('x,pots\n1.234,"3,4"\n', "could be 1234 or 1.234"),
        ("x;y\n1,5 t;2\n2.5 kt;2\n", "another decimal mark"),
        ("week,x\n1,50\n2,30\nTotal,80\n", "line 4: looks like a row of totals"),
        ("week,x\n1,50\n2,30\nMean,40\n", "line 4: looks like a row of totals"),
        ("x;effort\n50;1,5\n30;2\n10;1\n90;4,5\n", "line 5: looks like a row of totals"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text)).weights("x")


def test_a_total_catch_is_no_row_of_totals():
    assert len(read_table(saved("series,year,value\nretained,2000,1\ndiscard,2000,2\ntotal,2000,3\n"))) == 3


def test_a_column_of_lists_shows_no_decimal_mark():
    assert read_table(saved('x,pots\n1.234,"3,4"\n2.5,"3,4,5"\n')).numbers("x").tolist() == [1.234, 2.5]
    assert read_table(saved('x,pots\n1.234,"3,4"\n2,"3,4,5"\n')).numbers("x").tolist() == [1.234, 2]


def test_quoted_commas_that_could_be_either_are_admitted_to():
    with pytest.warns(UserWarning, match="line 2, column 'x': '1,234' was read as 1234"):
        assert read_table(saved('x,y\n"1,234",1\n')).numbers("x").tolist() == [1234]
    assert read_table(saved('x,y\n"1,234","0,5"\n')).numbers("x").tolist() == [1.234]


@pytest.mark.parametrize(
    ("years", "message"),
    [("98 99 00", "line 4.*'00' is far"), ("2017 2018 19", "line 4.*'19' is far"), ("2010-11 Dec-11", "a date")],
)
def test_years_that_would_fall_out_of_order(years, message):
    with pytest.raises(InputError, match=message):
        read_table(saved("\n".join(["year", *years.split()]))).years("year")


def test_accents_are_the_same_however_they_are_stored():
    assert set(read_table(saved("area,x\nGaspe\u0301,1\nGasp\u00e9,2\n")).texts("area")) == {"Gasp\u00e9"}


def test_a_model_takes_seasons_as_years_and_whole_labels_as_one():
    table = read_table(saved("year,site,bait\n2018/19,1,squid\n2019-20,1.0,squid.\n"))
    frame = model_rows(table, ["year", "site"], {"site"}).frame
    assert frame.to_dict("list") == {"year": [2018, 2019], "site": [1, 1]}
    with pytest.raises(InputError, match=r"line 3.*spelt another way"):
        model_rows(table, ["bait"], ())


def test_formulas_are_read_by_their_results():
    table = read_table(workbook(data=[["year", "x"], [2018, ("=2*3", 6)], [("=A2+1", 2019), ("=NA()", "#N/A")]]))
    assert table.years("year").tolist() == [2018, 2019]
    np.testing.assert_array_equal(table.numbers("x", missing_ok=True), [6, np.nan])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("=1/0", "#DIV/0!"), "'#DIV/0!' is not a number"),
        (("=B2*2", 0), "no stored result"),
        (("=B2*2", ""), "no stored result"),
        (datetime.date(2020, 5, 1), "made this a date"),
        ("1.234", "could be 1234 or 1.234"),
    ],
)
def test_a_workbook_cell_that_is_no_number_is_no_gap_either(cell, message):
    with pytest.raises(InputError, match=f"row 3, column 'index'.*{message}"):
        indicators.reference_points(workbook(data=[["year", "index"], [2018, 1], [2019, cell], [2020, 2]]))


def test_a_choice_between_sheets_is_admitted_to():
    path = workbook(east=[["year", "index"], [2018, 1]], west=[["year", "index", "draw"], [2018, 2, 1]])
    with pytest.warns(UserWarning, match="sheet 'west' was read, and not .*sheet 'east'"):
        assert read_table(path, expected=("year", "index", "draw")).numbers("index").tolist() == [2]


def test_a_zip_file_is_no_workbook():
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("t.csv", "x\n1\n")
    with pytest.raises(InputError, match="not a workbook"):
        read_table("t.zip")


@pytest.mark.parametrize(
    ("first_line", "encoding"),
    [("", "utf-8-sig"), ("", "utf-16"), ("", "cp1252"), ("# -*- coding: mac_roman -*-", "mac_roman")],
)
def test_rule_and_scenario_files_in_other_encodings(first_line, encoding):
    code = f'{first_line}\r\nimport hcrs\r\ndef rule(status):\r\n    return hcrs.Advice(status.mmb, "fermé")\r\n'
    saved(code, encoding, "mine.py")
    scenario = 'stock = "tanner" # côte\r\n[rules]\r\n"règle" = { use = "mine.py:rule" }\r\n'
    saved(scenario, "cp1252" if first_line else encoding, "s.toml")
    assert mse.tac("s.toml:règle", pd.DataFrame({"mmb": [5]})).reason.tolist() == ["fermé"]


def test_draws_that_r_has_respelt_for_a_built_in_scenario():
    saved('"","X","molt_probability.male.width.1997.2000"\n"1",1,9.5\n', name="draws.csv")
    drawn = mse.drawn_parameters("dungeness", changes={"stock_draws.table": "draws.csv"})
    assert set(drawn["molt_probability.male.width.1997-2000"]) == {9.5}


def test_a_run_whose_table_was_saved_again():
    run = mse.run("tanner", out="run", replicates=2, years=11, rules=["HCR1", "HCR3"], workers=1)
    header, first, second = Path("run/metrics.csv").read_text().splitlines()
    saved("\r\n".join([header, first, second, "," * header.count(",")]), "utf-16", "run/metrics.csv")
    pd.testing.assert_frame_equal(mse.load("run").metrics, run.metrics)
    for lines in ([first], [second, first], [first, second, second], [first, second.replace(",", ",~", 1)]):
        saved("\n".join([header, *lines]), name="run/metrics.csv")
        with pytest.raises(InputError, match="saved again in a spreadsheet"):
            mse.load("run")
    Path("run/metrics.csv").unlink()
    again = mse.run("tanner", out="run", replicates=2, years=11, rules=["HCR1", "HCR3"], workers=1)
    pd.testing.assert_frame_equal(again.metrics, run.metrics)

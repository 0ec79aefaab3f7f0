"""A table as people really save it reads the same as a clean one, or is refused with the cause."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from mse import InputError
from mse.tables.numerals import parse_number, parse_year
from mse.tables.reader import read_table

CLEAN = "year,mmb average,area\n2018,51765.5,Baie Sainte-Thérèse\n2019,1200,West\n"
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16, unmarked": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "declared delimiter": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "headers": CLEAN.replace("year,mmb average", " YEAR , MMB\u00a0 Average").encode(),
    "title": ("Tanner crab, eastern Bering Sea\n\n" + CLEAN).encode(),
    "padded title": ("Survey of 2019,,\n,,\n" + CLEAN + ",,\n\n").encode(),
    "comment": ("# by hand; 1,2,3\n" + CLEAN).encode(),
    "thousands": CLEAN.replace("51765.5", '"51,765.5"').replace("1200", '"1,200"').encode(),
    "French": CLEAN.replace(",", ";").replace("51765.5", "51\u202f765,5").replace("1200", "1 200").encode(),
    "German": CLEAN.replace(",", ";").replace("51765.5", "51.765,5").replace("1200", "1.200").encode(),
    "seasons": CLEAN.replace("2018", "2018/19").replace("2019,", "2019-2020,").encode(),
    "write.csv": '"","year","mmb average","area"\n"1",2018,51765.5,"Baie Sainte-Thérèse"\n"2",2019,1.2e+03,"West"\n'.encode(),  # noqa: E501
    "write.table": '"year" "mmb average" "area"\n"1" 2018 51765.5 "Baie Sainte-Thérèse"\n"2" 2019 1200 "West"\n'.encode(),  # noqa: E501
}


def contents(table):
    return table.years("year").tolist(), table.numbers("mmb_average").tolist(), table.texts("area")


CONTENTS = ([2018, 2019], [51765.5, 1200], ["Baie Sainte-Thérèse", "West"])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("expected", [(), ("year", "catch")])
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_alike(read, form, expected):
    table = read(SAVED[form], expected=expected)
    assert (table.columns, len(table)) == (("year", "mmb_average", "area"), 2)
    assert contents(table) == CONTENTS


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return path


def test_workbooks(tmp_path):
    data = [["A title"], [], ["Year", "MMB average", "Area"], *zip(*CONTENTS, strict=True)]
    path = workbook(tmp_path / "t.xlsx", notes=[["Read me"]], data=data)
    table = read_table(path, expected=["year"])
    assert contents(table) == CONTENTS
    assert str(table.error(1, "area", "no.")).endswith("t.xlsx, sheet 'data': row 6, column 'area': no.")
    with pytest.raises(InputError, match=r"sheet 'notes' or .* sheet 'data' could be"):
        read_table(path)
    with pytest.raises(InputError, match=r"row 3.*made this a date"):
        read_table(workbook(tmp_path / "d.xlsx", data=[["year"], [datetime.date(2001, 2, 1)]])).years("year")


def test_data_frames():
    frame = pd.DataFrame(dict(zip(["Year", "MMB average", "area"], CONTENTS, strict=True))).set_index("Year")
    assert contents(read_table(frame)) == CONTENTS
    with pytest.raises(InputError, match="row 2, column 'x': the cell is empty"):
        read_table(pd.DataFrame({"x": [1, None], "y": [1, 2]})).numbers("x")


def test_missing_cells_percentages_and_weights(read):
    table = read("x,y\nNA,5 million lb\n15%,2\n,3 t\n")
    np.testing.assert_array_equal(table.numbers("x", missing_ok=True), [np.nan, 0.15, np.nan])
    np.testing.assert_allclose(table.weights("y", "kt"), [2267.96185, 2000, 3])


def test_a_label_is_not_a_comment(read):
    assert read("pot,x\n#1,5\n# lost\n#2,6\n").numbers("x").tolist() == [5, 6]


def test_row_names_left_by_a_subset_in_r(read):
    assert read('"x" "y"\n"3" 5 1\n"7" 6 1\n').numbers("x").tolist() == [5, 6]


def test_a_guessed_code_page_is_admitted(read):
    with pytest.warns(UserWarning, match="may be garbled"):
        table = read("x,area\n1.5,Берингово море\n2,Охотское море\n".encode("cp1251"))
    assert table.numbers("x").tolist() == [1.5, 2]


def test_a_single_column_with_decimal_commas(read):
    assert read("x\n1,5\n2,25\n").numbers("x").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\nx,y\n1,2\nabout 3,4\n", "line 5, column 'x': 'about 3' is not a number"),
        ("x,y\nNA,2\n", "line 2, column 'x': 'NA' is not a number"),
        ("x,y\ninf,2\n", "'inf' is not a number"),
        ("x;y\n1.234;2\n", "could be 1234 or 1.234"),
        ("x\ty\n1,234\t2\n", "could be 1234 or 1.234"),
        ("x;y\n1.5;2\n1,5;2\n", "line 3.*another decimal mark"),
        ("x,y\n1,234.5,2\n5,6\n", "line 2: has 3 cells, and the header has 2"),
        ("x,y,note\n1,234,5,\n6,7,\n", "line 2: has 4 cells"),
        ("x,y\n1,éé\n2,é".encode() + b"\xe9", "line 3: not UTF-8"),
        ("x y z\n1 2 3\n4 5\n", "line 3: has 2 cells"),
        ("x,X\n1,2\n", "two columns are 'x'"),
        ("a,b\n1,2\n", "line 1: there is no column 'x'.*a, b"),
        ('x,y\n1,"2\n3,4\n', "line 2: a quote"),
        ("x,y\n", "no rows"),
        ("1,2\n3,4\n", "Add a header"),
        ("\n", "empty"),
        ("x\n1\n\0\n", "line 3: holds a zero byte"),
        (b"PK\x03\x04broken", "not a workbook"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers("x")


@pytest.mark.parametrize(("cell", "year"), [("1999/00", 1999), ("2018.0", 2018), ("2018/20", None), ("2018.5", None)])
def test_years(cell, year):
    assert parse_year(cell) == year


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-1e12, 1e12), st.integers(0, 6), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_any_formatted_number_reads_back(value, decimals, marks):
    text = f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.{decimals}f}")

import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from python_calamine import CalamineWorkbook

from mse.tables.writers import from_csv, rounded, to_csv, to_markdown, to_xlsx

NAMES = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "'=1", "'plain", "{=1+1}", "<script>x</script>", "[bold]", "a|b"]
NAMES += ["a\\|b", "*a*", "_a_", "HCR4_1", "`a`", "[a](b)", "&amp;", "$a$", "~~a~~", "mailto:a", "007", "naïve 🦀"]
TABLE = pd.DataFrame({"=rule": NAMES, "change": -1 / np.arange(3, len(NAMES) + 3)})


def test_no_text_in_a_csv_file_starts_a_formula():
    rows = list(csv.reader(io.StringIO(to_csv(TABLE).decode())))
    assert not [name for name, _ in rows if name.lstrip()[0] in "=+-@"]
    assert [float(change) for _, change in rows[1:]] == TABLE.change.tolist()
    assert {"HCR4_1", "'plain", "'=1+1", "''=1"} <= {name for name, _ in rows}


@given(st.lists(st.text("'=+-@ \ta1,\"\n", min_size=1), min_size=1))
def test_any_name_comes_back_from_a_csv_file(names):
    content = to_csv(pd.DataFrame({"rule": names, "case": 1}))
    assert from_csv(content.decode(), ["rule"]).rule.tolist() == names


def test_a_workbook_holds_text_and_numbers_and_no_formulas():
    content = to_xlsx({"names": TABLE, "gaps": pd.DataFrame({"x": [np.nan, 2], "ok": [True, False]})})
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    heading, *rows = book.get_sheet_by_name("names").to_python()
    assert heading == ["=rule", "change"] and [name for name, _ in rows] == NAMES
    assert [change for _, change in rows] == pytest.approx(TABLE.change.tolist(), rel=1e-15)
    assert book.get_sheet_by_name("gaps").to_python()[1:] == [["", True], [2, False]]
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml").decode()
    assert "<f" not in sheet and "hyperlink" not in sheet


def test_sheets_get_names_that_excel_allows():
    content = to_xlsx({"history": TABLE, "x" * 40 + "a": TABLE, "x" * 40 + "b": TABLE})
    names = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    assert len(set(names)) == 3 and max(map(len, names)) <= 31 and "history" not in names


def test_a_markdown_reader_finds_only_text():
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(to_markdown(TABLE))
    cells = [token.children for token in tokens if token.type == "inline"][::2]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert ["".join(part.content for part in cell) for cell in cells] == ["=rule", *map(str.strip, NAMES)]


def test_figures_are_rounded_to_their_errors():
    table = pd.DataFrame({"x": [43936.58, 0.15125, 0, 2018, np.nan], "x_se": [812.3, 0.02053, 0, np.nan, np.nan]})
    assert rounded(table).to_dict("list") == {"x": ["43,937 ± 812", "0.151 ± 0.021", "0", "2018", ""]}

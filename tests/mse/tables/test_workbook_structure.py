"""Merged cells, errors and formulas with no result mean the same in every format, however its XML is written."""

import datetime
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import mse
from mse import InputError
from mse.assessment.data.tables import read_tables
from mse.tables.reader import read_table
from tests.mse.tables import workbook_files as files
from tests.mse.tables.workbook_files import FORMULA, Error, ods_cell, ods_parts, zipped

HEADER = ["year", "mmb", "mmb_average", "mfb", "mfb_average", "elm", "last_tac"]
every_format = pytest.mark.parametrize("save", [files.xlsx, files.xls, files.xlsb, files.ods])


def seasons(*last_tacs):
    """The stock is at its average, so the rule would set 8,000 t, and the cap on increases decides."""
    return [HEADER, *([2020 + n, 40_000, 40_000, 20_000, 20_000, 50_000, tac] for n, tac in enumerate(last_tacs))]


def tacs(path):
    return mse.tac("state_2020", path, changes={"max_increase": 0.2})["tac"].tolist()


def contents(path, expected=()):
    table = read_table(path, expected=expected)
    return {name: table.texts(name) for name in table.columns}


@every_format
@pytest.mark.parametrize("hidden", [None, 9999, Error("#REF!")])
def test_a_last_tac_merged_over_three_rows_holds_in_each(save, hidden):
    assert tacs(save(seasons(1100, hidden, hidden), ["G2:G4"])) == pytest.approx([1320] * 3)


@every_format
@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"])
def test_an_error_cell_is_refused_by_name(save, error):
    with pytest.raises(InputError, match=rf"cell G3 of sheet 'data' .*'{re.escape(error)}'"):
        tacs(save(seasons(1100, Error(error), 1100)))


@every_format
def test_a_formula_that_was_never_calculated_is_refused(save):
    with pytest.raises(InputError, match="cell G3 of sheet 'data' is a formula with no stored result"):
        tacs(save(seasons(1100, FORMULA, 1100)))


@every_format
def test_a_block_in_a_table_that_starts_away_from_a1(save):
    rows = [[], [None, "Tanner crab"], [], [None, "year", "a", "b"], [None, 2020, 5, 7], [None, 2021], [None, 2022, 1]]
    path = save(rows, ["B2:D2", "C5:D6", "C7:D7"])
    assert contents(path) == {"year": ["2020", "2021", "2022"], "a": ["5", "5", "1"], "b": ["5", "5", "1"]}


@every_format
def test_an_empty_merged_cell_hides_old_values_too(save):
    assert contents(save([["year", "a"], [2020, None], [2021, 7]], ["B2:B3"]))["a"] == ["", ""]


@every_format
def test_cells_that_are_merged_only_for_room_count_once(save):
    rows = [["year", "catch", None], [2020, 5, None], [None] * 3, [2021, 7, None], [None] * 3]
    path = save(rows, ["B1:C1", "A2:A3", "B2:C3", "A4:A5", "B4:C5"])
    assert contents(path) == {"year": ["2020", "2021"], "catch": ["5", "7"]}


@every_format
def test_one_heading_over_two_columns_of_figures_is_refused(save):
    with pytest.raises(InputError, match="two columns are 'mmb'"):
        mse.tac("constant_rate", save([["year", "mmb", None], [2020, 100, 200]], ["B1:C1"]))


@every_format
def test_a_subtitle_is_not_a_value_for_every_column(save):
    with pytest.raises(InputError, match="row 2, column 'mmb': there is no value"):
        mse.tac("constant_rate", save([["year", "mmb"], [2019, None], [2020, 100]], ["A2:B2"]))


@every_format
def test_headings_in_two_rows(save):
    rows = [
        ["Eastern district", *[None] * 6],
        ["Year", "MMB (kt)", None, "MFB", None, "ELM", "Last TAC"],
        [None, "Estimate", "Average", "Estimate (kt)", "Average (kt)", "kt", "(t)"],
        [2020, 25, 40, 12.5, 20, 4, 3000],
    ]
    assert tacs(save(rows, ["A1:G1", "A2:A3", "B2:C2", "D2:E2"])) == pytest.approx([2000])  # half of the ELM


@every_format
def test_a_unit_over_a_group_of_columns_holds_for_each(save):
    rows = [[None, "Biomass (million lb)", None], ["year", "MMB", "MFB"], [2020, 50, 20]]
    assert mse.tac("constant_rate", save(rows, ["B1:C1"]))["tac_million_lb"].tolist() == pytest.approx([5])
    rows[0][1] = "Biomass (tons)"
    with pytest.raises(InputError, match=r"'MMB \(tons\)' is not understood"):
        mse.tac("constant_rate", save(rows, ["B1:C1"]))


@every_format
def test_errors_in_labels_and_headings_are_refused(save):
    with pytest.raises(InputError, match="cell A3 of sheet 'data'"):
        read_table(save([["area", "x"], ["East", 1], [Error("#REF!"), 2]])).texts("area")
    with pytest.raises(InputError, match="a heading: cell C1 of sheet 'data'"):
        read_table(save([["year", "mmb", Error("#REF!")], [2020, 1, 2]]))


@every_format
def test_an_error_in_a_column_that_is_not_read_is_passed_on(save):
    result = mse.tac("constant_rate", save([["mmb", "elm", "change"], [100, Error("#REF!"), Error("#DIV/0!")]]))
    assert result[["tac", "change"]].to_numpy().tolist() == [[10, "#DIV/0!"]]


@every_format
def test_not_available_is_a_missing_value(save):
    table = read_table(save([["year", "x"], [2020, Error("#N/A")], [2021, 2]]))
    np.testing.assert_array_equal(table.numbers("x", missing_ok=True), [np.nan, 2])
    assert table.texts("x") == ["", "2"]
    with pytest.warns(UserWarning, match="row 3, column 'last_tac': #N/A counts as an empty cell"):
        assert tacs(save(seasons(1100, Error("#N/A")))) == pytest.approx([1320, 1584])


@every_format
@pytest.mark.parametrize("name", ["other.csv", "other.xlsm", "other.xls", "other.ods"])
def test_the_contents_tell_the_format(save, name):
    assert tacs(Path(save(seasons(1100, None), ["G2:G3"])).rename(name)) == pytest.approx([1320] * 2)


@every_format
def test_a_damaged_workbook_is_refused(save):
    path = Path(save(seasons(1100)))
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="not a workbook that can be read"):
        read_table(path)


def each_part(change):
    return lambda parts: {name: change(text) if name != "mimetype" else text for name, text in parts.items()}


def moved(parts):
    def move(text):
        return text.replace("xl/", "Book/").replace("workbook.xml", "main.xml").replace("sheet1", "first sheet")

    changed = {move(name): move(text) for name, text in parts.items()}
    return each_part(lambda text: text.replace('"worksheets/first ', '"/book/x/../Worksheets/first%20'))(changed)


ANY_XML = {
    "single quotes": each_part(lambda text: text.replace('"', "'")),
    "UTF-16": each_part(lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16")),
    "indented": each_part(lambda text: text.replace("><", ">\n  <!-- a remark -->\n  <").replace('="', ' = "')),
    "other order": each_part(lambda text: re.sub(r' ([\w:-]+="[^"]*") ([\w:-]+="[^"]*")', r" \2 \1", text)),
    "entities": each_part(lambda text: text.replace("#REF!", "&#35;REF<![CDATA[!]]>")),
}
XLSX_XML = ANY_XML | {
    "prefixes": each_part(lambda text: re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")),
    "strict": each_part(
        lambda text: text.replace(files.MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main").replace(
            files.LINKS, "http://purl.oclc.org/ooxml/officeDocument/relationships"
        )
    ),
    "no references": each_part(lambda text: re.sub(r' r="\w+"', "", text)),
    "other part names": moved,
}
ODS_XML = ANY_XML | {
    "prefixes": each_part(lambda text: re.sub(r"(?<=[< /])table:|(?<=xmlns:)table=", lambda m: "t" + m[0][-1], text)),
    "row groups": each_part(
        lambda text: (
            text.replace('"data">', '"data"><table:table-header-rows>')
            .replace("</table:table-row>", "</table:table-row></table:table-header-rows><table:table-row-group>", 1)
            .replace("</table:table>", "</table:table-row-group></table:table>")
        )
    ),
}


@pytest.mark.parametrize(("kind", "form"), [*(("xlsx", f) for f in XLSX_XML), *(("ods", f) for f in ODS_XML)])
def test_however_the_xml_is_written(kind, form):
    def save(rows, merges=()):
        if kind == "xlsx":
            return zipped("t.xlsx", XLSX_XML[form](files.xlsx_parts(rows, merges)))
        return zipped("t.ods", ODS_XML[form](ods_parts(files.ods_table(rows, merges))))

    assert tacs(save(seasons(1100, None, None), ["G2:G4"])) == pytest.approx([1320] * 3)
    for cell in (Error("#REF!"), FORMULA):
        with pytest.raises(InputError, match="cell G3 of sheet 'data'"):
            tacs(save(seasons(1100, cell)))


def ods_with(cell):
    table = files.ods_table(seasons(1100, "here")).replace(ods_cell("here"), cell)
    return zipped("t.ods", ods_parts(table))


@pytest.mark.parametrize(
    ("attributes", "shown"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "Err:502"),
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "Chyba:502"),
        ('office:value-type="error" office:string-value="#REF!"', "#REF!"),
        ('office:value-type="float" office:value="0"', "#DIV/0!"),
        ('office:value-type="float" office:value="0"', "Err:522"),
    ],
)
def test_each_programs_way_to_mark_an_ods_error(attributes, shown):
    cell = f'<table:table-cell table:formula="of:=1/0" {attributes}><text:p>{shown}</text:p></table:table-cell>'
    with pytest.raises(InputError, match="cell G3 of sheet 'data' holds a spreadsheet's error"):
        tacs(ods_with(cell))


def test_an_ods_formula_may_give_an_empty_text_and_a_comment_is_no_value():
    comment = "<office:annotation><text:p>500</text:p></office:annotation>"
    cell = f'<table:table-cell table:formula="of:=T(1)">{comment}<text:p/></table:table-cell>'
    assert tacs(ods_with(cell)) == pytest.approx([1320, 1584])


def test_ods_repeats_and_hidden_sheets():
    def row(cells, times=1):
        rest = ods_cell("", 'table:number-columns-repeated="16000"')
        return f'<table:table-row table:number-rows-repeated="{times}">{cells}{rest}</table:table-row>'

    rows = row("", 4) + row("".join(map(ods_cell, "abc")))
    rows += row(ods_cell(7, 'table:number-columns-repeated="2"') + ods_cell(1), 2)
    rows += row(ods_cell(3, 'table:number-columns-spanned="2"') + ods_cell("", tag="covered-table-cell"), 2)
    rows += row(ods_cell(1, 'table:number-columns-repeated="2"') + ods_cell(Error("#REF!"))) + row("", 1_048_000)
    hidden = files.ods_table([list("abc"), [0, 0, 0]]).replace('"data"', '"old" table:style-name="gone"')
    style = '<style:style style:name="gone"><style:table-properties table:display="false"/></style:style>'
    table = read_table(
        zipped("t.ods", ods_parts(f'{hidden}<table:table table:name="data">{rows}</table:table>', style))
    )
    assert table.numbers("b").tolist() == [7, 7, 3, 3, 1]
    with pytest.raises(InputError, match="cell C10 of sheet 'data'"):
        table.numbers("c", missing_ok=True)


@pytest.mark.parametrize("date_1904", [False, True])
def test_the_kinds_of_xlsx_value(date_1904):
    with xlsxwriter.Workbook("t.xlsx", {"date_1904": date_1904}) as book:
        book.add_worksheet("notes").write_formula("A1", "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("data")
        sheet.write_column("A1", ["x", "two\r\nlines", True])
        sheet.write_rich_string("A4", "East ", book.add_format({"bold": True}), "Bay")
        sheet.write("A5", datetime.date(2020, 3, 31), book.add_format({"num_format": 14}))
        sheet.write("A6", datetime.datetime(2020, 4, 1, 6), book.add_format({"num_format": "[$-409]d mmm h:mm"}))
        sheet.write("A7", 12.5, book.add_format({"num_format": '[Red]0.0 "days"'}))
    texts = ["two lines", "True", "East Bay", "2020-03-31", "2020-04-01 06:00:00", "12.5"]
    assert contents("t.xlsx", ["x"]) == {"x": texts}


@pytest.mark.parametrize("error", ["#REF!", "Err:502", "#BEZUG!", "#¡DIV/0!", "#####"])
def test_an_error_that_was_exported_as_text(error):
    Path("t.csv").write_text(f"area,x\nEast,1\n{error},2\n", encoding="utf-8")
    for source in ("t.csv", pd.DataFrame({"area": ["East", error]})):
        with pytest.raises(InputError, match="column 'area': the cell holds a spreadsheet's error"):
            read_table(source).texts("area")


@pytest.mark.parametrize("text", ["<html><table><tr><td>x", '<?xml version="1.0"?>\n<Workbook>'])
def test_a_web_page_that_is_named_like_a_workbook(text):
    Path("t.xls").write_text(text)
    with pytest.raises(InputError, match="web page or plain XML"):
        read_table("t.xls")


def test_figures_above_the_header_are_not_passed_over_in_silence():
    Path("t.csv").write_text("year,mmb\n2019,100\n\nyear,mmb,mfb\n2020,200,50\n")
    with pytest.warns(UserWarning, match="line 2 holds figures, and was not read"):
        read_table("t.csv", expected=HEADER)
    Path("t.csv").write_text("Survey,2019\nyear,mmb\n2020,200\n")
    with warnings.catch_warnings(action="error"):
        read_table("t.csv", expected=HEADER)


@every_format
def test_a_catch_that_a_merge_would_count_twice_draws_a_warning(save):
    rows = [["catch", "effort", "note"], [1000, 10, "calm"], [None, None, "late"], [900, 10], [810, 10], [729, 10]]
    twice = mse.indicators.depletion(save(rows, ["A2:A3", "B2:B3"]))
    assert any("row 2, column 'catch': this cell is merged" in warning for warning in twice.warnings)
    rows[2] = [None] * 3  # a record that is only two rows tall counts once
    once = mse.indicators.depletion(save(rows, ["A2:A3", "B2:B3"]), mid_period=False)
    assert once.table.value[0] == pytest.approx(10_000)
    assert not any("merged" in warning for warning in once.warnings)


@pytest.mark.parametrize("merges", [["C2:C3"], []])
def test_an_assessment_warns_of_a_catch_that_a_merge_would_count_twice(merges):
    rows = [["series", "year", "value", "unit"], ["retained", 2010, 900, "t"], ["retained", 2011, 900, "t"]]
    Path("data").mkdir()
    Path(files.xlsx(rows, merges)).rename("data/catch.xlsx")
    records = read_tables(Path("data"), lambda series, quantity: ("pots", "retained"))
    assert ["row 2, column 'value': this cell is merged" in warning for warning in records.warnings] == [True] * len(
        merges
    )

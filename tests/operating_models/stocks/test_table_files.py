"""A stock's tables in CSV files give what the same numbers give in the stock file."""

import shutil
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.study.loader import load_study
from mse.tables.stock_files import read_stock
from operating_models.inputs.documents import Document
from operating_models.inputs.validation import validate
from operating_models.stocks.schema import Stock
from tests.mse.study.small_stocks import CAUGHT, GRAMS, KEPT, MATRIX, SEASONAL, written

GROWTH = "size,85,100,120,145\n85,0.2,0.6,0.2,0\n100,0,0.3,0.6,0.1\n120,0,0,0.4,0.6\n145,0,0,0,1\n"
LATER = [[0.5, 0.5, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]
CURVE, MALE_GROWTH, RATE = "fleets.pots.selectivity.male", "growth.male.matrix", "fleets.trawls.capture_rate"
BY_SIZE = "size,share\n85,0.1\n100,0.4\n120,0.9\n145,1\n"


def changed(changes):
    return Document(SEASONAL, "", Path()).changed(changes, "").table


def with_file(key, text, **choices):
    Path("bay").mkdir(exist_ok=True)
    Path("bay/table.csv").write_text(text, "utf-8")
    return written(changed({key: {"file": "table.csv", **choices}}), "bay/stock.toml")


LAYOUTS = {
    "midpoints": (CURVE, BY_SIZE, {}, CAUGHT),
    "lower edges in any order": (CURVE, "Size (mm);Share\n130;1\n80;0,1\n110;0,9\n90;0,4\n", {}, CAUGHT),
    "ranges across": (CURVE, "year,80-89,90-109,110-129,130+\nother_years,0.1,0.4,0.9,1\n", {}, CAUGHT),
    "from R": (CURVE, '"","year","X85","X100","X120","X145"\n"1","other_years",0.1,0.4,0.9,1\n', {}, CAUGHT),
    "with a ceiling": (CURVE, BY_SIZE, {"ceiling": 0.5}, {"table": CAUGHT, "ceiling": 0.5}),
    "periods down": (
        "weight.mature_male",
        "period,85,100,120,145\n2001-2004,1,2,3,4\nfrom 2005,200,400,700,1200\n",
        {},
        {"2001-2004": [1, 2, 3, 4], "from_2005": GRAMS},
    ),
    "one period": ("fleets.pots.retention.male.from_2015", BY_SIZE, {}, CAUGHT),
    "matrix": (MALE_GROWTH, GROWTH, {}, MATRIX),
    "matrix with blanks": ("growth.male", GROWTH.replace(",0,", ",,"), {}, {"matrix": MATRIX}),
    "matrix as a list": (
        MALE_GROWTH,
        "first_year,last_year,size,size_after,chance\n"
        + "".join(
            f"{years},{before},{after},{chance}\n"
            for years, matrix in (("2001,2009", MATRIX), ("2010,2010", LATER))
            for before, row in zip((80, 90, 110, 130), matrix, strict=True)
            for after, chance in zip((80, 90, 110, 130), row, strict=True)
            if chance
        ),
        {},
        {"2001-2009": MATRIX, "2010": LATER},
    ),
    "seasons": (
        RATE,
        "Year,rate\n2001/02,0.1\n2002/03,0.2\n2003,\n",
        {"other_years": 0.05, "future": 0},
        {"2001": 0.1, "2002": 0.2, "other_years": 0.05, "future": 0},
    ),
    "all crab": ("natural_mortality", "year,m\nto_2004,0.2\nfrom_2005,0.3\n", {}, {"to_2004": 0.2, "from_2005": 0.3}),
    "first bins": ("recruitment.shares", "size,share\n85,0.6\n100,0.4\n120,\n", {}, [0.6, 0.4]),
    "numbers": ("start.numbers.female", "size,millions\n85,7\n100,2\n", {}, [7, 2]),
    "logits": ("maturation.female.logits", "size,logit\n85,-2\n100,0.5\n", {}, [-2, 0.5]),
    "by size": ("natural_mortality.by_size.male", BY_SIZE, {}, CAUGHT),
    "edges": ("sizes.edges", "edge\n70\n90\n110\n130\n170\n", {}, [70, 90, 110, 130, 170]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_stock_of_the_same_numbers(layout):
    key, text, choices, inline = LAYOUTS[layout]
    with warnings.catch_warnings(action="error"):
        stock = validate(Stock, read_stock(with_file(key, text, **choices)))
    assert stock == Stock.model_validate(changed({key: inline}))


GEAR = "sex,size,caught,kept\n" + "".join(
    f"{sex},{size},{share * scale},{kept if sex == 'Male' else ''}\n"
    for sex, scale in (("Male", 1), ("Female", 0.5))
    for size, share, kept in zip((85, 100, 120, 145), CAUGHT, KEPT, strict=True)
)


def test_one_file_holds_several_tables_and_what_none_reads_is_named():
    path = with_file(CURVE, GEAR, column="caught", sex="male")
    with pytest.warns(UserWarning) as seen:
        mse.stock(path)
    assert [str(each.message).partition("table.csv: ")[2] for each in seen] == [
        "no key of the stock reads the column 'kept'.",
        "there are values that no key of the stock reads in line 6, line 7, line 8, line 9.",
    ]
    others = {
        "fleets.pots.selectivity.female": {"file": "bay/table.csv", "column": "caught", "sex": "female"},
        "fleets.ice.retention.male": {"file": "bay/table.csv", "column": "kept", "sex": "male"},
    }
    with warnings.catch_warnings(action="error"):
        stock = validate(Stock, read_stock(path, others))
    assert stock == Stock.model_validate(changed({"fleets.pots.selectivity.female": [0.05, 0.2, 0.45, 0.5]}))


def test_a_column_with_no_heading_is_named():
    with pytest.warns(UserWarning, match="column 3 has no heading"):
        read_stock(with_file(CURVE, "size,share,\n85,0.1,0.2\n100,0.4,\n120,0.9,\n145,1,\n"))


REFUSALS = [
    (MALE_GROWTH, GROWTH.replace("0.3,", "0.2,"), {}, "line 3: row 2 of the matrix sums to 0.9. Each row is a size"),
    (MALE_GROWTH, GROWTH.replace("120,0,0,0.4", "120,0,0.4,0"), {}, "line 4: row 3 of the matrix makes crab shrink"),
    (MALE_GROWTH, GROWTH.replace("0.3,0.6", "1.3,0"), {}, "line 3, column '100': must be a number from 0 to 1"),
    (MALE_GROWTH, GROWTH.removeprefix("size"), {}, "Head the first column 'size'"),
    (MALE_GROWTH, GROWTH.replace(",145\n", ",150\n"), {}, "the header: '150' is not one of the stock's size bins"),
    (MALE_GROWTH, GROWTH.replace("size,85", "size,small"), {}, "has no column for the bin with the midpoint 85 mm"),
    (CURVE, BY_SIZE.replace("100", "90"), {}, "line 3, column 'size': '90' is not one of the stock's size bins"),
    (CURVE, "size,s\n90,0.1\n110,0.4\n130,0.9\n160,1\n", {}, "line 5, column 'size': '160' is not one"),
    (CURVE, BY_SIZE.replace("0.4", ""), {}, "has no value at the midpoint 100 mm"),
    (CURVE, BY_SIZE.replace("0.4", "-1"), {}, "line 3, column 'share': must be a number, 0 or more"),
    (CURVE, BY_SIZE.replace("0.4", "some"), {}, "line 3, column 'share': 'some' is not a number"),
    (CURVE, BY_SIZE.replace("share", "share (%)"), {}, "names the unit '%'"),
    (CURVE, GEAR, {}, "Say which holds the values"),
    (CURVE, GEAR, {"column": "caught"}, 'line 6: gives a second value for line 2. .* sex = "Male"'),
    (CURVE, GEAR, {"column": "caught", "sex": "males"}, "no row has 'males'.* Did you mean 'Male'"),
    (CURVE, GEAR, {"colum": "caught"}, "there is no column 'colum'"),
    ("fleets.pots.retention.male", BY_SIZE.replace("0.9", "90"), {}, "line 4, column 'share': is a share"),
    ("recruitment.shares", "year,size,s\n2001,85,1\n", {}, "takes the values of one period"),
    ("recruitment.shares", "size,s\n100,1\n", {}, "has no value at the midpoint 85 mm"),
    (RATE, "year,f\n2001,0.1\n", {}, "no value for 2002"),
    (RATE, "year,f\n1990,0.1\nother_years,0\n", {}, "line 2, column 'f': comes before the history"),
    (RATE, "year,f\n2001-2010,0.1\n2005,0\n", {}, "line 3, column 'f': overlaps 2001-2010"),
    (RATE, "year,f\nlater,0.1\n", {}, "line 2, column 'year': 'later' is not a year or a period"),
    (RATE, BY_SIZE, {}, "needs one column 'year' or 'period'"),
    ("fleets.subsistence.landings", "year,Landings (lb)\nother_years,9\n", {}, "names the unit 'lb'"),
]


@pytest.mark.parametrize(("key", "text", "choices", "words"), REFUSALS)
def test_a_refusal_names_the_key_the_file_and_the_row(key, text, choices, words):
    with pytest.raises(mse.InputError, match=rf"stock.toml: {key}.*table.csv: .*{words}") as refusal:
        mse.stock(with_file(key, text, **choices))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("key", ["growth.scale", "fleets.pots.selectivity", "management.average_years"])
def test_a_key_that_is_no_table_cannot_come_from_a_file(key):
    with pytest.raises(mse.InputError, match=f"{key}: cannot come from a file"):
        mse.stock(with_file(key, BY_SIZE))


def test_a_change_can_date_a_file_choose_in_it_or_replace_it():
    path = with_file(RATE, "year,low,high\nother_years,0.1,0.2\n", column="low")
    Path("new.csv").write_text("year,rate\nfrom_2001,0.3\n")
    for changes, inline in (
        ({f"{RATE}.future": 0.5}, {"other_years": 0.1, "future": 0.5}),
        ({f"{RATE}.column": "high"}, 0.2),
        ({f"{RATE}.file": "new.csv"}, {"from_2001": 0.3}),
    ):
        with warnings.catch_warnings(action="ignore"):
            assert validate(Stock, read_stock(path, changes)) == Stock.model_validate(changed({RATE: inline}))


@pytest.fixture
def study():
    """One table lies beside the stock, one outside its folder, and one is named by the scenario."""
    Path("study/bay").mkdir(parents=True)
    Path("study/bay/growth.csv").write_text(GROWTH)
    Path("study/gear.csv").write_text(BY_SIZE)
    Path("study/rates.csv").write_text("year,rate,note\nother_years,0.04,a guess\n")
    written(changed({MALE_GROWTH: {"file": "growth.csv"}, CURVE: {"file": "../gear.csv"}}), "study/bay/stock.toml")
    scenario = {"years": 4, "burn_in": 0, "replicates": 2, "rules": {"constant_rate": {}}}
    written(scenario | {"stock": written(changed({RATE: 0.04}), "inline.toml")}, "inline_scenario.toml")
    changes = {RATE: {"file": "rates.csv", "column": "rate"}}
    return written(scenario | {"stock": "bay/stock.toml", "stock_changes": changes}, "study/scenario.toml")


def test_a_run_keeps_its_tables_and_needs_the_originals_no_more(study):
    assert [each.partition("csv: ")[2] for each in load_study(study).warnings] == [
        "no key of the stock reads the column 'note'."
    ]
    mse.run(study, out="run", workers=1)
    shutil.rmtree("study")
    mse.run("run/scenario.toml", out="run", workers=1, replicates=3)
    mse.run("inline_scenario.toml", out="inline", workers=1, replicates=3)
    replayed = (mse.replay(run, rule="constant_rate", replicate=3) for run in ("run", "inline"))
    pd.testing.assert_frame_equal(*replayed)


@pytest.mark.parametrize(("name", "old"), [("bay/growth.csv", "0.4,0.6"), ("gear.csv", "0.9"), ("rates.csv", "0.04")])
def test_a_changed_table_is_noticed(study, name, old):
    mse.run(study, out="run", workers=1)
    file = Path("study", name)
    file.write_text(file.read_text().replace(old, "0.5,0.5" if "," in old else "0.5"))
    with pytest.raises(mse.InputError, match=f"{file.name} changed since it was run"):
        mse.run(study, out="run", workers=1)


def test_an_assessments_stock_file_stands_alone_and_keeps_the_order_of_the_seasons():
    path = with_file(MALE_GROWTH, GROWTH)
    fitted = mse.assess(path, data=mse.sample(path))
    shutil.rmtree("bay")
    Path("fitted.toml").write_text(fitted.stock_file)
    table = tomllib.loads(fitted.stock_file)
    assert table["growth"]["male"]["matrix"] == MATRIX
    assert list(table["seasons"]) == ["summer", "autumn", "winter", "spring"]
    history = mse.stock("fitted.toml").history
    pd.testing.assert_frame_equal(history, fitted.history[history.columns])


def test_an_assessment_in_the_loop_can_assume_a_table_from_a_file():
    Path("assumed.csv").write_text(BY_SIZE.replace("0.4", "0.7"))
    estimator = {"name": "assessment", "assume": {CURVE: {"file": "assumed.csv"}}}
    scenario = {"stock": written(SEASONAL, "stock.toml"), "rules": {"constant_rate": {}}, "estimator": estimator}
    study = load_study(written(scenario, "scenario.toml"))
    assumed = study.cases[0].estimator.assumed.stock.fleets["pots"].selectivity["male"].table
    assert assumed.values == {"other_years": [0.1, 0.7, 0.9, 1]}
    assert "assumed.csv" in study.files.hashes()

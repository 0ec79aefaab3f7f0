import tomllib
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mse
from mse.api.assess import Assessment
from mse.api.export import export
from mse.reporting.terminal.stock import show_stock
from operating_models.stocks.loader import built_in_stock_file

OF_A_STOCK = ["biology", "selectivity", "history"]


@pytest.fixture(scope="module")
def stock():
    return mse.stock("tanner")


def drawn(chart):
    """Each mark's description, and each piece of text, once the chart has been rendered."""
    (path,) = export({"chart": chart}, f"drawn{len(list(Path().iterdir()))}", formats=["svg"])
    root = ElementTree.parse(path).getroot()
    return [mark.get("aria-label") for mark in root.iter() if mark.get("role") == "graphics-symbol"], list(
        root.itertext()
    )


def test_the_command_writes_figures_beside_the_tables(cli):
    assert cli("stock", "tanner", "--out", "all").status == 0
    assert {path.stem for path in Path("all").glob("*.png")} == set(OF_A_STOCK)
    assert cli("stock", "tanner", "--out", "tables", "--format", "xlsx").status == 0
    assert {path.suffix for path in Path("tables").iterdir()} == {".csv", ".xlsx"}
    assert "Add --out" in cli("stock", "tanner", "--format", "svg").err


def test_the_biology_is_the_stock_files(stock):
    typed = tomllib.loads(built_in_stock_file("tanner").read_text("utf-8"))
    females, weight = stock.biology[stock.biology.sex == "female"], typed["weight"]["mature_female"]
    assert list(females.weight_mature) == pytest.approx(
        list(weight["coefficient"] * females["size"] ** weight["exponent"])
    )
    logits = np.array(typed["terminal_molt"]["female"]["logits"])
    assert list(females.p_terminal_molt[: len(logits)]) == pytest.approx(1 / (1 + np.exp(-logits)))
    assert stock.biology.recruit_share.sum() == pytest.approx(1)
    usual = typed["natural_mortality"]["mature_male"]["other_years"]
    assert list(stock.history.year[stock.history.m_mature_male != usual]) == [1980, 1981, 1982, 1983, 1984]


def test_selectivity_has_a_curve_for_each_period():
    curve = {"size_at_half": {"to_1999": 102, "from_2000": 122}, "slope": 0.1}
    table = mse.stock("tanner", changes={"fleets.groundfish.selectivity.female": curve}).selectivity
    rows = table[(table.fleet == "groundfish") & (table.sex == "female")]
    halves = rows[np.isclose(rows.share, 0.5)][["first_year", "last_year", "size"]]
    assert halves.to_numpy().tolist() == [[1948, 1999, 102], [2000, 2017, 122]]


def test_a_stocks_figures_are_valid_and_keep_its_title_as_text(stock):
    titled = replace(stock, title="<script>x</script>")
    figures = titled.figures()
    assert [name for name, chart in figures.items() if chart.to_dict(validate=True)] == OF_A_STOCK
    assert {"<script>x</script>", "B35", "2000", "snow_crab"} <= set(drawn(figures["history"])[1])
    assert "<script>" not in titled._repr_html_() and "b35" in titled._repr_html_()


@pytest.fixture
def fitted(stock):
    """An assessment with figures small enough to work out by hand."""
    survey = {"fleet": "survey", "kind": "index", "sex": "male", "maturity": "mature", "shell": "all_shell"}
    figures = ["quantity", "year", "size", "observed", "predicted", "residual", "precision"]
    rows = [
        ("biomass", 2000, np.nan, 100, 90, 0.5, 0.2),
        ("biomass", 2001, np.nan, 50, 80, -2.5, 0.2),
        ("sizes", 2000, 100, 0.2, 0.5, -3.0, 300),
        ("sizes", 2000, 110, 0.8, 0.5, 3.0, 300),
        ("sizes", 2001, 100, 0.6, 0.5, 1.0, 100),
        ("sizes", 2001, 110, 0.4, 0.5, -1.0, 100),
    ]
    peels = [stock.history.assign(peel=0, converged=True), stock.history[:-1].assign(peel=1, converged=False)]
    return Assessment(
        **vars(stock),
        converged=False,
        summary=pd.DataFrame({"quantity": [f"mohns_rho_{of}" for of in ("mmb", "mfb", "recruits")], "value": 0.25}),
        parameters=pd.DataFrame(),
        likelihood=pd.DataFrame(),
        fits=pd.DataFrame(rows, columns=figures).assign(**survey),
        retrospective=pd.concat(peels),
        stock_file="",
    )


def test_an_assessment_draws_the_data_that_it_has(fitted):
    figures = fitted.figures()
    of_the_fit = ["fits_survey", "fits_sizes", "fits_mean_size", "residuals", "residuals_sizes", "retrospective"]
    assert [name for name, chart in figures.items() if chart.to_dict(validate=True)] == OF_A_STOCK + of_the_fit
    assert list(figures["fits_sizes"].data.observed) == pytest.approx([0.3, 0.7])
    assert list(figures["fits_mean_size"].data.observed) == pytest.approx([108, 104])
    assert figures["fits_survey"].data.high[0] == pytest.approx(100 * np.exp(1.96 * np.log(1.04) ** 0.5), rel=1e-4)
    assert sum("sign: observed below" in label for label in drawn(figures["residuals_sizes"])[0] if label) == 2


def test_figures_say_when_a_fit_did_not_converge(fitted):
    text = " ".join(drawn(fitted.figures()["retrospective"])[1])
    assert "DID NOT CONVERGE" in text and "Not converged: 2016" in text and "Mohn's rho is 0.25" in text


@pytest.mark.parametrize(
    ("name", "shown", "not_shown"),
    [("golden-king-west", ["B35", "CPUE"], ["Production"]), ("dungeness-29-7", ["Legal", "Production"], ["B35"])],
)
def test_a_male_only_stock_shows_what_it_has(name, shown, not_shown, capsys):
    tables = mse.stock(name)
    show_stock(tables)
    text = capsys.readouterr().out + "".join(chart.to_json() for chart in tables.figures().values())
    assert all(word in text for word in [*shown, "Molting"])
    assert not any(word in text for word in [*not_shown, "MFB", "female biomass", "Terminal molt", " nan", "no crab"])


def test_an_assessment_with_cpue_and_tags_and_no_survey(reference_data):
    figures = mse.assess("golden-king-east", data=reference_data / "golden-king").figures()
    assert {"fits_cpue", "fits_tags"} <= figures.keys()
    assert "fits_survey" not in figures
    assert set(figures["fits_cpue"].data["panel"]) == {"observer, male (CPUE)", "fish_ticket, male (CPUE)"}
    assert not figures["fits_catch"].data["panel"].str.contains("CPUE").any()

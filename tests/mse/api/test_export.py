import shutil
import struct
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import altair as alt
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import mse
from mse.api.export import export
from mse.api.results import RulesFailed
from tests.manual.pages import PAGES, fences

TITLE = "<script>alert(1)</script> [bold] costs $1 or $2"
NAMES = ["=1+1", "<script>x</script>", "a|b [bold]"]
RULES = dict(zip(NAMES, [{"use": "HCR4_1"}, {"use": "HCR6_5"}, {"use": "HCR4_1", "max_rate": 0.1}], strict=True))
SMALL = {"years": 14, "replicates": 4, "workers": 1, "estimator": "perfect"}
TONNES_PER_MILLION_LB = 453.59237


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    changes = {"title": TITLE, "display_unit": "million lb", "metrics.periods.early": [2018, 2020]}
    return mse.run("tanner", out=tmp_path_factory.mktemp("run"), rules=RULES, changes=changes, **SMALL)


def test_the_command_writes_tables_in_every_format(results, cli):
    outcome = cli("export", results.folder, "--out", "out", "--format", "csv,xlsx", "--format", "md")
    assert outcome.status == 0 and sorted(map(Path, outcome.out.split())) == sorted(Path("out").iterdir())
    pd.testing.assert_frame_equal(pd.read_csv("out/metrics.csv"), pd.read_csv(results.folder / "metrics.csv"))
    book = CalamineWorkbook.from_path("out/tables.xlsx")
    assert {"conservation", "economic", "economic_early", "metrics", "definitions"} <= set(book.sheet_names)
    headings, *rows = book.get_sheet_by_name("economic").to_python()
    economic = pd.DataFrame(rows, columns=headings)
    assert economic["Rule"].tolist() == NAMES
    for heading, column in {"Mean TAC (million lb)": "tac_mean", "Mean TAC (million lb) SE": "tac_mean_se"}.items():
        assert (economic[heading] * TONNES_PER_MILLION_LB).tolist() == pytest.approx(results.metrics[column].tolist())
    assert not any("\n=1+1" in path.read_text("utf-8") for path in Path("out").glob("*.csv"))
    markdown = Path("out/tables.md").read_text("utf-8")
    assert "<script>" not in markdown and r"a\|b \[bold\]" in markdown and " ± " in markdown


def test_the_command_draws_a_figure_in_every_format(results, cli):
    assert cli("export", results.folder, "--out", "out", "--format", "png,svg,pdf", "--only", "trade_off").status == 0
    png = Path("out/trade_off.png").read_bytes()
    assert png.startswith(b"\x89PNG") and min(struct.unpack(">II", png[16:24])) > 600
    assert Path("out/trade_off.pdf").read_bytes().startswith(b"%PDF")
    drawing = ElementTree.parse("out/trade_off.svg").getroot()
    assert set(NAMES) <= set(drawing.itertext()) and not drawing.findall(".//{*}script")


def test_a_runs_figures_are_valid_altair_charts(results):
    figures = results.figures()
    assert "trade_off" in figures
    for chart in figures.values():
        assert "vega-lite" in chart.to_dict(validate=True)["$schema"]


def test_exporting_again_is_harmless_and_never_overwrites(results, cli):
    arguments = ("export", results.folder, "--out", "out", "--format", "xlsx,md")
    assert cli(*arguments).status == cli(*arguments).status == 0
    Path("out/tables.md").write_text("My notes")
    outcome = cli(*arguments)
    assert outcome.status == 2 and "never overwritten" in outcome.err
    assert Path("out/tables.md").read_text() == "My notes"


def test_your_own_tables_and_charts_can_be_exported(results):
    years = results.trajectories
    long = alt.Chart(pd.DataFrame({"x": range(5001)})).mark_bar().encode(y="count()")  # more than Altair allows
    export({"by_rule": years.groupby("rule")[["tac"]].agg(["min", "max"]), "long": long}, "out", formats=["csv", "svg"])
    assert list(pd.read_csv("out/by_rule.csv")) == ["rule", "tac min", "tac max"]
    assert "5001" in Path("out/long.svg").read_text("utf-8")
    unnameable = [({name: years}, "cannot name a file") for name in ("../up", "Aux")]
    for source, message in [*unnameable, ({"x": 1}, "Give a DataFrame"), (years, "name")]:
        with pytest.raises(mse.InputError, match=message):
            export(source, "other")


def test_a_failure_is_told_wherever_the_tables_go():
    with pytest.raises(RulesFailed) as failed:
        mse.run("tanner", out="run", rules={"HCR4_1": {}, "broken": lambda status: -1.0}, **SMALL)
    results = failed.value.results
    export(results, "out", formats=["csv", "md", "xlsx"])
    sheet = CalamineWorkbook.from_path("out/tables.xlsx").get_sheet_by_name("warnings").to_python()
    files = [Path("out", name).read_text("utf-8") for name in ("tables.md", "warnings.csv")]
    assert all("broken failed" in text for text in [*files, str(sheet), results._repr_html_()])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "docx"], "Choose from csv, xlsx, md, png, svg, pdf"),
        (["--format", "csv", "--only", "economics"], "economic"),
        (["--format", "csv,png", "--only", "economic"], "no figures for png"),
        (["--format", "csv", "--case", "1"], "figures"),
        (["--case", "9"], "case"),
        (["--metric", "tac_meen"], "tac_mean"),
        (["--rule", "absent"], "absent"),
    ],
)
def test_bad_options_write_nothing(results, cli, arguments, message):
    outcome = cli("export", results.folder, "--out", "out", *arguments)
    assert outcome.status == 2 and message in outcome.err and not Path("out").exists()


def test_only_a_finished_run_is_exported(results, cli):
    shutil.copytree(results.folder, "unfinished", ignore=shutil.ignore_patterns("metrics.csv"))
    assert "did not finish" in cli("export", "unfinished").err
    assert "not a run folder" in cli("export", ".").err


def test_a_notebook_shows_users_text_as_text(results):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(results._repr_html_())
    assert tags.count("table") == 2 and "script" not in tags
    assert {TITLE, *NAMES, "Mean TAC (million lb)"} <= set(texts)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_manuals_base_r_lines_read_a_run(results):
    base_r = next(fence.text for fence in fences(PAGES["exporting"]) if fence.language == "r")
    shutil.copytree(results.folder, "runs/tanner")
    Path("read.R").write_text(base_r + "cat(metrics$rule, metrics$tac_mean, sep='\n')")
    lines = subprocess.run(["Rscript", "read.R"], capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[:3] == NAMES
    assert list(map(float, lines[3:])) == pytest.approx(results.metrics.tac_mean.tolist())

"""Building the report, and the scenario's limits."""

import shutil
from pathlib import Path

import pytest

import mse
from mse.reporting.page.document import page_charts, report

SMALL = ["--years", 12, "--replicates", 3, "--workers", 1, "--out", "run"]


def test_a_run_ends_with_a_report_that_never_outlives_its_results(cli, monkeypatch):
    monkeypatch.delenv("MSE_NO_REPORT")
    assert "report.html" in cli("run", "tanner", "--rules", "HCR7", *SMALL).out
    assert Path("run/report.html").is_file()
    assert cli("run", "tanner", "--rules", "HCR7,HCR1", *SMALL, "--no-report").status == 0
    assert not Path("run/report.html").exists()


def test_it_is_rebuilt_the_same_from_a_moved_folder_without_the_rules_code(awkward, cli):
    shutil.copytree(awkward.folder, "moved", ignore=shutil.ignore_patterns("report.html", "inputs", "tallies"))
    assert cli("report", "moved").status == 0
    assert Path("moved/report.html").read_bytes() == (awkward.folder / "report.html").read_bytes()


def test_its_size_does_not_grow_with_replicates():
    def size(replicates):
        run = mse.run("tanner", rules=["HCR1", "HCR7"], years=20, replicates=replicates, workers=1, report=True)
        return (run.folder / "report.html").stat().st_size

    assert abs(size(600) - size(30)) < 2000  # a byte for each added replicate and year would be 22,800


@pytest.mark.parametrize(("missing", "message"), [("metrics.csv", "did not finish"), ("provenance.json", "not a run")])
def test_a_folder_that_is_no_finished_run_says_so(plain, cli, missing, message):
    shutil.copytree(plain.folder, "run", ignore=shutil.ignore_patterns(missing))
    outcome = cli("report", "run")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("damaged", ["contributions.parquet", "shapes.json", "trajectories/*0001-0*"])
def test_a_damaged_file_is_named(plain, damaged):
    path = next(Path(shutil.copytree(plain.folder, "run")).glob(damaged))
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(mse.InputError, match=path.name):
        report("run")


def test_out_replaces_only_a_report(plain):
    shutil.copy(plain.folder / "report.html", "old.html")
    assert report(plain, out="old.html") == Path("old.html")
    Path("mine.html").write_text("my page")
    with pytest.raises(mse.InputError, match="not a report"):
        report(plain, out="mine.html")
    assert Path("mine.html").read_text() == "my page"


def test_failed_fits_failed_rules_and_few_replicates_are_warned_of(awkward, page_data):
    shutil.copytree(awkward.folder, "run")
    results = mse.load("run")
    results.metrics.loc[1, "p_estimator_failed"] = 0.125
    report(results)
    data = page_data("run")
    warnings = " ".join(data["warnings"] + data["comparisons"][0]["warnings"])
    for words in ("fits failed in up to 12.5% of years (HCR2_3)", "rule broken failed", "only 8 replicates"):
        assert words in warnings


def test_limits_are_in_the_terminal_and_can_change_without_simulating_again(cli):
    arguments = ["run", "study.toml", *SMALL, "--set", "limits.tac_mean.at_least='1 kt'"]
    Path("mine.py").write_text("def fixed(status, tac):\n    return tac\n")
    rules = '[rules]\n"[bold]a" = {use="mine.py:fixed", tac=1000}\nb = {use="mine.py:fixed", tac=999.99}'
    Path("study.toml").write_text(f'stock = "tanner"\n{rules}')
    lines = cli(*arguments).out.splitlines()
    assert max(map(len, lines)) <= 80
    words = [" ".join(line.split()) for line in lines]
    assert {"Limits: tac_mean at least 1,000 t", "[bold]a yes", "b no tac_mean is 999.99 t"} <= set(words)
    before = {path: path.stat().st_mtime_ns for path in Path("run/tallies").iterdir()}
    assert "b yes" in " ".join(cli(*arguments[:-1], "limits.tac_mean.at_least=900").out.split())
    assert {path: path.stat().st_mtime_ns for path in before} == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits.p_overfishng": {"at_most": 0.1}}, "Did you mean 'p_overfishing'"),
        ({"limits.p_overfishing": 0.1}, "which side"),
        ({"limits.p_overfishing": {"at_most": 10}}, "Write 10% as 0.1"),
        ({"limits.p_overfishing": {"atmost": 0.1}}, "Did you mean 'at_most'"),
        ({"limits.tac_mean": {"at_least": "5 tons"}}, "not a weight"),
        ({"limits.tac_mean": {"at_least": 5, "at_most": 4}}, "no rule could meet both"),
        ({"report.reference": "HCR77"}, "Did you mean 'HCR7'"),
        ({"report.weights": {"tac_men": 1}}, "Did you mean 'tac_mean'"),
    ],
)
def test_a_wrong_limit_or_weight_is_refused_before_work_starts(changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run("tanner", changes=changes)
    assert not Path("runs").exists()


def test_every_chart_is_valid_and_python_gets_them_all(awkward):
    for chart in page_charts().values():
        chart.to_dict(validate=True)
    figures = awkward.figures(rule="gentle (max_rate 0.15)")
    assert figures.keys() == {
        *("trade_off", "differences", "shapes", "tac_limits", "catch_limits", "tac_spread", "tac_medians", "fans"),
        *("estimation_error", "kobe", "sweep_rules_gentle_max_rate", "sweep_operating_model", "worst_case", "regret"),
    }
    for name in ("sweep_rules_gentle_max_rate", "sweep_operating_model", "worst_case", "regret"):
        assert figures[name].to_dict()["datasets"]

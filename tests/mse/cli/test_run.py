"""`mse run`, `mse stock` and `mse list`, as a user meets them."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mse
from hcrs.presets import PRESETS

SCENARIO = """
stock = "tanner"
years = 20
replicates = 3

[rules]
HCR4_1 = {}
gentle = { use = "HCR4_1", max_rate = 0.15 }
"""
QUICK = ["--replicates", 3, "--years", 20, "--workers", 1]


def scenario(old="", new=""):
    assert old in SCENARIO
    Path("study.toml").write_text(SCENARIO.replace(old, new, 1), encoding="utf-8")
    return "study.toml"


def test_the_main_job_prints_both_tables_and_leaves_a_run_folder(cli):
    status, out, err = cli("run", "tanner", *QUICK)
    assert status == 0 and "100%" in err
    assert "Conservation" in out and "Economic" in out and "…" not in out
    assert all(out.count(f"\n{rule} ") == 2 for rule in PRESETS if rule.startswith("HCR"))
    assert max(map(len, out.splitlines())) <= 80
    assert len(pd.read_csv("runs/tanner/metrics.csv")) == 15
    assert len(pd.read_parquet("runs/tanner/trajectories")) == 15 * 3 * 20
    provenance = json.loads(Path("runs/tanner/provenance.json").read_text())
    assert (provenance["format_version"], provenance["seed"], len(provenance["sha256"]["tanner"])) == (1, 1, 64)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("replicates", "replicats", ["replicats", "Did you mean 'replicates'"]),
        ("HCR4_1 = {}", "HCR4_9 = {}", ["rules.HCR4_9", "Did you mean 'HCR4_"]),
        ('use = "HCR4_1"', 'use = "hcr41"', ["rules.gentle.use", "Did you mean 'HCR4_1'"]),
        ("max_rate", "max_rte", ["rules.gentle.max_rte", "Did you mean 'max_rate'"]),
        ("0.15", "-0.15", ["rules.gentle.max_rate", "0 or more"]),
        ("0.15", "15", ["rules.gentle.max_rate", "1 or less"]),
        ("0.15", "0.01", ["rules.gentle.max_rate", "below min_rate"]),
        ("0.15", "nan", ["rules.gentle.max_rate", "not nan"]),
        ("0.15", '"0.15"', ["rules.gentle.max_rate", "without quotes"]),
        ("years = 20", "years = 20\nburn_in = 20", ["burn_in", "19 or less"]),
        ("years = 20", "years = 20.5", ["years", "whole number"]),
        ("replicates = 3", "replicates = 0", ["replicates", "1 or more"]),
        ('"tanner"', '"taner"', ["stock", "Did you mean 'tanner'"]),
        ('"tanner"', "tanner", ["line 2", "quotes"]),
        ("[rules]", '[estimator]\nname = "noisey"\n[rules]', ["estimator.name", "Did you mean 'noisy'"]),
        ("[rules]", '[estimator]\nname = "noisy"\ncv = -1\n[rules]', ["estimator.cv", "0 or more"]),
        ("[rules]", "[recruitment]\nyears = [1900, 2017]\n[rules]", ["recruitment.years", "[1948, 2017]"]),
        ("[rules]", '[metrics]\ntac_thresholds = ["5 tons"]\n[rules]', ["tac_thresholds (item 1)", "million lb"]),
        ("[rules]", '[stock_changes]\n"growth.scal" = 1\n[rules]', ["growth.scal", "Did you mean 'scale'"]),
        ("[rules]", '[sweep]\n"rules.gentle.max_rate" = [0.1, -1]\n[rules]', ["sweep", "max_rate", "0 or more"]),
        ("[rules]", '[sweep]\n"rules.gentel.max_rate" = [0.1]\n[rules]', ["sweep", "Did you mean 'gentle'"]),
        ('"HCR4_1",', '"absent.py:rule",', ["rules.gentle.use", "no file absent.py"]),
    ],
)
def test_a_mistake_in_a_scenario_gets_one_short_message_before_any_work(cli, old, new, words):
    status, out, err = cli("run", scenario(old, new))
    assert (status, out, err.replace("\n    For example", "").count("\n")) == (2, "", 1) and len(
        err.splitlines()[0]
    ) < 250
    assert all(word in err for word in ["study.toml", *words]), err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["taner"], ["Did you mean 'tanner'"]),
        (["tanner", "--rules", "HCR41"], ["--rules", "Did you mean 'HCR4_1'"]),
        (["tanner", "--years", "10"], ["burn_in", "9 or less"]),
        (["tanner", "--replicates", "-1"], ["--replicates", "1 or more"]),
        (["tanner", "--set", "estimator.cvv=0.2"], ["--set", "Did you mean 'cv'"]),
        (["tanner", "--set", "seed"], ["KEY=VALUE"]),
        (["tanner", "--workers", "0"], ["--workers", "1 or more"]),
    ],
)
def test_a_mistake_on_the_command_line_is_named(cli, arguments, words):
    status, _, err = cli("run", *arguments)
    assert status == 2 and all(word in err for word in words), err
    assert not Path("runs").exists()


def test_the_installed_command_shows_no_traceback():
    done = subprocess.run([sys.executable, "-m", "mse", "run", "taner"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_existing_results_are_never_overwritten(cli):
    cli("run", scenario(), "--workers", 1)
    before = Path("runs/study/metrics.csv").read_bytes()
    status, _, err = cli("run", "study.toml", "--seed", 2, "--out", "runs/study")
    assert status == 2 and "--out" in err
    assert "study-2" in cli("run", "study.toml", "--seed", 2, "--workers", 1).out
    assert Path("runs/study/metrics.csv").read_bytes() == before


def test_a_sweep_has_a_row_for_each_case_and_rule(cli):
    sweep = '[sweep]\n"rules.gentle.max_rate" = [0.1, 0.2]\nestimator.name = ["perfect", "noisy"]\n[rules]'
    assert cli("run", scenario("[rules]", sweep), "--out", "swept", "--workers", 1).status == 0
    metrics = pd.read_csv("swept/metrics.csv")
    assert list(metrics.columns[:3]) == ["rules.gentle.max_rate", "estimator.name", "rule"] and len(metrics) == 8
    tacs = metrics.set_index(list(metrics.columns[:3])).tac_mean
    assert tacs[0.1, "noisy", "gentle"] < tacs[0.2, "noisy", "gentle"] == tacs[0.1, "noisy", "HCR4_1"]


def test_the_display_unit_changes_the_tables_and_not_the_files(cli):
    out = cli("run", scenario(), "--workers", 1, "--set", "display_unit=million lb", "--out", "pounds").out
    tonnes = mse.load("pounds").metrics.tac_mean[0]
    assert tonnes > 1000 and f" {tonnes / 453.59237:.2f} " in out


def test_loading_what_is_not_a_finished_run_says_so():
    with pytest.raises(mse.InputError, match="not a run folder"):
        mse.load(".")
    folder = mse.run(scenario(), workers=1).folder
    (folder / "metrics.csv").unlink()
    with pytest.raises(mse.InputError, match="did not finish"):
        mse.load(folder)


def test_stock_writes_its_tables_once(cli):
    assert cli("stock", "tanner", "--out", "stock").status == 0
    assert {"year", "mmb", "mfb", "recruits", "catch"} <= set(pd.read_csv("stock/history.csv"))
    assert list(pd.read_csv("stock/reference_points.csv")) == ["quantity", "value", "unit"]
    assert cli("stock", "tanner", "--out", "stock", "--set", "growth.scale=0.9").status == 2


def test_list_names_every_kind_of_thing(cli):
    out = cli("list").out
    assert all(name in out for name in ("tanner-published", "Tanner crab", "HCR6_5", "noisy", "tac_aav"))


def test_a_name_like_a_formula_stays_text():
    results = mse.run(scenario("gentle", '"=1+1"'), workers=1)
    assert pd.read_csv(results.folder / "metrics.csv").rule[1] == "'=1+1"
    assert results.metrics.rule[1] == "=1+1" == results.trajectories.rule.iloc[-1]

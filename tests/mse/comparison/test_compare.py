import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.api.compare import compare
from mse.api.results import RulesFailed

SCENARIO = """
stock = "tanner"
years = 14
burn_in = 4
replicates = 30
[rules]
HCR4_1 = {}
"[bold]x" = { use = "mine.py:share" }
"""
RULE = "def share(status):\n    return {} * status.mmb\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def make(more="", rule=0.1, **options):
        folder = tmp_path_factory.mktemp("study")
        (folder / "study.toml").write_text(SCENARIO + more)
        (folder / "mine.py").write_text(RULE.format(rule))
        return mse.run(folder / "study.toml", out=folder / "run", workers=1, **options)

    return make


@pytest.fixture(scope="module")
def base(run):
    return run()


@pytest.fixture(scope="module")
def edited(run):
    return run(rule=0.101)


def figure(comparison, metric, rule="[bold]x"):
    return comparison.metrics.set_index(["rule", "metric"]).loc[rule, metric]


def tac_by_replicate(results, rule="[bold]x"):
    years = results.read_trajectories(rules=[rule])
    return years[years.year >= years.year.min() + 4].groupby("replicate").tac.mean()


def test_a_run_is_the_same_as_itself(base, cli):
    comparison = compare(base, base.folder)
    assert comparison.settings.empty and comparison.left_out.empty
    assert set(comparison.metrics.verdict) == {"same"}
    assert "are the same" in cli("compare", base.folder, base.folder).out


def test_pairing_finds_an_edit_far_smaller_than_either_runs_error(base, edited):
    comparison = compare(base, edited)
    tac, (before, after) = figure(comparison, "tac_mean"), map(tac_by_replicate, (base, edited))
    assert comparison.settings[["kind", "name"]].to_numpy().tolist() == [["file", "mine.py"]]
    assert tac.difference == pytest.approx((after - before).mean()) and tac.difference < stats.sem(before) / 2
    assert tac.difference_se == pytest.approx(stats.sem(after - before))
    assert (tac.errors, tac.verdict, tac.b_is) == ("paired", "beyond error", "better")
    assert figure(comparison, "mmb_july_mean").b_is == "worse"
    assert set(comparison.beyond_error.rule) == {"[bold]x"}


def test_a_median_that_noise_nudges_is_within_error(base, run):
    comparison = compare(base, run(changes={"implementation.cv": 0.01}), metrics=["mfb_median", "mmb_median"])
    assert set(comparison.metrics.verdict) == {"within error"}
    assert (comparison.metrics.difference_se > 1e-3 * base.metrics.mfb_median_se.min()).all()


def test_another_seed_is_independent(base, run):
    other = run(seed=2, replicates=40)
    comparison = compare(base, other)
    welch = stats.ttest_ind(tac_by_replicate(other), tac_by_replicate(base), equal_var=False)
    assert figure(comparison, "tac_mean").p_value == pytest.approx(welch.pvalue)
    assert set(comparison.metrics.errors) == {"independent"} and "independent" in comparison.summary
    assert comparison.settings.to_numpy().tolist() == [
        ["setting", "replicates", "30", "40"],
        ["setting", "seed", "1", "2"],
    ]
    alone = figure(compare(base, other, rules=["[bold]x"], metrics=["tac_mean"]), "tac_mean")
    assert alone.p_adjusted == alone.p_value < figure(comparison, "tac_mean").p_adjusted


def test_cases_match_by_their_values_and_not_their_numbers(run):
    a = run('[sweep]\n"recruitment.multiplier" = [0.5, 1]', replicates=3)
    b = run('[sweep]\n"recruitment.multiplier" = [1.0, 2.0]', replicates=3)
    comparison = compare(a, b)
    assert set(zip(comparison.metrics.case_a, comparison.metrics.case_b, strict=True)) == {(2, 1)}
    assert set(comparison.metrics.verdict) == {"same"}
    assert comparison.left_out.to_numpy().tolist() == [
        ["case", "recruitment.multiplier = 0.5", "only in A"],
        ["case", "recruitment.multiplier = 2.0", "only in B"],
    ]


def test_a_swept_seed_is_paired_only_where_it_is_shared(base, run):
    comparison = compare(base, run("[sweep]\nseed = [3, 1]"))
    assert comparison.metrics.groupby("seed").errors.agg(set).to_dict() == {3: {"independent"}, 1: {"paired"}}
    assert "only in the cases that share a seed" in comparison.summary


def test_swept_lengths_are_matched(base, run):
    comparison = compare(base, run("[sweep]\nyears = [14]\nburn_in = [4]\nreplicates = [2, 30]"), rules="HCR4_1")
    assert set(comparison.metrics.query("replicates == 30").verdict) == {"same"}


def test_a_reference_set_is_compared_model_by_model_and_weighted(base, run):
    models = run("[operating_models.usual]\nweight = 3\n[operating_models.poor]\nrecruitment.multiplier = 0.5")
    rows = compare(base, models, rules="HCR4_1", metrics="tac_mean").metrics.set_index("operating_model")
    assert rows.verdict.to_dict() == {"usual": "same", "poor": "beyond error", "weighted": "beyond error"}
    figures = rows[["difference", "difference_se"]]
    assert figures.loc["weighted"].to_numpy() == pytest.approx(figures.loc["poor"].to_numpy() / 4)


def test_what_only_one_run_has_is_listed(run, cli):
    a = run("[metrics.periods]\nearly = [2018, 2020]", replicates=2, rules=["HCR4_1", "HCR6_5"])
    b = run("[metrics]\ntac_thresholds = [9]\n[metrics.periods]\nearly = [2018, 2021]", replicates=2)
    left_out = compare(a, b).left_out.set_index(["kind", "name"]).reason
    assert left_out["rule"].to_dict() == {"HCR6_5": "only in A", "[bold]x": "only in B"}
    assert left_out["metric"][["p_tac_above_9t", "tac_mean_early"]].tolist() == ["only in B", "defined differently"]
    assert "tac_mean_early" not in set(compare(a, b).metrics.metric)
    assert "rule only in B: [bold]x" in cli("compare", a.folder, b.folder).out


def test_runs_with_nothing_in_common_still_show_their_settings(base, run, cli):
    other = run(rules=["HCR6_5"], replicates=2)
    outcome = cli("compare", base.folder, other.folder, "--out", "out", "--format", "csv,md,xlsx")
    assert outcome.status == 0 and "no figures were compared" in " ".join(outcome.out.split())
    assert "rules.HCR6_5" in outcome.out and "rules.HCR6_5" in compare(base, other)._repr_html_()


def test_a_failed_rule_and_a_lone_replicate_get_no_verdict(base, run, cli):
    with pytest.raises(RulesFailed) as failed:
        run(rule=-1, replicates=1)
    comparison = compare(base, failed.value.results)
    assert figure(comparison, "tac_mean").verdict == "missing"
    assert figure(comparison, "tac_mean", "HCR4_1").verdict == "error unknown"
    assert comparison.beyond_error.empty
    assert "In B: [bold]x failed" in cli("compare", base.folder, failed.value.results.folder).out


def test_versions_are_compared(base):
    shutil.copytree(base.folder, "older")
    record = Path("older/provenance.json")
    record.write_text(json.dumps(base.provenance | {"versions": base.provenance["versions"] | {"numpy": "1.0"}}))
    assert compare("older", base).settings.to_numpy().tolist() == [["version", "numpy", "1.0", np.__version__]]


def test_the_command_fits_80_columns_and_writes_every_figure(base, edited, cli):
    short = cli("compare", base.folder, edited.folder)
    full = cli("compare", base.folder, edited.folder, "--all", "--out", "out")
    assert "mine.py (hash)" in short.out and "\n[bold]x" in short.out and "paired" in short.out
    assert "HCR4_1" not in short.out and "HCR4_1" in full.out
    assert max(len(line) for line in full.out.splitlines()[2:]) <= 80
    assert len(pd.read_csv("out/differences.csv")) == 2 * len(base.provenance["metrics"])


def test_bad_input_says_what_is_wrong(base, run, cli):
    shutil.copytree(base.folder, "unfinished", ignore=shutil.ignore_patterns("metrics.csv"))
    shutil.copytree(base.folder, "mixed")
    shutil.copy(run(replicates=2).folder / "contributions.parquet", "mixed")
    for arguments, message in [
        (["unfinished"], "did not finish"),
        (["."], "not a run folder"),
        (["mixed"], "does not go with metrics.csv"),
        ([base.folder, "--metrics", "tac_meen"], "tac_mean"),
        ([base.folder, "--format", "csv"], "Add --out"),
        ([base.folder, "--format", "png", "--out", "out"], "no figures"),
    ]:
        outcome = cli("compare", base.folder, *arguments)
        assert outcome.status == 2 and message in outcome.err

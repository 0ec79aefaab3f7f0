"""What users stored with the first release opens whole. Its stock files and starter study are among the pins too."""

import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mse
from tests.baselines.pinning import EXACT, FLOOR, RELEASE

KEYS = ["case", "rule", "replicate", "year"]


@pytest.fixture(autouse=True)
def _a_copy(_in_scratch_folder):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)


def assert_holds(today, stored, keys):
    """Today's table may have more columns."""
    today, stored = (
        table[list(stored.columns)]
        .astype({name: str for name in stored if not pd.api.types.is_numeric_dtype(stored[name])})
        .sort_values(keys, ignore_index=True)
        for table in (today, stored)
    )
    assert_frame_equal(today, stored, check_dtype=False, rtol=EXACT, atol=FLOOR)


def uncorrected(stored):
    """The release took the unfished MMB from B35's years, and not from the scenario's recruitment."""
    return stored.drop(columns=stored.filter(like="unfished").columns)


def stored_metrics():
    return pd.read_csv(RELEASE / "run" / "metrics.csv", encoding="utf-8-sig")


def stored_trajectories():
    return pd.concat(map(pd.read_parquet, (RELEASE / "run" / "trajectories").iterdir()))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*") if path.is_file()}


def test_the_run_loads_with_every_table():
    results = mse.load("run")
    assert_holds(results.metrics, stored_metrics(), KEYS[:2])
    assert_holds(results.overall, stored_metrics().query("operating_model == 'weighted'"), KEYS[:2])
    assert_holds(results.contributions, pd.read_parquet("run/contributions.parquet"), KEYS[:3])
    assert_holds(results.trajectories, stored_trajectories(), KEYS)
    assert len(results.trajectories) == 4 * 2 * 3 * 8  # cases, rules, replicates and years
    assert results.title == "A study stored by the first release"
    assert results.scenario["stock_changes"] == tomllib.loads(Path("run/scenario.toml").read_text())["stock_changes"]
    assert results.provenance["cases"] == json.loads(Path("run/provenance.json").read_text())["cases"]
    assert results.failures.empty
    assert {"conservation", "economic", "own", "metrics", "definitions"} <= results.tables().keys()


def test_the_run_gives_a_report():
    page = mse.report("run").read_text(encoding="utf-8")
    assert all(text in page for text in ("A study stored by the first release", "mine", "die_off", "lowest_mmb"))


def test_the_run_exports():
    written = mse.export("run", "exported", formats=["csv", "xlsx", "md"])
    assert {path.suffix for path in written} == {".csv", ".xlsx", ".md"}
    assert_holds(pd.read_csv("exported/metrics.csv", encoding="utf-8-sig"), stored_metrics(), KEYS[:2])


@pytest.mark.parametrize("scenario", ["study/scenario.toml", "run/scenario.toml"])
def test_the_scenario_gives_the_stored_results_and_compares_with_them(scenario):
    if scenario.startswith("run"):  # the folder has its own copies
        shutil.rmtree("study")
        shutil.rmtree("stocks")
    again = mse.run(scenario, out="again", workers=1)
    assert_holds(again.metrics, uncorrected(stored_metrics()), KEYS[:2])
    assert_holds(again.trajectories, uncorrected(stored_trajectories()), KEYS)
    compared = mse.compare("run", again).metrics
    assert set(compared["metric"]) >= {name.removesuffix("_se") for name in stored_metrics().filter(regex="_se$")}
    compared = compared[~compared["metric"].str.contains("unfished")]
    assert np.nanmax(np.abs(compared["difference"])) < 0.01  # tonnes, at most


def test_a_replicate_replays_from_the_folder_alone():
    shutil.rmtree("study")
    shutil.rmtree("stocks")
    replayed = mse.replay("run", rule="mine", case=4, replicate=2)
    stored = stored_trajectories().query("rule == 'mine' and case == 4 and replicate == 2")
    assert_holds(replayed, uncorrected(stored).drop(columns=KEYS[:3]), ["year"])


def test_another_version_does_not_add_to_the_run_and_leaves_it_whole():
    record = Path("run/provenance.json")  # so that this is another version even for the release itself
    record.write_text(record.read_text().replace("with NumPy 2.4", "with NumPy 1.0"))
    before = contents("run")
    with pytest.raises(mse.InputError, match="another version"):
        mse.run("study/scenario.toml", out="run", replicates=4, workers=1)
    assert contents("run") == before


def test_the_baseline_replays_and_still_catches_a_change():
    check = {"rule": "study/rules.py:capped", "baseline": "study/baseline.toml"}
    same = mse.check(**check)
    assert same.passed, same
    assert same.checks.set_index("check").loc["baseline", "outcome"] == "passed"
    changed = mse.check(**check, changes={"rate": 0.16})
    assert not changed.passed and len(changed.changes)


def test_the_starter_study_passes_its_own_tests():
    done = subprocess.run([sys.executable, "-m", "pytest", "starter"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout

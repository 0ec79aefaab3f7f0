"""What is said of a run's size, disk and time before it is done."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from mse.runner.units import Timer, units_of
from mse.study.loader import load_study


@pytest.mark.parametrize("flag", ["--trajectories", "--no-trajectories"])
def test_the_size_comes_first_and_the_disk_use_is_about_right(cli, flag):
    err = cli("run", "tanner", "--rules", "HCR4_1,HCR7", "--replicates", 600, "--workers", 1, flag).err
    size = re.match(r"1 case x 2 rules x 600 replicates x 100 years = 120,000 .* about ([\d.]+) MB", err)
    used = sum(path.stat().st_size for path in Path("runs").rglob("*.*"))
    assert float(size[1]) == pytest.approx(used / 1e6, rel=0.3)


def test_a_run_that_the_disk_cannot_hold_is_refused(cli, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=2e9))
    status, _, err = cli("run", "tanner", "--replicates", 100_000)
    assert status == 2 and "2 GB free" in err and "--no-trajectories" in err
    assert not Path("runs/tanner/provenance.json").exists()


def test_the_time_is_expected_from_a_sample_of_each_estimator():
    changes = {"sweep": {"estimator.name": ["perfect", "noisy"]}}
    study = load_study("tanner", options={"replicates": 10_000}, changes=changes)
    units = [unit for case in study.cases for rule in case.rules for unit in units_of(case, rule)]
    timer, seconds = Timer(units), {1: 1.0, 2: 100.0}
    assert len(timer.order) == len(units) == 300 and len({unit.rule for unit in timer.order[:24]}) >= 12
    for done, unit in enumerate(timer.order[:24]):
        assert not timer.is_due
        timer.record(unit, seconds[unit.case.number] if done else None)
    assert timer.is_due
    assert timer.expectation(workers=4) == f"Expected time: about {(150 - 12) * 101 / 4 / 60:.0f} minutes on 4 workers."
    assert not timer.is_due


def test_the_expected_time_is_printed(cli, monkeypatch):
    monkeypatch.setattr("mse.runner.units._LONG_SECONDS", 0)
    assert "Expected time: about" in cli("run", "tanner", "--replicates", 2, "--years", 12, "--workers", 1).err

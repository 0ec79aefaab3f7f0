"""Finishing a run that was stopped, adding to one, and never mixing two."""

import errno
import os
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import pandas as pd
import pytest

import mse
from tests.mse.runner.studies import (
    IN_THE_LOOP,
    UNITS,
    assert_identical,
    edit,
    stamps,
    start_python,
    still_running,
    wait_until,
    write_study,
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder):
    write_study()


def run(out="run", **options):
    return mse.run("study.toml", out=out, workers=1, **options)


@contextmanager
def disk_that_fills(after):
    """The disk takes this many files, and half of the next."""
    write, written = Path.write_bytes, []

    def write_bytes(path, content):
        written.append(path)
        if len(written) <= after:
            return write(path, content)
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.MonkeyPatch.context() as patch, pytest.raises(mse.RunError, match=r"(?s)No space left.*same command"):
        patch.setattr(Path, "write_bytes", write_bytes)
        yield


@posix_only
@pytest.mark.parametrize(
    ("mishap", "status", "words"),
    [
        ("os.killpg(0, 2); import time; time.sleep(60)", 130, "Stopped. Finished work is kept"),
        ("os.kill(os.getppid(), 9); import time; time.sleep(60)", -9, "replicate-years"),
        ("os.kill(os.getpid(), 9)", 1, "A worker died"),
    ],
    ids=["Ctrl-C", "kill -9", "dead worker"],
)
def test_the_same_command_finishes_only_what_is_missing(cli, unbroken, mishap, status, words):
    command = ["run", "study.toml", "--workers"]
    process = start_python("-m", "mse", *command, 2, MISHAP=mishap)
    _, err = process.communicate(timeout=55)
    assert process.returncode == status and words in err and "Traceback" not in err, err
    wait_until(lambda: not still_running(process.pid), "workers outlived the run")
    done = stamps("runs/study", "tallies/*")
    assert 0 < len(done) < UNITS
    with pytest.raises(mse.InputError, match="did not finish"):
        mse.load("runs/study")
    outcome = cli(*command, 1)
    assert outcome.status == 0 and f"{(UNITS - len(done)) * 6 * 14:,} are left" in outcome.err
    assert done.items() <= stamps("runs/study").items() and not Path("runs/study-2").exists()
    assert_identical("runs/study", unbroken)


# The writes are: provenance, three inputs, the scenario, two files for each unit, provenance, the metrics.
@pytest.mark.parametrize("after", [0, 2, 4, 9, 10, 5 + 2 * UNITS, 6 + 2 * UNITS])
def test_a_full_disk_loses_nothing_wherever_it_strikes(unbroken, after):
    with disk_that_fills(after):
        run(None)
    done = stamps("runs/study", "tallies/*")
    assert run(None).folder == Path("runs/study")
    assert done.items() <= stamps("runs/study").items()
    assert_identical("runs/study", unbroken)


def test_replicates_and_a_rule_can_be_added(unbroken):
    run(replicates=2, rules=["mine"])
    done = stamps("run", "t*/*")
    with disk_that_fills(10):  # between a unit's two files
        run(replicates=5)
    assert len(pd.read_csv("run/metrics-before.csv")) == 6
    run()
    assert done.items() <= stamps("run").items() and not Path("run/metrics-before.csv").exists()
    assert_identical("run", unbroken)
    assert len(pd.read_parquet("run/trajectories")) == len(unbroken.trajectories)
    assert_identical(mse.run("run/scenario.toml", workers=1).folder, unbroken)


def test_added_replicates_pool_as_in_one_go_across_units_and_chunks(monkeypatch):
    def tanner(out, replicates):
        return mse.run("tanner", rules=["HCR7"], years=13, replicates=replicates, out=out, workers=1)

    in_one_chunk = tanner("chunk", 1100).metrics
    monkeypatch.setattr("mse.runner.aggregation._CHUNK_BYTES", 100_000)
    tanner("grown", 130)
    assert_identical(tanner("grown", 1100).folder, tanner("whole", 1100))
    pd.testing.assert_frame_equal(mse.load("grown").metrics, in_one_chunk, rtol=1e-12)


def test_a_finished_run_is_not_written_again(cli):
    run()
    before = stamps("run")
    status, out, err = cli("run", "study.toml", "--out", "run")
    assert status == 0 and "Conservation" in out and "nothing left to do" in err and stamps("run") == before


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (("study.toml", "years = 14", "years = 15"), {}, "years was 14 and is now 15"),
        (("study.toml", "0.7,", "0.75,"), {}, "sweep.rules.mine.share was"),
        (("study.toml", "HCR7 = {}", "HCR7 = { use = 'HCR3' }"), {}, "rules.HCR7.use was 'HCR7'"),
        (("my_rules.py", "share * RATE", "RATE"), {}, "my_rules.py changed"),
        (("rates.py", "0.2", "0.3"), {}, "rates.py changed"),
        (("stock.toml", "title = ", "# edited\ntitle = "), {}, "stock.toml changed"),
        (None, {"seed": 2}, "seed was 1 and is now 2"),
        (None, {"replicates": 5}, "it has 6 replicates"),
        (None, {"rules": ["mine"]}, "rule 'HCR7', which would be lost"),
        (None, {"trajectories": False}, "it keeps trajectories"),
    ],
)
def test_a_changed_study_is_refused_and_nothing_is_touched(unbroken, change, options, words):
    shutil.copytree(unbroken.folder, "run")
    before = stamps("run")
    if change:
        edit(*change)
    with pytest.raises(mse.InputError, match=words):
        run(**options)
    assert stamps("run") == before


def test_another_version_of_the_code_is_refused(unbroken, monkeypatch):
    shutil.copytree(unbroken.folder, "run")
    monkeypatch.setattr("mse.runner.provenance.code_version", lambda: "later")
    with pytest.raises(mse.InputError, match="another version"):
        run(replicates=7)


def test_without_out_a_changed_study_gets_a_new_folder_and_says_why(cli):
    with disk_that_fills(12):
        run(None)
    before = stamps("runs/study")
    edit("rates.py", "0.2", "0.3")
    status, out, err = cli("run", "study.toml", "--workers", 1)
    assert status == 0 and "rates.py changed" in err and "study-2" in out and stamps("runs/study") == before


def test_two_runs_cannot_write_one_folder():
    Path("mine.py").write_text(
        "import pathlib, time\n"
        "def rule(status):\n"
        f"    if not {IN_THE_LOOP}: return 0\n"
        "    pathlib.Path('started').touch()\n"
        "    while not pathlib.Path('go').exists():\n"
        "        time.sleep(0.05)\n"
        "    return 0\n"
    )
    edit("study.toml", "HCR7 = {}", "waits.use = 'mine.py:rule'")
    first = start_python("-m", "mse", "run", "study.toml", "--rules", "waits", "--workers", 1)
    try:
        while not Path("started").exists():
            assert first.poll() is None
            time.sleep(0.05)
        with pytest.raises(mse.InputError, match="another run is writing"):
            run("runs/study", rules=["waits"])
        assert run(None, rules=["HCR7"]).folder == Path("runs/study-2")
    finally:
        Path("go").touch()
        first.communicate(timeout=50)
    assert first.returncode == 0


def test_a_folder_that_is_not_a_run_is_left_alone():
    with pytest.raises(mse.InputError, match="is not a run"):
        run(".")
    assert not Path(".lock").exists()


def test_trajectories_can_be_left_out_and_made_later(cli, unbroken):
    assert cli("run", "study.toml", "--out", "run", "--no-trajectories", "--workers", 1).status == 0
    assert not Path("run/trajectories").exists() and mse.load("run").metrics.equals(unbroken.metrics)
    with pytest.raises(mse.InputError, match="holds no trajectories"):
        mse.load("run").read_trajectories()
    assert_identical(run().folder, unbroken)


def test_a_damaged_unit_is_named_and_can_be_run_again(unbroken):
    shutil.copytree(unbroken.folder, "run")
    Path("run/metrics.csv").unlink()
    damaged = next(Path("run/tallies").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:-8])
    with pytest.raises(mse.RunError, match=f"{damaged.name}: is damaged"):
        run()
    damaged.unlink()
    assert_identical(run().folder, unbroken)


def test_an_edit_is_noticed_in_a_module_that_the_session_had_imported(monkeypatch):
    imported = ModuleType("rates")
    imported.__file__, imported.RATE = str(Path("rates.py").absolute()), 0.2
    monkeypatch.setitem(sys.modules, "rates", imported)
    run(replicates=1)
    edit("rates.py", "0.2", "0.3")
    with pytest.raises(mse.InputError, match=r"rates\.py changed"):
        run()
    assert sys.modules["rates"] is imported


def test_metrics_in_another_order_are_never_read_as_each_other():
    metrics = {"first": lambda years: years.mmb[0], "last": lambda years: years.mmb[-1]}
    run(replicates=1, metrics=metrics)
    with pytest.raises(mse.InputError, match="order"):
        run(metrics=dict(reversed(metrics.items())))


def test_the_earlier_table_outlasts_an_addition_that_fails(monkeypatch):
    run(replicates=2)
    table = Path("run/metrics.csv").read_bytes()
    monkeypatch.setenv("MISHAP", "1 / 0")
    for _ in range(2):
        with pytest.raises(mse.RunError, match="ZeroDivisionError"):
            run()
        assert Path("run/metrics-before.csv").read_bytes() == table


def test_an_edited_table_of_draws_is_noticed():
    Path("draws.csv").write_text("growth.scale\n0.8\n0.85\n")
    options = {"rules": ["HCR7"], "changes": {"stock_draws.table": "draws.csv"}}
    run(replicates=1, **options)
    edit("draws.csv", "0.85", "0.9")
    with pytest.raises(mse.InputError, match=r"draws\.csv changed"):
        run(replicates=2, **options)

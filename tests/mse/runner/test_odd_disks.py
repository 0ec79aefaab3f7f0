"""Disks that have no file locks, and folders in which other programs leave files."""

import errno
import os
import shutil
from pathlib import Path

import pytest

import mse
from tests.mse.runner.studies import assert_identical, outcome_of, start_python, write_study

WITHOUT_LOCKS = """
import errno, fcntl, sys
def flock(*arguments): raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
from mse.cli import main
main(["run", "study.toml", "--workers", "1"])
"""
KILL = "if os.path.exists('runs/study/tallies'): os.kill(os.getpid(), 9)"


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder):
    write_study()


def take_locks_away(monkeypatch, code):
    def flock(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EACCES])
def test_without_locks_a_run_says_so_once_and_finishes_in_one_folder(cli, monkeypatch, unbroken, code):
    take_locks_away(monkeypatch, code)
    status, _, err = cli("run", "study.toml", "--workers", 1)
    assert status == 0 and err.count("no file locks") == 1
    assert list(Path("runs").iterdir()) == [Path("runs/study")] and not Path("runs/study/.writer").exists()
    assert_identical("runs/study", unbroken)


def test_without_locks_a_killed_run_can_be_resumed(cli, monkeypatch, unbroken):
    take_locks_away(monkeypatch, errno.ENOSYS)
    assert outcome_of(start_python("-c", WITHOUT_LOCKS, MISHAP=KILL))[0] == -9
    shutil.copytree("runs/study", "killed")
    assert cli("run", "study.toml", "--workers", 1).status == 0
    assert list(Path("runs").iterdir()) == [Path("runs/study")]
    assert_identical("runs/study", unbroken)

    # Nobody can tell whether a run on another machine has ended, and one on this machine may be alive.
    shutil.rmtree("runs/study")
    Path("killed").rename("runs/study")
    mark = Path("runs/study/.writer")
    process, _, machine = mark.read_text().split()
    for writer in (f"{process} on another-{machine}", f"{os.getpid()} on {machine}"):
        mark.write_text(writer)
        status, _, err = cli("run", "study.toml", "--workers", 1)
        assert status == 2 and str(mark) in err and "delete that file" in err
    mark.unlink()
    assert cli("run", "study.toml", "--workers", 1).status == 0
    assert list(Path("runs").iterdir()) == [Path("runs/study")]
    assert_identical("runs/study", unbroken)


def test_a_disk_that_cannot_flush_a_file_can_still_hold_a_run(monkeypatch, unbroken):
    def fsync(descriptor):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    assert_identical(mse.run("study.toml", workers=1).folder, unbroken)


def litter(folder):
    (folder / ".ipynb_checkpoints").mkdir(parents=True)
    twins = [f"._{path.name}" for path in folder.iterdir()]
    for name in (".DS_Store", "Thumbs.db", "desktop.ini", "~$metrics.xlsx", ".~lock.metrics.csv#", *twins):
        (folder / name).write_bytes(b"\0\5\26\7")


SMALL = ["--replicates", 2, "--years", 12, "--workers", 1]
QUESTION = ["--rule", "HCR4_1", "--vary", "max_rate=0.1:0.2", "--maximise", "tac_mean", "--candidates", 10]


@pytest.mark.parametrize(
    "command",
    [
        ["run", "tanner", "--rules", "HCR7", *SMALL, "--out"],
        ["tune", "tanner", *QUESTION, *SMALL, "--out"],
        ["stock", "tanner", "--format", "csv", "--out"],
        ["sample", "dungeness-29", "--out"],
        ["new"],
    ],
    ids=lambda command: command[0],
)
def test_a_folder_with_only_system_files_counts_as_empty(cli, command):
    litter(Path("out"))
    status, _, err = cli(*command, "out")
    assert status == 0, err
    assert Path("out/.DS_Store").exists()


def test_system_files_inside_a_run_change_nothing(unbroken):
    mse.run("study.toml", out="run", replicates=3, workers=1)
    for part in ("", "tallies", "trajectories", "inputs"):
        litter(Path("run", part))
    assert len(mse.load("run").trajectories) == len(unbroken.trajectories) / 2
    assert_identical(mse.run("study.toml", out="run", workers=1).folder, unbroken)

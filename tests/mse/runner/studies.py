"""A small study whose rule can be made to bring its own process down, and ways to compare run folders."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from pandas.testing import assert_frame_equal

import mse

IN_THE_LOOP = "'simulate' in [frame.name for frame in __import__('traceback').extract_stack()]"
"""True in a rule that the loop has called, and not in its trial before the run."""
RULE = f"""
import os
from rates import RATE

def mine(status, share=1.0):
    if share == 0.8 and status.year == 2025 and {IN_THE_LOOP}:
        exec(os.environ.get("MISHAP", ""))
    return share * RATE * status.mmb
"""
SCENARIO = """
stock = "stock.toml"
years = 14
replicates = 6
estimator.name = "noisy"
sweep."rules.mine.share" = [0.2, 0.4, 0.6, 0.7, 0.8, 1.0]

[rules]
HCR7 = {}
mine = { use = "my_rules.py:mine" }
"""
UNITS = 12
PROJECT = Path(mse.__file__).parents[1]


def write_study(folder=Path()):
    (folder / "stock.toml").write_bytes((PROJECT / "operating_models/stocks/tanner.toml").read_bytes())
    (folder / "rates.py").write_text("RATE = 0.2\n")
    (folder / "my_rules.py").write_text(RULE)
    (folder / "study.toml").write_text(SCENARIO)
    return folder / "study.toml"


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new, 1), encoding="utf-8")


def start_python(*arguments, cwd=None, **environment):
    """In a process group of its own, as a terminal would start it."""
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(PROJECT)} | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
    finally:
        signal.signal(signal.SIGINT, before)


def outcome_of(process, seconds=120):
    """Its exit status and standard error. If it hangs, it is killed with its workers."""
    try:
        _, err = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, err


def still_running(group):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def wait_until(condition, failure, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, failure
        time.sleep(0.05)
    return found


def stamps(folder, pattern="**/*.*"):
    """What would change if any of these files were written again."""
    files = [path for path in Path(folder).glob(pattern) if not path.name.startswith(".")]
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def assert_identical(folder, expected):
    results = mse.load(folder)
    for name in ("metrics.csv", "contributions.parquet"):
        assert (results.folder / name).read_bytes() == (expected.folder / name).read_bytes()
    assert_frame_equal(results.trajectories, expected.trajectories, check_exact=True)
    assert not list(results.folder.rglob("*.tmp"))

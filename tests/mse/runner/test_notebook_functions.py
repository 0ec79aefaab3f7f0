"""Rules and metrics given from Python, with no file behind them."""

import threading
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import mse
from hcrs import preset
from mse.user_code.fingerprints import fingerprint
from tests.mse.runner.studies import assert_identical, stamps, start_python

CELL = """
import dataclasses, functools
import numpy as np
import pandas as pd

RATES = pd.Series({"low": 0.1, "high": 0.2})
STEPS = np.array([0.5, 1.0])

@functools.cache
def rate(level):
    return RATES[level] if level in {"low", "high", "none"} else rate("low")

@dataclasses.dataclass
class Cap:
    share: float = 0.5
    def __call__(self, status):
        return self.share * status.elm

cap = Cap()

def mine(status, floor=10.0):
    return max(floor, min(cap(status), *[step * rate("high") * status.mmb for step in STEPS]))

def lowest(years):
    return years.mmb.min()
"""


def notebook(cell=CELL, name="<cell 1>"):
    names = {"__name__": "__main__"}
    exec(compile(cell, name, "exec"), names)
    return names


def run(rules, workers=1, replicates=4, **options):
    return mse.run("tanner", rules=rules, years=12, replicates=replicates, workers=workers, **options)


def test_functions_give_the_same_results_on_one_worker_and_two():
    cell, half = notebook(), 0.5
    rules = {
        "mine": {"use": cell["mine"], "floor": "1 kt"},
        "closure": lambda status: half * status.elm,
        "object": cell["cap"],
        "partial": partial(cell["mine"], floor=0.0),
        "preset": preset("HCR4_1", max_rate=0.15),
    }
    one = run(rules, metrics=[cell["lowest"]])
    assert_identical(run(rules, metrics=[cell["lowest"]], workers=2).folder, one)
    tacs = one.trajectories.query("rule == 'closure'")
    assert (tacs.tac == 0.5 * tacs.elm_estimate).all() and one.metrics.rule.tolist() == list(rules)


def test_a_run_goes_on_with_the_same_function_and_refuses_an_edited_one():
    run(["HCR7", notebook()["mine"]], out="run")
    done = stamps("run", "tallies/*")
    again = notebook("\n\n# moved down\n" + CELL, "<cell 9>")["mine"]
    assert_identical(run(["HCR7", again], out="run", replicates=6).folder, run(["HCR7", again], replicates=6))
    assert done.items() <= stamps("run").items()
    with pytest.raises(mse.InputError, match=r"rules\.mine\.use was"):
        run(["HCR7", notebook(CELL.replace("0.2", "0.3"))["mine"]], out="run", replicates=6)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max(floor", "min(floor"),
        ("10.0", "11.0"),
        ("[0.5, 1.0]", "[0.6, 1.0]"),
        ('"high": 0.2', '"high": 0.25'),
        ("RATES[level]", "2 * RATES[level]"),
        ("Cap()", "Cap(0.4)"),
        ("status.elm", "status.mmb"),
        ("[step * rate", "[step / rate"),
    ],
)
def test_the_fingerprint_sees_all_that_a_function_uses(old, new):
    assert old in CELL and fingerprint(notebook()["mine"]) == fingerprint(notebook()["mine"])
    assert fingerprint(notebook(CELL.replace(old, new))["mine"]) != fingerprint(notebook()["mine"])


def test_the_fingerprint_is_the_same_in_a_new_session_and_after_use():
    script = CELL + "from mse.user_code.fingerprints import fingerprint\nprint(fingerprint(mine))"
    out, err = start_python("-c", script, PYTHONHASHSEED="7").communicate(timeout=50)
    used = notebook()["mine"]
    run([used], workers=1)
    assert out.strip() == fingerprint(used), err


def test_the_stored_scenario_asks_for_the_function_again():
    def mine(status, rates=(0.1,)):
        return rates[0] * status.mmb

    entry = {"use": mine, "rates": np.array([0.15])}
    first = run({"mine": entry})
    assert "return rates[0] * status.mmb" in first.provenance["given_from_python"]["rules.mine.use"]
    stored = first.folder / "scenario.toml"
    with pytest.raises(mse.InputError, match=r"rules\.mine\.use: was given from Python"):
        mse.run(stored)
    with pytest.raises(mse.InputError, match=r"rules\.mine\.rates: was given from Python"):
        mse.run(stored, changes={"rules.mine.use": mine})
    assert_identical(mse.run(stored, changes={"rules.mine": entry}, workers=1).folder, first)


def test_what_cannot_travel_is_refused_for_workers_and_never_resumed():
    lock = threading.Lock()

    def mine(status):
        with lock:
            return 0

    with pytest.raises(mse.InputError, match="rule 'mine' cannot be sent to workers"):
        run([mine], workers=2)
    run([mine], out="run")
    with pytest.raises(mse.InputError, match="holds another run"):
        run([mine], out="run", replicates=5)


@pytest.mark.parametrize(
    ("rules", "words"),
    [([lambda status: 0], "has no name"), (["HCR7", "HCR7"], "given twice"), ({"mine": 5}, "rules.mine.use")],
)
def test_a_mistake_in_the_argument_is_named(rules, words):
    with pytest.raises(mse.InputError, match=words):
        run(rules)


@pytest.mark.parametrize("workers", [1, 2])
def test_rules_run_with_one_blas_thread(workers):
    def threads(status):
        return max(pool["num_threads"] for pool in threadpool_info()) if status.year == 2029 else 0

    with threadpool_limits(2):
        assert run([threads, "HCR7"], workers, replicates=1).trajectories.query("rule == 'threads'").tac.max() == 1
        assert max(pool["num_threads"] for pool in threadpool_info()) == 2

"""`--cluster`, on a real scheduler with two worker processes, all on loopback."""

import importlib
import socket
import sys
from pathlib import Path

import pytest

import mse
from tests.mse.runner.studies import IN_THE_LOOP, assert_identical, outcome_of, start_python, wait_until, write_study

NODE = Path(__file__).with_name("dask_node.py")
QUIET = {"DASK_LOGGING__DISTRIBUTED": "critical"}  # nobody reads the nodes' pipes


@pytest.fixture
def start_node(tmp_path_factory):
    nodes, elsewhere = [], tmp_path_factory.mktemp("elsewhere")

    def start(*arguments, **environment):
        settings = QUIET | {"HIDDEN": str(Path.cwd()), "DASK_TEMPORARY_DIRECTORY": str(elsewhere)} | environment
        nodes.append(start_python(NODE, *arguments, cwd=elsewhere, **settings))
        return nodes[-1]

    yield start
    for node in nodes:
        node.kill()
        node.communicate()


def address_of(node):
    address = node.stdout.readline().strip()
    assert address.startswith("tcp://127.0.0.1:"), node.stderr.read()
    return address


def test_a_cluster_gives_identical_results_with_a_worker_killed_midway(start_node, unbroken, monkeypatch):
    write_study()
    scheduler = start_node("scheduler")
    address = address_of(scheduler)
    # Whichever worker first comes to the middle of that unit is killed there.
    mishap = "if not os.path.exists('killed'): open('killed', 'w').close(); os.kill(os.getpid(), 9)"
    workers = [start_node("worker", address, MISHAP=mishap) for _ in range(2)]
    assert len(set(map(address_of, workers))) == 2
    command = start_python(NODE, "mse", "run", "study.toml", "--cluster", address)
    _, err = command.communicate(timeout=120)
    assert command.returncode == 0, err
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert_identical("runs/study", unbroken)

    # A notebook's functions: one defined there, one imported from a module that no worker can see, one that fails.
    monkeypatch.syspath_prepend(Path.cwd())
    imported = importlib.import_module("my_rules").mine
    try:
        rules = {"imported": imported, "defined": lambda status: 0.1 * status.mmb}
        options = {"years": 12, "replicates": 3, "metrics": {"last": lambda years: years.mmb[-1]}}
        here = mse.run("tanner", rules=rules, workers=1, **options)
        assert_identical(mse.run("tanner", rules=rules, cluster=address, **options).folder, here)
    finally:
        del sys.modules["my_rules"], sys.modules["rates"]
    with pytest.raises(mse.RunError, match="Rule 'broken' raised ZeroDivisionError"):
        mse.run("tanner", rules={"broken": lambda status: 1 / 0}, cluster=address, **options)

    with monkeypatch.context() as patch, pytest.raises(mse.RunError, match="A worker has another crab-mse"):
        patch.setattr("mse.runner.back_ends.code_version", lambda: "later")
        mse.run("tanner", rules=["HCR7"], cluster=address, **options)

    def ends_the_cluster(status, pid=scheduler.pid):
        if not eval(IN_THE_LOOP):
            return 0
        __import__("os").kill(pid, 9)
        __import__("time").sleep(60)

    monkeypatch.setattr("mse.runner.back_ends._CONNECT_SECONDS", 2)
    with pytest.raises(mse.RunError, match=r"(?s)cut off.*same command"):
        mse.run("tanner", rules=[ends_the_cluster], cluster=address, **options)


def test_a_cluster_without_crab_mse_says_so(start_node, tmp_path_factory):
    bare = tmp_path_factory.mktemp("bare")
    (bare / "mse.py").write_text("raise ModuleNotFoundError('no mse here')")
    address = address_of(start_node("scheduler", PYTHONPATH=str(bare)))
    start_node("worker", address, PYTHONPATH=str(bare))
    with pytest.raises(mse.RunError, match="Install crab-mse"):
        mse.run("tanner", cluster=address)


ANOTHER_PYTHON = """
import collections, sys
sys.version_info = collections.namedtuple("version", "major minor micro releaselevel serial")(3, 99, 0, "final", 0)
"""
ANOTHER_NUMBA = """
import os, sys
os.makedirs("site/numba-0.1.0.dist-info")
with open("site/numba-0.1.0.dist-info/METADATA", "w") as file:
    print("Name: numba", "Version: 0.1.0", sep=chr(10), file=file)
sys.path.insert(0, "site")
"""


@pytest.mark.parametrize(
    ("disguise", "words"), [(ANOTHER_PYTHON, "Python 3.99"), (ANOTHER_NUMBA, "numba 0.1")], ids=["Python", "numba"]
)
def test_a_worker_with_other_versions_is_sent_no_code(start_node, cli, disguise, words):
    address = address_of(start_node("scheduler"))
    worker = address_of(start_node("worker", address, DISGUISE=disguise))
    status, _, err = cli("run", "tanner", "--rules", "HCR7", "--replicates", 2, "--cluster", address)
    assert status == 1 and f"{worker} has {words}, but this process has" in err and "memory" not in err
    assert not Path("runs").exists()


def test_a_worker_that_joins_later_is_checked_too(start_node):
    write_study()
    address = address_of(start_node("scheduler"))
    command = start_python(NODE, "mse", "run", "study.toml", "--cluster", address)
    wait_until(Path("runs/study/scenario.toml").exists, "the run did not start")
    start_node("worker", address, DISGUISE=ANOTHER_PYTHON)
    status, err = outcome_of(command)
    assert status == 1 and "has Python 3.99" in err and "Traceback" not in err, err
    assert not Path("runs/study/tallies").exists()


def test_a_run_does_not_wait_for_ever_once_its_last_worker_has_died(start_node):
    write_study()
    address = address_of(start_node("scheduler"))
    address_of(start_node("worker", address, MISHAP="os._exit(0)"))
    command = start_python(NODE, "mse", "run", "study.toml", "--cluster", address, MSE_CLUSTER_WAIT="1")
    status, err = outcome_of(command)
    assert status == 1 and "has died or left" in err and "the same command" in err and "Traceback" not in err, err


def test_an_address_where_no_scheduler_answers_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr("mse.runner.back_ends._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        status, _, err = cli("run", "tanner", "--cluster", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert status == 2 and "no scheduler answers" in err and not Path("runs").exists()

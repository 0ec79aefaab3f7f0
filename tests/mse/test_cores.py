"""The cores that were granted, and the threads that are started on them."""

import json
import os
import sys
from pathlib import Path

import joblib
import pytest

import mse
from mse import cores
from mse.runner import execution
from mse.runner.back_ends import on_this_machine
from mse.runner.processes import WorkerPool
from tests.mse.runner.studies import start_python


@pytest.fixture
def big_machine(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(cores, "_OUR_CGROUPS", Path("cgroup"))
    monkeypatch.setattr(cores, "_CGROUPS", Path("groups"))
    for name in cores._GRANTS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 64),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16"}, 4),
        ({"SLURM_CPUS_ON_NODE": "16"}, 16),
        ({"NCPUS": "3"}, 3),
        ({"NSLOTS": "200"}, 64),
        ({"SLURM_CPUS_PER_TASK": "", "NSLOTS": "0", "NCPUS": "many"}, 64),
    ],
)
def test_a_schedulers_grant(big_machine, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert cores.granted_cores() == expected


@pytest.mark.parametrize(
    ("ours", "files", "expected"),
    [
        ("0::/jobs/7", {"jobs/7/cpu.max": "max 100000", "jobs/cpu.max": "250000 100000"}, 3),
        ("0::/jobs/7", {"jobs/8/cpu.max": "100000 100000"}, 64),
        ("3:cpu,cpuacct:/7", {"cpu,cpuacct/7/cpu.cfs_quota_us": "50", "cpu,cpuacct/7/cpu.cfs_period_us": "10"}, 5),
        ("3:cpu:/7", {"cpu/7/cpu.cfs_quota_us": "-1", "cpu/7/cpu.cfs_period_us": "10"}, 64),
    ],
)
def test_a_control_groups_quota(big_machine, ours, files, expected):
    Path("cgroup").write_text(f"4:memory:/elsewhere\n{ours}\n")
    for name, text in files.items():
        Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
        Path("groups", name).write_text(f"{text}\n")
    assert cores.granted_cores() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="needs CPU affinity")
def test_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert cores.granted_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_run_starts_a_worker_for_each_granted_core(big_machine, monkeypatch):
    asked = []
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    monkeypatch.setattr(execution, "on_this_machine", lambda workers: asked.append(workers) or on_this_machine(1))
    mse.run("tanner", replicates=2, years=11)
    assert asked == [3]


THREADS = """
import json, os, numba, pyarrow, scipy.linalg, threadpoolctl
pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
threads = json.dumps([*pools, pyarrow.cpu_count(), numba.config.NUMBA_NUM_THREADS])
"""


def test_a_worker_is_spawned_afresh_with_one_thread_for_each_library(monkeypatch):
    for name in cores.ONE_THREAD:
        monkeypatch.setenv(name, "2")

    def look():
        inherited = "pytest" in sys.modules  # as it would be after a fork
        exec(THREADS, found := {})
        return inherited, json.loads(found["threads"])

    with WorkerPool(2) as pool:
        inherited, threads = pool.submit(look).result()
    assert not inherited
    assert set(threads) == {1} and len(threads) > 2


def test_the_command_has_one_thread_for_each_library(monkeypatch):
    for name in cores.ONE_THREAD:
        monkeypatch.delenv(name, raising=False)
    script = f"from mse.cli import main\ntry: main(['--version'])\nexcept SystemExit: pass\n{THREADS}\nprint(threads)"
    out, err = start_python("-c", script).communicate(timeout=120)
    assert set(json.loads(out.splitlines()[-1])) == {1}, err

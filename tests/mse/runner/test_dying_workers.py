"""No death of a worker hangs a run, and Ctrl-C always ends one. Each test kills only processes that it started."""

import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

import mse
from tests.mse.runner.studies import assert_identical, outcome_of, start_python, still_running, wait_until, write_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

IN_A_WORKER = "os.getpgid(0) != os.getpid()"
ANNOUNCE = "open('pid.new', 'w').write(str(os.getpid())); os.rename('pid.new', 'pid')"


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder):
    write_study()


def start_run(*options, workers=2, **environment):
    return start_python("-m", "mse", "run", "study.toml", "--out", "run", "--workers", workers, *options, **environment)


def announced():
    wait_until(Path("pid").exists, "the rule was never called")
    return psutil.Process(int(Path("pid").read_text()))


def assert_nothing_is_left_of(command):
    try:
        wait_until(lambda: not still_running(command.pid), "workers outlived the run", seconds=30)
    finally:
        for process in still_running(command.pid):
            process.kill()


def test_a_worker_killed_while_it_sends_a_result_costs_nothing():
    """The rule freezes the parent, so that its worker gets stuck in a result that is larger than a pipe holds."""
    mishap = f"if {IN_A_WORKER} and not os.path.exists('pid'): os.kill(os.getppid(), {signal.SIGSTOP:d}); {ANNOUNCE}"
    command = start_run("--replicates", 200, "--rules", "mine", MISHAP=mishap)
    worker = announced()

    def is_stuck():
        before = worker.cpu_times()
        time.sleep(0.5)
        return worker.status() == psutil.STATUS_SLEEPING and worker.cpu_times() == before

    wait_until(is_stuck, "the worker never came to send")
    worker.kill()
    command.send_signal(signal.SIGCONT)
    status, err = outcome_of(command, 60)
    assert status == 0 and "being done again" in err, err
    assert_identical("run", mse.run("study.toml", replicates=200, rules=["mine"], workers=1))


def test_a_worker_killed_while_it_starts_costs_nothing(unbroken):
    command = start_run()

    def workers():
        return [child for child in psutil.Process(command.pid).children() if "serve" in " ".join(child.cmdline())]

    wait_until(workers, "no worker started")[0].kill()
    assert outcome_of(command)[0] == 0
    assert_identical("run", unbroken)


def test_a_worker_killed_while_it_is_idle_or_receiving_is_replaced():
    from mse.runner.processes import WorkerPool

    with WorkerPool(1) as pool:
        idle = psutil.Process(pool.submit(os.getpid).result(120))
        idle.kill()
        wait_until(lambda: idle.status() == psutil.STATUS_ZOMBIE and idle.num_threads() == 1, "it did not die")
        receiving = psutil.Process(pool.submit(os.getpid).result(120))
        receiving.suspend()
        with pytest.warns(UserWarning, match="being done again"):
            length = pool.submit(len, bytes(5_000_000))
            time.sleep(0.5)
            receiving.kill()
            assert length.result(120) == 5_000_000


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        ("os._exit(0)", "exit status 0"),
        ("import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.kill(os.getpid(), 11)", "signal 11"),
        ("import time; os.fork() or (os.close(1), os.close(2), time.sleep(600)); os._exit(3)", "exit status 3"),
    ],
    ids=["exit", "segmentation fault", "leaving a fork"],
)
def test_a_rule_that_always_ends_its_worker_is_named(mishap, words):
    command = start_run("--rules", "mine", MISHAP=f"if {IN_A_WORKER}: {mishap}")
    try:
        command.wait(120)
    finally:
        for process in still_running(command.pid):
            process.kill()
    status, err = outcome_of(command)
    assert status == 1 and "died twice on rule 'mine', case 5" in err and words in err and "Traceback" not in err, err


def test_a_tuning_outlasts_a_worker():
    Path("once.py").write_text(
        "import os\n"
        "def rule(status, rate=0.1):\n"
        f"    if {IN_A_WORKER} and not os.path.exists('died'):\n"
        "        open('died', 'w').close()\n"
        "        os._exit(1)\n"
        "    return rate * status.mmb\n"
    )
    Path("once.toml").write_text('stock = "tanner"\nyears = 12\nreplicates = 2\nrules.once.use = "once.py:rule"\n')
    question = "rule='once', vary={'rate': (0.01, 0.2)}, maximise='tac_mean', candidates=10, workers=2"
    status, err = outcome_of(start_python("-c", f"import mse; mse.tune('once.toml', {question})"))
    assert status == 0 and Path("died").exists(), err


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_a_run_whose_rule_swallows_it(workers):
    mishap = f"import time\nwhile True:\n  try:\n    {ANNOUNCE}; time.sleep(600)\n  except BaseException: pass"
    command = start_run("--rules", "mine", workers=workers, MISHAP=mishap)
    announced()
    os.killpg(command.pid, signal.SIGINT)
    status, err = outcome_of(command, 30)
    assert status == 130 and "Traceback" not in err, err
    assert_nothing_is_left_of(command)


def test_what_a_rule_answers_after_swallowing_ctrl_c_is_not_stored():
    Path("careless.py").write_text(
        "import os, signal\n"
        "def rule(status):\n"
        "    try:\n"
        "        if os.path.exists('run/scenario.toml') and not os.path.exists('pressed'):\n"
        "            open('pressed', 'w').close()\n"
        "            signal.raise_signal(signal.SIGINT)\n"
        "        return 1000.0\n"
        "    except:\n"
        "        return 0.0\n"
    )
    Path("study.toml").write_text('stock = "tanner"\nyears = 12\nreplicates = 2\nrules.mine.use = "careless.py:rule"\n')
    status, err = outcome_of(start_run(workers=1))
    assert status == 130 and "Traceback" not in err, err
    assert set(mse.run("study.toml", out="run", workers=1).trajectories["tac"]) == {1000}


def test_ctrl_c_while_the_workers_start_is_quiet():
    command = start_run()
    wait_until(lambda: len(psutil.Process(command.pid).children()) >= 2, "no workers started")
    time.sleep(0.2)
    os.killpg(command.pid, signal.SIGINT)
    status, err = outcome_of(command, 30)
    assert status == 130 and "Traceback" not in err, err
    assert_nothing_is_left_of(command)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker must return from compiled code first")
def test_a_worker_in_compiled_code_ends_when_its_parent_is_killed():
    holds_the_interpreter = "import ctypes; ctypes.PyDLL(None).sleep(600)"
    command = start_run("--rules", "mine", MISHAP=f"if {IN_A_WORKER}: {ANNOUNCE}; {holds_the_interpreter}")
    announced()
    command.kill()
    assert_nothing_is_left_of(command)
    command.communicate()


def test_what_a_rule_prints_in_a_worker_is_shown_and_harms_nothing(unbroken):
    command = start_run(MISHAP=f"if {IN_A_WORKER}: print('from the rule'); os.read(0, 100)")
    assert "from the rule" in command.communicate(timeout=120)[0]
    assert_identical("run", unbroken)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a rule is tried in the run's process")
@pytest.mark.parametrize("stock", ["tanner", "dungeness-29"])
def test_a_rule_that_kills_python_on_a_tiny_stock_does_not_end_the_run(stock):
    """The run never meets such a stock, but the checks before it and the rule's shape after it do."""
    code = "import os\ndef rule(s): return 10 if s.mmb > 0.06 * s.mmb_average else os._exit(7)"
    Path("fragile.py").write_text(code)
    scenario = f'stock = "{stock}"\nyears = 3\nburn_in = 0\nreplicates = 2\nrules.mine.use = "fragile.py:rule"\n'
    Path("study.toml").write_text(scenario + 'estimator = { name = "noisy", cv = 0.01 }\ntraps.cpue_cv = 0.1\n')
    status, err = outcome_of(start_run("--report", workers=1))
    assert status == 0 and "rules.mine: it crashed Python" in err and "does not show its shape" in err, err
    assert mse.load("run").trajectories.tac.eq(10).all() and Path("run/report.html").exists()

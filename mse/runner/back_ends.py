"""Where units run: in this process, on this machine's cores, or on a Dask cluster."""

import atexit
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mse.cores import ONE_THREAD
from mse.errors import RunError
from mse.runner.shipping import code_version, pack, start_local_worker, work_on
from mse.runner.units import Unit
from mse.runner.working import Failure, Job, Output, work
from mse.study.cases import Case
from mse.study.loading import Study
from operating_models.inputs.errors import InputError

Outcomes = Iterator[tuple[Unit, Output | Failure]]

_IDLE_SECONDS = 60
_CONNECT_SECONDS = 10


class InProcess:
    def width(self) -> int:
        return 1

    def finish(self, study: Study, units: Iterable[Unit]) -> Outcomes:
        for unit in units:
            with threadpool_limits(1):  # as in a worker: threads would change the order of sums
                outcome = work(_job(study, unit.case, unit.rule), unit.replicates)
            yield unit, outcome


@dataclass(frozen=True)
class Workers:
    executor: Executor
    width: Callable[[], int]
    """How many units can run at once, just now."""
    losses: tuple[type[BaseException], ...]
    """What the executor raises when it loses its workers."""
    entry: Callable[[bytes, range, str], Output | Failure] = work_on

    def finish(self, study: Study, units: Iterable[Unit]) -> Outcomes:
        """Each unit's outcome as soon as it is ready. Few are sent ahead, so that memory stays bounded."""

        @lru_cache(maxsize=1)
        def packed(case: int, rule: str) -> bytes:
            return pack(_job(study, study.cases[case - 1], rule))

        waiting, running = iter(units), dict[Future[Output | Failure], Unit]()
        try:
            while True:
                while len(running) < 2 * max(1, self.width()) and (unit := next(waiting, None)):
                    job = packed(unit.case.number, unit.rule)
                    running[self.executor.submit(self.entry, job, unit.replicates, code_version())] = unit
                if not running:
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except ImportError as error:
            raise RunError(f"A worker lacks a package ({error}). Install crab-mse and what you use there.") from None
        except self.losses as error:
            rules = ", ".join(dict.fromkeys(unit.rule for unit in running.values()))
            raise RunError(
                f"A worker died or was cut off ({type(error).__name__}), with work in hand on: {rules or 'nothing'}. "
                "If that happens again, look for a lack of memory, or a rule that crashes Python."
            ) from None


BackEnd = InProcess | Workers


def require_portable(study: Study) -> None:
    """Find out before work starts whether the user's code can be sent to workers."""
    parts: dict[object, tuple[str, Any]] = {
        m.name: (f"metric '{m.name}'", m) for m in study.metrics if m.table == "own"
    }
    for case in study.cases:  # each function once, however many cases use it
        parts |= {(name, id(rule.function)): (f"rule '{name}'", rule) for name, rule in case.rules.items()}
        parts["estimator", case.scenario.estimator.name] = ("the estimator", case.estimator)
    for name, part in parts.values():
        try:
            pack(part)
        except Exception as error:
            raise InputError(
                f"{study.sweep.document.name}: {name} cannot be sent to workers ({error}). "
                "Keep open files, locks and connections out of what it refers to, or use one worker."
            ) from None


_kept: dict[tuple[int, Path], Any] = {}


@atexit.register  # or joblib may print an error when Python collects them too late
def dismiss_workers() -> None:
    """End the idle workers that an earlier run left, and free their memory."""
    while _kept:
        _kept.popitem()[1].shutdown(kill_workers=True)


@contextmanager
def on_this_machine(workers: int) -> Iterator[BackEnd]:
    """Workers outlive a run by a minute, so that a series of runs starts them once."""
    if workers == 1:
        yield InProcess()
        return
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    key = (workers, Path.cwd())
    executor = _kept.pop(key, None)
    try:
        if executor:
            executor.submit(int).result()
    except BrokenProcessPool:  # a worker was killed while it was idle
        executor = None
    dismiss_workers()
    executor = executor or ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=start_local_worker, initargs=(os.getpid(),), env=ONE_THREAD
    )
    try:
        yield Workers(executor, lambda: workers, (BrokenProcessPool,))
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    _kept[key] = executor


@contextmanager
def on_a_cluster(address: str, tell: Callable[[str], None]) -> Iterator[BackEnd]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--cluster: needs Dask. In a clone of crab-mse, run: pip install ".[cluster]"') from None
    example = "Give a running Dask scheduler's address, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"--cluster: {address!r} is not an address. {example}")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--cluster: no scheduler answers at {address} ({error}). {example}") from None
    last_seen = 1

    def width() -> int:
        nonlocal last_seen
        if client.status != "running":
            raise ConnectionError
        threads = sum(client.nthreads().values())
        if last_seen and not threads:
            tell(f"The scheduler at {address} has no workers. Waiting for some.")
        last_seen = threads
        return int(threads)

    # A local function travels whole. Given only a name that it cannot import, a Dask worker would crash.
    def simulate(packed: bytes, replicates: range, version: str) -> Any:
        from mse.runner.shipping import work_on

        return work_on(packed, replicates, version)

    with client:
        yield Workers(client.get_executor(pure=False), width, (KilledWorker, CancelledError, OSError), simulate)


def _job(study: Study, case: Case, rule: str) -> Job:
    """The other rules stay behind."""
    scenario = case.scenario.model_copy(update={"rules": {rule: case.scenario.rules[rule]}, "sweep": {}})
    alone = replace(case, scenario=scenario, rules={rule: case.rules[rule]})
    return Job(alone, rule, study.metrics, study.keeps_trajectories)

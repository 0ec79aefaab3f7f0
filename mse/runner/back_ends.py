"""Where units run: in this process, on this machine's cores, or on a Dask cluster."""

import atexit
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mse.errors import RunError
from mse.runner.entry_points import code_version, work_on
from mse.runner.processes import WorkerDied, WorkerPool
from mse.runner.units import Unit
from mse.runner.versions import require_alike, submit_checked
from mse.runner.worker import Failure, Job, Output, work
from mse.study.cases import Case
from mse.study.loader import Study
from mse.user_code.serialization import pack
from operating_models.inputs.errors import InputError

Outcomes = Iterator[tuple[Unit, Output | Failure]]

_CONNECT_SECONDS = 10
_WAIT_VARIABLE, _WAIT_SECONDS = "MSE_CLUSTER_WAIT", "60"
"""How long to wait for another worker once a cluster has lost its last."""


class InProcess:
    def width(self) -> int:
        return 1

    def finish(self, study: Study, units: Iterable[Unit]) -> Outcomes:
        for unit in units:
            with _heeding_interrupts(), threadpool_limits(1):  # as in a worker: threads would change the order of sums
                outcome = work(_job(study, unit.case, unit.rule), unit.replicates)
            yield unit, outcome


@contextmanager
def _heeding_interrupts() -> Iterator[None]:
    """A rule's bare `except` can swallow Ctrl-C and return a fallback, which must never be stored as its answer."""
    handler, interrupts = signal.getsignal(signal.SIGINT), list[KeyboardInterrupt]()
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def remember(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt as interrupt:
            interrupts.append(interrupt)
            raise

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupts:
            raise interrupts[0] from None


@dataclass(frozen=True)
class Workers:
    submit: Callable[[bytes, range, str], Future[Output | Failure]]
    """Has a worker call `work_on`."""
    width: Callable[[], int]
    """How many units can run at once, just now."""
    losses: tuple[type[BaseException], ...] = ()
    """What a cluster raises when it loses its workers."""

    def finish(self, study: Study, units: Iterable[Unit]) -> Outcomes:
        """Each unit's outcome as soon as it is ready. Few are sent ahead, so that memory stays bounded."""

        @lru_cache(maxsize=1)
        def packed(case: int, rule: str) -> bytes:
            return pack(_job(study, study.cases[case - 1], rule))

        waiting, running = iter(units), dict[Future[Output | Failure], Unit]()
        try:
            while True:
                most = 2 * max(1, self.width())
                while len(running) < most and (unit := next(waiting, None)):
                    job = packed(unit.case.number, unit.rule)
                    running[self.submit(job, unit.replicates, code_version())] = unit
                if not running:
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except ImportError as error:
            raise RunError(f"A worker lacks a package ({error}). Install crab-mse and what you use there.") from None
        except WorkerDied as death:
            unit = running[future]
            raise RunError(
                f"A worker died twice on rule '{unit.rule}', case {unit.case.number}: it {death}. Look for a lack "
                "of memory, which fewer --workers would ease, or for a rule that ends or crashes Python."
            ) from None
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


_kept: dict[tuple[int, Path], WorkerPool] = {}
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_kept.clear)  # a fork has none of the pool's threads


@atexit.register
def dismiss_workers() -> None:
    """End the idle workers that an earlier run left, and free their memory."""
    while _kept:
        _kept.popitem()[1].shutdown()


@contextmanager
def on_this_machine(workers: int) -> Iterator[BackEnd]:
    """Workers outlive a run by a minute, so that a series of runs starts them once."""
    if workers == 1:
        yield InProcess()
        return
    key = (workers, Path.cwd())
    pool = _kept.pop(key, None) or WorkerPool(workers)
    dismiss_workers()
    try:
        yield Workers(partial(pool.submit, work_on), lambda: workers)
    except BaseException:
        pool.shutdown()
        raise
    _kept[key] = pool


@contextmanager
def on_a_cluster(address: str, tell: Callable[[str], None]) -> Iterator[BackEnd]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--cluster: needs Dask. In a clone of crab-mse, run: pip install ".[cluster]"') from None
    example = "Give a running Dask scheduler's address, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"--cluster: {address!r} is not an address. {example}")
    if not (patience := os.environ.get(_WAIT_VARIABLE, _WAIT_SECONDS)).isdecimal():
        raise InputError(f"{_WAIT_VARIABLE}: must be a whole number of seconds, such as 600, not {patience!r}.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--cluster: no scheduler answers at {address} ({error}). {example}") from None
    with client:
        width = _ClusterWatch(client, address, int(patience), tell).width
        try:
            width()
        except OSError as error:
            raise RunError(f"--cluster: the scheduler at {address} was cut off ({error}). Start it again.") from None
        submit = partial(submit_checked, client.get_executor(pure=False))
        yield Workers(submit, width, (KilledWorker, CancelledError, OSError))


@dataclass
class _ClusterWatch:
    """Follows a cluster's workers as they come and go."""

    client: Any
    address: str
    patience: int
    tell: Callable[[str], None]
    checked: frozenset[str] | None = None
    empty_since: float | None = None
    has_had_workers: bool = False

    def width(self) -> int:
        if self.client.status != "running":
            raise ConnectionError
        threads = self.client.nthreads()
        if self.checked is None or not threads.keys() <= self.checked:
            with suppress(OSError):  # a worker died as it was asked: the others are asked again next time
                require_alike(self.client, code_version())
                self.checked = frozenset(threads)
        if threads:
            self.empty_since, self.has_had_workers = None, True
        elif self.empty_since is None:
            self.empty_since = time.monotonic()
            self.tell(f"The scheduler at {self.address} has no workers. Waiting for some.")
        elif self.has_had_workers and time.monotonic() - self.empty_since > self.patience:
            raise RunError(
                f"Every worker of the scheduler at {self.address} has died or left, and none came within "
                f"{self.patience} seconds. Start more, or set {_WAIT_VARIABLE} to wait more seconds."
            )
        return int(sum(threads.values()))


def _job(study: Study, case: Case, rule: str) -> Job:
    """The other rules stay behind."""
    scenario = case.scenario.model_copy(update={"rules": {rule: case.scenario.rules[rule]}, "sweep": {}})
    alone = replace(case, scenario=scenario, rules={rule: case.rules[rule]})
    return Job(alone, rule, study.metrics, study.keeps_trajectories)

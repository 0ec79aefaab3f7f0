"""Worker processes on this machine, any of which may die at any moment without stopping the others.

Python's own pools share one queue and one lock among their workers, and wait for ever if a worker is killed while it
holds them. Here each worker has its own pair of pipes, which the system closes when it dies.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

import cloudpickle

from mse.cores import ONE_THREAD
from mse.errors import RunError
from mse.runner.entry_points import start_local_worker
from operating_models.inputs.errors import InputError

_IDLE_SECONDS = 60
_START = "import sys; sys.path[:] = sys.argv[3:]; from mse.runner.processes import serve; serve(*sys.argv[1:3])"
_READY = b"crab-mse worker ready\n"
_PR_SET_PDEATHSIG = 1

_Tasks = SimpleQueue[tuple[Future[Any], bytes] | None]


class WorkerDied(Exception):
    """The message says how."""


class WorkerPool(Executor):
    """A worker starts when it is first needed, and ends after a minute without work."""

    def __init__(self, workers: int) -> None:
        self._tasks = _Tasks()
        self._workers = [_Worker(self._tasks) for _ in range(workers)]

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = Future[Any]()
        self._tasks.put((future, cloudpickle.dumps((function, args, kwargs))))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers, whatever they are doing. They write no files."""
        for worker in self._workers:
            worker.dismiss()
            self._tasks.put(None)
        for worker in self._workers if wait else ():
            worker.thread.join(timeout=1)


class _Worker:
    """A process, and the thread that waits on its pipes so that the main thread is always free to take Ctrl-C."""

    def __init__(self, tasks: _Tasks) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed, self._starting = False, threading.Lock()
        self.thread = threading.Thread(target=self._take, args=(tasks,), daemon=True)
        self.thread.start()

    def dismiss(self) -> None:
        with self._starting:
            self._dismissed = True
            if process := self._process:
                process.kill()

    def _take(self, tasks: _Tasks) -> None:
        if sys.platform != "win32":  # the process inherits this, so Ctrl-C cannot reach it even while it starts
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        while True:
            try:
                task = tasks.get(timeout=_IDLE_SECONDS)
            except Empty:
                self._end()
                continue
            if task is None:
                self._end()
                return
            future, request = task
            try:
                future.set_result(self._answer(request))
            except BaseException as error:
                future.set_exception(error)

    def _answer(self, request: bytes) -> Any:
        """A second death on the same task is no accident, so there is no third try."""
        try:
            reply = self._ask(request)
        except WorkerDied as death:
            if self._dismissed:
                raise
            warnings.warn(f"A worker {death}. Its work is being done again.", stacklevel=1)
            reply = self._ask(request)
        value, error = pickle.loads(reply)
        if error is not None:
            raise error
        return value

    def _ask(self, request: bytes) -> bytes:
        if self._process and self._process.poll() is not None:  # it died while it was idle
            self._end()
        process = self._process or self._start()
        try:
            _send(request, cast(IO[bytes], process.stdin))
            return cast(bytes, pickle.load(cast(IO[bytes], process.stdout)))
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            raise WorkerDied(describe_exit(process.returncode)) from None

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._starting, ExitStack() as opened:
            if self._dismissed:
                raise WorkerDied("was dismissed")
            output, options = 2, dict[str, Any]()  # where a rule's `print` goes, since the replies take descriptor 1
            if sys.platform == "win32":
                options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP  # which ignores Ctrl-C
            elif sys.__stdout__:
                opened.callback(os.close, output := os.dup(1))
                options["pass_fds"] = [output]
            command = [sys.executable, "-P", "-c", _START, *map(str, (os.getpid(), output, *sys.path))]
            try:
                self._process = process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD, **options
                )
            except OSError as error:
                raise RunError(f"A worker cannot be started ({error.strerror}). Use fewer --workers.") from None
        for line in process.stdout or ():  # a site's start-up script may print first
            if line.endswith(_READY):
                break
        return process

    def _end(self) -> None:
        if process := self._process:
            with suppress(OSError), process:  # closes the pipes and collects the exit status
                process.kill()
            self._process = None


def describe_exit(status: int) -> str:
    """How a process ended, as the rest of a sentence about it."""
    if status >= 0:
        return f"ended with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve(parent: str, output: str) -> None:
    """A worker's whole life. It moves its pipes aside, so that the user's code can neither read nor write them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing, 0)
    os.dup2(int(output), 1)
    if sys.platform != "win32":  # a fork that kept the pipes open would hide this worker's death
        pipes = [requests.fileno(), replies.fileno()]
        os.register_at_fork(after_in_child=lambda: [os.dup2(nothing, pipe) for pipe in pipes])
    if sys.platform == "linux":  # this ends it with its parent even in the middle of compiled code
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    start_local_worker(int(parent))
    try:
        replies.write(_READY)
        replies.flush()
        while True:
            _send(_reply(pickle.load(requests)), replies)
    finally:
        os._exit(1)


def _reply(request: bytes) -> bytes:
    """The value and the error, one of which is `None`."""
    try:
        function, args, kwargs = pickle.loads(request)
        return cast(bytes, cloudpickle.dumps((function(*args, **kwargs), None)))
    except BaseException as error:
        if not isinstance(error, RunError | InputError):
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            pickle.loads(reply := cloudpickle.dumps((None, error)))
        except Exception:
            reply = pickle.dumps((None, RunError(f"A worker failed:\n{''.join(traceback.format_exception(error))}")))
        return cast(bytes, reply)
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()

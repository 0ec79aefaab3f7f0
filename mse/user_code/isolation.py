"""Trying a user's code where it can do no harm: it may print, crash, hang, or change what it shares with a run."""

import contextlib
import ctypes
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

SECONDS = 10.0
unanswered: dict[int, Mapping[str, float]] = {}
"""By thread, the quantities that a rule is being asked about now."""
_CAN_FORK = sys.platform == "linux"
"""macOS's system libraries do not survive a fork, and starting another Python would take seconds."""
_END = b"\0"
_is_child = False


class NoAnswer(BaseException):
    """Not an `Exception`, so that the rule does not catch it."""


@contextmanager
def time_limit() -> Iterator[None]:
    """Raise `NoAnswer` in a rule that takes over `SECONDS` for one answer. Compiled code must return first.

    Only this call of Python's C API can stop a loop on every system and in any thread. Windows has no alarm signal,
    a notebook's function may not reach a subprocess, and a trace function would displace debuggers and coverage.
    """
    thread, done = threading.get_ident(), threading.Event()

    def watch() -> None:
        seen = None
        while not done.wait(SECONDS):
            before, seen = seen, unanswered.get(thread)
            if seen is not None and seen is before:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(NoAnswer))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


class Interrupted(Exception):
    """The code gave no result. The message says what it did instead."""


def isolated(work: Callable[[], str], *, trusted: bool = False) -> str:
    """The result of `work`, from a process of its own where that is cheap. `trusted` work runs only our own code."""
    if trusted:
        return work()
    if _CAN_FORK:
        with contextlib.suppress(OSError):  # no memory, or no process, to spare
            return _in_a_child(work)
    return _quietly(work)


def renew_time_limit() -> None:
    """For `isolated` work of many steps, each of which may take `SECONDS`."""
    if _is_child:
        signal.setitimer(signal.ITIMER_REAL, SECONDS)  # which stops compiled code too


def _quietly(work: Callable[[], str]) -> str:
    level, unseen = logging.root.manager.disable, io.StringIO()
    logging.disable()
    try:
        with (
            contextlib.redirect_stdout(unseen),
            contextlib.redirect_stderr(unseen),
            warnings.catch_warnings(action="ignore"),
            time_limit(),
        ):
            return work()
    except NoAnswer:
        raise Interrupted(f"it gave no answer in {SECONDS:g} seconds") from None
    finally:
        logging.disable(level)


def _in_a_child(work: Callable[[], str]) -> str:
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        try:
            with warnings.catch_warnings(action="ignore"):  # of other threads, whose locks the time limit covers
                child = os.fork()
            if child == 0:
                _serve(work, writing)
        finally:
            os.close(writing)
        try:
            sent = b""
            while not sent.endswith(_END) and (more := pipe.read1()):
                sent += more
        finally:
            for kill in (os.killpg, os.kill):  # with any program that it started
                with contextlib.suppress(OSError):
                    kill(child, signal.SIGKILL)
            with contextlib.suppress(ChildProcessError):
                os.waitpid(child, 0)
    if not sent.endswith(_END):
        raise Interrupted(f"it crashed Python, or took over {SECONDS:g} seconds,")
    return sent.removesuffix(_END).decode()


def _serve(work: Callable[[], str], pipe: int) -> None:
    global _is_child
    _is_child = True
    try:
        os.setsid()
        for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        renew_time_limit()
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in range(3):
            if stream != pipe:
                os.dup2(nowhere, stream)
        with os.fdopen(pipe, "wb") as out:
            out.write(_quietly(work).encode(errors="replace") + _END)
    finally:
        os._exit(0)

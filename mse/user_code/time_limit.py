"""Stopping a rule that never returns. Signals would not do on Windows, nor a subprocess for a notebook's function."""

import ctypes
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

SECONDS = 10.0

unanswered: dict[int, Mapping[str, float]] = {}
"""By thread, the quantities that a rule is being asked about now."""


class NoAnswer(BaseException):
    """Not an `Exception`, so that the rule does not catch it."""


@contextmanager
def time_limit() -> Iterator[None]:
    """Raise `NoAnswer` in a rule that takes over `SECONDS` for one answer. Compiled code must return first."""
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

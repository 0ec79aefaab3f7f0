"""Ctrl-C that always ends the command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STATUS = 130
_GRACE_SECONDS = 3


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """Python's `KeyboardInterrupt` can be lost: in numba's compiler, in a destructor, or in a rule's bare `except`.

    If it has not ended the command within a few seconds, the process just exits. That is safe, because files are
    written whole or not at all, and workers end with their parent.
    """
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    deadlines: list[threading.Timer] = []

    def interrupt(*_: object) -> None:
        deadlines.append(deadline := threading.Timer(_GRACE_SECONDS, os._exit, [_STATUS]))
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:
        if deadlines:  # a library may have turned it into another error
            sys.exit(_STATUS)
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for deadline in deadlines:
            deadline.cancel()

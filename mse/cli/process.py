"""The command as a process: output that survives a closed pipe, and a Ctrl-C that always ends it."""

import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

_CLOSED_PIPE = errno.EINVAL if sys.platform == "win32" else errno.EPIPE
_STATUS = 130
_GRACE_SECONDS = 3


class _Forgiving:
    """Once the reader has gone, as after `| head`, the rest is dropped. The work and its exit status stand."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._while_read():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._while_read():
            self._stream.flush()

    @contextmanager
    def _while_read(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, _CLOSED_PIPE):
                raise
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self._stream.fileno())
            os.close(nowhere)


def _forgiving(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")  # a title may hold what the terminal cannot show
    return cast(TextIO, _Forgiving(stream))


@contextmanager
def forgiving_streams() -> Iterator[None]:
    with redirect_stdout(_forgiving(sys.stdout)) as out, redirect_stderr(_forgiving(sys.stderr)):
        try:
            yield
        finally:
            if out:
                out.flush()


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

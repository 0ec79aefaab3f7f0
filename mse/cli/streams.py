"""Standard output and error that never stop a command, wherever they lead."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

_CLOSED_PIPE = errno.EINVAL if sys.platform == "win32" else errno.EPIPE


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

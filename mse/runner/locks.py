"""Keeping two runs from writing one folder, also on a disk that has no file locks."""

import errno
import os
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from mse.io import run_layout
from operating_models.inputs.errors import InputError


class InUse(InputError):
    """Another run is writing to the folder."""


class PerhapsInUse(InUse):
    """Another run was writing to the folder, and there is no way to tell whether it still is."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of its lock when the process ends, however it ends."""
    try:
        descriptor = os.open(folder / run_layout.LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise _unwritable(folder, error) from None
    try:
        if _lock(descriptor, folder):
            yield
        else:
            with _signed(folder):
                yield
    finally:
        os.close(descriptor)


def _lock(descriptor: int, folder: Path) -> bool:
    """False if the disk has no locks."""
    try:
        _take_lock(descriptor)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES) and _grants_locks(folder):
            raise InUse(
                f"{folder}: another run is writing to it. Wait for that one, or choose another --out."
            ) from None
        return False
    return True


def _grants_locks(folder: Path) -> bool:
    """Some disks answer that every file is locked, even one that nobody else knows of."""
    try:
        with tempfile.TemporaryFile(prefix=".", suffix=".tmp", dir=folder) as file:
            try:
                _take_lock(file.fileno())
            except OSError:
                return False
    except OSError as error:
        raise _unwritable(folder, error) from None
    return True


def _take_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def _signed(folder: Path) -> Iterator[None]:
    """In place of a lock, a file that names this machine and process. A run that is killed leaves it behind."""
    path, machine = folder / run_layout.WRITER, socket.gethostname()
    try:
        with suppress(FileNotFoundError):
            process, _, where = path.read_text(encoding="utf-8", errors="replace").strip().partition(" on ")
            if where == machine and process.isdecimal() and _has_ended(int(process)):
                path.unlink()
        with path.open("x", encoding="utf-8") as file:
            file.write(f"{os.getpid()} on {machine}\n")
    except FileExistsError:
        raise PerhapsInUse(
            f"{folder}: another run may be writing to it, and this disk has no file locks that would tell. "
            f"{path} names that run's process and machine. If it has ended, delete that file and give the same "
            "command again, which will do the rest."
        ) from None
    except OSError as error:
        raise _unwritable(folder, error) from None
    try:
        _warn_of_no_locks(folder.absolute().parent)
        yield
    finally:
        path.unlink(missing_ok=True)


def _has_ended(process: int) -> bool:
    if sys.platform != "win32":  # where `os.kill` would end it
        with suppress(PermissionError, OverflowError):
            try:
                os.kill(process, 0)
            except ProcessLookupError:
                return True
    return False


@cache
def _warn_of_no_locks(parent: Path) -> None:
    warnings.warn(
        f"{parent}: this disk has no file locks, so a run marks its folder with the file {run_layout.WRITER} instead. "
        "If the run is killed and you resume it on another machine, delete that file first.",
        stacklevel=1,
    )


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot be locked for writing ({error.strerror}). Choose another --out.")

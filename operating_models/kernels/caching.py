"""Keeping compiled kernels on disk, without ever loading a stale or damaged one.

numba checks a cached kernel against the kernel's own file alone, though it also compiles in functions and constants
from other files. We stamp each kernel with a digest of all the files that it may take them from.
"""

import hashlib
import inspect
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from operating_models.temporary import private_temporary_folder

_SHARED_SOURCES = ("kernels/*.py",)
"""What any kernel may use, in `operating_models`. A test checks that kernels keep to these and their own folder."""


def compile_cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, cached where numba chooses, or else in a temporary folder, or else not at all."""
    compiled = numba.njit(**options)(function)
    if found := _in_numbas_folder(function) or _in_temporary_folder(function):
        compiled._cache = found
    else:
        _warn_of_no_cache()
    return compiled


def stamped_sources(file: Path) -> list[Path]:
    """The files in which a change makes the kernels of `file` compile again."""
    shared = (path for pattern in _SHARED_SOURCES for path in sorted(Path(__file__).parents[1].glob(pattern)))
    return [path for path in (*sorted(file.parent.glob("*.py")), *shared) if not path.name.startswith(".")]


@cache
def _stamp(file: Path) -> str:
    return _digest(b"".join([numba.__version__.encode(), *(path.read_bytes() for path in stamped_sources(file))]))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, with our files in place of its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function))
        self._cache_file = _KernelFiles(Path(self.cache_path), f"{source.stem}.{function.__name__}", _stamp(source))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            _warn_of_no_cache()


class _KernelFiles:
    """One file for each Python, processor and set of argument types, starting with a checksum of the rest.

    numba's own files are numbered in an index, and two processes that write at once can give each other's code
    the same number. Ours need no index.
    """

    def __init__(self, folder: Path, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _path(self, key: Any) -> Path:
        variant = _digest(repr((sys.implementation.cache_tag, key)).encode())
        return self._folder / f"{self._name}.{self._stamp}.{variant}.nbc"

    def load(self, key: Any) -> Any:
        """`None` makes numba compile the kernel and save it again."""
        with suppress(Exception):  # unpickling can raise anything
            checksum, _, content = self._path(key).read_bytes().partition(b"\n")
            if checksum.decode() == _digest(content):
                stamp, saved_key, compiled = pickle.loads(content)
                if (stamp, saved_key) == (self._stamp, key):
                    return compiled
        return None

    def save(self, key: Any, compiled: Any) -> None:
        for path in self._folder.glob(f"{self._name}.*.nb[ic]"):
            if self._stamp not in path.name:
                with suppress(OSError):  # another process may be clearing up too
                    path.unlink()
        content, scratch = dumps((self._stamp, key, compiled)), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            scratch.write_bytes(_digest(content).encode() + b"\n" + content)
            scratch.replace(self._path(key))
        finally:
            scratch.unlink(missing_ok=True)


def _in_numbas_folder(function: Callable[..., Any]) -> _KernelCache | None:
    """numba tries NUMBA_CACHE_DIR, the `__pycache__` beside the source, and the user's cache folder."""
    try:
        return _KernelCache(function)
    except RuntimeError:
        return None


def _in_temporary_folder(function: Callable[..., Any]) -> _KernelCache | None:
    if (folder := private_temporary_folder()) is None:
        return None
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _in_numbas_folder(function)
    finally:
        numba.config.CACHE_DIR = chosen


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "The compiled model cannot be kept on disk, so every run and every worker will compile it again. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to and that has free space.",
        stacklevel=1,
    )

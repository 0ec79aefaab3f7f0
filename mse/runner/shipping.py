"""Sending a job to another process, which may be on a machine that has none of the user's files."""

import contextlib
import hashlib
import io
import marshal
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from mse.errors import RunError

if TYPE_CHECKING:
    from mse.runner.working import Failure, Output

T = TypeVar("T")
_PLAIN = (str, int, float, bytes, tuple, list, dict)


@cache
def code_version() -> str:
    """A hash of the code that makes results, with the version of NumPy, whose random numbers may change."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("hcrs", "mse", "operating_models"):
        for name in sorted(path.relative_to(root).as_posix() for path in (root / package).rglob("*.py")):
            if not name.startswith(("mse/cli/", "mse/reporting/")):
                digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:12]} with NumPy {'.'.join(np.__version__.split('.')[:2])}"


def pack(value: Any, pickler: "type[_Pickler] | None" = None) -> bytes:
    """Pickle a value with the user's own code inside it, even code that was imported from a module."""
    registered = cloudpickle.list_registry_pickle_by_value()
    theirs = [sys.modules[name] for name in _users_modules(tuple(sys.modules)) - registered]
    for module in theirs:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = io.BytesIO()
        (pickler or _Pickler)(packed).dump(value)
        return packed.getvalue()
    finally:
        for module in theirs:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type(code_version)):  # a `functools.cache`, which would go by its name alone
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, CodeType):  # newer cloudpickles drop its file's name, which an error message needs
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _Copier(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and "skeleton" in reduced[0].__name__:
            # Without its tracking id, or cloudpickle would overwrite the original class and hand that back.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


def separate_copy(value: T) -> T:
    """A copy of the user's code and of all that it refers to, so that a trial call leaves no trace in the original.

    What cannot be copied, such as a lock or an open file, is shared.
    """
    shared: list[Any] = []

    class Sharer(_Copier):
        def persistent_id(self, part: Any) -> int | None:
            if type(part) in _PLAIN or not _is_tied_to_this_process(part):
                return None
            shared.append(part)
            return len(shared) - 1

    class Loader(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return shared[position]

    for pickler in (_Copier, Sharer):  # the first is much quicker
        with contextlib.suppress(Exception):
            return cast(T, Loader(io.BytesIO(pack(value, pickler))).load())
    return value


def _is_tied_to_this_process(value: Any) -> bool:
    if isinstance(value, type | ModuleType) or type(value) in _Pickler.dispatch_table:
        return isinstance(value, io.IOBase)
    try:
        value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    except Exception:
        return not isinstance(value, FunctionType)
    return False


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


@lru_cache(maxsize=1)
def _users_modules(names: tuple[str, ...]) -> set[str]:
    from mse.study.fingerprints import is_users_module

    modules = {name: sys.modules.get(name) for name in names}
    return {
        name
        for name, module in modules.items()
        if isinstance(module, ModuleType) and is_users_module(module) and module.__name__ == name
    }


def work_on(packed: bytes, replicates: range, version: str) -> "Output | Failure":
    """A worker's entry point."""
    if version != code_version():
        raise RunError(
            f"A worker has another crab-mse ({code_version()}) than this process ({version}). "
            "Install the same versions everywhere, and restart the workers and this process."
        )
    from mse.runner.working import work

    try:
        job = pickle.loads(packed)
    except Exception as error:
        raise RunError(
            f"A worker cannot load your code ({type(error).__name__}: {error}). Install what it imports there."
        ) from None
    threadpool_limits(1)
    return work(job, replicates)


def start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # where a process keeps its parent's number for good, and that may be a launcher's
        threading.Thread(target=watch, daemon=True).start()

"""Pickling users' code by value, for a worker that has none of their files, or to make a separate copy."""

import contextlib
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import cloudpickle

from mse.user_code.fingerprints import is_users_module

T = TypeVar("T")
_PLAIN = (str, int, float, bytes, tuple, list, dict)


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
        if isinstance(value, type(_users_modules)):  # a `functools.cache`, which would go by its name alone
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
    modules = {name: sys.modules.get(name) for name in names}
    return {
        name
        for name, module in modules.items()
        if isinstance(module, ModuleType) and is_users_module(module) and module.__name__ == name
    }

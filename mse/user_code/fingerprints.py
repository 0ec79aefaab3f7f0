"""Telling whether a function or object given from Python is the one that an earlier run was given."""

import copyreg
import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mse.user_code.imports import is_library


def fingerprint(value: Any) -> str:
    """A hash of a value's code and of all that it refers to, whichever session or notebook cell made it.

    What cannot be looked into gets a hash that matches no other, so that a doubt never mixes results.
    """
    try:
        return hashlib.sha256(repr(_contents(value, {})).encode()).hexdigest()[:16]
    except Exception:
        return uuid.uuid4().hex[:16]


def is_users_module(module: ModuleType | None) -> bool:
    """Whether a module is the user's own: a notebook, a script or a file beside one."""
    if module is None or module.__name__ == "__main__":
        return True
    file = vars(module).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not is_library(file)


def _contents(value: Any, within: dict[int, int]) -> Any:
    if value is None or value is Ellipsis or type(value) in (bool, int, float, complex, str):
        return value
    if isinstance(value, bytes | bytearray):
        return hashlib.sha256(value).hexdigest()
    if id(value) in within:
        return ("again", within[id(value)])
    within = within | {id(value): len(within)}
    if type(value) in (set, frozenset):
        return sorted(repr(_contents(item, within)) for item in value)
    return [type(value).__name__, *(_contents(part, within) for part in _parts(value))]


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        return [value.__name__, _defined(value) if is_users_module(value) else None]
    if isinstance(value, type):
        return [value.__qualname__, *([value.__bases__, _defined(value)] if _is_users(value) else [value.__module__])]
    if isinstance(value, FunctionType):
        own = [
            value.__defaults__,
            value.__kwdefaults__,
            vars(value),
            [c.cell_contents for c in value.__closure__ or ()],
        ]
        if not _is_users(value):
            return [value.__module__, value.__qualname__, own]
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        return [value.__code__, used, own]
    if isinstance(value, property):
        return [value.fget]
    if inspect.getattr_static(value, "__wrapped__", None) is not None:  # cached, compiled or static
        return [value.__wrapped__]
    reducer: Any = copyreg.dispatch_table.get(type(value))
    pickled = reducer(value) if reducer else value.__reduce_ex__(4)
    return [pickled] if isinstance(pickled, str) else [list(p) if isinstance(p, Iterator) else p for p in pickled]


def _is_users(value: type | FunctionType) -> bool:
    # A decorator's wrapper takes the `__module__` of what it wraps, but not its globals.
    home = value.__globals__.get("__name__", "") if isinstance(value, FunctionType) else value.__module__
    return is_users_module(sys.modules.get(home))


def _defined(namespace: type | ModuleType) -> dict[str, Any]:
    """What its author wrote, without what Python adds."""
    return {
        name: value
        for name, value in vars(namespace).items()
        if name in ("__call__", "__init__", "__post_init__")
        or not (name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(value))
    }


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]

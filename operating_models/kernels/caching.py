"""Keeping compiled kernels on disk, without ever loading a stale one.

numba checks a cached kernel against the kernel's own file alone, though it also compiles in functions, constants and
tuples' layouts from other files. So each cache file's name holds a digest of all the source that could be in it.
"""

import ast
import hashlib
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba

from operating_models.temporary import private_temporary_folder


def compile_cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, cached where numba chooses, or else in a temporary folder, or else not at all."""
    name, digest = function.__qualname__, _digest(function.__module__)
    function.__qualname__ = f"{name}.{digest}"  # numba names its files after this
    try:
        compiled = _in_numbas_folder(function, options) or _in_temporary_folder(function, options)
    finally:
        function.__qualname__ = name
    if compiled is None:
        _warn_of_no_cache()
        return numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        for path in Path(compiled.stats.cache_path).glob(f"{_source(function.__module__).stem}.{name}.*.nb[ic]"):
            if digest not in path.name:
                with suppress(OSError):  # another process may be clearing up too
                    path.unlink()
    return compiled


def _in_numbas_folder(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """numba tries NUMBA_CACHE_DIR, the `__pycache__` beside the source, and the user's cache folder."""
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return None


def _in_temporary_folder(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    if (folder := private_temporary_folder()) is None:
        return None
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _in_numbas_folder(function, options)
    finally:
        numba.config.CACHE_DIR = chosen


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "The compiled model cannot be kept on disk, so every run and every worker will compile it again. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        stacklevel=1,
    )


@cache
def _digest(module: str) -> str:
    """Of the module's source, and of every module of ours that it imports, however indirectly."""
    ours = {module.partition(".")[0], __name__.partition(".")[0]}
    found, waiting = set[str](), {module}
    while waiting:
        found |= waiting
        waiting = {name for each in waiting for name in _imports(each) if name.partition(".")[0] in ours} - found
    digest = hashlib.sha256(numba.__version__.encode())
    for name in sorted(found):
        digest.update(_source(name).read_bytes())
    return digest.hexdigest()[:12]


@cache
def _imports(module: str) -> set[str]:
    """Only imports at the top level can give a kernel anything."""
    names = set[str]()
    for node in ast.parse(_source(module).read_bytes()).body:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), sys.modules[module].__package__)
            names |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
    return {name for name in names if getattr(sys.modules.get(name), "__file__", None)}


def _source(module: str) -> Path:
    return Path(str(sys.modules[module].__file__))

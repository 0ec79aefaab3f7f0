"""What `import` means in a user's file: the modules beside it come first, and libraries never see them instead."""

import builtins
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

RESERVED = ("mse", "hcrs")
"""Users' files import these of ours, so a module of theirs cannot go by either name."""

_OURS = [Path(__file__).parents[2] / package for package in (*RESERVED, "operating_models")]
_NOT_THE_USERS = ("<", *(f"{home}{os.sep}" for home in (*_OURS, Path(importlib.__file__).parents[1])))
_BESIDE = "_beside_the_users_file"
"""A package that stands for the user's folder. A module whose name is already taken is imported from it."""


def is_library(file: str) -> bool:
    """Whether a source file is installed code, ours or another's, and not the user's."""
    if file.startswith(_NOT_THE_USERS) or any(f"{os.sep}{kind}-packages{os.sep}" in file for kind in ("site", "dist")):
        return True
    path = Path(file)
    return path.is_absolute() and any(part.name in _installed_in(part.parent) for part in (path, *path.parents))


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The files and packages that an installer put in this folder, as `pip install --target` does in any."""
    names: set[str] = set()
    try:
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names.update(re.split("[/,]", line.lstrip('"'))[0] for line in lines)
    except OSError:
        pass
    return frozenset(names - {"", ".."})


@contextmanager
def importing_beside(path: Path) -> Iterator[list[Path]]:
    """Let the file at `path` import its neighbours. Afterwards, the list holds the files that it did import.

    None of them stays in `sys.modules`.
    """
    folder, imported = path.parent, list[Path]()
    # A notebook may have imported a neighbour already. It is read again, or an edit to it would be missed.
    stems = {entry.stem for entry in folder.iterdir()} - {"__main__"}
    nearby = [name for name in list(sys.modules) if name.partition(".")[0] in stems and _is_from(folder, name)]
    set_aside = {name: sys.modules.pop(name) for name in nearby}
    known, wrote_bytecode, usual_import = set(sys.modules), sys.dont_write_bytecode, builtins.__import__
    sys.modules[_BESIDE] = ModuleType(_BESIDE)
    sys.modules[_BESIDE].__path__ = [str(folder)]
    sys.path.append(str(folder))  # last, so that a library's own imports find what they always do
    importlib.invalidate_caches()  # a neighbour may be new
    sys.dont_write_bytecode = True  # cached bytecode misses an edit made within the same second
    patches, has_numba = ExitStack(), False

    def import_(
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        nonlocal has_numba
        top, importer = name.partition(".")[0], str((globals or {}).get("__file__") or "<")
        if level or (top not in stems and top != "numba") or is_library(importer):
            return usual_import(name, globals, locals, fromlist or (), level)
        if top == "numba" and not has_numba:
            has_numba = True
            patches.enter_context(_without_numba_caches())
        if not _is_hidden(name, fromlist or (), folder, Path(importer)):
            return usual_import(name, globals, locals, fromlist or (), level)
        module = usual_import(f"{_BESIDE}.{name}", globals, locals, fromlist or (), level)
        return module if fromlist else sys.modules[f"{_BESIDE}.{top}"]

    builtins.__import__ = import_
    try:
        yield imported
    finally:
        builtins.__import__ = usual_import
        patches.close()
        sys.dont_write_bytecode = wrote_bytecode
        del sys.path[-1 - sys.path[::-1].index(str(folder))]
        theirs = [name for name in set(sys.modules) - known if name == _BESIDE or _is_from(folder, name)]
        files = (vars(sys.modules.pop(name)).get("__file__") for name in theirs)
        imported += sorted({Path(file) for file in files if file})
        sys.modules.update(set_aside)


def _is_hidden(name: str, fromlist: Sequence[str], folder: Path, importer: Path) -> bool:
    """Whether this import means a module in the folder, where Python would find another of that name first."""
    top, *inner = name.split(".")
    if top in RESERVED or top in sys.builtin_module_names:
        return False
    own = next((file for file in (folder / top / "__init__.py", folder / f"{top}.py") if file.is_file()), None)
    if own is None:  # a plain folder counts only if it holds what is asked for
        asked = [folder / top / part for part in inner[:1] or fromlist]
        own = next(
            (file for each in asked for file in (each.with_suffix(".py"), *each.glob("*.py")) if file.is_file()), None
        )
    if own is None or is_library(str(own)) or (own == importer and own.parent == folder):
        return False
    if top in sys.modules:
        return not _is_from(folder, top)
    spec = importlib.util.find_spec(top)
    return spec is None or not _lies_in(folder / top, spec.origin, spec.submodule_search_locations)


def _is_from(folder: Path, name: str) -> bool:
    """Whether this loaded module is one of the user's in the folder."""
    if name.startswith(f"{_BESIDE}."):
        return True
    module = getattr(sys.modules[name], "__dict__", {})
    return _lies_in(folder / name.partition(".")[0], module.get("__file__"), module.get("__path__"))


def _lies_in(top: Path, file: str | None, folders: Any) -> bool:
    """Whether a module's file, or else the first folder of a package that has none, is the user's `top` or in it."""
    try:
        place = Path(file or next(iter(folders or ()), ""))
    except (KeyError, TypeError):  # a package whose parent is gone, or a module that makes up its attributes
        return False
    return (place == top.with_suffix(".py") or place.is_relative_to(top)) and not is_library(str(place))


@contextmanager
def _without_numba_caches() -> Iterator[None]:
    """Ignore `cache=True` on the user's functions.

    Numba would store the name of a module that no later process can import, and it does not notice an edit to a
    neighbouring file, whose old numbers would then be used.
    """
    from numba.core.caching import Cache

    usual = Cache.__init__

    def start(cache: Any, function: Any) -> None:
        usual(cache, function)
        if not is_library(function.__code__.co_filename):
            cache.disable()

    Cache.__init__ = start
    try:
        yield
    finally:
        Cache.__init__ = usual

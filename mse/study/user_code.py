"""Loading a function or class that a scenario names as `file.py:name`. Loading a file runs it."""

import importlib
import os
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.study.files import StudyFiles
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.text import MAX_SETTINGS_BYTES, decode, read_bytes

_OURS = [Path(__file__).parents[2] / package for package in ("mse", "hcrs", "operating_models")]
_NOT_THE_USERS = ("<", *(f"{home}{os.sep}" for home in (*_OURS, Path(traceback.__file__).parent)))
_CODING = re.compile(rb"(?:[ \t]*(?:#.*|\r)?\n)??[ \t]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)")


def names_user_code(reference: str) -> bool:
    return ":" in reference or reference.lower().endswith(".py")


def load_user_code(reference: str, files: StudyFiles) -> Any:
    """The object that `reference` names. A `ValueError` says what is wrong."""
    typed, _, name = reference.rpartition(":")
    if not typed.lower().endswith(".py"):
        raise ValueError(f"'{reference}' must be a Python file and a name in it, such as my_rules.py:stepped.")
    path = files.locate(typed).absolute()
    if not path.exists():
        nearby = [file.name for file in path.parent.glob("*.py")]
        raise ValueError(
            f"there is no file {files.locate(typed)}. {suggest(path.name, nearby) if nearby else 'Check the path.'}"
        )
    if typed not in files.modules:
        files.modules[typed], imported = _run_file(path)
        files.keep(typed, [path, *imported])
    module = files.modules[typed]
    if not callable(getattr(module, name, None)):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise ValueError(f"{typed} defines no '{name}'. {suggest(name, own) if own else 'Define it there.'}")
    return getattr(module, name)


def describe_exception(error: BaseException) -> str:
    """One line for an exception in a user's code, with the last place in that code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not is_library(frame.filename)]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def is_library(file: str) -> bool:
    """Whether a source file is installed code, ours or another's, and not the user's."""
    return file.startswith(_NOT_THE_USERS) or any(
        f"{os.sep}{kind}-packages{os.sep}" in file for kind in ("site", "dist")
    )


def _run_file(path: Path) -> tuple[ModuleType, list[Path]]:
    """Run a file as a module. Also returns the files beside it that it imported.

    None of these modules stays in `sys.modules`. An edited file is thus read afresh, and its functions
    are pickled by value, so that workers need not see the file.
    """
    module = ModuleType(f"_user_{path.stem}")
    module.__file__ = str(path)
    # A notebook may have imported a neighbour already. It is read again, or an edit to it would be missed.
    stems = {entry.stem for entry in path.parent.iterdir()} - {"__main__"}
    nearby = [name for name in list(sys.modules) if name.partition(".")[0] in stems and _file_if_beside(name, path)]
    set_aside = {name: sys.modules.pop(name) for name in nearby}
    known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    importlib.invalidate_caches()  # a neighbour may be new
    sys.dont_write_bytecode = True  # cached bytecode misses an edit made within the same second
    try:
        exec(compile(_source(path), path, "exec", dont_inherit=True), vars(module))
    except InputError as error:
        raise ValueError(str(error)) from None
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} does not load: {describe_exception(error)}. Correct that file.") from None
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(path.parent))
        del sys.modules[module.__name__]
        neighbours = {name: file for name in set(sys.modules) - known if (file := _file_if_beside(name, path))}
        for name in neighbours:
            del sys.modules[name]
        sys.modules.update(set_aside)
    return module, sorted(neighbours.values())


def _source(path: Path) -> str:
    """Python's own way to declare an encoding holds, and a file that declares none is read as any other is."""
    raw = read_bytes(path, MAX_SETTINGS_BYTES)
    declared = _CODING.match(raw)
    return decode(raw, str(path), declared[1].decode() if declared else None)


def _file_if_beside(name: str, path: Path) -> Path | None:
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    top = path.parent / name.partition(".")[0]
    return file if (file == top.with_suffix(".py") or file.is_relative_to(top)) and not is_library(str(file)) else None

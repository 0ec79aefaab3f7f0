"""Loading a function or class that a scenario names as `file.py:name`. Loading a file runs it."""

import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.io.study_files import StudyFiles
from mse.user_code.imports import RESERVED, importing_beside, is_library
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.text import MAX_SETTINGS_BYTES, decode, read_bytes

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


def _run_file(path: Path) -> tuple[ModuleType, list[Path]]:
    """Run a file as a module. Also returns the files beside it that it imported.

    None of these modules stays in `sys.modules`. An edited file is thus read afresh, and its functions
    are pickled by value, so that workers need not see the file.
    """
    module = ModuleType(f"_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        with importing_beside(path) as imported:
            exec(compile(_source(path), path, "exec", dont_inherit=True), vars(module))
    except InputError as error:
        raise ValueError(str(error)) from None
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} does not load: {describe_exception(error)}. {_remedy(error, path)}") from None
    finally:
        del sys.modules[module.__name__]
    return module, imported


def _remedy(error: BaseException, path: Path) -> str:
    name = (getattr(error, "name", None) or "") if isinstance(error, ImportError) else ""
    top = getattr(getattr(error, "obj", None), "__name__", name).partition(".")[0]
    for own in (path.with_name(f"{top}.py"), path.with_name(top)) if top in RESERVED else ():
        if own.exists() and own != path and not is_library(str(own / "__init__.py")):
            return f"The name '{top}' is taken by crab-mse, so your {own.name} cannot be imported. Rename it."
    return "Correct that file."


def _source(path: Path) -> str:
    """Python's own way to declare an encoding holds, and a file that declares none is read as any other is."""
    raw = read_bytes(path, MAX_SETTINGS_BYTES)
    declared = _CODING.match(raw)
    return decode(raw, str(path), declared[1].decode() if declared else None)

"""The JavaScript that draws Altair's charts in a browser."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from mse.errors import RunError
from mse.folders import write_atomically
from operating_models.temporary import private_temporary_folder

_ASSEMBLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


def vega_script() -> str:
    """vl-convert takes seconds to assemble it, so it is kept on disk where that is possible."""
    for path in _cache_files():
        with contextlib.suppress(OSError, UnicodeError):
            if "window.vegaEmbed" in (script := path.read_text(encoding="utf-8"))[-500:]:
                return script
    # In a process of its own, because it would hold up every thread of this one and never give its memory back.
    done = subprocess.run([sys.executable, "-P", "-c", _ASSEMBLE], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RunError(f"The report's figures need vl-convert-python, which failed ({reason}). Reinstall it.")
    for path in _cache_files():
        with contextlib.suppress(RunError):
            write_atomically(path, done.stdout)
            break
    return done.stdout.decode()


def _cache_files() -> Iterator[Path]:
    name = f"vega-from-vl-convert-{version('vl-convert-python')}.js"
    with contextlib.suppress(RuntimeError):  # a user with no home
        folder = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(folder, "crab-mse", name)
    if temporary := private_temporary_folder():
        yield temporary / name

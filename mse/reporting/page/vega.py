"""The JavaScript that draws Altair's charts in a browser."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from mse.errors import RunError
from mse.io.folders import write_atomically
from mse.reporting.engine import browser_script
from operating_models.temporary import private_temporary_folder


def vega_script() -> str:
    """vl-convert takes seconds to assemble it, so it is kept on disk where that is possible, under a checksum."""
    for path in _cache_files():
        with contextlib.suppress(OSError):
            checksum, _, kept = path.read_bytes().partition(b"\n")
            if checksum == _checksum(kept):
                return kept.decode()
    script = browser_script().encode()
    for path in _cache_files():
        with contextlib.suppress(RunError):
            write_atomically(path, _checksum(script) + b"\n" + script)
            break
    return script.decode()


def _checksum(script: bytes) -> bytes:
    return b"// " + hashlib.sha256(script).hexdigest().encode()


def _cache_files() -> Iterator[Path]:
    name = f"vega-from-vl-convert-{version('vl-convert-python')}.js"
    with contextlib.suppress(RuntimeError):  # a user with no home
        folder = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(folder, "crab-mse", name)
    if temporary := private_temporary_folder():
        yield temporary / name

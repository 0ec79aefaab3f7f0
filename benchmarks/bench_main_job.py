"""`mse run tanner` from start to finish, on every core."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, command_usage


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        empty_cache = {"NUMBA_CACHE_DIR": str(Path(scratch, "cache"))}
        first = command_usage(["run", "tanner", "--out", Path(scratch, "first")], empty_cache)
        yield Figure("The first run, which compiles", first.seconds, "s", at_most=90)
        later = command_usage(["run", "tanner", "--out", Path(scratch, "later")], empty_cache)
        yield Figure("A later run", later.seconds, "s", at_most=10)
        yield Figure("Its memory, all processes together", later.total_mb, "MB", at_most=1000)

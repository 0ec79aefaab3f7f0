"""Where a worker starts. It imports little until its version of the code has been checked."""

import hashlib
import os
import pickle
import signal
import sys
import threading
import time
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from mse.errors import RunError

if TYPE_CHECKING:
    from mse.runner.worker import Failure, Output


@cache
def code_version() -> str:
    """A hash of the code that makes results, with the version of NumPy, whose random numbers may change."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("hcrs", "mse", "operating_models"):
        for name in sorted(path.relative_to(root).as_posix() for path in (root / package).rglob("*.py")):
            if not name.startswith(("mse/cli/", "mse/reporting/")):
                digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:12]} with NumPy {'.'.join(np.__version__.split('.')[:2])}"


def work_on(packed: bytes, replicates: range, version: str) -> "Output | Failure":
    """A worker's entry point."""
    if version != code_version():
        raise RunError(
            f"A worker has another crab-mse ({code_version()}) than this process ({version}). "
            "Install the same versions everywhere, and restart the workers and this process."
        )
    from mse.runner.worker import work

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

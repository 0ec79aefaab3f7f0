"""The closed loop beside that of the first release, on one core, with the two taking turns."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks import timed_work
from benchmarks.measuring import Figure

RELEASE, ROOT, TURNS = "6415754", Path(__file__).parents[1], 7


def measure() -> Iterator[Figure]:
    with ExitStack() as stack:
        release = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        stack.enter_context(tarfile.open(fileobj=io.BytesIO(archive))).extractall(release, filter="data")
        workers = [stack.enter_context(_worker(folder)) for folder in (release, ROOT)]
        for name in timed_work.WORK:
            turns = [[_seconds(worker, name) for worker in workers] for _ in range(TURNS)]
            old, new = map(min, zip(*turns, strict=True))
            yield Figure(f"{name}: now", new, "CPU s")
            if name.startswith("Drawn"):
                yield Figure("  the release's time over that", old / new, "times", at_least=3)
            else:
                yield Figure("  over the release's time", new / old, "times", at_most=1.2)


def _worker(folder: Path) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", timed_work.__file__]
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _seconds(worker: "subprocess.Popen[str]", name: str) -> float:
    assert worker.stdin and worker.stdout
    print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())

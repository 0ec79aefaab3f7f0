"""What the benchmarks share."""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import psutil


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = " and ".join(f"{words} {bound:,.10g}" for words, bound in bounds if bound is not None)
        verdict = f"  ({target}: {'met' if self.met else 'MISSED'})" if target else ""
        number = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"  {self.label:<48}{number:>10} {self.unit}{verdict}"


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of `work`, after one call to warm it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


class Usage(NamedTuple):
    seconds: float
    total_mb: float
    """The peak of the resident memory of all its processes together."""
    largest_mb: float
    """The peak of any one process."""


def command_usage(arguments: Sequence[object], environment: Mapping[str, str] | None = None) -> Usage:
    """Run `mse` as a user would, and watch it."""
    start, total, largest = time.perf_counter(), 0, 0
    process = psutil.Popen(
        [sys.executable, "-m", "mse", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **(environment or {})},
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):  # a process may end while it is being read
            sizes = [each.memory_info().rss for each in (process, *process.children(recursive=True))]
            total, largest = max(total, sum(sizes)), max(largest, *sizes)
        time.sleep(0.05)
    if process.returncode:
        raise RuntimeError(f"mse {' '.join(map(str, arguments))} exited with {process.returncode}")
    return Usage(time.perf_counter() - start, total / 1e6, largest / 1e6)

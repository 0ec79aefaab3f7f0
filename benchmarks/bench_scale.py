"""Large runs of `mse run`, from start to finish: one rule, `perfect`, 100 years, no trajectories or report.

One rule is the hardest case for memory, since all its replicates are pooled together. Set SCALE=0.01 for a quick trial.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.measuring import Figure, Usage, command_usage
from mse.api.new import new

SCALE = float(os.environ.get("SCALE", 1))
BARE = ("--no-trajectories", "--no-report")
UNIT = "replicate-years/s"


def run(millions: float, workers: int, rule: str = "HCR4_1", flags: Sequence[str] = BARE) -> Usage:
    with tempfile.TemporaryDirectory() as scratch:
        size = ["--replicates", max(1, round(millions * SCALE * 1e4)), "--years", 100, "--workers", workers]
        study = [new(scratch), "--rules", rule, "--estimator", "perfect", "--out", Path(scratch, "run")]
        return command_usage(["run", *study, *size, *flags])


def measure() -> Iterator[Figure]:
    start_up = [run(0, workers=1).seconds for _ in range(2)][-1]  # the first may compile
    yield Figure("One replicate: the cost of starting", start_up, "s")

    plain = run(2, 1, "stepped", ["--no-report"])
    rate = 2e6 * SCALE / (plain.seconds - start_up)
    yield Figure("A plain rule with trajectories, less the start", rate, f"{UNIT} on 1 core", at_least=100_000)

    small, large = run(10, workers=2), run(100, workers=2)
    yield Figure(f"{10 * SCALE:g} million replicate-years on 2 cores", small.seconds, "s")
    yield Figure(f"{100 * SCALE:g} million on 2 cores", large.seconds, "s")
    # Without the start, which would hide time that grows faster than the work.
    growth = (large.seconds - start_up) / (small.seconds - start_up)
    yield Figure("Ten times the work, less the start, takes", growth, "times", at_most=11)
    yield Figure("The largest process of the smaller run", small.largest_mb, "MB")
    yield Figure("The largest process of the larger run", large.largest_mb, "MB", at_most=1000)

    one, two = run(30, workers=1), run(30, workers=2)
    yield Figure(f"{30 * SCALE:g} million on 1 core", one.seconds, "s")
    yield Figure(f"{30 * SCALE:g} million on 2 cores", two.seconds, "s")
    yield Figure("2 cores over 1", one.seconds / two.seconds, "times", at_least=1.7)

"""The assessment in the loop, with every group estimated every year, beside fits from cold."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import Figure, command_usage
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from tests.mse.assessment.watching import cold_mmb, trackers_of

REPLICATES = range(1, 6)
CHECKED = {1: (10, 100), 2: (30, 70)}
"""For some replicates, the years in which a cold fit is made too."""


def measure() -> Iterator[Figure]:
    with threadpool_limits(1):
        case = load_study("tanner-assessment").cases[0]
        next(trackers_of("HCR4_1", 1, 1))  # compiles
        start = time.process_time()
        runs = [simulate(case, "HCR4_1", range(replicate, replicate + 1)) for replicate in REPLICATES]
        seconds = (time.process_time() - start) / len(runs)
        yield Figure("A 100-year replicate, refitted warm", seconds, "CPU s", at_most=2)
        converged = 1 - np.mean([run["estimator_failed"] for run in runs])
        yield Figure("Fits that converged", 100 * converged, "%", at_least=99)
        yield from against_cold_fits(seconds / case.scenario.years)
        for scenario, rule in (("golden-king", "state"), ("dungeness", "season")):
            other = load_study(scenario, options={"years": 100}, estimator="assessment", changes={"sweep": {}}).cases[0]
            simulate(other, rule, range(99, 100))  # compiles
            start = time.process_time()
            runs = [simulate(other, rule, range(replicate, replicate + 1)) for replicate in REPLICATES]
            own = (time.process_time() - start) / len(runs)
            yield Figure(f"A 100-year replicate of {scenario}", own, "CPU s", at_most=round(seconds, 2))
            yield Figure(
                "Its fits that converged",
                100 - 100 * np.mean([run["estimator_failed"] for run in runs]),
                "%",
                at_least=99,
            )
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--rules", "HCR4_1", "--replicates", 1, "--workers", 1, "--out", Path(scratch, "run")]
        usage = command_usage(["run", "tanner-assessment", *options])
    yield Figure("Memory of a whole run of one replicate", usage.largest_mb, "MB", at_most=500)


def against_cold_fits(warm_seconds: float) -> Iterator[Figure]:
    gaps, times = [], []
    for replicate, years in CHECKED.items():
        for year, tracker in enumerate(trackers_of("HCR4_1", replicate, max(years)), start=1):
            if year in years:
                warm, start = tracker.appraisal.mating_biomass[:, 0], time.process_time()
                gaps.append(np.abs(warm[1982 - 1948 :] / cold_mmb(tracker)[1982 - 1948 :] - 1).max())
                times.append(time.process_time() - start)
    yield Figure("One year, refitted warm", warm_seconds, "CPU s")
    yield Figure("One fit from cold", float(np.mean(times)), "CPU s")
    yield Figure("Largest gap in MMB, any year from 1982", 100 * max(gaps), "%", at_most=0.5)

"""What each uncertainty costs the loop, on one core with HCR4_1 and `perfect`, beside the loop with none."""

import time
from collections.abc import Iterator
from typing import Any

from benchmarks.measuring import Figure, cpu_seconds
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study

UNIT = "replicate-years/s"
REPLICATES, YEARS = range(1, 501), 100
CURVE = {"model": "beverton_holt", "steepness": 0.6, "lag": 5, "spawners": "eggs", "autocorrelation": 0.6}
SETTINGS: dict[str, dict[str, Any]] = {
    "None": {},
    "A curve on eggs, with sperm limitation": {"recruitment": CURVE, "sperm_limitation.half_ratio": 0.05},
    "Random mortality events": {"mortality.events.heat": {"probability": 0.05, "multiplier": 2}},
    "Implementation error": {"implementation.cv": 0.1},
    "Drawn parameters": {"stock_draws.distributions.natural_mortality.immature.cv": 0.1},
}


def measure() -> Iterator[Figure]:
    for label, changes in SETTINGS.items():
        case = load_study("tanner", options={"years": YEARS}, estimator="perfect", changes=changes).cases[0]
        if case.drawn:
            start = time.process_time()
            simulate(case, "HCR4_1", REPLICATES)
            yield Figure(f"{label}, the first rule", len(REPLICATES) * YEARS / (time.process_time() - start), UNIT)
            label += ", later rules"
        seconds = cpu_seconds(lambda case=case: simulate(case, "HCR4_1", REPLICATES))
        yield Figure(label, len(REPLICATES) * YEARS / seconds, UNIT)

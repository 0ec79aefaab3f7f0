"""Times one piece of work each time that its name is read, with whichever crab-mse is in the working folder.

`bench_release.py` runs it for today's code and for the first release's, so it uses only what both have.
"""

import sys
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

_MORTALITY = {"natural_mortality.immature": {"cv": 0.1}, "natural_mortality.mature_male": {"cv": 0.1}}
_EVERYTHING = _MORTALITY | {"growth.scale": {"cv": 0.1}, "fleets.directed.handling_mortality": {"cv": 0.1}}
WORK: dict[str, tuple[str, str, int, int, dict[str, Any]]] = {
    "Tanner crab, perfect": ("tanner", "perfect", 1000, 100, {}),
    "Tanner crab, noisy": ("tanner", "noisy", 1000, 100, {}),
    "Tanner crab, 100 replicates": ("tanner", "perfect", 100, 100, {}),
    "Tanner crab, assessed": ("tanner-assessment", "assessment", 1, 40, {}),
    "Drawn mortality": ("tanner", "perfect", 500, 100, _MORTALITY),
    "Drawn mortality, growth and gear": ("tanner", "perfect", 500, 100, _EVERYTHING),
}
"""The scenario, estimator, replicates, years and distributions of each."""


@cache
def _prepared(name: str) -> Callable[[], object]:
    """Its first run compiles the kernels and rebuilds any drawn stocks, so that the later ones only project."""
    scenario, estimator, replicates, years, drawn = WORK[name]
    changes = {"sweep": {}, "stock_draws": {"distributions": drawn}}
    options = {"replicates": replicates, "years": years}
    case = (
        import_module("mse.study.loader" if find_spec("mse.study.loader") else "mse.study.loading")
        .load_study(scenario, options=options, estimator=estimator, changes=changes)
        .cases[0]
    )
    simulate = import_module("mse.loop.closed_loop").simulate
    simulate(case, "HCR4_1", range(1, replicates + 1))
    return lambda: simulate(case, "HCR4_1", range(1, replicates + 1))


if __name__ == "__main__":
    for line in sys.stdin:
        work, start = _prepared(line.strip()), time.process_time()
        work()
        print(time.process_time() - start, flush=True)

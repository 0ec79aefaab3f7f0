"""A record of what a rule does: its decisions over a grid of inputs, and its metrics in a short closed loop."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from hcrs.controls import Control
from hcrs.rule import Rule
from hcrs.status import QUANTITIES, REFERENCE_LEVELS, WEIGHTS
from mse.errors import RunError
from mse.probes.answers import Point, ask
from mse.probes.inputs import AVERAGE_OF, MAGNITUDES, TYPICAL, ladder
from mse.probes.jumps import distinct_jumps
from mse.probes.repeats import DependentReplicates
from mse.probes.search import Search
from mse.runner.failures import describe_failures

_RATIOS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.6, 2, 4)
_ELMS = (10_000.0, 200_000.0)
"""Scarce, so that caps bind, and ample, so that they do not."""
_ANCHORS = ((20_000.0, 10_000.0), (50_000.0, 20_000.0), (100_000.0, 32_000.0))
"""The MMB and MFB at which each of the other quantities is varied alone."""
_JUMPS_FOR_A_QUANTITY = 8


class Loop(NamedTuple):
    scenario: str = "tanner"
    years: int = 40
    burn_in: int = 10
    replicates: int = 50
    seed: int = 1

    def __str__(self) -> str:
        return f"{self.replicates} replicates of {self.years} years of {self.scenario}"


class Decision(NamedTuple):
    inputs: Point
    """Those that differ from the record's `usual`."""
    amount: float
    """NaN if the rule gave none."""
    reason: str


@dataclass(frozen=True)
class Record:
    control: Control
    usual: Point
    decisions: list[Decision]
    loop: Loop
    metrics: dict[str, float]
    loop_failure: str = ""


def grid(*searches: Search) -> list[Point]:
    """MMB by MFB by ELM, and each other quantity alone. It closes in on the jumps of each of these rules.

    Quantities that no rule reads are varied too, so that a later version which starts to read one is noticed.
    """
    values = {name: set(_usual_values(name, searches)) for name in QUANTITIES}
    for search in searches:
        found = distinct_jumps(search)
        for name in QUANTITIES:
            step = 1 if name in WEIGHTS else 1e-4
            for value in [jump.value for jump in found if jump.quantity == name][:_JUMPS_FOR_A_QUANTITY]:
                values[name] |= {float(f"{value + side * step:.9g}") for side in (-1, 0, 1) if value + side * step >= 0}
    points: list[Point] = [
        {"mmb": mmb, "mfb": mfb, "elm": elm}
        for mmb, mfb, elm in product(sorted(values.pop("mmb")), sorted(values.pop("mfb")), _ELMS)
    ]
    for name, (mmb, mfb) in product(values, _ANCHORS):
        own = values[name] - (set(_ELMS) if name == "elm" else {searches[0].typical[name]})
        points += [{"mmb": mmb, "mfb": mfb, name: value} for value in sorted(own)]
    return points


def record(rule: Rule, points: Iterable[Point], loop: Loop, usual: Point = TYPICAL) -> Record:
    answers = ((inputs, ask(rule, {**TYPICAL, **usual, **inputs})) for inputs in points)
    decisions = [Decision(inputs, answer.amount, answer.reason) for inputs, answer in answers]
    try:
        return Record(rule.control, usual, decisions, loop, _metrics(rule, loop))
    except (RunError, DependentReplicates) as error:
        return Record(
            rule.control, usual, decisions, loop, {}, str(error).splitlines()[0]
        )  # the rest is about a scratch folder


def _usual_values(name: str, searches: Iterable[Search]) -> Iterable[float]:
    if name in ("mmb", "mfb"):
        return (float(round(ratio * TYPICAL[name])) for ratio in _RATIOS)
    if name == "mature_males":
        return (ratio * TYPICAL[AVERAGE_OF[name]] for ratio in _RATIOS)
    if name in MAGNITUDES:
        ratios = (0.5, 2) if name in REFERENCE_LEVELS else (0, 0.1, 0.5, 1, 2)
        return (ratio * search.typical[name] for search in searches for ratio in ratios)
    if name == "year":
        return ladder(name, TYPICAL, [constant for search in searches for constant in search.constants], ())
    return range(6) if name == "years_in_force" else (0.0, 0.2, 0.5)


def _metrics(rule: Rule, loop: Loop) -> dict[str, float]:
    from mse.runner.execution import run_quietly  # most checks need no simulation

    # The scenario's sweep, evaluation periods, limits and report are for its own rules and years.
    changes = {"burn_in": loop.burn_in, "sweep": {}, "metrics.periods": {}, "rules": {"checked": {"use": rule}}}
    changes |= {"limits": {}, "report": {}}
    with tempfile.TemporaryDirectory() as folder:
        results = run_quietly(
            loop.scenario,
            out=Path(folder, "run"),
            years=loop.years,
            replicates=loop.replicates,
            seed=loop.seed,
            changes=changes,
            workers=1,
        )
    if results.provenance["failures"]:
        raise RunError(describe_failures(results))
    table = results.metrics
    # With a reference set, the last row is the weighted one.
    return {name: float(table[name].iloc[-1]) for name in table.columns if f"{name}_se" in table.columns}

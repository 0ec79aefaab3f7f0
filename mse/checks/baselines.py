"""A baseline: a rule's decisions over a grid of inputs, its metrics in a short closed loop, and their TOML file.

The file has one decision on each line, so that it diffs well.
"""

import json
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field

from hcrs.advice import CONTROLS, Control
from hcrs.rule import Rule
from hcrs.status import COUNTS, QUANTITIES, REFERENCE_LEVELS, WEIGHTS
from mse.errors import RunError
from mse.io.folders import write_atomically
from mse.io.study_files import BUILT_IN_SCENARIOS
from mse.probes.answers import Point, ask
from mse.probes.inputs import AVERAGE_OF, MAGNITUDES, TYPICAL, ladder
from mse.probes.repeats import DependentReplicates
from mse.probes.search import Search, distinct_jumps
from mse.runner.failures import describe_failures
from operating_models.inputs.documents import Document, built_in_names, read_document
from operating_models.inputs.errors import InputError
from operating_models.inputs.validation import NonNegative, Settings, readable_version, validate

_RATIOS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.6, 2, 4)
_ELMS = (10_000.0, 200_000.0)
"""Scarce, so that caps bind, and ample, so that they do not."""
_ANCHORS = ((20_000.0, 10_000.0), (50_000.0, 20_000.0), (100_000.0, 32_000.0))
"""The MMB and MFB at which each of the other quantities is varied alone."""
_JUMPS_FOR_A_QUANTITY = 8
FORMAT_VERSION = 1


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


class _LoopTable(Settings):
    scenario: str
    years: int
    burn_in: int
    replicates: int
    seed: int


class _Version(Settings):
    model_config = ConfigDict(extra="allow")
    format_version: Annotated[int, readable_version(FORMAT_VERSION)]


class _BaselineFile(_Version, extra="forbid"):
    advises: Control = "tac"
    loop: _LoopTable
    metrics: dict[str, Annotated[float, Field(allow_inf_nan=True)]]
    usual: dict[str, NonNegative]
    decisions: dict[str, Annotated[tuple[NonNegative, str], Field(strict=False)]] = Field(min_length=1)


def read_baseline(path: Path) -> Record:
    if not path.exists():
        raise InputError(f"{path}: there is no such baseline. Record it with mse check RULE --baseline FILE --update.")
    document = read_document(path)
    if "decisions" not in document.table and "usual" not in document.table:
        raise InputError(f"{path}: this is not a baseline. Name another file.")
    validate(_Version, document)
    stored = validate(_BaselineFile, document)
    loop = Loop(**stored.loop.model_dump())
    if loop.scenario not in built_in_names(BUILT_IN_SCENARIOS):
        loop = loop._replace(scenario=os.path.normpath(path.parent / loop.scenario))
    usual = _point(document, ("usual",), stored.usual.items())
    decisions = [
        Decision(_point(document, ("decisions", key), (part.split("=") for part in key.split())), tac, reason)
        for key, (tac, reason) in stored.decisions.items()
    ]
    return Record(stored.advises, usual, decisions, loop, stored.metrics)


def write_baseline(path: Path, record: Record) -> None:
    loop = record.loop
    if loop.scenario not in built_in_names(BUILT_IN_SCENARIOS):
        loop = loop._replace(scenario=_from_folder(path.parent, Path(loop.scenario)))
    lines = [
        "# What a harvest control rule does, in tonnes. `mse check RULE --baseline FILE --update` rewrites this file.",
        f"format_version = {FORMAT_VERSION}",
        f"advises = {_quoted(record.control)}",
        "\n[loop]",
        *(f"{key} = {_quoted(value)}" for key, value in loop._asdict().items()),
        "\n[metrics]",
        *(f"{name if name.isidentifier() else _quoted(name)} = {value:.6g}" for name, value in record.metrics.items()),
        "\n[usual] # the quantities that a decision does not name",
        *(f"{name} = {value:.12g}" for name, value in record.usual.items()),
        f"\n[decisions] # inputs = [{CONTROLS[record.control].name}, reason]",
        *(f'"{_key(inputs)}" = [{tac:.10g}, {_quoted(reason)}]' for inputs, tac, reason in record.decisions),
    ]
    write_atomically(path, "\n".join([*lines, ""]).encode())


def _key(inputs: Point) -> str:
    return " ".join(f"{name}={value:.12g}" for name, value in inputs.items())


def _point(document: Document, key: tuple[str, ...], pairs: Any) -> Point:
    try:
        point = {name: int(value) if name in COUNTS else float(value) for name, value in pairs}
        if point.keys() <= set(QUANTITIES):
            return point
    except ValueError:
        pass
    raise document.error(
        key, "these are not quantities of a Status. Restore the file, or delete it and record it again."
    )


def _from_folder(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)

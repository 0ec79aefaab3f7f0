"""The warnings about a whole study's idle settings. A value that acts in any of its cases is not idle."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from mse.io.study_files import StudyFiles
from mse.study.cases import Case
from mse.study.idle.findings import Idle, Path, sentences
from mse.study.idle.management import idle_in_management
from mse.study.idle.nature import idle_in_nature
from mse.study.idle.reads import Reads
from mse.study.idle.stocks import idle_in_stocks
from mse.study.sweeps import Sweep
from operating_models.inputs.documents import Document, join_key
from operating_models.stocks.schedules import Schedule


def idle_warnings(cases: Sequence[Case], sweep: Sweep, files: StudyFiles) -> list[str]:
    return sentences([*_in_every_case(cases), *idle_in_stocks(cases, files), *_of_the_outline(cases, sweep, files)])


def warn_of_overridden_flags(before: Document, after: Document) -> None:
    """`--set` has the last word, even on a key that has a flag of its own."""
    for key, flag in before.origins.items():
        if flag.startswith("--") and key != ("estimator",) and _value(before.table, key) != _value(after.table, key):
            warnings.warn(f"{flag} has no effect: --set gives {join_key(key)} another value.", stacklevel=2)


def _in_every_case(cases: Sequence[Case]) -> Iterator[Idle]:
    known: dict[tuple[int, int, str], Reads] = {}
    found: list[dict[Path, Idle]] = []
    for case in cases:
        years = range(case.model.first_year, case.model.first_year + case.scenario.years)
        reads = {
            name: known.setdefault((id(case.model), id(rule.function), repr(rule.settings)), Reads(rule, case.model))
            for name, rule in case.rules.items()
        }
        idle = [*idle_in_nature(case.scenario, case.model.stock, years), *idle_in_management(case, years, reads)]
        found.append({each.key: each for each in reversed(idle)})
    for key in dict.fromkeys(key for of_case in found for key in reversed(of_case)):
        values = [repr(_value(case.scenario, key)) for case in cases]
        acting = {value for value, of_case in zip(values, found, strict=True) if key not in of_case}
        idle = [of_case[key] for value, of_case in zip(values, found, strict=True) if value not in acting]
        if idle:
            numbers = [str(case.number) for case, value in zip(cases, values, strict=True) if value not in acting]
            where = f" (in case{'s' * (len(numbers) > 1)} {', '.join(numbers[:5])}{' and more' * (len(numbers) > 5)})"
            yield idle[0]._replace(reason=idle[0].reason + where * bool(acting))


def _value(table: Any, key: Sequence[Any]) -> Any:
    for part in key:
        table = table.values if isinstance(table, Schedule) else table
        table = dict(table).get(part) if isinstance(table, BaseModel | dict) else None
    return table


def _of_the_outline(cases: Sequence[Case], sweep: Sweep, files: StudyFiles) -> Iterator[Idle]:
    scenario, rules = cases[0].scenario, {rule for case in cases for rule in case.rules}
    if (reference := scenario.report.reference) and reference not in rules:
        yield Idle(("report", "reference"), f"the rule {reference} is not in this run")
    for key, choice in scenario.report.choices.items():
        if key not in sweep.values:
            if ("sweep",) not in sweep.document.origins:  # or else the user has just put the sweep aside
                yield Idle(("report", "choices", key), "the study does not sweep it")
        elif choice not in sweep.values[key]:
            reason = f"{choice!r} is not among the swept values, so another is the reference"
            yield Idle(("report", "choices", key), reason, partly=True)
    if len(sweep.weights) == 1 and sweep.weights[0] != 1:
        yield Idle(("operating_models", *sweep.models, "weight"), "there is no other model to weigh it against")
    for typed in scenario.files.keys() - files.contents.keys():
        yield Idle(("files", typed), "nothing in this run reads that file")
    for key_parts, origin in sweep.document.origins.items():
        changed = tuple(map(str, key_parts))
        if changed[0] == "rules" and changed[2:] and changed[1] not in rules:
            yield Idle(changed, f"{origin} changes a rule that is not in this run")
        elif sweep.models and all(join_key(changed) in changes for changes in sweep.models.values()):
            yield Idle(changed, f"every operating model sets it, and so overrides {origin}")

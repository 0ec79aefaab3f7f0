"""Which cases, rules and metrics of two runs correspond, and which of their settings differ."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from mse.io.stored_run import StoredRun
from operating_models.inputs.documents import join_key
from operating_models.inputs.errors import InputError

MAX_PAIRS = 100_000
_NOT_SETTINGS = ("format_version", "files")  # the copies that `files` names are compared by their hashes


class StoredCase(NamedTuple):
    number: int
    swept: dict[str, Any]
    seed: int
    evaluated_years: int

    @property
    def label(self) -> str:
        return describe(self.swept)


class Matches(NamedTuple):
    swept_keys: list[str]
    cases: list[tuple[StoredCase, StoredCase]]
    rules: list[str]
    metrics: list[dict[str, Any]]
    left_out: list[tuple[str, str, str]]
    """The kind, the name and the reason of each thing that has no match."""


def match(a: StoredRun, b: StoredRun) -> Matches:
    cases = _cases(a), _cases(b)
    pairs = _pair_cases(*cases, f"{a.folder} and {b.folder}")
    rules = [list(run.metrics["rule"].unique()) for run in (a, b)]
    ours, theirs = ({metric["name"]: metric for metric in run.provenance["metrics"]} for run in (a, b))
    unlike = [name for name in ours if name in theirs and _meaning(ours[name]) != _meaning(theirs[name])]
    left_out = [*_in_one("rule", *rules), *_in_one("metric", list(ours), list(theirs))]
    left_out += [("metric", name, "defined differently") for name in unlike]
    for side, run in enumerate("AB"):
        paired = {pair[side].number for pair in pairs}
        left_out += [("case", case.label, f"only in {run}") for case in cases[side] if case.number not in paired]
    return Matches(
        swept_keys=list(cases[0][0].swept | cases[1][0].swept),
        cases=pairs,
        rules=[rule for rule in rules[0] if rule in rules[1]],
        metrics=[metric for name, metric in ours.items() if name in theirs and name not in unlike],
        left_out=left_out,
    )


def describe(swept: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in swept.items())


def _cases(run: StoredRun) -> list[StoredCase]:
    """In the order of the metrics, with the weighted ones."""
    swept = {case["case"]: case["swept"] for case in run.provenance["cases"] + run.provenance["weighted_cases"]}
    cases = []
    for number in run.metrics["case"].unique():
        settings = run.scenario | swept[number]
        cases.append(StoredCase(int(number), swept[number], settings["seed"], settings["years"] - settings["burn_in"]))
    return cases


def _pair_cases(ours: list[StoredCase], theirs: list[StoredCase], runs: str) -> list[tuple[StoredCase, StoredCase]]:
    """Cases match if they agree on the keys that both runs sweep, whatever their numbers."""
    shared = [key for key in ours[0].swept if key in theirs[0].swept]

    def values(case: StoredCase) -> tuple[Any, ...]:
        return tuple(case.swept[key] for key in shared)

    by_values = defaultdict(list)
    for case in theirs:
        by_values[values(case)].append(case)
    if (count := sum(len(by_values[values(case)]) for case in ours)) > MAX_PAIRS:
        raise InputError(f"{runs}: sweep different keys, which makes {count:,} pairs of cases. Sweep the same keys.")
    return [(one, other) for one in ours for other in by_values[values(one)]]


def _meaning(metric: dict[str, Any]) -> list[Any]:
    return [metric[key] for key in ("unit", "statistic", "years")]


def _in_one(kind: str, ours: list[str], theirs: list[str]) -> Iterator[tuple[str, str, str]]:
    yield from ((kind, name, "only in A") for name in ours if name not in theirs)
    yield from ((kind, name, "only in B") for name in theirs if name not in ours)


def settings_that_differ(a: StoredRun, b: StoredRun) -> pd.DataFrame:
    """The columns are `kind`, `name`, `a` and `b`. Values are text, and missing where a run has none."""
    ours, theirs = _record(a), _record(b)
    rows = [
        (kind, join_key(key) if kind == "setting" else key[0], _text(one), _text(other))
        for kind in ours
        for key, one, other in _differences(ours[kind], theirs[kind], ())
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "a", "b"])


def _record(run: StoredRun) -> dict[str, dict[str, Any]]:
    made = run.provenance
    return {
        "setting": {key: value for key, value in run.scenario.items() if key not in _NOT_SETTINGS},
        "file": made["sha256"],
        "version": made["versions"] | {"crab-mse code": made["identity"]["code"], "platform": made["platform"]},
    }


def _differences(one: Any, other: Any, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """A table that only one run has, such as a rule, is one difference."""
    if isinstance(one, dict) and isinstance(other, dict):
        for part in one | other:
            yield from _differences(one.get(part), other.get(part), (*key, part))
    elif one != other and not (one in (None, {}) and other in (None, {})):
        yield key, one, other


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)

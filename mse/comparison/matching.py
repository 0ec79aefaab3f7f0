"""Which cases, rules and metrics of one run answer to which of another."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from mse.io.stored_run import StoredRun
from operating_models.inputs.errors import InputError

MAX_PAIRS = 100_000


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

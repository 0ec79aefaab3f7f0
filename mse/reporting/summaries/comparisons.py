"""A run's rows, regrouped as a reader compares them: the options that a board has, under each set of conditions.

Sweeping a rule's settings makes more options. Sweeping anything else, or naming operating models, makes more
conditions. A rule that a sweep leaves alone is the same option in several cases, and is taken once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from mse.reporting.summaries.measures import Measure, measures_of
from operating_models.inputs.documents import split_key
from operating_models.inputs.errors import InputError, suggest

if TYPE_CHECKING:
    from mse.results import Results

MODEL, WEIGHTED = "operating_model", "weighted"


class Option(NamedTuple):
    """A rule, with the values of its own swept settings."""

    label: str
    rule: str
    settings: dict[str, Any]
    case: int
    row: int
    """Its position in the run's metrics."""
    failed: bool


@dataclass
class Comparison:
    """The options under one set of conditions."""

    conditions: dict[str, Any]
    replicates: int
    options: list[Option] = field(default_factory=list)
    cases: set[int] = field(default_factory=set)

    @property
    def is_weighted(self) -> bool:
        return self.conditions.get(MODEL) == WEIGHTED

    @property
    def label(self) -> str:
        return conditions_label(self.conditions)

    @property
    def finished(self) -> list[Option]:
        return [option for option in self.options if not option.failed]


@dataclass(frozen=True)
class Run:
    """A stored run, ready to be summarised."""

    results: "Results"

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return measures_of(self.results.provenance["metrics"], self.results.scenario["display_unit"])

    @cached_property
    def cases(self) -> dict[int, dict[str, Any]]:
        """The simulated ones, by number."""
        return {case["case"]: case for case in self.results.provenance["cases"]}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The weighted ones first: a decision rests on those."""
        provenance, metrics = self.results.provenance, self.results.metrics
        weighted = {case["case"]: case for case in provenance["weighted_cases"]}
        failed = {(failure["case"], failure["rule"]) for failure in provenance["failures"]}
        owners = {key: _owner(key) for key in provenance["cases"][0]["swept"]}
        found: dict[str, Comparison] = {}
        seen = set()
        for row, (number, rule) in enumerate(zip(metrics["case"].tolist(), metrics["rule"].tolist(), strict=True)):
            case = weighted.get(number) or self.cases[number]
            parts = [n for n, w in zip(case.get("of_cases", [number]), case.get("weights", [1]), strict=True) if w]
            conditions = {key: value for key, value in case["swept"].items() if owners[key] is None}
            settings = {key: value for key, value in case["swept"].items() if owners[key] in ("", rule)}
            comparison = found.setdefault(repr(conditions), Comparison(conditions, self.cases[parts[0]]["replicates"]))
            comparison.cases.add(number)
            if (identity := repr((conditions, rule, settings))) not in seen:
                seen.add(identity)
                lost = any((part, rule) in failed for part in parts)
                comparison.options.append(Option(option_label(rule, settings), rule, settings, number, row, lost))
        return sorted(found.values(), key=lambda comparison: not comparison.is_weighted)

    def comparison(self, case: int | None) -> Comparison:
        """The one that holds this case, or else the first."""
        for comparison in self.comparisons:
            if case is None or case in comparison.cases:
                return comparison
        raise InputError(f"{self.results.folder}: there is no case {case!r}. See the column 'case' of its metrics.")

    def measure(self, name: str) -> Measure:
        if name not in self.measures:
            raise InputError(f"{self.results.folder}: there is no metric {name!r}. {suggest(name, self.measures)}")
        return self.measures[name]

    def option(self, comparison: Comparison, name: str) -> Option:
        """By its label, or the first of a rule's."""
        finished = comparison.finished
        for option in [o for o in finished if o.label == name] or [o for o in finished if o.rule == name]:
            return option
        known = suggest(name, [option.label for option in finished])
        raise InputError(f"{self.results.folder}: there is no finished rule {name!r}. {known}")

    def reference(self, comparison: Comparison) -> Option | None:
        """The scenario's reference rule if it finished here, and otherwise the first that did."""
        named = self.results.scenario.get("report", {}).get("reference")
        return next(iter([o for o in comparison.finished if o.rule == named] or comparison.finished), None)

    def values(self, options: list[Option], metric: str) -> pd.DataFrame:
        """The columns `rule`, `value` and `se`, in the unit of display."""
        stored = self.results.metrics[[metric, f"{metric}_se"]].to_numpy(float)[[option.row for option in options]]
        value, se = (stored * self.measure(metric).factor).T
        return pd.DataFrame({"rule": [option.label for option in options], "value": value, "se": se})


def option_label(rule: str, settings: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{'.'.join(split_key(key, 'sweep')[2:]) or 'settings'} {v}" for key, v in settings.items())
    return f"{rule} ({listed})" if listed else rule


def conditions_label(conditions: Mapping[str, Any]) -> str:
    parts = [f"{key} = {value}" for key, value in conditions.items() if key != MODEL]
    if MODEL in conditions:
        parts.insert(0, "All operating models, weighted" if conditions[MODEL] == WEIGHTED else conditions[MODEL])
    return ", ".join(parts)


def _owner(key: str) -> str | None:
    """The rule that a swept key belongs to: empty if to all of them, and `None` if to none."""
    parts = split_key(key, "sweep")
    return None if parts[0] != "rules" else str(parts[1]) if len(parts) > 1 else ""

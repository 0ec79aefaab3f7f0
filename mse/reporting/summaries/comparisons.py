"""A run's rows, regrouped as a reader compares them: the options that a board has, under each set of conditions.

Sweeping a rule's settings, or the scenario's `report.choices`, makes more options. Sweeping anything else, or naming
operating models, makes more conditions. A rule that a sweep leaves alone is the same option in several cases,
and is taken once.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from mse.io import run_layout
from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from mse.io.stored_run import StoredRun
from mse.reporting.summaries.labels import Measure, conditions_label, measures_of, option_label, owner, short_names
from mse.study.decision import Limit, read_limits
from operating_models.arrays import Floats
from operating_models.inputs.documents import join_key
from operating_models.inputs.errors import InputError, KeyProblem, suggest


class Headline(NamedTuple):
    """The metrics that a summary rests on: Heller-Shipley et al.'s (2021), if every stock and rule gives them."""

    catch: str
    change: str
    stock: str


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
    names: dict[str, str]
    """The short name of each swept key."""
    options: list[Option] = field(default_factory=list)
    cases: set[int] = field(default_factory=set)

    @property
    def is_weighted(self) -> bool:
        return self.conditions.get(MODEL_COLUMN) == WEIGHTED

    @property
    def label(self) -> str:
        return conditions_label(self.conditions, self.names)

    @property
    def finished(self) -> list[Option]:
        return [option for option in self.options if not option.failed]


@dataclass(frozen=True)
class Run:
    """A stored run, ready to be summarised."""

    results: StoredRun

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return measures_of(self.results.provenance["metrics"], self.results.scenario["display_unit"])

    @cached_property
    def cases(self) -> dict[int, dict[str, Any]]:
        """The simulated ones, by number."""
        return {case["case"]: case for case in self.results.provenance["cases"]}

    @cached_property
    def names(self) -> dict[str, str]:
        """The short name of each swept key."""
        return short_names(self.results.provenance["cases"][0]["swept"])

    @property
    def choices(self) -> dict[str, Any]:
        return dict(self.results.scenario.get("report", {}).get("choices", {}))

    def always_has(self, metric: str) -> bool:
        """Whether every stock and rule that finished gives it."""
        table = self.results.metrics
        return metric in self.measures and bool(table[metric][table["mmb_median"].notna()].notna().all())

    @cached_property
    def sets_tacs(self) -> bool:
        return self.always_has("tac_mean")

    @cached_property
    def headline(self) -> Headline:
        catch = ("tac_mean", "tac_aav") if self.sets_tacs else ("catch_mean", "catch_aav")
        return Headline(*catch, "p_below_bmsy" if self.always_has("p_below_bmsy") else "mmb_over_unfished")

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The weighted ones first: a decision rests on those."""
        provenance, metrics = self.results.provenance, self.results.metrics
        weighted = {case["case"]: case for case in provenance["weighted_cases"]}
        failed = {(failure["case"], failure["rule"]) for failure in provenance["failures"]}
        owners = {key: "" if key in self.choices and owner(key) is None else owner(key) for key in self.names}
        found: dict[str, Comparison] = {}
        seen, alone = set(), metrics["rule"].nunique() == 1
        for row, (number, rule) in enumerate(zip(metrics["case"].tolist(), metrics["rule"].tolist(), strict=True)):
            case = weighted.get(number) or self.cases[number]
            parts = [n for n, w in zip(case.get("of_cases", [number]), case.get("weights", [1]), strict=True) if w]
            conditions = {key: value for key, value in case["swept"].items() if owners[key] is None}
            settings = {key: value for key, value in case["swept"].items() if owners[key] in ("", rule)}
            replicates = self.cases[parts[0]]["replicates"]
            comparison = found.setdefault(repr(conditions), Comparison(conditions, replicates, self.names))
            comparison.cases.add(number)
            if (identity := repr((conditions, rule, settings))) not in seen:
                seen.add(identity)
                lost = any((part, rule) in failed for part in parts)
                label = option_label(rule, settings, self.names, alone=alone)
                comparison.options.append(Option(label, rule, settings, number, row, lost))
        return sorted(found.values(), key=lambda comparison: not comparison.is_weighted)

    @cached_property
    def _by_case(self) -> dict[int, Comparison]:
        return {case: comparison for comparison in self.comparisons for case in comparison.cases}

    def comparison(self, case: int | None) -> Comparison:
        """The one that holds this case, or else the first."""
        if case is None:
            return self.comparisons[0]
        if case in self._by_case:
            return self._by_case[case]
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
        """The scenario's reference rule if it finished here, and otherwise the first that did.

        Of its variants, the first that comes nearest to the scenario's `choices`.
        """
        named = self.results.scenario.get("report", {}).get("reference")
        options, wanted = comparison.finished, self.choices.items()
        variants = [o for o in options if o.rule == named] or [o for o in options if o.rule == options[0].rule]
        return max(variants, key=lambda o: sum(item in wanted for item in o.settings.items()), default=None)

    def simulated_case(self, option: Option) -> dict[str, Any]:
        """Its own case, or the first of those that it weighs together."""
        if option.case in self.cases:
            return self.cases[option.case]
        weighted = self.results.provenance["weighted_cases"]
        return self.cases[weighted[option.case - weighted[0]["case"]]["of_cases"][0]]

    def simulated(self, comparison: Comparison) -> Comparison:
        """Itself, or the first of those that it weighs together: weighted results have no years of their own."""
        return self.comparison(self.simulated_case(comparison.options[0])["case"])

    def setting(self, option: Option, key: str) -> Any:
        """A top-level key of the scenario, as the option's case had it."""
        swept, scenario = self.simulated_case(option)["swept"], self.results.scenario
        model = scenario.get("operating_models", {}).get(swept.get(MODEL_COLUMN), {})
        return swept.get(key, model.get(key, scenario.get(key)))

    @cached_property
    def limits(self) -> list[Limit]:
        units = {metric["name"]: metric["unit"] for metric in self.results.provenance["metrics"]}
        try:
            return read_limits(self.results.scenario.get("limits", {}), units)
        except KeyProblem as problem:
            key = join_key(("limits", *problem.key))
            raise InputError(f"{self.results.folder / run_layout.SCENARIO}: {key}: {problem}") from None

    def broken_limits(self, option: Option) -> list[Limit]:
        return [limit for limit in self.limits if not limit.is_met(self.results.metrics[limit.metric].iloc[option.row])]

    def stored(self, options: list[Option], column: str) -> Floats:
        """A column of the metrics, in its stored unit."""
        return self.results.metrics[column].to_numpy(float)[[option.row for option in options]]

    def values(self, options: list[Option], metric: str) -> pd.DataFrame:
        """The columns `rule`, `value` and `se`, in the unit of display."""
        value, se = (self.measure(metric).factor * self.stored(options, metric + end) for end in ("", "_se"))
        return pd.DataFrame({"rule": [option.label for option in options], "value": value, "se": se})

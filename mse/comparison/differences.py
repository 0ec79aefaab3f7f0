"""Two runs' settings and metrics, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse.comparison import errors
from mse.comparison.matching import Matches, StoredCase, match, settings_that_differ
from mse.io import run_layout
from mse.io.stored_run import StoredRun
from mse.metrics.doubts import FEW_REPLICATES, ONE_REPLICATE, run_warnings
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest

LEVEL = 0.05
"""The chance of calling any figure at all `beyond error`, if the runs differ only by chance."""
SAME, WITHIN, BEYOND, NO_ERROR, MISSING = "same", "within error", "beyond error", "error unknown", "missing"

_ROUNDING = 1e-6  # medians are kept to seven digits, and processors differ in the last few
_FIGURES = ["a", "b", "difference", "difference_se", "degrees_of_freedom"]


@dataclass(frozen=True, eq=False, repr=False)
class Differences:
    """Run B against run A. docs/comparing.md describes the tables."""

    a: StoredRun
    b: StoredRun
    settings: pd.DataFrame
    """The settings, files and versions that differ."""
    metrics: pd.DataFrame
    """One row for each case, rule and metric that both runs have. `difference` is B less A, in tonnes for a weight."""
    left_out: pd.DataFrame
    """The cases, rules and metrics that could not be compared."""
    warnings: list[str]

    @property
    def title(self) -> str:
        return f"{self.b.folder} (B) against {self.a.folder} (A)"

    @property
    def beyond_error(self) -> pd.DataFrame:
        """The rows of `metrics` that differ by more than Monte Carlo error."""
        return self.metrics[self.metrics["verdict"] == BEYOND].reset_index(drop=True)

    @property
    def summary(self) -> str:
        """What was found, and how, in a few sentences."""
        if self.metrics.empty:
            return "The runs have no case, rule and metric in common, so no figures were compared."
        counts = self.metrics["verdict"].value_counts()
        found = ", ".join(f"{counts[v]:,} {v}" for v in (BEYOND, WITHIN, SAME, NO_ERROR, MISSING) if v in counts)
        sentences = [f"Figures compared: {len(self.metrics):,} ({found})."]
        if tests := self.metrics["p_value"].count():
            sentences.append(
                {
                    ("paired",): "The runs share a seed, so errors are paired, replicate by replicate.",
                    ("independent",): "The seeds differ, so the runs' errors are independent.",
                }.get(tuple(self.metrics["errors"].unique()), "Errors are paired only in the cases that share a seed.")
            )
            sentences.append(f"'Beyond error' allows for all {tests:,} tests together (Holm's method, at {LEVEL:.0%}).")
        risks = [metric["name"] for metric in self.a.provenance["metrics"] if metric["unit"] == "probability"]
        if (self.metrics.loc[self.metrics["metric"].isin(risks), ["a", "b"]] == 0).all(axis=1).any():
            sentences.append("A risk of 0 in both runs means only that neither saw such a year.")
        return " ".join(sentences)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"differences": self.metrics, "settings": self.settings, "left_out": self.left_out}


def compare_runs(a: StoredRun, b: StoredRun, rules: Sequence[str] | None, metrics: Sequence[str] | None) -> Differences:
    found = match(a, b)
    by_name = {metric["name"]: metric for metric in found.metrics}
    found = found._replace(
        rules=_chosen("rule", rules, found.rules),
        metrics=[by_name[name] for name in _chosen("metric", metrics, list(by_name))],
    )
    left_out = pd.DataFrame(found.left_out, columns=["kind", "name", "reason"])
    return Differences(a, b, settings_that_differ(a, b), _differences(a, b, found), left_out, list(_warnings(a, b)))


def _chosen(kind: str, wanted: Sequence[str] | None, shared: list[str]) -> list[str]:
    names = shared if wanted is None else list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted))
    for name in names:
        if name not in shared:
            raise InputError(f"--{kind}s: the runs do not share a {kind} {name!r}. {suggest(name, shared)}")
    return names


class _Figures:
    """Some metrics of a run, by case and rule."""

    def __init__(self, run: StoredRun, names: list[str]) -> None:
        self._run, self._names = run, names
        keys = list(zip(run.metrics["case"], run.metrics["rule"], strict=True))
        self.values = dict(zip(keys, run.metrics[names].to_numpy(float), strict=True))
        self.errors = dict(zip(keys, run.metrics[[f"{name}_se" for name in names]].to_numpy(float), strict=True))
        self.replicates = {case["case"]: case["replicates"] for case in run.provenance["cases"]}
        self.replicates |= {c["case"]: self.replicates[c["of_cases"][0]] for c in run.provenance["weighted_cases"]}

    def contributions(self, case: int, rule: str) -> Floats:
        """[replicate, metric], from the first replicate on."""
        values, rows = self._by_key
        if len(rows.get((case, rule), ())) != self.replicates[case]:
            path = self._run.folder / run_layout.CONTRIBUTIONS
            raise InputError(f"{path}: does not go with {run_layout.METRICS}. Restore it, or run the scenario again.")
        return np.asarray(values[rows[case, rule]])

    @cached_property
    def _by_key(self) -> tuple[Floats, dict[Any, Any]]:
        table = self._run.contributions  # each case and rule has its replicates in order
        return table[self._names].to_numpy(float), table.groupby(["case", "rule"]).indices


def _differences(a: StoredRun, b: StoredRun, found: Matches) -> pd.DataFrame:
    names = [metric["name"] for metric in found.metrics]
    ours, theirs = _Figures(a, names), _Figures(b, names)
    pairs = [(one, other, rule) for one, other in found.cases for rule in found.rules]
    labels = pd.DataFrame([{**one.swept, **other.swept} for one, other, _ in pairs], columns=found.swept_keys).assign(
        rule=[rule for *_, rule in pairs]
    )
    figures = np.array([_compare_row(ours, theirs, found.metrics, *pair) for pair in pairs]).reshape(-1, len(_FIGURES))
    table = labels.merge(pd.DataFrame({"metric": names}), how="cross").join(pd.DataFrame(figures, columns=_FIGURES))

    def by_pair(values: list[Any]) -> Any:
        return np.repeat(values, len(names))

    table["errors"] = by_pair(["paired" if one.seed == other.seed else "independent" for one, other, _ in pairs])
    return _judged(table, {metric["name"]: metric["better"] for metric in found.metrics}).assign(
        case_a=by_pair([one.number for one, _, _ in pairs]), case_b=by_pair([other.number for _, other, _ in pairs])
    )


def _compare_row(
    a: _Figures, b: _Figures, metrics: list[dict[str, Any]], one: StoredCase, other: StoredCase, rule: str
) -> Floats:
    """[metric, `_FIGURES`]"""
    ours, theirs = (one.number, rule), (other.number, rule)
    difference = b.values[theirs] - a.values[ours]
    if one.seed == other.seed and not np.isnan(difference).all():  # a rule that failed has no contributions
        years = min(one.evaluated_years, other.evaluated_years)
        counts = [errors.values_in_median(metric, years) for metric in metrics]
        error = errors.paired(a.contributions(*ours), b.contributions(*theirs), np.array(counts))
    else:
        error = errors.independent(
            a.errors[ours], a.replicates[one.number], b.errors[theirs], b.replicates[other.number]
        )
    return np.column_stack([a.values[ours], b.values[theirs], difference, *error])


def _judged(table: pd.DataFrame, better: dict[str, str | None]) -> pd.DataFrame:
    a, b, difference, se, freedom = table[_FIGURES].to_numpy(float).T
    same = np.abs(difference) <= _ROUNDING * np.maximum(np.abs(a), np.abs(b))
    p = np.where(same, np.nan, errors.p_values(difference, errors.Error(se, freedom)))
    adjusted = errors.holm(p)
    verdict = np.select(
        [np.isnan(difference), same, np.isnan(p), adjusted <= LEVEL], [MISSING, SAME, NO_ERROR, BEYOND], WITHIN
    )
    gain = np.array([{"higher": 1, "lower": -1, None: 0}[better[name]] for name in table["metric"]]) * difference
    b_is = pd.Series(np.where(gain > 0, "better", "worse")).where((verdict == BEYOND) & (gain != 0))
    return table.drop(columns="degrees_of_freedom").assign(p_value=p, p_adjusted=adjusted, verdict=verdict, b_is=b_is)


def _warnings(a: StoredRun, b: StoredRun) -> Iterator[str]:
    for name, run in (("A", a), ("B", b)):
        if (fewest := min(case["replicates"] for case in run.provenance["cases"])) < FEW_REPLICATES:
            yield f"{name} has only {fewest} replicate{'s' * (fewest > 1)}: too few to judge errors well."
        yield from (f"In {name}: {warning}" for warning in run_warnings(run) if warning != ONE_REPLICATE)

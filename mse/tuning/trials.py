"""Simulating candidate values of a rule's parameters. Each batch is an ordinary run, with a rule for each candidate."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from hcrs import Status
from mse.comparison import errors
from mse.errors import RunError
from mse.io.stored_run import StoredRun
from mse.tuning.question import Goal, Question
from mse.tuning.searches import Point, Score
from mse.tuning.settings import Setting
from operating_models.inputs.documents import join_key

Contributions = dict[str, pd.DataFrame]
"""For each rule, a row for each replicate and a column for each metric, weighted across any reference set."""


class Trials:
    """The candidates of one setting. They all meet the same random numbers."""

    def __init__(
        self, question: Question, setting: Setting, run: Callable[..., StoredRun], folder: Path | None
    ) -> None:
        self._question, self._setting, self._run, self._folder = question, setting, run, folder
        self._batches = 0
        self._benchmarks: Contributions = {}
        self.values_in_median: dict[str, float] = {}
        """By metric, once there has been a run."""
        self.rows: dict[Point, dict[str, Any]] = {}
        """Every candidate's values and metrics, in the order tried."""

    def values(self, point: Point) -> dict[str, float]:
        return {each.parameter: value for each, value in zip(self._question.ranges, point, strict=True)}

    def score(self, points: list[Point]) -> list[Score]:
        self._batches += 1
        named, goals = {}, self._question.goals
        for point in points:
            refusal = self._setting.refusal(self.values(point))
            self.rows[point] = {"batch": self._batches, **self.values(point), "refused": str(refusal or "")}
            if refusal is None:
                named[f"{self._question.rule}_try{len(self.rows)}"] = point
        scores = dict.fromkeys(points, Score(*np.full((2, len(goals)), np.nan)))
        if named:
            others = [] if self._benchmarks else self._question.benchmarks
            found = self.run(f"batch{self._batches:03}", named, others)
            self._benchmarks |= {rule: found[rule] for rule in others}
            for name, point in named.items():
                self.rows[point] |= summary(found[name])
                scores[point] = score(goals, found[name], self._benchmarks, self.values_in_median)
        return list(scores.values())

    def run(self, name: str, candidates: Mapping[str, Point], others: Sequence[str], **options: int) -> Contributions:
        """Run these candidates, and these rules of the scenario as they stand."""
        entries = {join_key(("rules", rule)): self._setting.entry | self.values(p) for rule, p in candidates.items()}
        changes = self._setting.changes | entries
        try:
            with nullcontext(self._folder) if self._folder else TemporaryDirectory(prefix="mse-tune-") as folder:
                out = Path(folder, name)
                results = self._run(out=out, rules=[*candidates, *others], changes=changes, **options)
                if not results.provenance["failures"]:
                    metrics, years = results.provenance["metrics"], self._setting.evaluated_years
                    self.values_in_median |= {each["name"]: errors.values_in_median(each, years) for each in metrics}
                    return _contributions(results)
        except RunError as error:
            if self._folder:
                raise
            problem = str(error).partition("\nFinished work is kept")[0]  # it is not, in a temporary folder
            raise RunError(
                f"{problem}\nNothing was kept. With --out, a tuning can go on from where it stops."
            ) from None
        failure = results.provenance["failures"][0]
        rule = f"'{failure['rule']}'"
        if failure["rule"] in candidates:
            rule = f"'{self._question.rule}' with {describe(self.values(candidates[failure['rule']]))}"
        raise RunError(
            f"Rule {rule} {failure['problem']}, in replicate {failure['replicate']}, year {failure['year']}.\n"
            f"  It was given {Status(**failure['status'])}\nCorrect the rule, or narrow --vary."
        )


def describe(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _contributions(results: StoredRun) -> Contributions:
    table = results.contributions
    table = table[table["case"] == results.overall["case"].iloc[0]].drop(columns="case")
    return {str(rule): rows.drop(columns="rule").set_index("replicate") for rule, rows in table.groupby("rule")}


def summary(by_replicate: pd.DataFrame) -> dict[str, float]:
    """Each metric, followed by its Monte Carlo error."""
    figures = {"": by_replicate.mean(), "_se": by_replicate.sem()}
    return {
        f"{metric}{end}": float(values[metric]) for metric in by_replicate.columns for end, values in figures.items()
    }


def score(
    goals: Sequence[Goal], candidate: pd.DataFrame, benchmarks: Contributions, values_in_median: Mapping[str, float]
) -> Score:
    """A gap to another rule is taken replicate by replicate, which makes its error far smaller."""
    gaps, spreads = [], []
    for goal in goals:
        level = benchmarks[goal.level][goal.metric] if isinstance(goal.level, str) else goal.level or 0.0
        gaps.append(goal.sign * (candidate[goal.metric] - level))
        if isinstance(goal.level, str):
            ours, theirs = (each[[goal.metric]].to_numpy() for each in (candidate, benchmarks[goal.level]))
            spreads.append(errors.paired(ours, theirs, values_in_median[goal.metric]).se[0])
        else:
            spreads.append(gaps[-1].sem())
    # The mean of many equal values can miss them by a rounding error, which must not break a limit.
    means = [0.0 if abs(gap.mean()) < 1e-12 else gap.mean() for gap in gaps]
    return Score(np.array(means), np.array(spreads))

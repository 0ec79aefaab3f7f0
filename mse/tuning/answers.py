"""What `mse.tune` returns: its verdicts in plain sentences, its tables and its folder."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from mse.errors import RunError
from mse.io.folders import SCRATCH_FILES, contents, make_folder, write_atomically
from mse.metrics.definitions import Metric
from mse.metrics.doubts import are_identical, identical_replicates, unproven_limit
from mse.tuning.question import Question
from mse.tuning.searches import Found, Score
from mse.tuning.trials import Trials, describe
from operating_models.arrays import Flags
from operating_models.inputs.errors import InputError
from operating_models.inputs.text import read_text

FORMAT_VERSION = 1
TABLES = ("answers", "goals", "confirmation", "differences", "candidates")
_QUESTION = "tuning.json"
Outcome = Literal["met", "not confirmed", "cannot be met"]
STANDARD_ERRORS = 3
"""How far fresh replicates may miss a goal. Chance alone goes further about 3 times in 1,000."""
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A finished tuning. Weights are in tonnes, and every table starts with `setting` and the swept keys."""

    answers: pd.DataFrame
    """A row for each setting: the parameters' values, the `outcome` and a `statement` of it."""
    goals: pd.DataFrame
    """A row for each goal: its metric in the search and on fresh replicates, with errors."""
    confirmation: pd.DataFrame
    """Every metric on the fresh replicates, for the tuned rule and those that goals refer to."""
    differences: pd.DataFrame
    """The tuned rule minus each of those, on the fresh replicates, with paired errors."""
    candidates: pd.DataFrame
    """Everything that the search tried, with every metric."""
    provenance: dict[str, Any]
    folder: Path | None

    @property
    def met(self) -> bool:
        """Whether the goals were met and confirmed in every setting."""
        return bool((self.answers["outcome"] == "met").all())

    @property
    def parameters(self) -> dict[str, float]:
        """The tuned values. It raises `RunError` unless they met the goals, so that a near miss is not used."""
        if len(self.answers) > 1:
            raise InputError(f"The rule was tuned in {len(self.answers)} settings. Read their values from `answers`.")
        if not self.met:
            raise RunError(self.answers["statement"].iloc[0])
        return {name: self.answers[name].iloc[0].item() for name in self.provenance["vary"]}

    def __repr__(self) -> str:
        return "\n".join(self.answers["statement"])


def claim_tuning_folder(folder: Path, question: dict[str, Any]) -> None:
    """The folder must be new, empty or hold this same question. Its runs notice a changed scenario themselves."""
    path, text = folder / _QUESTION, json.dumps({"format_version": FORMAT_VERSION} | question, indent=2)
    if path.is_file():
        if read_text(path) != text:
            raise InputError(f"{folder}: holds another tuning, as its {_QUESTION} shows. Choose another --out.")
    elif folder.exists() and (not folder.is_dir() or any(not p.match(SCRATCH_FILES) for p in contents(folder))):
        raise InputError(f"{folder}: exists already and is not a tuning, so it is left alone. Choose another --out.")
    make_folder(folder)
    write_atomically(path, text.encode())


def store(tuning: Tuning, folder: Path) -> None:
    for name in TABLES:
        write_atomically(folder / f"{name}.csv", getattr(tuning, name).to_csv(index=False).encode())


def goals_met(question: Question, found: Found, search: Score, fresh: Score) -> Flags:
    """Which goals hold both in the search and on fresh replicates.

    The search's own error counts too: its answer fits its replicates, and not quite the truth.
    """
    allowance = STANDARD_ERRORS * np.hypot(search.errors, fresh.errors) + _ROUNDING
    if question.goals[0].kind == "target":
        return np.asarray(found.reached & (np.abs(fresh.gaps) <= allowance + np.abs(search.gaps)))
    limits_hold = ((search.gaps <= 0) & (fresh.gaps <= allowance))[1:]
    return np.append(found.reached and np.isfinite(fresh.gaps[0]), limits_hold)


def verdict(question: Question, trials: Trials, found: Found, search: Score, fresh: Score) -> tuple[Outcome, str]:
    assert found.point is not None
    values, (goal, *limits) = describe(trials.values(found.point)), question.goals
    met = goals_met(question, found, search, fresh)
    failed = [str(each) for each, holds in zip(question.goals, met, strict=True) if not holds]
    outcome: Outcome = "cannot be met" if not found.reached else "not confirmed" if failed else "met"
    wanted = str(goal) if goal.kind == "target" else f"the {goal}"
    wanted += f" with {' and '.join(map(str, limits))}" if limits else ""
    if outcome == "cannot be met":
        sentences = list(_why_not(question, trials, found, search))
    elif outcome == "not confirmed":
        sentences = [
            f"Not confirmed: {values} gave {wanted} in the search, but fresh replicates miss {' and '.join(failed)} "
            f"by more than {STANDARD_ERRORS} standard errors. Tune again with more replicates."
        ]
    else:
        sentences = [f"{values} gives {wanted}. Fresh replicates confirm it, within Monte Carlo error."]
        sentences += _cautions(question, found, fresh)
    if not found.converged:
        sentences.append(f"The search stopped at its limit of {len(trials.rows)} candidates: raise --candidates.")
    return outcome, " ".join(sentences)


def doubts(
    question: Question, metrics: Sequence[Metric], tables: Mapping[str, pd.DataFrame], fresh_replicates: int
) -> Iterator[str]:
    """Warnings that a finished tuning is less certain, or says less, than its tables suggest."""
    names, fresh = [metric.name for metric in metrics], tables["confirmation"].drop_duplicates("setting")
    if (same := are_identical(fresh, names)).any():
        yield identical_replicates("" if same.all() else " in some settings") + " Fresh replicates confirm nothing."
    risks = [metric.name for metric in metrics if metric.unit == "probability"]
    for goal in question.goals:
        is_a_limit = goal.kind in ("at_most", "target") and goal.metric in risks
        if is_a_limit and isinstance(goal.level, int | float) and (fresh[goal.metric][~same] == 0).any():
            yield from unproven_limit(goal.metric, goal.level, fresh_replicates)
    tried = tables["candidates"].dropna(subset="mmb_median")
    for each in question.ranges:
        others = ["setting", *(other.parameter for other in question.ranges if other is not each)]
        distinct = tried.groupby(others)[[each.parameter, *names]].nunique()
        if distinct[each.parameter].max() > 1 and distinct[names].max(axis=None) == 1:
            yield f"Varying {each.parameter} has no effect: all the values that were tried give the same results."


def _why_not(question: Question, trials: Trials, found: Found, search: Score) -> Iterator[str]:
    assert found.point is not None
    goal, nearest = question.goals[0], trials.rows[found.point]
    where = " and ".join(f"{each.parameter} from {each.low:g} to {each.high:g}" for each in question.ranges)
    values = describe(trials.values(found.point))
    if goal.kind != "target":
        broken = [g for g, gap in zip(question.goals[1:], search.gaps[1:], strict=True) if gap > 0]
        misses = " and ".join(f"{g.metric} is {nearest[g.metric]:,.6g}" for g in broken)
        limits = " and ".join(map(str, question.goals[1:]))
        yield f"The limits cannot be met: none of {len(trials.rows)} candidates with {where} gives {limits}."
        yield f"The nearest is {values}, where {misses}. Loosen a limit, or widen the ranges."
        return
    yield f"The target {goal} cannot be met with {where}."
    if found.crossings:
        yield f"The metric jumps past it beside {values}, where it is {nearest[goal.metric]:,.6g}."
        if found.crossings > 1:
            yield "It passes the target at higher values too, which were not searched: narrow the range to those."
        return
    tried = [row.get(goal.metric, np.nan) for row in trials.rows.values()]
    yield f"There {goal.metric} runs from {np.nanmin(tried):,.6g} to {np.nanmax(tried):,.6g}."
    close = abs(search.gaps[0]) <= 2 * search.errors[0]
    yield f"It is nearest at {values}{', and within Monte Carlo error of the target there' if close else ''}."
    yield "Widen the range, or vary another parameter."


def _cautions(question: Question, found: Found, fresh: Score) -> Iterator[str]:
    assert found.point is not None
    if found.crossings > 1:
        yield "Higher values meet the target too, and this is the lowest. Narrow the range to find another."
    if question.goals[0].kind != "target":
        for each, value in zip(question.ranges, found.point, strict=True):
            if value in (each.low, each.high):
                yield f"{each.parameter} is at an end of its range, so a wider one may do better."
        for goal, gap in zip(question.goals[1:], fresh.gaps[1:], strict=True):
            if gap > 0:
                yield f"They miss {goal} by {gap:.2g}: if it must hold with certainty, tighten it."

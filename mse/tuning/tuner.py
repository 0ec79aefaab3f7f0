"""`mse.tune`: search, confirm and report, in each setting of a scenario."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import RunError
from mse.io.stored_run import StoredRun
from mse.probes.independence import require_independent
from mse.runner.execution import run_quietly
from mse.study.loader import Chosen, Study, load_study
from mse.study.metrics import lacking
from mse.study.schema import MAX_REPLICATES
from mse.tuning.answers import TABLES, Tuning, claim_tuning_folder, doubts, goals_met, store, verdict
from mse.tuning.question import Kind, Question, ask
from mse.tuning.searches import Ledger, Point, Score, find_best, find_target
from mse.tuning.settings import Setting, settings_of
from mse.tuning.trials import Trials, describe, score, summary
from operating_models.inputs.errors import InputError

_FRESH_SEED_OFFSET = 1_000_000
_FEWEST_CANDIDATES = 10

Levels = Mapping[str, float | str]
"""By metric: a number, a weight such as "10 kt", or the name of a rule whose value it is."""
_Rows = dict[str, list[dict[str, Any]]]


def tune(
    scenario: str | Path,
    *,
    rule: str,
    vary: Mapping[str, tuple[float | str, float | str]],
    target: Levels | None = None,
    maximise: str | None = None,
    minimise: str | None = None,
    at_most: Levels | None = None,
    at_least: Levels | None = None,
    each_model: bool = False,
    candidates: int = 400,
    fresh_replicates: int | None = None,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    estimator: str | None = None,
    metrics: Chosen | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Tuning:
    """Find the values of a rule's parameters that meet a goal, and confirm them on fresh replicates.

    A goal that cannot be met is an answer and no error: see `Tuning.met`.

    Args:
        rule: one of the scenario's, or a preset.
        vary: each parameter's lowest and highest value, such as `{"max_rate": (0.1, 0.3)}`.
        target: one metric's level, such as `{"p_below_bmsy": 0.1}`, for one parameter to meet.
        maximise, minimise: a metric to make the best of, in place of a target.
        at_most, at_least: limits on metrics, to go with those.
        each_model: tune in each operating model on its own, and not for their weighted results.
        candidates: the most that the search may try in each setting.
        fresh_replicates: for the confirmation. The default is four times the search's.
        out: a folder to keep the work and the tables in. The same call then goes on from where it stopped.
        progress: report each batch on standard error.
        scenario, replicates, years, seed, estimator, metrics, changes, workers, cluster: as for `run`.

    Raises:
        InputError: a setting is wrong.
        RunError: a rule failed, or a run could not finish.
    """
    levels: dict[Kind, Any] = {"target": target, "at_most": at_most, "at_least": at_least}
    question = ask(rule, vary, levels, {"maximise": maximise, "minimise": minimise})
    options = {"replicates": replicates, "years": years, "seed": seed}
    names = list(dict.fromkeys([rule, *question.benchmarks]))
    try:
        study = load_study(
            scenario, options=options, estimator=estimator, rules=names, metrics=metrics, changes=changes
        )
    except InputError as error:  # the rules come from other options here
        raise InputError(str(error).replace("--rules", "--rule or a goal" if len(names) > 1 else "--rule")) from None
    question.check_metrics(study.metrics)
    _require_values(question, study)
    require_independent(study)
    settings = list(settings_of(study, question, changes or {}, each_model))
    for setting in settings:
        question = replace(question, ranges=setting.checked(question.ranges))
    first = study.cases[0].scenario
    fresh = {
        "replicates": min(4 * first.replicates, MAX_REPLICATES) if fresh_replicates is None else fresh_replicates,
        "seed": (first.seed + _FRESH_SEED_OFFSET) % 2**63,
    }
    _require_count("--replicates", first.replicates, 2, "Monte Carlo errors")
    _require_count("--fresh-replicates", fresh["replicates"], 2, "Monte Carlo errors")
    _require_count("--candidates", candidates, _FEWEST_CANDIDATES, "a scan of the range")
    asked = {
        "rule": rule,
        "vary": {each.parameter: [each.low, each.high] for each in question.ranges},
        "goals": [goal._asdict() for goal in question.goals],
        "settings": [setting.labels for setting in settings],
        "search": {"replicates": first.replicates, "seed": first.seed, "candidates": candidates},
        "confirmation": fresh,
    }

    def tell(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    def runner(*, changes: dict[str, Any], replicates: int, seed: int, **rest: Any) -> StoredRun:
        changes = changes | {"replicates": replicates, "seed": seed}  # after the user's, which may set them too
        changes |= {"limits": {}, "report": {}}  # they may name metrics that only the scenario's other rules have
        shared = {"years": years, "estimator": estimator, "metrics": metrics, "workers": workers, "cluster": cluster}
        arguments: dict[str, Any] = shared | rest
        return run_quietly(scenario, changes=changes, **arguments)

    tables: _Rows = {name: [] for name in TABLES}
    kept = None if out is None else Path(out).expanduser()
    if kept:
        claim_tuning_folder(kept, asked)
    search_run = partial(runner, replicates=first.replicates, seed=first.seed)
    for number, setting in enumerate(settings, start=1):
        if len(settings) > 1:
            tell(f"Setting {number} of {len(settings)}: {describe(setting.labels)}")
        trials = Trials(question, setting, search_run, kept and kept / f"setting{number}")
        for name, rows in _tune_in(question, setting, trials, candidates, fresh, tell).items():
            tables[name] += [{"setting": number, **setting.labels, **row} for row in rows]
    described = [{"name": m.name, "unit": m.unit, "table": m.table, "period": m.period} for m in study.metrics]
    frames = {name: pd.DataFrame(rows, columns=None if rows else ["setting"]) for name, rows in tables.items()}
    warnings = [*study.warnings, *doubts(question, study.metrics, frames, fresh["replicates"])]
    provenance = asked | {"metrics": described, "display_unit": first.display_unit, "warnings": warnings}
    tuning = Tuning(**frames, provenance=provenance, folder=kept)
    if kept:
        store(tuning, kept)
    return tuning


def _tune_in(
    question: Question,
    setting: Setting,
    trials: Trials,
    budget: int,
    fresh: dict[str, int],
    tell: Callable[[str], None],
) -> _Rows:
    def told_score(points: list[Point]) -> list[Score]:
        tell(f"  Simulating candidates {len(trials.rows) + 1} to {len(trials.rows) + len(points)}")
        return trials.score(points)

    ledger = Ledger(question.ranges, told_score, budget)
    found = (find_target if question.goals[0].kind == "target" else find_best)(ledger)
    if found.point is None:
        names = " and ".join(dict.fromkeys(goal.metric for goal in question.goals))
        where = f" where {describe(setting.labels)}" if setting.labels else ""
        raise RunError(f"The goals cannot be met{where}: no candidate has a value of {names}. Change the ranges.")
    tell(f"  Confirming on {fresh['replicates']:,} fresh replicates")
    tuned = f"{question.rule}_tuned"
    while tuned in question.benchmarks:
        tuned += "_again"
    by_rule = trials.run("confirmation", {tuned: found.point}, question.benchmarks, **fresh)
    in_search, afresh = (
        ledger.scores[found.point],
        score(question.goals, by_rule[tuned], by_rule, trials.values_in_median),
    )
    outcome, statement = verdict(question, trials, found, in_search, afresh)
    searched, confirmed = trials.rows[found.point], summary(by_rule[tuned])
    goals = [
        {
            "goal": str(goal),
            "metric": goal.metric,
            "search": searched[goal.metric],
            "search_se": searched[f"{goal.metric}_se"],
            "fresh": confirmed[goal.metric],
            "fresh_se": confirmed[f"{goal.metric}_se"],
            "met": bool(met),
        }
        for goal, met in zip(question.goals, goals_met(question, found, in_search, afresh), strict=True)
    ]
    return {
        "answers": [{"rule": question.rule, **trials.values(found.point), "outcome": outcome, "statement": statement}],
        "goals": goals,
        "confirmation": [{"rule": name, **summary(by_rule[name])} for name in (tuned, *question.benchmarks)],
        "differences": [{"minus": name, **summary(by_rule[tuned] - by_rule[name])} for name in question.benchmarks],
        "candidates": list(trials.rows.values()),
    }


def _require_values(question: Question, study: Study) -> None:
    """A goal's metric may be blank for some of a study's stocks or rules."""
    needs = {metric.name: metric.needs or "" for metric in study.metrics}
    for goal, case in product(question.goals, study.cases):
        for rule in (question.rule, goal.level):
            if isinstance(rule, str) and (why := lacking(case, rule).get(needs[goal.metric])):
                raise InputError(f"{goal.option}: {goal.metric} has no value, as {why}. Choose another metric.")


def _require_count(option: str, count: object, fewest: int, purpose: str) -> None:
    if not isinstance(count, int) or not fewest <= count <= MAX_REPLICATES:
        raise InputError(f"{option}: must be a whole number from {fewest}, for {purpose}, to 10 million, not {count}.")

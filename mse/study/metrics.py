"""From a scenario's `[metrics]` to a study's metrics: the built-in ones and the user's, in each period."""

import inspect
import re
from dataclasses import replace

from mse.loop.trajectories import absent_columns
from mse.metrics.definitions import Metric, OwnMetric, metrics_for
from mse.metrics.own import ByReplicate
from mse.study.cases import Case
from mse.study.files import StudyFiles
from mse.study.rules import check_parameters
from mse.study.suitability import require_columns
from mse.study.sweeps import MODEL_COLUMN
from mse.study.user_code import load_user_code
from operating_models.inputs.errors import KeyProblem

_OTHER_COLUMNS = ("case", "rule", "replicate", "weight", MODEL_COLUMN)


def resolve_metrics(cases: list[Case], files: StudyFiles) -> list[Metric]:
    """A `KeyProblem` blames a key inside `[metrics]`."""
    settings = cases[0].scenario.metrics
    metrics = _for_these(cases, metrics_for(settings))
    taken = {*_OTHER_COLUMNS, *cases[0].swept, *(metric.name + end for metric in metrics for end in ("", "_se"))}
    for name, entry in settings.own.items():
        _claim(name, ("own", name), taken)
        try:
            metrics.append(_own_metric(name, entry, files, cases))
        except KeyProblem as problem:
            raise KeyProblem(("own", name, *problem.key), str(problem)) from None
    whole = list(metrics)
    for period, years in settings.periods.items():
        _check_period(period, years, cases)
        for metric in whole:
            _claim(f"{metric.name}_{period}", ("periods", period), taken)
            description = f"{metric.description}, {years[0]}-{years[1]}"
            metrics.append(
                replace(metric, name=f"{metric.name}_{period}", description=description, period=period, years=years)
            )
    return metrics


def lacking(case: Case, rule: str) -> dict[str, str]:
    """What a metric may need and this case and rule do not give, each with the reason."""
    of_stock = {
        name: f"the stock '{case.scenario.stock}' {why}" for name, why in absent_columns(case.model.stock).items()
    }
    return of_stock | ({} if case.rules[rule].control == "tac" else {"tac": f"the rule '{rule}' sets no TAC"})


def _for_these(cases: list[Case], metrics: list[Metric]) -> list[Metric]:
    """Those that some stock and rule can give, each in its table."""
    lacks = [set(lacking(case, rule)) for case in cases for rule in case.rules]
    nowhere, somewhere = set.intersection(*lacks), set.union(*lacks)
    return [
        replace(metric, table=metric.stands_in[1]) if metric.stands_in and metric.stands_in[0] in somewhere else metric
        for metric in metrics
        if metric.needs not in nowhere
    ]


def _claim(name: str, key: tuple[str, str], taken: set[str]) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise KeyProblem(key, "names a column, so use only letters, digits and _, and start with a letter.")
    if not taken.isdisjoint((name, f"{name}_se")):
        raise KeyProblem(key, f"the results already have a column '{name}'. Choose another name.")
    taken |= {name, f"{name}_se"}


def _own_metric(name: str, entry: OwnMetric, files: StudyFiles, cases: list[Case]) -> Metric:
    try:
        function = load_user_code(entry.use, files) if isinstance(entry.use, str) else entry.use
    except ValueError as error:
        raise KeyProblem("use", str(error)) from None
    if not callable(function):
        raise KeyProblem("use", f'must name a function, such as "my_metrics.py:lowest_mmb", not {function!r}.')
    if not inspect.signature(function).parameters:
        raise KeyProblem("use", "the function takes no arguments. Give it a first one, for a replicate's years.")
    heading = entry.heading or name.replace("_", " ")
    summary = (function.__doc__ or "").strip().partition("\n")[0].rstrip(".") if inspect.isfunction(function) else ""
    values = ByReplicate(name, function, check_parameters(function, entry.model_extra or {}))
    for stock in {id(case.model): case.model.stock for case in cases}.values():
        require_columns(function, values.parameters, stock)
    return Metric(
        name, heading, entry.description or summary or heading, values, entry.unit, entry.better, "own", entry.statistic
    )


def _check_period(period: str, years: tuple[int, int], cases: list[Case]) -> None:
    for case in cases:
        first, last = case.model.first_year, case.model.first_year + case.scenario.years - 1
        if years[0] < first or years[1] > last:
            where = f" in case {case.number}" if len(cases) > 1 else ""
            raise KeyProblem(
                ("periods", period), f"the projection{where} runs from {first} to {last}. Choose years within it."
            )

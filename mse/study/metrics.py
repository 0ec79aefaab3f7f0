"""From a scenario's `[metrics]` to a study's metrics: the built-in ones and the user's, in each period."""

import inspect
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from mse.io.run_layout import MODEL_COLUMN
from mse.io.study_files import StudyFiles
from mse.metrics.definitions import ByReplicate, Metric, OwnMetric, metrics_for
from mse.metrics.trajectories import absent_columns
from mse.study.cases import Attempt, Case
from mse.study.schema import Scenario
from mse.study.suitability import require_columns
from mse.user_code.loader import load_user_code
from mse.user_code.parameters import check_parameters
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Mistakes
from operating_models.stocks.schema import Stock

_OTHER_COLUMNS = ("case", "rule", "replicate", "weight", MODEL_COLUMN)


def resolve_metrics(attempts: list[Attempt], files: StudyFiles, document: Document, mistakes: Mistakes) -> list[Metric]:
    """If the study has mistakes, these are all the metrics that it might have, and only their names are of use."""
    blaming = partial(mistakes.blaming, Scenario, document, "metrics")
    settings, cases = attempts[0].scenario.metrics, [each.case for each in attempts if each.case]
    with blaming():
        metrics = metrics_for(settings) if mistakes else _for_these(cases, metrics_for(settings))
        taken = {*_OTHER_COLUMNS, *(metric.name + end for metric in metrics for end in ("", "_se"))}
        taken |= {key for case in cases[:1] for key in case.swept}
    stocks = {id(each.model): each.model.stock for each in attempts if each.model}.values()
    for name, entry in settings.own.items():
        with blaming("own", name):
            _claim(name, taken)
        metric = None
        with blaming("own", name):
            metric = _own_metric(name, entry, files, stocks)
        metrics.append(metric or replace(metrics[0], name=name, unit=entry.unit, better=entry.better))
    whole = list(metrics)
    for period, years in settings.periods.items():
        with blaming("periods", period):
            _check_period(years, attempts)
        with blaming("periods", period):
            for metric in whole:
                _claim(f"{metric.name}_{period}", taken)
        metrics += [
            replace(
                metric,
                name=f"{metric.name}_{period}",
                description=f"{metric.description}, {years[0]}-{years[1]}",
                period=period,
                years=years,
            )
            for metric in whole
        ]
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


def _claim(name: str, taken: set[str]) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise KeyProblem((), "names a column, so use only letters, digits and _, and start with a letter.")
    if not taken.isdisjoint((name, f"{name}_se")):
        raise KeyProblem((), f"the results already have a column '{name}'. Choose another name.")
    taken |= {name, f"{name}_se"}


def _own_metric(name: str, entry: OwnMetric, files: StudyFiles, stocks: Iterable[Stock]) -> Metric:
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
    for stock in stocks:
        require_columns(function, values.parameters, stock)
    return Metric(
        name, heading, entry.description or summary or heading, values, entry.unit, entry.better, "own", entry.statistic
    )


def _check_period(years: tuple[int, int], attempts: list[Attempt]) -> None:
    for scenario, model, case in attempts:
        if model:
            first, last = model.first_year, model.first_year + scenario.years - 1
            if years[0] < first or years[1] > last:
                where = f" in case {case.number}" if case and len(attempts) > 1 else ""
                message = f"the projection{where} runs from {first} to {last}. Choose years within it."
                raise KeyProblem((), message, example=[first, last])

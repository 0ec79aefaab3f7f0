"""Idle changes to a stock, found by rebuilding it without each and comparing all that the case takes from it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mse.estimators.assessment import AssessmentOptions
from mse.estimators.census import Noisy, Perfect
from mse.estimators.survey import Survey
from mse.io.study_files import StudyFiles
from mse.study.cases import Case
from mse.study.idle.findings import Idle
from operating_models.inputs.errors import InputError
from operating_models.kernels.plan import FIRST_FLEET, YearPlan
from operating_models.model import OperatingModel, build_model, era_of
from operating_models.stocks.fisheries import SURVEY
from operating_models.stocks.schedules import FUTURE, schedules_in
from operating_models.truth import truth_of
from operating_models.uncertainty.drawn_stocks import Recipe, dotted, stock_text
from operating_models.year.planner import role_of

_LABELS = ("title", "source", "format_version")
_SAME = "the simulated stock, and all that this estimator and these rules take from it, are the same"


def idle_in_stocks(cases: Sequence[Case], files: StudyFiles) -> Iterator[Idle]:
    """The changes and draws that do nothing in any case that has them."""
    distinct = {(id(c.model), id(c.drawn), type(c.scenario.estimator), _uses_effort(c)): c for c in cases}.values()
    for key in dict.fromkeys(key for case in distinct for key in case.scenario.stock_changes if key not in _LABELS):
        verdicts = (_change_is_idle(case, key, files) for case in distinct if key in case.scenario.stock_changes)
        if _all_that_tell(verdicts):
            yield Idle(("stock_changes", *key.split(".")), f"without it, {_SAME}")
    for name in dict.fromkeys(name for case in distinct for name in case.scenario.stock_draws.distributions):
        if all(_draw_is_idle(case, name) for case in distinct if name in case.scenario.stock_draws.distributions):
            yield Idle(("stock_draws", "distributions", *name.split(".")), f"whatever is drawn, {_SAME}")


def _all_that_tell(verdicts: Iterator[bool | None]) -> bool:
    """Stops at the first False, since each verdict costs a rebuilt stock."""
    told = False
    for verdict in verdicts:
        if verdict is False:
            return False
        told = told or verdict is True
    return told


def _change_is_idle(case: Case, key: str, files: StudyFiles) -> bool | None:
    """`None` if it only repeats the value in force, as the first value of a sweep often does."""
    changes = case.scenario.stock_changes
    others = {other: value for other, value in changes.items() if other != key}
    typed, unkept = case.scenario.stock, StudyFiles(files.folder, files.stand_ins)
    try:
        without = build_model(unkept.changed_stock(typed, unkept.stock(typed), others, "stock_changes"))
    except InputError:  # the other changes need it
        return False
    in_force = {
        dotted((*path, FUTURE)): schedule.with_future(without.stock.years)[-1].tolist()
        for path, schedule in schedules_in(without.stock)
    }
    years = _changes(case, without)
    if not _equal(_taken(case, without, years), _taken(case, case.model, years)):
        return False
    return None if without.stock == case.model.stock or in_force.get(key) == changes[key] else True


def _draw_is_idle(case: Case, name: str) -> bool:
    assert case.drawn is not None
    drawn = next(each for each in case.drawn.distributions if each.name == name)
    text, keys = stock_text(case.model.stock), tuple(each.key for each in drawn.parameters)
    ends = (Recipe(text, keys, tuple(values), name).model() for values in drawn.values(np.array([0.0, 1.0])).tolist())
    years = _changes(case, case.model)
    nominal = _taken(case, case.model, years)
    return all(_equal(nominal, _taken(case, model, years)) for model in ends)


def _uses_effort(case: Case) -> bool:
    return any(rule.control == "effort" for rule in case.rules.values())


def _taken(case: Case, model: OperatingModel, years: Sequence[int]) -> tuple[Any, ...]:
    """All of a stock that can reach this case's results, given the years in which anything changes."""
    stock, estimator, truth = model.stock, case.scenario.estimator, truth_of(model)
    if not _uses_effort(case):
        truth = truth._replace(recent_rate=np.zeros(1))
    indices = [stock.ongoing_cpue] if stock.ongoing_cpue else []
    if isinstance(estimator, Survey):
        indices.append(SURVEY)
    roles = [*range(FIRST_FLEET + 2 * len(stock.fleets)), *(role_of(stock, name) for name in indices)]
    eras = [era_of(truth.eras, max(year, model.first_year)) for year in years]
    future = tuple((_read(era.plan, roles), _read(era.known, roles), era.reference_points) for era in eras)
    common = (future, truth[1:], model.history[1:], stock.history, stock.tier, stock.management.average_years)
    if isinstance(estimator, Perfect | Noisy):
        return common
    if isinstance(estimator, Survey) and stock.survey:
        return (*common, model.history.plan.table(roles[-1]), stock.survey.first_year, stock.survey.size_sd)
    if isinstance(estimator, AssessmentOptions):
        return (stock,)
    return (stock.model_copy(update={"assessment": {}}),)


def _changes(case: Case, other: OperatingModel) -> list[int]:
    """The simulated years in which either stock starts an era."""
    end = case.model.first_year + case.scenario.years
    return sorted({era.first_year for era in (*case.model.eras, *other.eras) if era.first_year < end})


def _read(plan: YearPlan, roles: Sequence[int]) -> tuple[Any, ...]:
    """A plan, with only these of its tables."""
    return (*plan._replace(tables=np.zeros(0), table_of=np.zeros(0, dtype=np.int64)), *map(plan.table, roles))


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return all(map(_equal, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
    return bool(one == other)

"""Refusing, before a run, a rule or a metric that reads what the stock does not have."""

import contextlib
import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hcrs import Status
from hcrs.precautionary import three_indicators
from hcrs.rule import Rule
from hcrs.status import INDICES, SHARES, UnavailableQuantity
from mse.estimators.quantities import absent_quantities
from mse.estimators.running_index import Past
from mse.estimators.typical import typical_quantities
from mse.metrics.trajectories import absent_columns
from mse.study.schema import Scenario
from mse.user_code.serialization import separate_copy
from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.model import OperatingModel
from operating_models.stocks.schema import Stock

_SIZES = (0.05, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 3.0)
"""Multiples of the average stock. A rule may read a quantity in only some states."""


def require_quantities(rule: Rule, model: OperatingModel) -> None:
    absent = absent_quantities(model.stock)
    if not absent:
        return
    typical = typical_quantities(model, np.tile(_SIZES, (len(model.stock.sexes), 1)))
    rule = separate_copy(rule)
    for position in range(len(_SIZES)):
        values = {name: 1.0 for name in INDICES + SHARES if name not in absent}
        values |= {name: float(each[position]) for name, each in typical.items()}
        with _quietly():
            try:
                rule(Status(year=model.first_year, years_in_force=0, **values))
            except UnavailableQuantity as error:
                if error.quantity in absent:
                    problem = f"reads '{error.quantity}', and this stock {absent[error.quantity]}"
                    raise _Refusal((), f"{problem}. Remove the rule, or choose one that does not.") from None


def require_index(rule: Rule, model: OperatingModel, scenario: Scenario) -> None:
    name = rule.modifiers.index
    if name is None:
        return
    past = Past(model, scenario.traps, scenario.sperm_limitation)
    if name not in past.names:
        reason = absent_quantities(model.stock).get(name)
        problem = f"this stock {reason}, and so no '{name}'" if reason else f"'{name}' is not an index of the stock"
        raise KeyProblem("index", f"{problem}. {suggest(name, past.names)}")
    if not past.average(rule.modifiers) > 0:
        raise KeyProblem("index", f"'{name}' has no average above 0 in these years. Choose other average_years.")


def require_recent_effort(rule: Rule, model: OperatingModel) -> None:
    if rule.control == "effort" and model.recent_rate == 0:
        raise KeyProblem(
            (),
            "advises a multiple of recent effort, and the fishery was closed in all of the stock's "
            "management.bycatch_years. Choose other years in stock_changes, or advise an exploitation rate.",
        )


def doubts(name: str, rule: Rule, scenario: Scenario) -> list[str]:
    follows = [rule.modifiers.index, *(rule.arguments["indicators"] if rule.function is three_indicators else ())]
    if "clutch_fullness" in follows and not scenario.sperm_limitation.limits:
        return [f"Rule {name} follows clutch fullness, which is always 1 while sperm_limitation.half_ratio is 0."]
    return []


def require_columns(function: Callable[..., Any], parameters: Mapping[str, Any], stock: Stock) -> None:
    with _quietly():
        function, parameters = separate_copy((function, parameters))
        function(_StandIn(absent_columns(stock)), **parameters)


class _Refusal(KeyProblem):
    pass


class _StandIn:
    """A replicate's years, with 1 in every column that the stock has."""

    def __init__(self, absent: Mapping[str, str]) -> None:
        self._absent = absent

    def __getitem__(self, column: str) -> Any:
        if column in self._absent:
            problem = f"reads '{column}', and this stock {self._absent[column]}"
            raise _Refusal("use", f"{problem}. Remove the metric, or choose one that does not.")
        return np.ones(len(self))

    __getattr__ = __getitem__

    def __len__(self) -> int:
        return 10


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Any other fault is the run's to report, with the replicate and year."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            yield
    except _Refusal:
        raise
    except (Exception, SystemExit):
        return

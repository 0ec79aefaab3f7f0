"""Catching, before a run, a rule, a metric or a change of fleets that does not suit the stock."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hcrs import Status
from hcrs.precautionary import three_indicators
from hcrs.presets import is_built_in
from hcrs.rule import Rule
from hcrs.status import INDICES, SHARES, UnavailableQuantity
from mse.estimators.quantities import absent_quantities, typical_quantities
from mse.estimators.running_index import Past
from mse.metrics.trajectories import absent_columns
from mse.study.schema import Scenario
from mse.user_code.isolation import Interrupted, isolated
from mse.user_code.serialization import separate_copy
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem, raise_all, suggest
from operating_models.kernels.plan import FIRST_FLEET, MALE
from operating_models.model import OperatingModel
from operating_models.stocks.schema import Stock

_SIZES = (0.05, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 3.0)
"""Multiples of the average stock. A rule may read a quantity in only some states."""
_ALL_YEARS_OF_RETENTION = re.compile(r"fleets\.[^.]+\.retention\.(fe)?male\.(size_limit|size_at_half|size_at_95)")


def require_quantities(rule: Rule, model: OperatingModel) -> None:
    absent = absent_quantities(model.stock)
    if not absent:
        return
    typical = typical_quantities(model, np.tile(_SIZES, (len(model.stock.sexes), 1)))

    def absent_quantity_read() -> str:
        tried = separate_copy(rule)
        for position in range(len(_SIZES)):
            values = {name: 1.0 for name in INDICES + SHARES if name not in absent}
            values |= {name: float(each[position]) for name, each in typical.items()}
            with _ignoring_faults():
                try:
                    tried(Status(year=model.first_year, years_in_force=0, **values))
                except UnavailableQuantity as error:
                    if error.quantity in absent:
                        return error.quantity
        return ""

    with contextlib.suppress(Interrupted):
        if name := isolated(absent_quantity_read, trusted=is_built_in(rule)):
            problem = f"reads '{name}', and this stock {absent[name]}"
            raise KeyProblem((), f"{problem}. Remove the rule, or choose one that does not.")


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


def estimator_doubts(scenario: Scenario, stock: Stock) -> list[str]:
    if scenario.estimator.name != "survey" or stock.opening_survey:
        return []
    return [
        "This stock's survey comes later in the year than its start, and the survey estimator takes it for the start "
        "of the next year. Its OFL and biomasses then miss the deaths, growth and recruits in between. To allow for "
        "those, use the assessment estimator."
    ]


def require_columns(function: Callable[..., Any], parameters: Mapping[str, Any], stock: Stock) -> None:
    absent = absent_columns(stock)

    def absent_column_read() -> str:
        with _ignoring_faults():
            tried, arguments = separate_copy((function, parameters))
            try:
                tried(_StandIn(absent), **arguments)
            except _AbsentColumn as error:
                return str(error)
        return ""

    with contextlib.suppress(Interrupted):
        if name := isolated(absent_column_read):
            problem = f"reads '{name}', and this stock {absent[name]}"
            raise KeyProblem("use", f"{problem}. Remove the metric, or choose one that does not.")


class _AbsentColumn(ValueError):
    pass


class _StandIn:
    """A replicate's years, with 1 in every column that the stock has."""

    def __init__(self, absent: Mapping[str, str]) -> None:
        self._absent = absent

    def __getitem__(self, column: str) -> Any:
        if column in self._absent:
            raise _AbsentColumn(column)
        return np.ones(len(self))

    __getattr__ = __getitem__

    def __len__(self) -> int:
        return 10


@contextlib.contextmanager
def _ignoring_faults() -> Iterator[None]:
    """Any other fault is the run's to report, with the replicate and year."""
    with contextlib.suppress(Exception, SystemExit), np.errstate(all="ignore"):
        yield


def require_known_fleets(scenario: Scenario, stock: Document) -> None:
    """A fleet that the stock lacks must be given whole."""
    fleets, unknown = stock.table.get("fleets"), {}
    for key in scenario.stock_changes if isinstance(fleets, dict) else ():
        table, name, *inside = (*key.split("."), "")
        whole = f"fleets.{name}.handling_mortality" in scenario.stock_changes
        if table == "fleets" and any(inside) and name not in (fleets or ()) and not whole:
            unknown[name] = KeyProblem(("fleets", name), f"the stock has no such fleet. {suggest(name, fleets or ())}")
    raise_all(unknown.values())


def size_limit_doubts(scenario: Scenario, model: OperatingModel, sets_tacs: bool) -> list[str]:
    found = [
        f"stock_changes.{key} changes the stock's past too. For a new regulation, add .future to the key, "
        "or a period such as .from_2030."
        for key in scenario.stock_changes
        if _ALL_YEARS_OF_RETENTION.fullmatch(key)
    ]
    stock = model.stock
    for era in model.eras if sets_tacs else ():
        size = stock.calendar(np.array([era.first_year])).values(stock.management.exploitable_size)[-1]
        retention = np.max([era.known.table(FIRST_FLEET + 2 * f + 1)[0, MALE] for f in era.known.directed], axis=0)
        # A rising curve reaches its half as far below the top edge as its area.
        edges, widths = stock.sizes.edges, np.diff(stock.sizes.edges)
        kept_from = edges[-1] - np.maximum.accumulate(retention) @ widths / (retention.max() or 1)
        if retention.any() and abs(kept_from - size) > widths[np.searchsorted(edges[1:-1], kept_from)]:
            when = f" from {era.first_year}" * (era is not model.eras[0])
            return [
                *found,
                f"The fleet will keep males from about {kept_from:.0f} mm{when}, but rules count exploitable males "
                f"from {size:g} mm. To change a size limit, change both the retention curve and "
                "management.exploitable_size.",
            ]
    return found


def handling_doubts(scenario: Scenario, unchanged: Document) -> list[str]:
    """A stock file gives a handling mortality of 1 when the discards behind it were counted as deaths."""
    found, fleets = [], unchanged.table.get("fleets")
    for name, fleet in fleets.items() if isinstance(fleets, dict) else ():
        given = fleet.get("handling_mortality") if isinstance(fleet, dict) else None
        last = [*given.values()][-1] if isinstance(given, dict) and given else given
        if last == 1 and any(key.startswith(f"fleets.{name}.handling_mortality") for key in scenario.stock_changes):
            found.append(
                f"The stock file gives {name} a handling mortality of 1, so its discards may have been entered as "
                "deaths. If so, a lower rate counts the survivors twice."
            )
    return found

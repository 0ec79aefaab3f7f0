"""Each rule's exploitation rate against the state of the stock (Heller-Shipley et al. 2021, Fig. 6).

A run stores these, so that its report can be rebuilt without the rules' code.
"""

import contextlib
import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hcrs import Status
from hcrs.advice import are_amounts, is_amount
from hcrs.modifiers import Modifiers
from hcrs.presets import is_built_in
from hcrs.rule import Rule
from mse.estimators.quantities import typical_indicators, typical_quantities
from mse.study.cases import Case
from mse.user_code.isolation import Interrupted, isolated, renew_time_limit
from operating_models.inputs.errors import warn

_MALE_RATIOS = np.arange(1, 101) / 50
_FEMALE_RATIOS = (0.3, 0.6, 1.0)
_MOST_CURVES = 2000
"""Far more than a report shows. It bounds the time that a huge sweep spends here."""


class _Curve(NamedTuple):
    name: str
    rule: Rule
    year: int
    quantities: dict[str, Any]


def rule_shapes(cases: list[Case], failed: Collection[tuple[int, str]]) -> bytes:
    """The contents of shapes.json.

    A curve is TAC / MMB, or the rate or effort that its entry in `controls` names, or null where it has none. It runs
    by female ratio, if the stock has females, and then by male ratio.
    """
    wanted: list[_Curve] = []
    known: dict[tuple[int, int, str], int] = {}
    places: dict[int, dict[str, int]] = {}
    for case in cases:
        quantities, observed = None, repr((case.scenario.traps, case.scenario.sperm_limitation))
        for name, rule in case.rules.items():
            key = (id(case.model), id(rule.function), repr(rule.settings) + observed)
            if (case.number, name) in failed or (key not in known and len(wanted) == _MOST_CURVES):
                continue
            if key not in known:
                quantities = quantities or _quantities(case)
                known[key] = len(wanted)
                wanted.append(_Curve(name, rule, case.model.first_year, quantities))
            places.setdefault(case.number, {})[name] = known[key]
    by_function: dict[int, list[_Curve]] = {}
    for curve in wanted:
        by_function.setdefault(id(curve.rule.function), []).append(curve)
    found = {function: iter(_traced(curves)) for function, curves in by_function.items()}
    shapes = {
        "male_ratios": _MALE_RATIOS.tolist(),
        "female_ratios": _FEMALE_RATIOS,
        "curves": [next(found[id(curve.rule.function)]) for curve in wanted],
        "controls": [curve.rule.control for curve in wanted],
        "cases": places,
    }
    return json.dumps(shapes, separators=(",", ":")).encode()


def _traced(curves: list[_Curve]) -> list[list[float | None]]:
    """The curves of one function. It may never have met such stocks in the run, so it is kept from ending the run."""
    first = curves[0]
    try:
        text = isolated(lambda: json.dumps([_rates(curve) for curve in curves]), trusted=is_built_in(first.rule))
    except Interrupted as reason:
        warn(
            f"rules.{first.name}: {reason} when it was tried on stocks from 2% to 200% of the average, so the report "
            "does not show its shape. Test it with mse check."
        )
        return [[None] * len(curve.quantities["mmb"]) for curve in curves]
    return list(json.loads(text))


def _rates(curve: _Curve) -> list[float | None]:
    _, rule, year, quantities = curve
    amounts = _amounts(rule, year, quantities | _index(rule, quantities))
    rates = amounts / quantities["mmb"] if rule.control == "tac" else amounts
    return [None if np.isnan(rate) else round(rate, 5) for rate in rates.tolist()]


def _quantities(case: Case) -> dict[str, Any]:
    model, scenario = case.model, case.scenario
    levels = _FEMALE_RATIOS if "female" in model.stock.sexes else (1.0,)
    females, males = np.meshgrid(levels, _MALE_RATIOS, indexing="ij")
    ratios = np.array([males.ravel(), females.ravel()])[: len(model.stock.sexes)]
    indicators = typical_indicators(model, ratios, scenario.traps, scenario.sperm_limitation)
    return typical_quantities(model, ratios) | indicators


def _index(rule: Rule, quantities: dict[str, Any]) -> dict[str, Any]:
    """The rule's index in a stock that stays as it is. Its average is its value with both sexes at theirs."""
    if rule.modifiers.index is None:
        return {}
    index = quantities[rule.modifiers.index]
    at_the_average = index[-len(_MALE_RATIOS) :][_MALE_RATIOS == 1].item()  # the last female ratio is 1
    return {"index_median": index, "index_average": np.full(len(index), at_the_average)}


def _amounts(rule: Rule, year: int, quantities: dict[str, Any]) -> Any:
    """Without the modifiers that link one year to the next. The rule may refuse a state that it never met."""
    lasting = {key: value for key, value in rule.modifiers.settings.items() if key in ("max_tac", "min_tac")}
    rule = replace(rule, modifiers=Modifiers(**lasting))
    amounts = np.full(len(quantities["mmb"]), np.nan)

    def ask(values: dict[str, Any]) -> Any:
        renew_time_limit()
        with contextlib.suppress(Exception, SystemExit):
            return rule(Status(year=year, years_in_force=0, **values)).amount

    with np.errstate(all="ignore"):
        if rule.is_elementwise and are_amounts(answer := ask({name: v.copy() for name, v in quantities.items()})):
            return np.broadcast_to(answer, amounts.shape)
        for point in range(len(amounts)):
            if is_amount(answer := ask({name: float(values[point]) for name, values in quantities.items()})):
                amounts[point] = answer
    return amounts

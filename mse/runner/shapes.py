"""Each rule's exploitation rate against the state of the stock (Heller-Shipley et al. 2021, Fig. 6).

A run stores these, so that its report can be rebuilt without the rules' code.
"""

import contextlib
import io
import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from hcrs import Status
from hcrs.advice import are_amounts, is_amount
from hcrs.modifiers import Modifiers
from hcrs.rule import Rule
from mse.estimators.quantities import typical_indicators, typical_quantities
from mse.study.cases import Case

_MALE_RATIOS = np.arange(1, 101) / 50
_FEMALE_RATIOS = (0.3, 0.6, 1.0)
_MOST_CURVES = 2000
"""Far more than a report shows. It bounds the time that a huge sweep spends here."""


def rule_shapes(cases: list[Case], failed: Collection[tuple[int, str]]) -> bytes:
    """The contents of shapes.json.

    A curve is TAC / MMB, or the rate or effort that its entry in `controls` names, or null where it has none. It runs
    by female ratio, if the stock has females, and then by male ratio.
    """
    curves: list[list[float | None]] = []
    controls: list[str] = []
    known: dict[tuple[int, int, str], int] = {}
    places: dict[int, dict[str, int]] = {}
    for case in cases:
        quantities, observed = None, repr((case.scenario.traps, case.scenario.sperm_limitation))
        for name, rule in case.rules.items():
            key = (id(case.model), id(rule.function), repr(rule.settings) + observed)
            if (case.number, name) in failed or (key not in known and len(curves) == _MOST_CURVES):
                continue
            if key not in known:
                quantities = quantities or _quantities(case)
                known[key] = len(curves)
                rates = _amounts(rule, case.model.first_year, quantities | _index(rule, quantities))
                rates = rates / quantities["mmb"] if rule.control == "tac" else rates
                controls.append(rule.control)
                curves.append([None if np.isnan(rate) else round(rate, 5) for rate in rates.tolist()])
            places.setdefault(case.number, {})[name] = known[key]
    ratios = {"male_ratios": _MALE_RATIOS.tolist(), "female_ratios": _FEMALE_RATIOS}
    return json.dumps(
        ratios | {"curves": curves, "controls": controls, "cases": places}, separators=(",", ":")
    ).encode()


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
        with contextlib.suppress(Exception, SystemExit):
            return rule(Status(year=year, years_in_force=0, **values)).amount

    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        if rule.is_elementwise and are_amounts(answer := ask({name: v.copy() for name, v in quantities.items()})):
            return np.broadcast_to(answer, amounts.shape)
        for point in range(len(amounts)):
            if is_amount(answer := ask({name: float(values[point]) for name, values in quantities.items()})):
                amounts[point] = answer
    return amounts

"""A case: one combination of a scenario's swept values, checked and ready to simulate."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from hcrs.rule import Rule
from mse.estimators.interface import Estimator
from mse.io.study_files import StudyFiles
from mse.study.rules import check_average_years, resolve_rule
from mse.study.schema import Scenario
from mse.study.suitability import (
    doubts,
    estimator_doubts,
    handling_doubts,
    require_index,
    require_known_fleets,
    require_quantities,
    require_recent_effort,
    size_limit_doubts,
)
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, KeyProblem
from operating_models.inputs.validation import Mistakes
from operating_models.model import OperatingModel, build_model
from operating_models.reference_points import ReferencePoints
from operating_models.truth import truth_of
from operating_models.uncertainty.drawn_stocks import DrawnStocks


@dataclass(frozen=True)
class Case:
    number: int
    """From 1, in the order of the sweep."""
    swept: dict[str, Any]
    scenario: Scenario
    """With the swept values set, and every default filled in."""
    model: OperatingModel
    """The nominal stock."""
    estimator: Estimator[Any]
    rules: dict[str, Rule]
    drawn: DrawnStocks | None = None
    """How each replicate's stock differs from `model`, if it does."""
    warnings: tuple[str, ...] = ()
    """What a user should know before trusting the results."""

    @property
    def reference_points(self) -> ReferencePoints:
        """The nominal stock's, with the unfished MMB of this case's recruitment."""
        unfished = self.scenario.recruitment.unfished_mmb(self.model.stock, truth_of(self.model))
        return self.model.reference_points._replace(unfished_mmb=float(unfished[0]))

    @property
    def labels(self) -> dict[str, Any]:
        """The swept values as table cells: lists and tables become text."""
        return {
            k: json.dumps(v, ensure_ascii=False) if isinstance(v, list | dict) else v for k, v in self.swept.items()
        }


class Attempt(NamedTuple):
    """As much of a case as the study's mistakes allow."""

    scenario: Scenario
    """It lacks the keys that are faulty."""
    model: OperatingModel | None
    case: Case | None


class CaseBuilder:
    """Builds a study's cases. Those with the same stock share one operating model."""

    def __init__(self, files: StudyFiles) -> None:
        self._files = files
        self._models: dict[str, OperatingModel] = {}
        self._draws: dict[str, tuple[DrawnStocks | None, list[str]]] = {}

    def build(self, number: int, swept: dict[str, Any], document: Document) -> Case:
        """The case for a scenario document that already has the swept values in it."""
        mistakes = Mistakes()
        case = self.attempt(number, swept, document, mistakes).case
        mistakes.report()
        assert case is not None
        return case

    def attempt(self, number: int, swept: dict[str, Any], document: Document, mistakes: Mistakes) -> Attempt:
        """Like `build`, but each mistake is noted, and every check that does not depend on it still runs."""
        blaming = partial(mistakes.blaming, Scenario, document)
        scenario, model = mistakes.validate(Scenario, document), None
        with blaming():
            model = self._model(scenario, document)
        rules, entries = {}, document.table.get("rules")
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if isinstance(entry, dict):
                with blaming("rules", name):
                    rules[name] = resolve_rule(name, entry, self._files)
        if model is None:
            return Attempt(scenario, None, None)
        for name, rule in rules.items():
            with blaming("rules", name):
                check_average_years(rule, model)
            with blaming("rules", name):
                require_index(rule, model, scenario)
                require_quantities(rule, model)
                require_recent_effort(rule, model)
        with blaming("stock_draws"):
            drawn, warnings = self._drawn(scenario, model)
        filled: dict[str, Any] = {}
        for table in ("recruitment", "sperm_limitation", "mortality"):
            with blaming(table):
                filled[table] = getattr(scenario, table).for_stock(model.stock)
        if mistakes:
            with blaming("recruitment"):
                scenario.recruitment.check_dates(model.stock)
            with blaming("estimator"):
                scenario.estimator.check(model, self._files)
        else:
            with blaming("estimator"):
                estimator = scenario.estimator.prepare(model, self._files)
        if mistakes:
            return Attempt(scenario, model, None)
        filled |= {
            "implementation": scenario.implementation.for_model(model),
            "rules": {name: {"use": name} | scenario.rules[name] | rule.settings for name, rule in rules.items()},
        }
        warnings = [*model.warnings, *warnings, *scenario.warnings, *estimator.warnings]
        warnings += [doubt for name, rule in rules.items() for doubt in doubts(name, rule, scenario)]
        warnings += scenario.recruitment.doubts(model.stock) + estimator_doubts(scenario, model.stock)
        warnings += size_limit_doubts(scenario, model, any(rule.control == "tac" for rule in rules.values()))
        if any(".handling_mortality" in key for key in scenario.stock_changes):
            warnings += handling_doubts(scenario, self._files.stock(scenario.stock))
        scenario = scenario.model_copy(update=filled)
        return Attempt(scenario, model, Case(number, swept, scenario, model, estimator, rules, drawn, tuple(warnings)))

    def _model(self, scenario: Scenario, document: Document) -> OperatingModel:
        key = repr((scenario.stock, scenario.stock_changes))
        if key not in self._models:
            typed = scenario.stock
            try:
                stock = self._files.stock(typed)
            except InputError as error:
                raise KeyProblem("stock", str(error)) from None
            try:
                require_known_fleets(scenario, stock)
            except KeyProblem as problem:
                raise problem.within("stock_changes") from None
            stock = self._files.changed_stock(typed, stock, scenario.stock_changes, f"stock_changes in {document.name}")
            self._models[key] = build_model(stock)
        return self._models[key]

    def _drawn(self, scenario: Scenario, model: OperatingModel) -> tuple[DrawnStocks | None, list[str]]:
        key = repr((scenario.stock, scenario.stock_changes, scenario.stock_draws))
        if key not in self._draws:
            self._draws[key] = scenario.stock_draws.prepare(model.stock, self._files)
        return self._draws[key]

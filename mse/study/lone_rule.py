"""A rule that is named on its own, as `mse check` and `mse tac` take it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hcrs.rule import Rule, RuleFunction
from mse.io.study_files import BUILT_IN_SCENARIOS, StudyFiles
from mse.study.rules import resolve_rule
from operating_models.inputs.documents import find_document, join_key
from operating_models.inputs.errors import InputError, KeyProblem, suggest


class LoneRule(NamedTuple):
    name: str
    rule: Rule
    scenario: str | None = None
    """The scenario that it came from, as a built-in name or a path."""


def find_rule(
    reference: str | RuleFunction, changes: Mapping[str, Any] | None = None, folder: Path = Path()
) -> LoneRule:
    """The rule for a preset's name, `file.py:function`, `scenario:rule` or a function. Paths start from `folder`."""
    name = reference if isinstance(reference, str) else _name_of(reference)
    entry: dict[str, Any] = {"use": reference}
    files, scenario = StudyFiles(folder), None
    home, _, key = name.rpartition(":")
    if isinstance(reference, str) and home and not home.endswith(".py") and not key.endswith(".py"):
        document = find_document(home, "scenario", BUILT_IN_SCENARIOS, folder)
        rules = document.table.get("rules")
        if not isinstance(rules, dict) or not isinstance(rules.get(key), dict):
            hint = suggest(key, rules) if isinstance(rules, dict) and rules else "Add it."
            raise document.error(("rules",), f"there is no rule '{key}'. {hint}")
        entry = {"use": key} | rules[key]
        files = StudyFiles(document.folder, document.table.get("files", {}))
        scenario = home if document.folder == BUILT_IN_SCENARIOS else document.name
    try:
        return LoneRule(name, resolve_rule(name, entry | dict(changes or {}), files), scenario)
    except KeyProblem as problem:
        if problem.key == ("use",) and scenario is None:
            raise InputError(str(problem)) from None
        message = str(problem).replace("Add this key.", f"Add --set {problem.key[0]}=VALUE.")
        raise InputError(f"{name}: {join_key(problem.key)}: {message}") from None


def _name_of(function: object) -> str:
    return getattr(function.function if isinstance(function, Rule) else function, "__name__", "the rule")

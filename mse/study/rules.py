"""From an entry in a scenario's `[rules]` to a rule whose parameters have been checked."""

import contextlib
import inspect
import math
import typing
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hcrs.presets import PRESETS
from hcrs.rule import Rule
from mse.study.files import StudyFiles
from mse.study.user_code import load_user_code, names_user_code
from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.inputs.validation import explain
from operating_models.inputs.weights import to_tonnes


def resolve_rule(name: str, entry: Mapping[str, Any], files: StudyFiles) -> Rule:
    """The rule that `name = entry` describes. A `KeyProblem` blames a key inside the entry.

    `use` is a preset's name, `file.py:name`, or from Python a function or a `Rule`.
    """
    changes = dict(entry)
    use = changes.pop("use", name)
    try:
        base = _find(use, files)
    except ValueError as error:
        raise KeyProblem("use" if "use" in entry else (), str(error)) from None
    parameters = check_parameters(base.function, {**base.parameters, **changes})
    rule = Rule(base.function, parameters)
    return base if rule.settings == base.settings else rule


def check_parameters(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Values for the parameters after the first, checked against the function's signature and annotations."""
    _, *parameters = inspect.signature(function).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in given:
            if key not in named:
                raise KeyProblem(key, f"unknown parameter. {suggest(key, named)}")
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in given:
            raise KeyProblem(key, "missing, and it has no default. Add this key.")
    annotations = _annotations(function)
    return {key: _checked(key, value, annotations.get(key, Any)) for key, value in given.items()}


def _find(use: object, files: StudyFiles) -> Rule:
    if isinstance(use, str):
        if use in PRESETS:
            return PRESETS[use]
        if not names_user_code(use):
            raise ValueError(f"'{use}' is not a built-in rule. {suggest(use, PRESETS)}")
    found = load_user_code(use, files) if isinstance(use, str) else use
    if isinstance(found, Rule):
        return found
    if not callable(found):
        raise ValueError(f'must be text, such as "HCR4_1" or "my_rules.py:stepped", not {use!r}.')
    if not inspect.signature(found).parameters:
        raise ValueError(f"{getattr(use, '__name__', use)} takes no arguments. Give it a first one, for the Status.")
    return Rule(found)


def _annotations(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return typing.get_type_hints(function.__init__ if inspect.isclass(function) else function, include_extras=True)
    except (NameError, TypeError):  # names imported only for a type checker
        return {}


def _checked(key: str, value: Any, annotation: Any) -> Any:
    if isinstance(value, str) and annotation in (Any, float, float | None):
        with contextlib.suppress(ValueError):
            value = to_tonnes(value)
    if any(isinstance(item, float) and math.isnan(item) for item in (value if isinstance(value, list) else [value])):
        raise KeyProblem(key, "must be a number, not nan.")
    if isinstance(value, list) and typing.get_origin(annotation) is tuple:
        value = tuple(value)
    try:
        return TypeAdapter(annotation, config={"arbitrary_types_allowed": True}).validate_python(value, strict=True)
    except ValidationError as error:
        inner, message = explain(error)
        raise KeyProblem((key, *(part for part in inner if isinstance(part, int))), message) from None

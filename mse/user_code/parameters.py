"""Checking the values that a scenario gives to a function's parameters."""

import inspect
import math
import typing
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hcrs.declarations import annotations_of, holds_tonnes, may_hold_tonnes
from operating_models.inputs.errors import KeyProblem, nearest, raise_all, suggest
from operating_models.inputs.validation import explain
from operating_models.inputs.weights import is_weight, to_tonnes

MODIFIER_EXAMPLES = {
    **{"average_years": [1982, 2016], "index": "mfb", "median_years": 3, "tac_interval": 2, "safeguards": True},
    **{
        "max_increase": 0.2,
        "max_decrease": 0.2,
        "max_tac": "20 million lb",
        "min_tac": 500,
        "first_tacs": [1000, 1200],
    },
}


def check_parameters(
    function: Callable[..., Any], given: Mapping[str, Any], *, other_keys: Collection[str] = ()
) -> dict[str, Any]:
    """Values for the parameters after the first, checked against the function's signature and annotations.

    `other_keys` may stand in the same table, and are suggested for a misspelt one.
    """
    _, *parameters = inspect.signature(function).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    defaults = {key: p.default for key, p in named.items() if isinstance(p.default, int | float | str)}
    examples, problems = {key: MODIFIER_EXAMPLES.get(key) for key in other_keys} | defaults, []
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in [key for key in given if key not in named]:
            meant, message = nearest(key, [*named, *other_keys]) or key, suggest(key, [*named, *other_keys])
            problems.append(KeyProblem(key, f"unknown parameter. {message}", (meant,), examples.get(meant)))
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in given and all(p.meant != (key,) for p in problems):
            problems.append(KeyProblem(key, "missing, and it has no default. Add this key."))
    checked = checked_values(given, annotations_of(function), defaults, problems)
    raise_all(problems)
    return checked


def checked_values(
    given: Mapping[str, Any], annotations: Mapping[str, Any], examples: Mapping[str, Any], problems: list[KeyProblem]
) -> dict[str, Any]:
    """The valid values. The others are added to `problems`."""
    checked = {}
    for key, value in given.items():
        try:
            checked[key] = _checked(key, value, annotations.get(key, Any))
        except KeyProblem as problem:
            problems.append(KeyProblem(problem.key, str(problem), (key,), examples.get(key)))
    return checked


def _checked(key: str, value: Any, annotation: Any) -> Any:
    if may_hold_tonnes(annotation):
        try:
            value = _in_tonnes(value, must=holds_tonnes(annotation))
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
    if any(isinstance(item, float) and math.isnan(item) for item in (value if isinstance(value, list) else [value])):
        raise KeyProblem(key, "must be a number, not nan.")
    if isinstance(value, list) and typing.get_origin(annotation) is tuple:
        value = tuple(value)
    try:
        return TypeAdapter(annotation, config={"arbitrary_types_allowed": True}).validate_python(value, strict=True)
    except ValidationError as error:
        inner, message = explain(error)
        if error.errors()[0]["type"] in ("is_instance_of", "sequence_str") and typing.get_args(annotation):
            message = f"must be a list in square brackets, not {value!r:.60}."
        raise KeyProblem((key, *(part for part in inner if isinstance(part, int))), message) from None


def _in_tonnes(value: Any, must: bool) -> Any:
    """The value with each typed weight in it as tonnes. With `must`, any other text is an error."""
    if type(value) in (list, tuple):
        return type(value)(_in_tonnes(item, must) for item in value)
    if type(value) is dict:
        return {key: _in_tonnes(item, must) for key, item in value.items()}
    return to_tonnes(value) if isinstance(value, str) and (must or is_weight(value)) else value

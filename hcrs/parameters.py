"""Annotations for a rule's parameters. A scenario's values are checked against them."""

from inspect import isclass
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from annotated_types import Ge, Le, Lt

_WEIGHT = "weight"

Fraction = Annotated[float, Ge(0), Le(1)]
Ratio = Annotated[float, Ge(0)]
"""May be `inf`, for no limit."""
Threshold = Annotated[float, Ge(0), Lt(1)]
"""A ratio below which the fishery closes."""
Tonnes = Annotated[float, Ge(0), _WEIGHT]
"""A weight. Users may type it in any unit, and the rule gets tonnes."""


class ParameterError(ValueError):
    """A rule's parameters do not make sense together."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter


def annotations_of(function: Any) -> dict[str, Any]:
    """The annotations of a function's parameters, or of a class's constructor's."""
    try:
        return get_type_hints(function.__init__ if isclass(function) else function, include_extras=True)
    except (NameError, TypeError):  # names imported only for a type checker
        return {}


def holds_tonnes(annotation: Any) -> bool:
    """Whether this is `Tonnes`, or a collection of them."""
    return annotation == _WEIGHT or any(map(holds_tonnes, get_args(annotation)))


def may_hold_tonnes(annotation: Any) -> bool:
    """Whether nothing in the annotation rules out a weight."""
    if get_origin(annotation) is Annotated:
        return holds_tonnes(annotation)
    return annotation in (Any, float, list, tuple, dict) or any(map(may_hold_tonnes, get_args(annotation)))

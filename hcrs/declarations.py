"""What a rule's function can declare: annotations for its parameters, what it controls, and what it promises."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import isclass, signature
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from annotated_types import Ge, Le, Lt

from hcrs.advice import CONTROLS, Control

_WEIGHT = "weight"
Fraction = Annotated[float, Ge(0), Le(1)]
Ratio = Annotated[float, Ge(0)]
"""May be `inf`, for no limit."""
Threshold = Annotated[float, Ge(0), Lt(1)]
"""A ratio below which the fishery closes."""
Tonnes = Annotated[float, Ge(0), _WEIGHT]
"""A weight. Users may type it in any unit, and the rule gets tonnes."""
F = TypeVar("F", bound=Callable[..., Any])
Limit = float | str | Callable[[Mapping[str, Any]], float | None] | None
"""A number, the name of the parameter that holds it, or a function of all the parameters by name."""
WAIVABLE = ("never_lower", "closed_below_threshold", "within_elm_cap", "same_in_any_unit", "less_than_the_stock")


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


@dataclass(frozen=True)
class Promises:
    limits: Mapping[str, Limit] = field(default_factory=dict)
    waived: Mapping[str, str] = field(default_factory=dict)

    def limit(self, name: str, parameters: Mapping[str, Any]) -> float | None:
        """The promised value, or `None` if these parameters make no such promise."""
        limit = self.limits.get(name)
        value = parameters[limit] if isinstance(limit, str) else limit(parameters) if callable(limit) else limit
        return None if value == float("inf") else value


def elementwise(function: F) -> F:
    """Mark a rule as one that also works when the quantities in its `Status` are NumPy arrays.

    The loop then calls it once for a whole block of replicates, which is faster. It must treat every
    element on its own: use the methods of `Advice` or `numpy.where`, and no `if` on a quantity.
    """
    vars(function)["elementwise"] = True
    return function


def advises(control: Control) -> Callable[[F], F]:
    """Declare that a rule's answer is not a TAC, but an `"exploitation_rate"` or `"effort"`.

    An exploitation rate is the share of fully selected crab that the directed fleet takes. Effort is a multiple of
    its recent effort.
    """
    if control not in CONTROLS:
        raise ValueError(f"a rule cannot advise {control!r:.40}, only: {', '.join(CONTROLS)}")

    def declare(function: F) -> F:
        vars(function)["control"] = control
        return function

    return declare


def promises(
    *,
    male_threshold: Limit = None,
    female_threshold: Limit = None,
    elm_cap: Limit = None,
    waive: Mapping[str, str] | None = None,
) -> Callable[[F], F]:
    """Declare what `mse check` should hold a rule to. Each limit is a number, or a parameter's name.

    Args:
        male_threshold, female_threshold: the fishery is closed below this share of average MMB, or MFB.
            For a rule that reads `mature_males` and not `mmb`, it is a share of their average number.
        elm_cap: the TAC is never more than this share of ELM. Modifiers respect it too.
        waive: the checks that the rule is not meant to pass, each with the reason.
    """
    limits = {"male_threshold": male_threshold, "female_threshold": female_threshold, "elm_cap": elm_cap}
    if not isinstance(waive or {}, Mapping):
        raise TypeError('waive must give each check a reason, such as {"never_lower": "it follows the sex ratio"}')
    for check in waive or {}:
        if check not in WAIVABLE:
            raise ValueError(f"'{check}' cannot be waived, only: {', '.join(WAIVABLE)}")

    def declare(function: F) -> F:
        for name, limit in limits.items():
            if isinstance(limit, str) and limit not in signature(function).parameters:
                raise ValueError(f"{name} names '{limit}', which is not one of the rule's parameters")
        vars(function)["promises"] = Promises(limits, dict(waive or {}))
        return function

    return declare

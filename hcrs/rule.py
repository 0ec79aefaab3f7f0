"""A rule: a pure function of a `Status`, with values for its parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from annotated_types import Ge, Le

from hcrs.advice import Advice
from hcrs.status import Status

RuleFunction = Callable[..., float | Advice]
F = TypeVar("F", bound=RuleFunction)

# A scenario's values are checked against a parameter's annotation.
Fraction = Annotated[float, Ge(0), Le(1)]
Ratio = Annotated[float, Ge(0)]
"""May be `inf`, for no limit."""


class ParameterError(ValueError):
    """A rule's parameters do not make sense together."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter


def elementwise(function: F) -> F:
    """Mark a rule as one that also works when the quantities in its `Status` are NumPy arrays.

    The loop then calls it once for a whole block of replicates, which is faster. It must treat every
    element on its own: use the methods of `Advice` or `numpy.where`, and no `if` on a quantity.
    """
    vars(function)["elementwise"] = True
    return function


@dataclass(frozen=True)
class Rule:
    function: RuleFunction
    parameters: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""

    @property
    def is_elementwise(self) -> bool:
        return bool(getattr(self.function, "elementwise", False))

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter that has a value, defaults included."""
        after_status = list(inspect.signature(self.function).parameters.values())[1:]
        return {p.name: p.default for p in after_status if p.default is not p.empty} | dict(self.parameters)

    def __call__(self, status: Status) -> Advice:
        answer = self.function(status, **self.parameters)
        return answer if isinstance(answer, Advice) else Advice(answer)

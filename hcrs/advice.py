"""What a rule answers."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

_new = object.__new__


class Advice:
    """A TAC in tonnes of retained catch, with the reason for it.

    Start from the rule's formula and add its limits in order. The last one that binds becomes the reason:

        Advice(rate * status.mmb, "rate").capped(0.5 * status.elm, "elm_cap").closed(status.mmb < 5000, "low")

    `working` holds figures to show beside the TAC, such as `{"rate": 0.15}`. The methods work on arrays
    too, for `elementwise` rules.
    """

    __slots__ = ("caps", "steps", "tac", "working")

    def __init__(self, tac: float, reason: str = "rule", *, working: Mapping[str, float] | None = None) -> None:
        self.tac = tac
        self.working = working or {}
        self.steps: tuple[tuple[str, bool, float], ...] = ((reason, True, tac),)
        """Each reason in turn, whether it applied, and the TAC after it."""
        self.caps: tuple[tuple[str, float], ...] = ()
        """Each cap and its size, whether it bound or not."""

    @property
    def reason(self) -> str:
        """What set the TAC."""
        for reason, applied, _ in reversed(self.steps):
            if applied:
                return reason
        raise AssertionError("the first step always applies")

    def replaced(self, when: bool, tac: float, reason: str) -> "Advice":
        """This advice, but with another TAC if `when` is true."""
        advice = _new(Advice)
        advice.tac = self.tac if when is False else choose(when, tac, self.tac)
        advice.working, advice.caps = self.working, self.caps
        advice.steps = (*self.steps, (reason, when, advice.tac))
        return advice

    def capped(self, limit: float, reason: str) -> "Advice":
        """This advice, but no more than `limit`. Modifiers respect the cap too."""
        # A NaN limit must not pass for no limit: it becomes the TAC, where it is noticed.
        advice = self.replaced((self.tac > limit) | (limit != limit), limit, reason)
        advice.caps = (*self.caps, (reason, limit))
        return advice

    def closed(self, when: bool, reason: str) -> "Advice":
        """This advice, but with no fishery if `when` is true."""
        return self.replaced(when, 0.0, reason)

    def __float__(self) -> float:
        return float(self.tac)

    def __repr__(self) -> str:
        return f"Advice({self.tac!r}, {self.reason!r})" if np.ndim(self.tac) == 0 else f"Advice({self.tac!r})"


def choose(when: Any, value: Any, otherwise: Any) -> Any:
    """`numpy.where` that leaves single numbers as they are."""
    return np.where(when, value, otherwise) if isinstance(when, np.ndarray) else value if when else otherwise


def is_tac(answer: Any) -> bool:
    """Whether this is one finite number, 0 or more."""
    if type(answer) is not float:
        answer = answer[()] if isinstance(answer, np.ndarray) else answer
        if isinstance(answer, bool) or not isinstance(answer, Real):
            return False
    return 0 <= float(answer) < math.inf


def are_tacs(answer: Any) -> bool:
    """Whether this is a TAC, or an array of them."""
    if isinstance(answer, np.ndarray):
        return answer.dtype.kind in "fiu" and bool(answer.min() >= 0 and answer.max() < math.inf)
    return is_tac(answer)

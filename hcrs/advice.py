"""What a rule answers: the quantity that it controls, the amount, and the reasons."""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

Control = Literal["tac", "exploitation_rate", "effort"]
_new = object.__new__


class Amounts(NamedTuple):
    name: str
    noun: str
    wanted: str
    most: float


CONTROLS: dict[Control, Amounts] = {
    "tac": Amounts("TAC", "a TAC", "a TAC of 0 or more tonnes", sys.float_info.max),
    "exploitation_rate": Amounts("exploitation rate", "an exploitation rate", "an exploitation rate from 0 to 1", 1.0),
    "effort": Amounts("effort", "effort", "an effort of 0 or more times the recent one", sys.float_info.max),
}


class Advice:
    """A TAC in tonnes of retained catch, with the reason for it. See `advises` for other amounts.

    Start from the rule's formula and add its limits in order. The last one that binds becomes the reason:

        Advice(rate * status.mmb, "rate").capped(0.5 * status.elm, "elm_cap").closed(status.mmb < 5000, "low")

    `working` holds figures to show beside the TAC, such as `{"rate": 0.15}`. The methods work on arrays
    too, for `elementwise` rules.
    """

    __slots__ = ("amount", "caps", "control", "steps", "working")

    def __init__(self, tac: float, reason: str = "rule", *, working: Mapping[str, float] | None = None) -> None:
        self.amount = tac
        self.control: Control = "tac"
        self.working = working or {}
        self.steps: tuple[tuple[str, bool, float], ...] = ((reason, True, tac),)
        """Each reason in turn, whether it applied, and the TAC after it."""
        self.caps: tuple[tuple[str, float], ...] = ()
        """Each cap and its size, whether it bound or not."""

    @property
    def tac(self) -> float:
        """The `amount`, if it is a TAC."""
        if self.control != "tac":
            raise AttributeError(f"this advice is {CONTROLS[self.control].noun}, not a TAC. Read its 'amount'.")
        return self.amount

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
        advice.amount = self.amount if when is False else choose(when, tac, self.amount)
        advice.control, advice.working, advice.caps = self.control, self.working, self.caps
        advice.steps = (*self.steps, (reason, when, advice.amount))
        return advice

    def capped(self, limit: float, reason: str) -> "Advice":
        """This advice, but no more than `limit`. Modifiers respect the cap too."""
        # A NaN limit must not pass for no limit: it becomes the TAC, where it is noticed.
        advice = self.replaced((self.amount > limit) | (limit != limit), limit, reason)
        advice.caps = (*self.caps, (reason, limit))
        return advice

    def closed(self, when: bool, reason: str) -> "Advice":
        """This advice, but with no fishery if `when` is true."""
        return self.replaced(when, 0.0, reason)

    def __float__(self) -> float:
        return float(self.amount)

    def __repr__(self) -> str:
        return f"Advice({self.amount!r}, {self.reason!r})" if np.ndim(self.amount) == 0 else f"Advice({self.amount!r})"


def choose(when: Any, value: Any, otherwise: Any) -> Any:
    """`numpy.where` that leaves single numbers as they are."""
    return np.where(when, value, otherwise) if isinstance(when, np.ndarray) else value if when else otherwise


def is_amount(answer: Any, most: float = sys.float_info.max) -> bool:
    """Whether this is one number from 0 to `most`."""
    if type(answer) is not float:
        answer = answer[()] if isinstance(answer, np.ndarray) else answer
        if isinstance(answer, bool) or not isinstance(answer, Real):
            return False
    return 0 <= float(answer) <= most


def are_amounts(answer: Any, most: float = sys.float_info.max) -> bool:
    """Whether this is such a number, or an array of them."""
    if isinstance(answer, np.ndarray):
        return answer.dtype.kind in "fiu" and bool(answer.min() >= 0 and float(answer.max()) <= most)
    return is_amount(answer, most)

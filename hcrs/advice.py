"""What a rule answers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


class Advice:
    """A TAC in tonnes of retained catch, with the reason for it.

    Start from the rule's formula and add its limits in order. The last one that binds becomes the reason:

        Advice(rate * status.mmb, "rate").capped(0.5 * status.elm, "elm_cap").closed(status.mmb < 5000, "low")

    `working` holds figures to show beside the TAC, such as `{"rate": 0.15}`. The methods work on arrays
    too, for `elementwise` rules.
    """

    __slots__ = ("steps", "tac", "working")

    def __init__(self, tac: float, reason: str = "rule", *, working: Mapping[str, float] | None = None) -> None:
        self.tac = tac
        self.working = working or {}
        self.steps: tuple[tuple[str, bool], ...] = ((reason, True),)
        """Each reason in turn, and whether it applied."""

    @property
    def reason(self) -> str:
        """What set the TAC."""
        return next(reason for reason, applied in reversed(self.steps) if applied)

    def replaced(self, when: bool, tac: float, reason: str) -> "Advice":
        """This advice, but with another TAC if `when` is true."""
        changed: Any = np.where(when, tac, self.tac) if isinstance(when, np.ndarray) else tac if when else self.tac
        advice = Advice(changed, working=self.working)
        advice.steps = (*self.steps, (reason, when))
        return advice

    def capped(self, limit: float, reason: str) -> "Advice":
        """This advice, but no more than `limit`."""
        # A NaN limit must not pass for no limit: it becomes the TAC, where it is noticed.
        missing: Any = np.isnan(limit) if isinstance(limit, np.ndarray) else math.isnan(limit)
        return self.replaced((self.tac > limit) | missing, limit, reason)

    def closed(self, when: bool, reason: str) -> "Advice":
        """This advice, but with no fishery if `when` is true."""
        return self.replaced(when, 0.0, reason)

    def __float__(self) -> float:
        return float(self.tac)

    def __repr__(self) -> str:
        return f"Advice({self.tac!r}, {self.reason!r})" if np.ndim(self.tac) == 0 else f"Advice({self.tac!r})"

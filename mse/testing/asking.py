"""Asking a rule for one answer, and noting what it read and what went wrong."""

import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.advice import is_amount
from hcrs.controls import CONTROLS, Control
from hcrs.rule import Rule
from hcrs.status import QUANTITIES, ReadOnlyStatus
from mse.study.user_code import describe_exception
from mse.testing.time_limit import unanswered

Point = Mapping[str, float]
"""The quantities of one `Status`."""

_QUANTITIES = frozenset(QUANTITIES)


class Answer(NamedTuple):
    point: Point
    reads: set[str]
    """The quantities that the rule asked for, whether they were there or not."""
    advice: Advice | None
    fault: str = ""
    """Why there is no advice."""
    tampered: bool = False
    """Whether the rule changed its `Status`, or tried to."""

    @property
    def amount(self) -> float:
        """The TAC, rate or effort. NaN if the rule gave none."""
        return math.nan if self.advice is None else float(self.advice.amount)

    @property
    def reason(self) -> str:
        return "no answer" if self.advice is None else str(self.advice.reason)


class _WatchedStatus(Status):
    __slots__ = ("_reads",)

    def __getattribute__(self, name: str) -> Any:
        if name in _QUANTITIES:
            object.__getattribute__(self, "_reads").add(name)
        elif name == "__dict__":  # a rule that takes them all may use any
            object.__getattribute__(self, "_reads").add("*")
        return object.__getattribute__(self, name)


def ask(rule: Rule, point: Point) -> Answer:
    """The rule's answer. It never raises on the rule's account."""
    status, quantities = object.__new__(_WatchedStatus), dict(point)
    reads: set[str] = set()
    object.__setattr__(status, "__dict__", quantities)
    object.__setattr__(status, "_reads", reads)
    advice, fault, refused = None, "", False
    unanswered[threading.get_ident()] = quantities
    try:
        with np.errstate(all="ignore"):
            advice = rule(status)
    except (Exception, SystemExit) as error:
        fault, refused = f"raised {describe_exception(error)}", isinstance(error, ReadOnlyStatus)
        if isinstance(error, TypeError) and ("for ^" in fault or "bitwise_xor" in fault):
            fault += ". In Python a power is written **, not ^"
    del unanswered[threading.get_ident()]
    if advice is not None and not is_amount(advice.amount, CONTROLS[rule.control].most):
        fault = _not_an_amount(advice.amount, rule.control)
        advice = None
    if "*" in reads:
        reads = (reads - {"*"}) | (set() if fault else point.keys())
    return Answer(point, reads, advice, fault, refused or quantities != point)


def _not_an_amount(answer: object, control: Control) -> str:
    if answer is None:
        return "returned nothing (is a branch missing its return?)"
    shown = float(answer) if isinstance(answer, np.floating) else answer
    return f"returned {shown!r:.60}, not {CONTROLS[control].wanted}"

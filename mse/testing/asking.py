"""Asking a rule for one TAC, and noting what it read and what went wrong."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.advice import is_amount
from hcrs.rule import Rule
from hcrs.status import QUANTITIES, ReadOnlyStatus
from mse.study.user_code import describe_exception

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
    def tac(self) -> float:
        """NaN if the rule gave none."""
        return math.nan if self.advice is None else float(self.advice.tac)

    @property
    def reason(self) -> str:
        return "no TAC" if self.advice is None else str(self.advice.reason)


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
    try:
        with np.errstate(all="ignore"):
            advice = rule(status)
    except (Exception, SystemExit) as error:
        fault, refused = f"raised {describe_exception(error)}", isinstance(error, ReadOnlyStatus)
    if advice is not None and not is_amount(advice.tac):
        fault = _not_a_tac(advice.tac)
        advice = None
    if "*" in reads:
        reads = (reads - {"*"}) | (set() if fault else point.keys())
    return Answer(point, reads, advice, fault, refused or quantities != point)


def _not_a_tac(answer: object) -> str:
    if answer is None:
        return "returned nothing (is a branch missing its return?)"
    shown = float(answer) if isinstance(answer, np.floating) else answer
    return f"returned {shown!r:.60}, not a TAC of 0 or more tonnes"

"""Asking a rule for one answer, and noting what it read and what went wrong."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.advice import CONTROLS, Control, is_amount
from hcrs.rule import Rule
from hcrs.status import COUNTS, QUANTITIES, ReadOnlyStatus
from mse.user_code.isolation import unanswered
from mse.user_code.loader import describe_exception

Point = Mapping[str, float]
"""The quantities of one `Status`."""

_QUANTITIES = frozenset(QUANTITIES)
_ARRAYS = tuple(name for name in QUANTITIES if name not in COUNTS)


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


def ask_as_the_loop_may(rule: Rule, point: Point) -> Answer:
    """An `elementwise` rule that fails for single numbers still runs, so it is asked for a block of one."""
    answer = ask(rule, point)
    if answer.advice is not None or not rule.is_elementwise:
        return answer
    try:
        (amount,), (reason,), _ = ask_block(rule, [point])
    except (Exception, SystemExit):
        return answer
    advice = Advice(float(amount), reason)
    advice.control = rule.control
    return Answer(point, answer.reads, advice) if is_amount(amount, CONTROLS[rule.control].most) else answer


def ask_block(rule: Rule, points: Sequence[Point]) -> tuple[Any, Any, dict[str, int]]:
    """The amounts and reasons for points of one year, and each quantity that the rule changed, with where."""
    table = np.array([[point[name] for name in _ARRAYS] for point in points], dtype=float).T
    given, reasons = table.copy(), np.empty(len(points), dtype=object)
    with np.errstate(all="ignore"):
        advice = rule(Status(**{name: points[0][name] for name in COUNTS}, **dict(zip(_ARRAYS, given, strict=True))))
    amounts = np.broadcast_to(np.asarray(advice.amount, dtype=float), len(points))
    for reason, applied, _ in advice.steps:
        np.copyto(reasons, reason, where=applied)
    return amounts, reasons, {_ARRAYS[row]: int(position) for row, position in np.argwhere(table != given)[::-1]}


def _not_an_amount(answer: object, control: Control) -> str:
    if answer is None:
        return "returned nothing (is a branch missing its return?)"
    shown = float(answer) if isinstance(answer, np.floating) else answer
    return f"returned {shown!r:.60}, not {CONTROLS[control].wanted}"

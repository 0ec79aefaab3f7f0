"""Asking a rule for each replicate's TAC, and refusing an answer that is not one."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.rule import Rule
from mse.study.user_code import describe_exception
from operating_models.arrays import Floats, Integers


class Decision(NamedTuple):
    """One year's TACs, by replicate."""

    tac: Floats
    reason: Integers
    """An index into `Manager.reasons`."""


class RuleFailure(Exception):
    """A rule raised, or gave something that is not a TAC."""

    def __init__(self, problem: str, replicate: int, quantities: dict[str, float]) -> None:
        super().__init__(problem, replicate, quantities)
        self.problem, self.replicate, self.status = problem, replicate, Status(**quantities)


class Manager:
    """Applies one rule to a block of replicates, year after year."""

    def __init__(self, rule: Rule, replicates: range, last_tac: float) -> None:
        self._rule = rule
        self._replicates = replicates
        self._last_tac = np.full(len(replicates), last_tac)
        self._reasons: dict[str, int] = {}

    @property
    def reasons(self) -> tuple[str, ...]:
        """Every reason that the rule has given."""
        return tuple(self._reasons)

    def advise(self, year: int, estimates: dict[str, Floats]) -> Decision:
        quantities = {**estimates, "last_tac": self._last_tac}
        decision = self._advise_block(year, quantities) if self._rule.is_elementwise else None
        if decision is None:
            decision = self._advise_each(year, quantities)
        self._last_tac = decision.tac
        return decision

    def _advise_block(self, year: int, quantities: dict[str, Floats]) -> Decision | None:
        """`None` if anything is amiss: asking one replicate at a time then finds out which and why."""
        arrays: dict[str, Any] = {name: values.copy() for name, values in quantities.items()}
        tac, reason = np.empty(len(self._replicates)), np.empty(len(self._replicates), dtype=np.int64)
        try:
            with np.errstate(all="ignore"):
                advice = self._rule(Status(year=year, **arrays))
            np.copyto(tac, advice.tac)
            for text, applied in advice.steps:
                np.copyto(reason, self._reasons.setdefault(text, len(self._reasons)), where=applied)
        except Exception:
            return None
        return Decision(tac, reason) if tac.min() >= 0 and tac.max() < np.inf else None

    def _advise_each(self, year: int, quantities: dict[str, Floats]) -> Decision:
        tacs, reasons, known = [], [], self._reasons
        function, parameters, names = self._rule.function, self._rule.parameters, ("year", *quantities)
        rows = zip(*(values.tolist() for values in quantities.values()), strict=True)
        for replicate, row in zip(self._replicates, rows, strict=True):
            values = dict(zip(names, (year, *row), strict=True))
            try:
                answer = function(Status(**values), **parameters)
            except (Exception, SystemExit) as error:
                raise RuleFailure(f"raised {describe_exception(error)}", replicate, values) from None
            tac, reason = (answer.tac, answer.reason) if isinstance(answer, Advice) else (answer, "rule")
            if not is_tac(tac):
                raise RuleFailure(f"returned {tac!r:.60}, not a TAC of 0 or more tonnes", replicate, values)
            tacs.append(tac)
            reasons.append(known.setdefault(reason, len(known)))
        return Decision(np.array(tacs, dtype=float), np.array(reasons, dtype=np.int64))


def is_tac(answer: Any) -> bool:
    """Whether this is one finite number, 0 or more."""
    if type(answer) is not float:
        answer = answer[()] if isinstance(answer, np.ndarray) else answer
        if isinstance(answer, bool) or not isinstance(answer, Real):
            return False
    return 0 <= float(answer) < math.inf

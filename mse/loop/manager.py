"""Asking a rule for each replicate's TAC, and refusing an answer that is not one."""

import math
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.advice import are_tacs, is_tac
from hcrs.rule import Rule
from hcrs.status import UnavailableQuantity, unchecked_status
from mse.loop.memory import Memory, OwnAverages
from mse.study.user_code import describe_exception
from operating_models.arrays import Floats, Integers
from operating_models.model import OperatingModel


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

    def __init__(self, rule: Rule, replicates: range, model: OperatingModel) -> None:
        self._rule = rule
        self._replicates = replicates
        self._memory = Memory(len(replicates), last_tac=float(model.history.catch[-1]))
        years = rule.modifiers.average_years
        self._averages = OwnAverages(years, model) if years else None
        self._reasons: dict[str, int] = {}

    @property
    def reasons(self) -> tuple[str, ...]:
        """Every reason that the rule has given."""
        return tuple(self._reasons)

    def advise(self, year: int, estimates: dict[str, Floats]) -> Decision:
        shared = {"year": year, "years_in_force": self._memory.years_in_force}
        quantities = self._memory.recall(estimates)
        if self._averages:
            quantities |= self._averages.advance(year, estimates)
        decision = self._advise_block(shared, quantities) if self._rule.is_elementwise else None
        if decision is None:
            decision = self._advise_each(shared, quantities)
        self._memory.keep(estimates, decision.tac)
        return decision

    def _advise_block(self, shared: dict[str, int], quantities: dict[str, Floats]) -> Decision | None:
        """`None` if anything is amiss: asking one replicate at a time then finds out which and why."""
        arrays: dict[str, Any] = {name: values.copy() for name, values in quantities.items()}
        try:
            with np.errstate(all="ignore"):
                advice = self._rule(Status(**shared, **arrays))
            reason = np.empty(len(self._replicates), dtype=np.int64)
            return self._decision(advice, reason, first_step=0) if are_tacs(advice.tac) else None
        except Exception:
            return None

    def _advise_each(self, shared: dict[str, int], quantities: dict[str, Floats]) -> Decision:
        tacs, reasons, ceilings, known = [], [], [], self._reasons
        function, parameters = self._rule.function, self._rule.parameters
        needs_ceilings = self._rule.modifiers.can_raise_the_tac
        for replicate, values in zip(self._replicates, self._by_replicate(shared, quantities), strict=True):
            try:
                answer = function(unchecked_status(values), **parameters)
            except (Exception, SystemExit) as error:
                raise RuleFailure(f"raised {describe_exception(error)}", replicate, values) from None
            tac, reason = (answer.tac, answer.reason) if isinstance(answer, Advice) else (answer, "rule")
            if not is_tac(tac):
                raise RuleFailure(f"returned {tac!r:.60}, not a TAC of 0 or more tonnes", replicate, values)
            tacs.append(tac)
            reasons.append(known.setdefault(reason, len(known)))
            if needs_ceilings:
                caps = answer.caps if isinstance(answer, Advice) else ()
                ceilings.append(min([limit for _, limit in caps]) if caps else math.inf)
        decision = Decision(np.array(tacs, dtype=float), np.array(reasons, dtype=np.int64))
        return self._modified(decision, ceilings, shared, quantities) if self._rule.is_modified else decision

    def _by_replicate(self, shared: dict[str, int], quantities: dict[str, Floats]) -> list[dict[str, Any]]:
        # Filling copies of one dictionary, a quantity at a time, is the quickest way that was found.
        blank: dict[str, Any] = shared | dict.fromkeys(quantities)
        rows = [blank.copy() for _ in self._replicates]
        for name, values in quantities.items():
            for row, value in zip(rows, values.tolist(), strict=True):
                row[name] = value
        return rows

    def _modified(
        self, decision: Decision, ceilings: list[float], shared: dict[str, int], quantities: dict[str, Any]
    ) -> Decision:
        """Modifiers are elementwise even when the rule is not, so they take the whole block."""
        tac: Any = decision.tac
        ceiling: Any = np.array(ceilings) if ceilings else math.inf
        advice = Advice(tac)
        advice.caps = (("rule_cap", ceiling),)
        try:
            advice = self._rule.modified(advice, Status(**shared, **quantities))
        except UnavailableQuantity as error:
            first = shared | {name: float(values[0]) for name, values in quantities.items()}
            raise RuleFailure(f"promises a cap, but {error}", self._replicates[0], first) from None
        return self._decision(advice, decision.reason, first_step=1)

    def _decision(self, advice: Advice, reason: Integers, first_step: int) -> Decision:
        """Write the reasons of the advice's steps, from `first_step` on, over `reason`."""
        tac = np.empty(len(self._replicates))
        np.copyto(tac, advice.tac)
        for text, applied, _ in advice.steps[first_step:]:
            np.copyto(reason, self._reasons.setdefault(text, len(self._reasons)), where=applied)
        return Decision(tac, reason)

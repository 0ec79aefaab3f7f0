"""Asking a rule for each replicate's advice, and refusing an answer that is not advice."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hcrs import Advice, Status
from hcrs.advice import CONTROLS, are_amounts, is_amount
from hcrs.rule import Rule
from hcrs.status import UnavailableQuantity
from mse.estimators.interface import Hindsight
from mse.estimators.quantities import FirstOf
from mse.estimators.running_index import RunningIndex
from mse.loop.memory import Memory, OwnAverages
from mse.loop.statuses import Statuses
from mse.user_code.loader import describe_exception
from operating_models.arrays import Floats, Integers
from operating_models.model import OperatingModel


class Decision(NamedTuple):
    """One year's advice, by replicate."""

    amount: Floats
    """A TAC, an exploitation rate or effort, as the rule's `control` says."""
    reason: Integers
    """An index into `Manager.reasons`."""


class RuleFailure(Exception):
    """A rule raised, or gave something that is not advice."""

    def __init__(self, problem: str, replicate: int, quantities: dict[str, float]) -> None:
        super().__init__(problem, replicate, quantities)
        self.problem, self.replicate, self.status = problem, replicate, Status(**quantities)


class Manager:
    """Applies one rule to a block of replicates, year after year."""

    def __init__(self, rule: Rule, replicates: range, model: OperatingModel, index: RunningIndex | None = None) -> None:
        self._rule, self._control = rule, CONTROLS[rule.control]
        self._replicates = replicates
        self._memory = Memory(len(replicates), float(model.history.catch[-1]) if rule.control == "tac" else None)
        years = rule.modifiers.average_years
        self._averages = OwnAverages(years, model) if years else None
        self._index = index
        self._reasons: dict[str, int] = {}
        self._read: set[str] = set()

    @property
    def reasons(self) -> tuple[str, ...]:
        """Every reason that the rule has given."""
        return tuple(self._reasons)

    def advise(
        self,
        year: int,
        estimates: Mapping[str, Floats],
        indicators: Mapping[str, Floats] | None = None,
        hindsight: Hindsight | None = None,
    ) -> Decision:
        """An estimator's own value of one of the `indicators` takes its place."""
        shared = {"year": year, "years_in_force": self._memory.years_in_force}
        hindsight = hindsight or Hindsight()
        averages = self._averages.advance(year, estimates, hindsight) if self._averages else {}
        known = (estimates, indicators or {})
        if self._index:
            averages |= self._index.advance(
                FirstOf(*known), averages, hindsight if self._index.name in estimates else Hindsight()
            )
        quantities = FirstOf(averages, self._memory.recall(estimates, hindsight), *known)
        statuses = Statuses(shared, quantities, self._read)
        decision = self._advise_block(statuses) if self._rule.is_elementwise else None
        if decision is None:
            decision = self._advise_each(statuses)
        self._memory.keep(estimates, decision.amount)
        return decision

    def _advise_block(self, statuses: Statuses) -> Decision | None:
        """`None` if anything is amiss: asking one replicate at a time then finds out which and why."""
        try:
            with np.errstate(all="ignore"):
                advice = self._rule(statuses.together())
            if not are_amounts(advice.amount, self._control.most):
                return None
            return self._decision(advice, np.empty(len(self._replicates), dtype=np.int64), first_step=0)
        except Exception:
            return None

    def _advise_each(self, statuses: Statuses) -> Decision:
        amounts, reasons, ceilings, known = [], [], [], self._reasons
        function, parameters, most = self._rule.function, self._rule.parameters, self._control.most
        needs_ceilings = self._rule.modifiers.can_raise_the_tac
        for replicate, status in zip(self._replicates, statuses.one_by_one(len(self._replicates)), strict=True):
            try:
                answer = function(status, **parameters)
            except (Exception, SystemExit) as error:
                raise RuleFailure(f"raised {describe_exception(error)}", replicate, vars(status)) from None
            amount, reason = (answer.amount, answer.reason) if isinstance(answer, Advice) else (answer, "rule")
            if not is_amount(amount, most):
                raise RuleFailure(f"returned {amount!r:.60}, not {self._control.wanted}", replicate, vars(status))
            amounts.append(amount)
            reasons.append(known.setdefault(reason, len(known)))
            if needs_ceilings:
                caps = answer.caps if isinstance(answer, Advice) else ()
                ceilings.append(min([limit for _, limit in caps]) if caps else math.inf)
        decision = Decision(np.array(amounts, dtype=float), np.array(reasons, dtype=np.int64))
        return self._modified(decision, ceilings, statuses) if self._rule.is_modified else decision

    def _modified(self, decision: Decision, ceilings: list[float], statuses: Statuses) -> Decision:
        """Modifiers are elementwise even when the rule is not, so they take the whole block."""
        tac: Any = decision.amount
        ceiling: Any = np.array(ceilings) if ceilings else math.inf
        advice = Advice(tac)
        advice.caps = (("rule_cap", ceiling),)
        try:
            advice = self._rule.modified(advice, statuses.together())
        except UnavailableQuantity as error:
            raise RuleFailure(f"promises a cap, but {error}", self._replicates[0], statuses.whole(0)) from None
        return self._decision(advice, decision.reason, first_step=1)

    def _decision(self, advice: Advice, reason: Integers, first_step: int) -> Decision:
        """Write the reasons of the advice's steps, from `first_step` on, over `reason`."""
        amount = np.empty(len(self._replicates))
        np.copyto(amount, advice.amount)
        for text, applied, _ in advice.steps[first_step:]:
            np.copyto(reason, self._reasons.setdefault(text, len(self._reasons)), where=applied)
        return Decision(amount, reason)

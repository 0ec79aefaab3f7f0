"""`mse.check`: every check of one rule."""

import io
import math
import threading
from collections.abc import Callable, Collection, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from hcrs.declarations import WAIVABLE
from hcrs.rule import RuleFunction
from mse.checks.baselines import Loop, Record, grid, read_baseline, record, write_baseline
from mse.checks.decision_tables import decision_table
from mse.checks.differences import differences
from mse.estimators.quantities import absent_quantities
from mse.io.study_files import BUILT_IN_SCENARIOS, StudyFiles
from mse.probes import properties
from mse.probes.blocks import same_in_a_block
from mse.probes.findings import Finding, failed, status_text
from mse.probes.search import Search, jumps
from mse.study.lone_rule import find_rule
from mse.user_code import isolation
from operating_models.inputs.documents import built_in_names, find_document, flatten
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.validation import validate
from operating_models.stocks.schema import Stock

_PROPERTIES: tuple[Callable[[Search], Finding], ...] = (
    properties.gives_a_tac,
    properties.same_answer_twice,
    properties.leaves_inputs_alone,
    same_in_a_block,
    properties.never_lower,
    properties.closed_below_threshold,
    properties.within_elm_cap,
    properties.same_in_any_unit,
    properties.less_than_the_stock,
    jumps,
)


def suits_the_stock(search: Search, scenario: str) -> Finding:
    document = find_document(scenario, "scenario", BUILT_IN_SCENARIOS, Path())
    typed, changes = document.table.get("stock"), document.table.get("stock_changes", {})
    if not (isinstance(typed, str) and isinstance(changes, dict)):
        return Finding("skipped", "The scenario has no one stock. mse run checks each of its cases.")
    files = StudyFiles(document.folder, document.table.get("files", {}))
    stock = files.changed_stock(typed, files.stock(typed), flatten(changes), f"stock_changes in {document.name}")
    absent = absent_quantities(validate(Stock, stock))
    for name, reason in absent.items():
        if name in search.reads or name == search.rule.modifiers.index:
            return failed(f"The rule reads '{name}', and the stock '{typed}' {reason}. Change the rule, or the stock.")
    return Finding("passed", f"The stock '{typed}' has all that the rule reads.")


@dataclass(frozen=True, repr=False, eq=False)
class CheckResults:
    """What `mse.check` found. Weights are in tonnes, and a table that no check made is `None`."""

    rule: str
    checks: pd.DataFrame
    """One row for each: `check`, `outcome` (passed, failed, skipped or waived) and `detail`."""
    jumps: pd.DataFrame | None = None
    cases: pd.DataFrame | None = None
    """The decision table's rows, each with the expected TAC and the rule's."""
    changes: pd.DataFrame | None = None
    """The inputs whose TAC differs from the baseline's or the other rule's."""
    metrics: pd.DataFrame | None = None
    """Each metric of the short closed loop, old and new."""

    @property
    def passed(self) -> bool:
        return "failed" not in set(self.checks["outcome"])

    def __bool__(self) -> bool:
        """So that `assert mse.check(rule)` can fail."""
        return self.passed

    def __repr__(self) -> str:
        rows = self.checks.to_numpy().tolist()
        return "\n".join(
            f"{outcome:<8}{name}: " + detail.replace("\n", "\n" + " " * 8) for name, outcome, detail in rows
        )


def check(
    rule: str | RuleFunction,
    *,
    cases: str | Path | pd.DataFrame | None = None,
    baseline: str | Path | None = None,
    update: bool = False,
    against: str | RuleFunction | None = None,
    changes: Mapping[str, Any] | None = None,
    waive: Collection[str] = (),
    scenario: str | Path | None = None,
) -> CheckResults:
    """Search a rule's inputs for faults, and compare it with what is expected of it.

    Args:
        rule: a preset's name, `"file.py:function"`, `"scenario:rule"`, or a function.
        cases: a decision table: the quantities that the rule reads, and the expected `tac`.
        baseline: a file that records what the rule did before.
        update: record the baseline, and do not fail on how it has changed.
        against: another rule, or an older version, to compare with in place of a baseline.
        changes: other values for the rule's parameters and modifiers.
        waive: checks that the rule is not meant to pass, beyond those that it waives itself.
        scenario: the setting of the short closed loop, for `update` or `against`.

    Raises:
        InputError: the rule or a file cannot be read. A fault in the rule raises nothing: see `passed`.
    """
    checker = Checker(rule, cases, baseline, update, against, changes, waive, scenario, Path())
    findings = {name: run() for name, run in checker.checks().items()}
    rows = [(name, finding.outcome, finding.detail) for name, finding in findings.items()]
    tables = {name: table for finding in findings.values() for name, table in finding.tables.items()}
    return CheckResults(checker.subject.name, pd.DataFrame(rows, columns=["check", "outcome", "detail"]), **tables)


class Checker:
    """The checks of one rule, each to be run on its own. They share one search. Paths start from `folder`."""

    def __init__(
        self,
        rule: str | RuleFunction,
        cases: str | Path | pd.DataFrame | None,
        baseline: str | Path | None,
        update: bool,
        against: str | RuleFunction | None,
        changes: Mapping[str, Any] | None,
        waive: Collection[str],
        scenario: str | Path | None,
        folder: Path,
    ) -> None:
        if update and baseline is None:
            raise InputError("--update: there is no file to record. Add --baseline FILE.")
        if baseline is not None and against is not None:
            raise InputError("--against: a rule is compared with one thing at a time. Leave out this or --baseline.")
        if scenario is not None and not update and against is None:
            raise InputError("--scenario: only --update and --against take it. A baseline names its own.")
        waive = [waive] if isinstance(waive, str) else waive
        for name in waive:
            if name not in WAIVABLE:
                raise InputError(f"--waive: '{name}' is not a check that can be waived. {suggest(name, WAIVABLE)}")
        self.subject = find_rule(rule, changes, folder)
        self._other = None if against is None else find_rule(against, None, folder)
        self._cases = folder / Path(cases).expanduser() if isinstance(cases, str | Path) else cases
        self._baseline = None if baseline is None else folder / Path(baseline).expanduser()
        self._update, self._stalled = update, False
        self._waived = dict.fromkeys(waive, "Waived for this check.") | dict(self.subject.rule.promises.waived)
        is_path = scenario is not None and scenario not in built_in_names(BUILT_IN_SCENARIOS)
        self._scenario = str(folder / Path(str(scenario)).expanduser()) if is_path else scenario

    def checks(self) -> dict[str, Callable[[], Finding]]:
        checks: dict[str, Callable[[], Finding]] = {
            each.__name__: partial(self._property, each) for each in _PROPERTIES
        }
        if scenario := self.subject.scenario:
            checks["suits_the_stock"] = lambda: self._if_answered(suits_the_stock(self._search, scenario))
        if self._cases is not None:
            checks["decision_table"] = partial(decision_table, self.subject.rule, self._cases)
        if self._baseline is not None:
            checks["baseline"] = partial(self._record if self._update else self._compare, self._baseline)
        if self._other is not None:
            checks["comparison"] = self._compare_rules
        return {name: partial(self._guarded, run) for name, run in checks.items()}

    def _guarded(self, run: Callable[[], Finding]) -> Finding:
        if self._stalled:
            return Finding("skipped", "The rule does not always return.")
        try:
            # A rule that prints would do so ten thousand times.
            with redirect_stdout(io.StringIO()), isolation.time_limit():
                return run()
        except isolation.NoAnswer:
            self._stalled, point = True, isolation.unanswered.pop(threading.get_ident(), {})
            problem = f"The rule gave no answer in {isolation.SECONDS:g} seconds. Does a loop in it never end?"
            return failed(problem, status_text(point, point))

    @cached_property
    def _search(self) -> Search:
        return Search(self.subject.rule)

    def _property(self, holds: Callable[[Search], Finding]) -> Finding:
        name = holds.__name__
        if name in self._waived:
            return Finding("waived", self._waived[name])
        finding = self._if_answered(holds(self._search))
        if finding.outcome == "failed" and name in ("never_lower", "same_in_any_unit", "less_than_the_stock"):
            return failed(finding.detail, f'If that is meant: --waive {name}, or @promises(waive={{"{name}": "why"}}).')
        return finding

    def _if_answered(self, finding: Finding) -> Finding:
        """A pass means nothing when there was no answer to check."""
        if finding.outcome == "passed" and all(answer.advice is None for answer in self._search.answers):
            return Finding("skipped", "The rule never gives an answer.")
        return finding

    def _compare(self, path: Path) -> Finding:
        finding = self._changes_since(read_baseline(path), path.name)
        if finding.outcome == "failed":
            remedy = "If that is meant, record it with mse check and --update."
            return Finding("failed", f"{finding.detail}\n{remedy}", finding.tables)
        return finding

    def _record(self, path: Path) -> Finding:
        old = read_baseline(path) if path.exists() else None  # also refuses to overwrite some other file
        new = record(self.subject.rule, grid(self._search), self._loop(old.loop if old else None), self._search.typical)
        if new.loop_failure or any(math.isnan(decision.amount) for decision in new.decisions):
            return failed(f"{path} was not written, because the rule does not always answer.", new.loop_failure)
        since = self._changes_since(old, "the old baseline") if old and old.loop == new.loop else Finding("passed")
        write_baseline(path, new)
        detail = f"Recorded {len(new.decisions):,} decisions and {len(new.metrics)} metrics in {path}.\n{since.detail}"
        return Finding("passed", detail.strip(), since.tables)

    def _changes_since(self, old: Record, name: str) -> Finding:
        new = record(self.subject.rule, [decision.inputs for decision in old.decisions], old.loop, old.usual)
        return differences(old, new, name, self._search.reads)

    def _compare_rules(self) -> Finding:
        assert self._other is not None
        search = Search(self._other.rule)
        points, loop = grid(self._search, search), self._loop(None)
        old, new = (record(rule, points, loop, self._search.typical) for rule in (self._other.rule, self.subject.rule))
        return differences(old, new, self._other.name, self._search.reads | search.reads)

    def _loop(self, recorded: Loop | None) -> Loop:
        """In the scenario that was asked for, or recorded, or that the rule came from."""
        loop = recorded or Loop(self.subject.scenario or Loop().scenario)
        return loop._replace(scenario=str(self._scenario)) if self._scenario else loop

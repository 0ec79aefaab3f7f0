"""`mse check`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from mse.cli.options import parse_changes
from mse.cli.rule_options import RuleChanges, RuleName


def command(
    rule: RuleName,
    cases: Annotated[Path | None, Option(metavar="TABLE", help="A table of inputs and expected TACs.")] = None,
    baseline: Annotated[Path | None, Option(metavar="FILE", help="Compare with what this file records.")] = None,
    update: Annotated[bool, Option("--update", help="Record the baseline.")] = False,
    against: Annotated[str | None, Option(metavar="RULE", help="Compare with this rule, or older version.")] = None,
    changes: RuleChanges = None,
    waive: Annotated[list[str] | None, Option(metavar="CHECK", help="Leave out a check. May be repeated.")] = None,
    scenario: Annotated[
        str | None, Option("--scenario", metavar="SCENARIO", help="The closed loop for --update or --against.")
    ] = None,
) -> None:
    """Search a rule for faults, and compare it with what is expected of it."""
    from mse.checks.checker import check
    from mse.reporting.terminal.rule import show_checks

    results = check(
        rule,
        cases=cases,
        baseline=baseline,
        update=update,
        against=against,
        changes=parse_changes(changes),
        waive=waive or (),
        scenario=scenario,
    )
    show_checks(results)
    if not results.passed:
        raise Exit(1)

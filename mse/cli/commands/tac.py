"""`mse tac`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.options import parse_changes
from mse.cli.rule_options import RuleChanges, RuleName


def command(
    rule: RuleName,
    table: Annotated[Path, Argument(metavar="TABLE", help="Estimates, one row for each season.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the TACs and all their working as CSV.")] = None,
    changes: RuleChanges = None,
) -> None:
    """Apply a rule to real estimates, and show its working."""
    from mse.api.tac import tac
    from mse.reporting.terminal.console import say
    from mse.reporting.terminal.rule import show_tacs

    result = tac(rule, table, out=out, changes=parse_changes(changes))
    if unread := result.attrs["unread"]:
        say(f"Columns that {rule} did not read: {', '.join(unread)}.\n")
    show_tacs(rule, result)
    if out:
        say(f"\nThe full table is in {out}")

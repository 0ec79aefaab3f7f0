"""`mse new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it. Made if need be.")]) -> None:
    """Write a starter study: a scenario, a rule and its test."""
    from mse.api.new import new
    from mse.reporting.terminal.console import say

    scenario = new(folder)
    say(f"Wrote a starter study in {scenario.parent}. From that folder:\n")
    say(f"  mse run {scenario.name}    compares three rules, one of them from my_rules.py")
    say("  pytest                   tests that rule (pip install pytest, if you lack it)")

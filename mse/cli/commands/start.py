"""The commands that a new user starts with."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import mse


def list_command() -> None:
    """Show the built-in scenarios, stocks, rules, estimators and metrics."""
    from mse.reporting.terminal.console import console, plain_table, say

    for kind, entries in mse.catalogue().groupby("kind", sort=False):
        rows = entries[["name", "description"]].to_numpy().tolist()
        table = plain_table(f"{str(kind).capitalize()}s", ["Name", "Description"], rows, text_columns=2)
        table.show_header = False
        console().print(table)
        say("")


def new_command(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it. Made if need be.")]) -> None:
    """Write a starter study: a scenario, a rule and its test."""
    from mse.reporting.terminal.console import say

    scenario = mse.new(folder)
    say(f"Wrote a starter study in {scenario.parent}. From that folder:\n")
    say(f"  mse run {scenario.name}    compares three rules, one of them from my_rules.py")
    say("  pytest                   tests that rule (pip install pytest, if you lack it)")

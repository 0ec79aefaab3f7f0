"""`mse indicators examples`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def command(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write a small example table for each command."""
    from mse.indicators.example_tables import examples
    from mse.reporting.terminal.console import say

    for path in examples(folder):
        say(str(path))
    say("\nThe first line of each says where its figures are from.")

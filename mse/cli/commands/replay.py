"""`mse replay`."""

import traceback
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.options import Changes, parse_changes
from mse.errors import RunError


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")],
    rule: Annotated[str, Option(metavar="NAME", help="The rule to replay.")],
    replicate: Annotated[int, Option(metavar="N", help="The replicate to replay.")],
    case: Annotated[int, Option(metavar="N", help="The case to replay.")] = 1,
    use: Annotated[str | None, Option(metavar="FILE.py:NAME", help="Call this in place of the stored rule.")] = None,
    changes: Changes = None,
) -> None:
    """Simulate one replicate of a run again, to see why a rule failed or what it did.

    The rule and estimator files in the run folder are Python code that will be run. Replay only runs that you trust.
    """
    from mse.api.replay import replay
    from mse.reporting.terminal.run import show_replicate

    try:
        years = replay(run, rule=rule, replicate=replicate, case=case, use=use, changes=parse_changes(changes))
    except RunError as error:
        if error.__cause__ is not None:  # the rule's own traceback, which is what a replay is for
            traceback.print_exception(error.__cause__)
        raise
    show_replicate(years)

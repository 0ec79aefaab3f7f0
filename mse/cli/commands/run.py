"""`mse run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse
from mse.cli.options import Changes, parse_changes


def command(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A built-in scenario, or a scenario file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Replicates of each rule.")] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years to project, the burn-in included.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The random seed.")] = None,
    rules: Annotated[str | None, Option(metavar="A,B", help="Run only these rules.")] = None,
    estimator: Annotated[str | None, Option(metavar="NAME", help="Use this estimator.")] = None,
    changes: Changes = None,
    workers: Annotated[int | None, Option(metavar="N", help="Processes to use. Default: every core.")] = None,
) -> None:
    """Simulate a scenario's rules, and print how each performed."""
    from mse.reporting.terminal import show_results

    results = mse.run(
        scenario,
        out=out,
        replicates=replicates,
        years=years,
        seed=seed,
        rules=None if rules is None else [name.strip() for name in rules.split(",") if name.strip()],
        estimator=estimator,
        changes=parse_changes(changes),
        workers=workers,
        progress=True,
    )
    show_results(results)

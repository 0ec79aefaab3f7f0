"""`mse run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.options import Changes, Workers, parse_changes


def command(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A built-in scenario, or a scenario file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="A new run folder, or one to add to.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Replicates of each rule.")] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years to project, the burn-in included.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The random seed.")] = None,
    rules: Annotated[str | None, Option(metavar="A,B", help="Run only these rules.")] = None,
    estimator: Annotated[str | None, Option(metavar="NAME", help="Use this estimator.")] = None,
    changes: Changes = None,
    workers: Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
    trajectories: Annotated[
        bool | None, Option(help="Store every simulated year, or just the metrics.", show_default=False)
    ] = None,
    report: Annotated[bool | None, Option(help="Build report.html, or skip it.", show_default=False)] = None,
) -> None:
    """Simulate a scenario's rules, and print how each performed. If it stops, the same command finishes it.

    A scenario's rule, metric and estimator files are Python code that will be run, also from a run folder that
    someone sent you. Run only those that you trust.
    """
    from mse.api.results import RulesFailed
    from mse.api.run import run
    from mse.reporting.terminal.run import show_results

    try:
        results = run(
            scenario,
            out=out,
            replicates=replicates,
            years=years,
            seed=seed,
            rules=None if rules is None else [name.strip() for name in rules.split(",") if name.strip()],
            estimator=estimator,
            changes=parse_changes(changes),
            trajectories=trajectories,
            report=report,
            workers=workers,
            cluster=cluster,
            progress=True,
        )
    except RulesFailed as error:
        show_results(error.results)
        raise
    show_results(results)

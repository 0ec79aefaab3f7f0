"""The commands that make runs, and those that read them."""

import traceback
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import mse
from mse.cli.options import Changes, Workers, formats_option, parse_changes, split_list
from mse.errors import RunError
from operating_models.inputs.documents import parse_value
from operating_models.inputs.errors import InputError

_LEVEL = "METRIC=VALUE"


def run_command(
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
    from mse.reporting.terminal.run import show_results

    try:
        results = mse.run(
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


def replay_command(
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
    from mse.reporting.terminal.run import show_replicate

    try:
        years = mse.replay(run, rule=rule, replicate=replicate, case=case, use=use, changes=parse_changes(changes))
    except RunError as error:
        if error.__cause__ is not None:  # the rule's own traceback, which is what a replay is for
            traceback.print_exception(error.__cause__)
        raise
    show_replicate(years)


def report_command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a finished run.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Default: report.html in that folder.")] = None,
) -> None:
    """Rebuild a run's report from its stored results: one web page that opens offline."""
    from mse.reporting.terminal.console import say

    say(f"The report is {mse.report(run, out=out)}")


def export_command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a finished run.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write. The default is RUN/export.")] = None,
    formats: Annotated[
        list[str] | None, formats_option("Any of csv, xlsx, md, png, svg and pdf. The default is xlsx,png.")
    ] = None,
    only: Annotated[list[str] | None, Option(metavar="A,B", help="Write only these tables and figures.")] = None,
    case: Annotated[int | None, Option(metavar="N", help="Draw this case of a sweep.")] = None,
    rule: Annotated[str | None, Option(metavar="NAME", help="Draw this rule's years.")] = None,
    reference: Annotated[str | None, Option(metavar="NAME", help="Draw differences from this rule.")] = None,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Draw this metric, in place of the mean TAC or catch.")
    ] = None,
    against: Annotated[str | None, Option(metavar="NAME", help="The trade-off's horizontal axis.")] = None,
) -> None:
    """Write a run's tables as CSV, xlsx or Markdown, and its figures as PNG, SVG or PDF."""
    from mse.reporting.terminal.console import say

    given = {"case": case, "rule": rule, "reference": reference, "metric": metric, "against": against}
    choices = {name: choice for name, choice in given.items() if choice is not None}
    for path in mse.export(run, out or run / "export", formats=split_list(formats), only=split_list(only), **choices):
        say(str(path))


def compare_command(
    a: Annotated[Path, Argument(metavar="RUN_A", help="The run from which differences are measured.")],
    b: Annotated[Path, Argument(metavar="RUN_B", help="The run to compare with it.")],
    rules: Annotated[list[str] | None, Option(metavar="A,B", help="Compare only these rules.")] = None,
    metrics: Annotated[list[str] | None, Option(metavar="A,B", help="Compare only these metrics.")] = None,
    everything: Annotated[bool, Option("--all", help="Show every figure, not only those beyond error.")] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the full tables here.")] = None,
    formats: Annotated[list[str] | None, formats_option("For --out: any of csv (the default), xlsx and md.")] = None,
) -> None:
    """Show what differs between two runs, and whether that exceeds Monte Carlo error."""
    from mse.api.export import export, formats_for
    from mse.reporting.terminal.comparison import show_comparison
    from mse.reporting.terminal.console import say

    chosen = formats_for(out, split_list(formats), ["csv"])
    comparison = mse.compare(a, b, rules=split_list(rules), metrics=split_list(metrics))
    if out is not None:
        export(comparison, out, formats=chosen)
    show_comparison(comparison, everything=everything)
    if out is not None:
        say(f"The full tables are in {out}")


def tune_command(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A built-in scenario, or a scenario file.")],
    rule: Annotated[str, Option(metavar="NAME", help="The rule to tune: one of the scenario's, or a preset.")],
    vary: Annotated[list[str], Option(metavar="PARAMETER=LOW:HIGH", help="A range to search. May be repeated.")],
    target: Annotated[
        list[str] | None, Option(metavar=_LEVEL, help="The level to meet. VALUE may name a rule.")
    ] = None,
    maximise: Annotated[
        str | None, Option("--maximise", "--maximize", metavar="METRIC", help="Seek its highest value.")
    ] = None,
    minimise: Annotated[
        str | None, Option("--minimise", "--minimize", metavar="METRIC", help="Seek its lowest value.")
    ] = None,
    at_most: Annotated[list[str] | None, Option(metavar=_LEVEL, help="An upper limit. May be repeated.")] = None,
    at_least: Annotated[list[str] | None, Option(metavar=_LEVEL, help="A lower limit. May be repeated.")] = None,
    each_model: Annotated[bool, Option("--each-model", help="Tune in each operating model on its own.")] = False,
    candidates: Annotated[int, Option(metavar="N", help="The most to try.")] = 400,
    fresh_replicates: Annotated[
        int | None, Option(metavar="N", help="Replicates to confirm on. Default: four times the search's.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Keep the work here, and go on from it.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Replicates of each candidate.")] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years to project, the burn-in included.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The search's random seed.")] = None,
    estimator: Annotated[str | None, Option(metavar="NAME", help="Use this estimator.")] = None,
    changes: Changes = None,
    workers: Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
) -> None:
    """Find the values of a rule's parameters that meet a goal, and confirm them.

    For example: mse tune tanner --rule HCR4_1 --vary max_rate=0.05:0.3 --target p_below_bmsy=0.1
    """
    from mse.reporting.terminal.tuning import show_tuning

    ranges: dict[str, Any] = {
        name: [parse_value(end.strip()) for end in ends.split(":")]
        for name, ends in _assignments(vary, "--vary", "max_rate=0.1:0.3").items()
    }
    tuning = mse.tune(
        scenario,
        rule=rule,
        vary=ranges,
        target=_levels(target, "--target"),
        maximise=maximise,
        minimise=minimise,
        at_most=_levels(at_most, "--at-most"),
        at_least=_levels(at_least, "--at-least"),
        each_model=each_model,
        candidates=candidates,
        fresh_replicates=fresh_replicates,
        out=out,
        replicates=replicates,
        years=years,
        seed=seed,
        estimator=estimator,
        changes=parse_changes(changes),
        workers=workers,
        cluster=cluster,
        progress=True,
    )
    show_tuning(tuning)
    if not tuning.met:
        raise Exit(1)


def _levels(typed: list[str] | None, option: str) -> dict[str, Any]:
    return {name: parse_value(value) for name, value in _assignments(typed, option, "p_below_bmsy=0.1").items()}


def _assignments(typed: list[str] | None, option: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in typed or []:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"{option}: '{assignment}' has no value. Write it like {example}.")
        if name in found:
            raise InputError(f"{option}: {name} is given twice. Remove one.")
        found[name] = value
    return found

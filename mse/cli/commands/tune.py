"""`mse tune`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mse.cli.options import Changes, Workers, parse_changes
from operating_models.inputs.documents import parse_value
from operating_models.inputs.errors import InputError

_LEVEL = "METRIC=VALUE"


def command(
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
    from mse.tuning.tuner import tune

    ranges: dict[str, Any] = {
        name: [parse_value(end.strip()) for end in ends.split(":")]
        for name, ends in _assignments(vary, "--vary", "max_rate=0.1:0.3").items()
    }
    tuning = tune(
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

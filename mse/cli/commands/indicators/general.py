"""The commands that belong to neither paper."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mse
from mse.cli.commands.indicators.options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.options import with_sampling_options

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


def depletion_command(
    table: Annotated[Path, table_argument("Columns catch and effort, with a row for each period, in order.")],
    method: Annotated[str, Option(metavar="leslie|delury", help="CPUE on catch, or log CPUE on effort.")] = "leslie",
    mid_period: Annotated[
        bool, Option("--mid-period/--start-of-period", help="How far into each period to accumulate catch or effort.")
    ] = True,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Initial abundance and catchability, from a falling catch rate."""
    deliver(
        lambda: mse.indicators.depletion(table, method=method, mid_period=mid_period, columns=parse_columns(columns)),
        out,
        formats,
    )


@with_sampling_options()
def mixed_model_command(
    table: Annotated[Path, table_argument("The columns that the formula names.")],
    formula: Annotated[str, Argument(metavar="FORMULA", help="As in lme4: 'count ~ soak + (1 | area)'.")],
    family: Annotated[str, Option(metavar="NAME", help="gaussian, binomial or negative-binomial.")] = "gaussian",
    trials: Annotated[str | None, Option(metavar="COLUMN", help="What a binomial response is out of.")] = None,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="Each row's weight.")] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """Fit any mixed model."""
    deliver(
        lambda: mse.indicators.mixed_model(
            table,
            formula,
            family=family,
            trials=trials,
            weights=weights,
            sampling=sampling,
            columns=parse_columns(columns),
        ),
        out,
        formats,
        slow=True,
    )


def examples_command(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write a small example table for each command."""
    from mse.reporting.terminal.console import say

    for path in mse.indicators.examples(folder):
        say(str(path))
    say("\nThe first line of each says where its figures are from.")

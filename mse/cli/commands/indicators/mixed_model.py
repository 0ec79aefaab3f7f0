"""`mse indicators mixed-model`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.sampling_options import with_sampling_options

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options()
def command(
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
    from mse.indicators.mixed.modelling import mixed_model

    deliver(
        lambda: mixed_model(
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

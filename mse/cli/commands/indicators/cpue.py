"""`mse indicators cpue`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.sampling_options import with_sampling_options

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options()
def command(
    table: Annotated[Path, table_argument("A row for each trap: year, count, and any of location, soak, bait...")],
    count: Annotated[str, Option(metavar="COLUMN", help="The column of crab caught.")] = "count",
    formula: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Your own model. Repeat it to compare several by WAIC.")
    ] = None,
    compare: Annotated[
        bool, Option("--compare", help="Also fit the smaller models, and use the best by WAIC.")
    ] = False,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """Standardise survey traps' catches into an index, with draws."""
    from mse.indicators.dungeness.standardising import cpue

    deliver(
        lambda: cpue(
            table, count=count, formula=formula, compare=compare, sampling=sampling, columns=parse_columns(columns)
        ),
        out,
        formats,
        slow=True,
    )

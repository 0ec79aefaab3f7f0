"""`mse indicators discards`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.sampling_options import with_sampling_options

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options()
def command(
    table: Annotated[Path, table_argument("Columns year, day, soak, caught and discarded; perhaps division and area.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """The yearly share discarded, by a binomial mixed model."""
    from mse.indicators.snow_crab.standardising import discards

    deliver(lambda: discards(table, sampling=sampling, columns=parse_columns(columns)), out, formats, slow=True)

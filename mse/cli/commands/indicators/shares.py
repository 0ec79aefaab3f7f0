"""`mse indicators shares`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.sampling_options import with_sampling_options

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options()
def command(
    table: Annotated[Path, table_argument("Columns year, period, females, soft_females, legals, soft_legals.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """The soft-shell and female shares of the catch, by period."""
    from mse.indicators.dungeness.catch_shares import shares

    deliver(lambda: shares(table, sampling=sampling, columns=parse_columns(columns)), out, formats, slow=True)

"""`mse indicators outlook`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, deliver, parse_columns, table_argument
from mse.cli.sampling_options import with_sampling_options
from mse.cli.snow_crab_options import (
    CLUTCH_FULLNESS,
    CPUE,
    DISCARDS,
    REMOVALS,
    ClutchFullness,
    Cpue,
    DiscardShare,
    MaxEri,
    NaoLag,
    parse_lags,
    parse_weights,
)

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options(target_acceptance=0.95)
def command(
    table: Annotated[
        Path,
        table_argument(
            "Columns year, biomass, landings and cpue; perhaps division, exploitable_ratio, nao, "
            "discard_share, week, trap_biomass and clutch_fullness."
        ),
    ],
    landings: Annotated[
        list[str] | None,
        Option(metavar="WEIGHT", help="Landings to try. Repeatable. The default is a range around last season's."),
    ] = None,
    division: Annotated[str | None, Option(metavar="NAME", help="Predict only this division.")] = None,
    nao_lag: NaoLag = None,
    clutch_fullness: ClutchFullness = CLUTCH_FULLNESS,
    cpue: Cpue = CPUE,
    discard_share: DiscardShare = DISCARDS,
    max_eri: MaxEri = REMOVALS,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """Next season's CPUE, discards and zones, for a range of landings."""
    from mse.indicators.snow_crab.outlooks import outlook

    deliver(
        lambda: outlook(
            table,
            landings=parse_weights(landings),
            division=division,
            nao_lag=parse_lags(nao_lag),
            clutch_fullness=clutch_fullness,
            cpue=cpue,
            discard_share=discard_share,
            max_eri=max_eri,
            sampling=sampling,
            columns=parse_columns(columns),
        ),
        out,
        formats,
        slow=True,
    )

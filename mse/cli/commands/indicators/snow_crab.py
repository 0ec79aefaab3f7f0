"""The commands for the framework of Mullowney et al. (2018)."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mse
from mse.cli.commands.indicators.options import (
    Columns,
    Formats,
    Out,
    columns_option,
    deliver,
    parse_columns,
    table_argument,
)
from mse.cli.options import with_sampling_options
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling

Pair = tuple[float, float]
_PAIR = "LIMIT UPPER"
# As in `hcrs.zones`, which would bring NumPy into `mse --help`.
CLUTCH_FULLNESS, CPUE, DISCARDS, REMOVALS = (0.6, 0.8), (5.0, 12.5), (0.3, 0.15), (0.24, 0.63)
ClutchFullness = Annotated[Pair, Option(metavar=_PAIR, help="The reference points of the share with full clutches.")]
Cpue = Annotated[Pair, Option(metavar=_PAIR, help="The reference points of CPUE, in the table's unit.")]
DiscardShare = Annotated[Pair, Option(metavar=_PAIR, help="The reference points of the share discarded.")]
MaxEri = Annotated[Pair, Option(metavar=_PAIR, help="The highest exploitation rate index at each reference point.")]
NaoLag = Annotated[
    list[str] | None,
    Option(
        metavar="N|DIVISION=N", help="The years by which CPUE follows the NAO: 7 unless given. Repeatable by division."
    ),
]


def parse_lags(typed: list[str] | None) -> int | dict[str, int]:
    parts = [text.rpartition("=") for text in typed or []]
    if not all(lag.strip().isdecimal() and (name or len(parts) == 1) for name, _, lag in parts):
        raise InputError("--nao-lag: give one number of years, such as 7, or one for each division, such as north=8.")
    lags = {name.strip(): int(lag) for name, _, lag in parts}
    if len(lags) < len(parts):
        raise InputError("--nao-lag: a division is given two lags. Give each one.")
    return lags.get("", lags)


def parse_weights(typed: list[str] | None) -> list[float | str] | None:
    """A bare number is tonnes."""
    return [float(text) if text.replace(".", "", 1).isdecimal() else text for text in typed] if typed else None


@with_sampling_options()
def logbook_cpue_command(
    table: Annotated[
        Path, table_argument("Columns year, day, soak, catch (kg) and effort (traps); perhaps division and area.")
    ],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """Yearly CPUE from logbooks, by a linear mixed model."""
    deliver(
        lambda: mse.indicators.logbook_cpue(table, sampling=sampling, columns=parse_columns(columns)),
        out,
        formats,
        slow=True,
    )


@with_sampling_options()
def discards_command(
    table: Annotated[Path, table_argument("Columns year, day, soak, caught and discarded; perhaps division and area.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """The yearly share discarded, by a binomial mixed model."""
    deliver(
        lambda: mse.indicators.discards(table, sampling=sampling, columns=parse_columns(columns)),
        out,
        formats,
        slow=True,
    )


def clutches_command(
    table: Annotated[
        Path, table_argument("Columns year, females and full; perhaps division, and stratum with stratum_area.")
    ],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """The share of mature females with full clutches, over two years."""
    deliver(lambda: mse.indicators.clutches(table, columns=parse_columns(columns)), out, formats)


def biomass_command(
    table: Annotated[Path, table_argument("The logbook: year, day, catch (kg) and effort (traps); perhaps division.")],
    surveys: Annotated[
        Path,
        Argument(metavar="SURVEYS", help="Columns year, survey and landings (t); perhaps division and survey_timing."),
    ],
    trim: Annotated[float, Option(metavar="SHARE", help="The effort to leave out at each end of a season.")] = 0.05,
    smoothing: Annotated[
        float, Option(metavar="WEIGHT", help="The newest year's weight in the survey's catchability.")
    ] = 0.3,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    surveys_columns: Annotated[list[str] | None, columns_option("surveys")] = None,
) -> None:
    """Biomass from DeLury depletion and a survey, and the exploitation rate index."""
    deliver(
        lambda: mse.indicators.biomass(
            table,
            surveys,
            trim=trim,
            smoothing=smoothing,
            columns=parse_columns(columns),
            surveys_columns=parse_columns(surveys_columns),
        ),
        out,
        formats,
    )


def saturation_command(
    table: Annotated[Path, table_argument("Columns year, biomass and cpue; perhaps division.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """CPUE as a saturating curve of biomass."""
    deliver(lambda: mse.indicators.saturation(table, columns=parse_columns(columns)), out, formats)


def limits_command(
    table: Annotated[
        Path,
        table_argument(
            "Columns year and any of clutch_fullness, cpue and discard_share; perhaps division, "
            "biomass, recruits and pre_recruits."
        ),
    ],
    productive: Annotated[float, Option(metavar="CPUE", help="The catch rate that counts as a recovery.")] = CPUE[0],
    years_to_recruit: Annotated[int, Option(metavar="N", help="From a clutch to its first season in the fishery.")] = 8,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="DIVISION", help="Leave it out of CPUE's history and high-low methods. Repeatable."),
    ] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Reference points for clutches, CPUE and discards, by five methods."""
    deliver(
        lambda: mse.indicators.limits(
            table,
            productive=productive,
            years_to_recruit=years_to_recruit,
            exclude=exclude or (),
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )


def removals_command(
    table: Annotated[Path, table_argument("Columns year, eri and cpue; perhaps division, nao and discard_share.")],
    nao_lag: NaoLag = None,
    chance: Annotated[float, Option(metavar="P", help="How often an outcome must occur to count as likely.")] = 0.75,
    same_year: Annotated[
        bool, Option("--same-year", help="Take the changes since the year before, not by the year after.")
    ] = False,
    cpue: Cpue = CPUE,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """The exploitation rates to allow at the limit and the upper reference."""
    deliver(
        lambda: mse.indicators.removals(
            table,
            nao_lag=parse_lags(nao_lag),
            chance=chance,
            same_year=same_year,
            cpue=cpue,
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )


def three_indicators_command(
    table: Annotated[
        Path, table_argument("Columns year, clutch_fullness, cpue and discard_share; perhaps division and eri.")
    ],
    clutch_fullness: ClutchFullness = CLUTCH_FULLNESS,
    cpue: Cpue = CPUE,
    discard_share: DiscardShare = DISCARDS,
    max_eri: MaxEri = REMOVALS,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Stock status by clutch fullness, CPUE and discards."""
    deliver(
        lambda: mse.indicators.three_indicators(
            table,
            clutch_fullness=clutch_fullness,
            cpue=cpue,
            discard_share=discard_share,
            max_eri=max_eri,
            columns=parse_columns(columns),
        ),
        out,
        formats,
    )


@with_sampling_options(target_acceptance=0.95)
def outlook_command(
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
    deliver(
        lambda: mse.indicators.outlook(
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

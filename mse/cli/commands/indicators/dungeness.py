"""The commands for the methods of Aulthouse et al. (2023)."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import mse
from mse.cli.commands.indicators.options import (
    Columns,
    Formats,
    Out,
    Years,
    columns_option,
    deliver,
    parse_columns,
    table_argument,
)
from mse.cli.options import with_sampling_options
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling


@with_sampling_options()
def cpue_command(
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
    deliver(
        lambda: mse.indicators.cpue(
            table, count=count, formula=formula, compare=compare, sampling=sampling, columns=parse_columns(columns)
        ),
        out,
        formats,
        slow=True,
    )


def reference_points_command(
    table: Annotated[Path, table_argument("Columns year and index, and draw if it holds posterior draws.")],
    years: Years = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Reference points from an index's mean and maximum."""
    deliver(lambda: mse.indicators.reference_points(table, years=years, columns=parse_columns(columns)), out, formats)


def stock_recruit_command(
    table: Annotated[Path, table_argument("Columns year, index (of spawners) and recruits.")],
    recruits: Annotated[
        Path | None, Option(metavar="TABLE", help="Take the recruits from the index of this table.")
    ] = None,
    lag: Annotated[int, Option(metavar="YEARS", help="From spawning to recruiting.")] = 4,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    recruits_columns: Annotated[list[str] | None, columns_option("recruits")] = None,
) -> None:
    """Reference points from a Beverton-Holt curve."""
    deliver(
        lambda: mse.indicators.stock_recruit(
            table,
            recruits=recruits,
            lag=lag,
            columns=parse_columns(columns),
            recruits_columns=parse_columns(recruits_columns),
        ),
        out,
        formats,
    )


@with_sampling_options()
def shares_command(
    table: Annotated[Path, table_argument("Columns year, period, females, soft_females, legals, soft_legals.")],
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    *,
    sampling: "Sampling",
) -> None:
    """The soft-shell and female shares of the catch, by period."""
    deliver(
        lambda: mse.indicators.shares(table, sampling=sampling, columns=parse_columns(columns)), out, formats, slow=True
    )


def exploitation_command(
    table: Annotated[Path, table_argument("Columns year, period, catch and effort.")],
    leslie_periods: Annotated[int, Option(metavar="N", help="Periods at the start of the season to regress.")] = 4,
    relative_catchability: Annotated[
        str | None, Option(metavar="A,B", help="For each period. The default is 1 in those, then 0.5, 0.45...")
    ] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Each period's exploitation rate, from logbooks."""

    try:
        scaling = None if relative_catchability is None else [float(text) for text in relative_catchability.split(",")]
    except ValueError:
        raise InputError("--relative-catchability: write numbers between commas, like 1,1,1,1,0.5.") from None
    deliver(
        lambda: mse.indicators.exploitation(
            table, leslie_periods=leslie_periods, relative_catchability=scaling, columns=parse_columns(columns)
        ),
        out,
        formats,
    )


def seasonal_command(
    table: Annotated[Path, table_argument("Columns period, exploitation_rate and the three shares.")],
    alpha: Annotated[float, Option(metavar="X", help="The Beverton-Holt asymptote.")],
    beta: Annotated[float, Option(metavar="X", help="The female CPUE that gives half of it.")],
    shares: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Take soft_female_share, soft_legal_share and female_share from here."),
    ] = None,
    lrp: Annotated[float | None, Option(metavar="INDEX", help="The empirical limit reference point.")] = None,
    usr: Annotated[float | None, Option(metavar="INDEX", help="The empirical upper stock reference.")] = None,
    step: Annotated[float, Option(metavar="INDEX", help="Between the 40 unfished CPUEs.")] = 0.1,
    natural_mortality: Annotated[float, Option(metavar="X", help="Per year.")] = 0.97,
    females_per_legal_male: Annotated[float, Option(metavar="X", help="When the season opens.")] = 1.5,
    soft_handling_mortality: Annotated[float, Option(metavar="P", help="Of released soft females.")] = 0.25,
    hard_handling_mortality: Annotated[float, Option(metavar="P", help="Of released hard females.")] = 0.05,
    new_female_share: Annotated[
        float, Option(metavar="P", help="Of a period's soft females, those new to the traps.")
    ] = 0.0525,
    female_catchability: Annotated[float, Option(metavar="X", help="Female CPUE over female numbers.")] = 0.0001,
    widths: Annotated[
        Path | None, Option(metavar="TABLE", help="Work out the new female share from soft females' width (mm).")
    ] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
    shares_columns: Annotated[list[str] | None, columns_option("shares")] = None,
    widths_columns: Annotated[list[str] | None, columns_option("widths")] = None,
) -> None:
    """Reference points from simulated seasons, with sensitivities."""
    deliver(
        lambda: mse.indicators.seasonal(
            table,
            alpha=alpha,
            beta=beta,
            shares=shares,
            lrp=lrp,
            usr=usr,
            step=step,
            natural_mortality=natural_mortality,
            females_per_legal_male=females_per_legal_male,
            soft_handling_mortality=soft_handling_mortality,
            hard_handling_mortality=hard_handling_mortality,
            new_female_share=new_female_share,
            female_catchability=female_catchability,
            widths=widths,
            columns=parse_columns(columns),
            shares_columns=parse_columns(shares_columns),
            widths_columns=parse_columns(widths_columns),
        ),
        out,
        formats,
    )


def status_command(
    table: Annotated[Path, table_argument("Columns year and index, and draw if it holds posterior draws.")],
    window: Annotated[int, Option(metavar="YEARS", help="The length of the running median.")] = 3,
    basis: Annotated[str, Option(metavar="mean|max", help="Which empirical reference points to use.")] = "mean",
    years: Years = None,
    lrp: Annotated[float | None, Option(metavar="INDEX", help="A fixed limit reference point instead.")] = None,
    usr: Annotated[float | None, Option(metavar="INDEX", help="A fixed upper stock reference instead.")] = None,
    out: Out = None,
    formats: Formats = None,
    columns: Columns = None,
) -> None:
    """Each year's zone, by an index's running median."""
    deliver(
        lambda: mse.indicators.status(
            table, window=window, basis=basis, years=years, lrp=lrp, usr=usr, columns=parse_columns(columns)
        ),
        out,
        formats,
    )

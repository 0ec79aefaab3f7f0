"""`mse indicators seasonal`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli.indicator_options import Columns, Formats, Out, columns_option, deliver, parse_columns, table_argument


def command(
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
    from mse.indicators.dungeness.simulating import seasonal

    deliver(
        lambda: seasonal(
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

"""What the snow crab subcommands of `mse indicators` share."""

from typing import Annotated

from typer import Option

from operating_models.inputs.errors import InputError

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

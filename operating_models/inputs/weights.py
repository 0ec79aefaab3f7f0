"""Weights as users type them: tonnes, or text such as "5 million lb"."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

WeightUnit = Literal["t", "kt", "kg", "lb", "million lb"]

_POUND = 0.45359237e-3
TONNES_PER: dict[WeightUnit, float] = {
    "t": 1,
    "kt": 1e3,
    "kg": 1e-3,
    "lb": _POUND,
    "million lb": 1e6 * _POUND,
}

# "ton" and "mt" are left out: they mean different weights to different people.
_SPELLINGS: dict[WeightUnit, str] = {
    "t": r"t|tonnes?",
    "kt": r"kt|kilotonnes?|thousand (t|tonnes)",
    "kg": r"kg",
    "lb": r"lbs?|pounds?",
    "million lb": r"(million |m ?)(lbs?|pounds?)",
}
# A comma must be a thousands separator, so that "2,5 kt" is refused.
_WEIGHT = re.compile(r"(?P<number>[1-9]\d{0,2}(,\d{3})+(\.\d+)?|\d*\.?\d+(e[+-]?\d+)?) ?(?P<unit>[a-z ]+)\.?")


def split_weight(weight: Any) -> tuple[float, WeightUnit]:
    """The number and the unit of a weight. A bare number is tonnes."""
    if isinstance(weight, int | float) and not isinstance(weight, bool) and 0 <= weight < math.inf:
        return float(weight), "t"
    if isinstance(weight, str) and (parts := _parse(weight)):
        return parts
    raise ValueError(
        f'{weight!r} is not a weight. Give 0 or more tonnes as a number, or text such as "2.5 kt" or '
        f'"5 million lb" (units: {", ".join(TONNES_PER)}).'
    )


def is_weight(text: str) -> bool:
    """Whether this is a number with a unit of weight."""
    return _parse(text) is not None


def unit_named(text: str) -> WeightUnit | None:
    """The unit that lower-case text spells, if any."""
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, text)), None)


def _parse(text: str) -> tuple[float, WeightUnit] | None:
    match = _WEIGHT.fullmatch(" ".join(text.lower().split()))
    if match and (unit := unit_named(match["unit"])):
        number = float(match["number"].replace(",", ""))
        return (number, unit) if number < math.inf else None
    return None


def to_tonnes(weight: Any) -> float:
    """A weight, however it was typed, in tonnes."""
    number, unit = split_weight(weight)
    return number * TONNES_PER[unit]


Tonnes = Annotated[float, BeforeValidator(to_tonnes)]

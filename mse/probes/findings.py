"""What a check finds, with the plainest input that shows the fault."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from hcrs.advice import CONTROLS, Control
from hcrs.status import ABUNDANCES, COUNTS, QUANTITIES, REFERENCE_LEVELS, WEIGHTS
from mse.probes.answers import Point
from mse.probes.inputs import AVERAGE_OF, TYPICAL

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Finding:
    outcome: Literal["passed", "failed", "skipped", "waived"]
    detail: str = ""
    """Its first line can stand alone."""
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    """The figures behind the detail, by their names in a `CheckResults`."""


def failed(*lines: str) -> Finding:
    return Finding("failed", "\n".join(lines))


def simplest(point: Point, shows_fault: Callable[[Point], bool]) -> Point:
    """Make each value typical, or else as round as it can be. `point` may hold more than quantities."""
    for _ in range(2):  # one value's change may free another
        for name in point:
            for value in _plainer(name, point[name]):
                if value == point[name]:
                    break
                if shows_fault({**point, name: value}):
                    point = {**point, name: value}
                    break
    return point


def status_text(point: Point, reads: Collection[str]) -> str:
    """Python that makes this `Status`, with only the quantities that were read."""
    return f"Status({', '.join(f'{name}={_literal(point[name])}' for name in QUANTITIES if name in reads)})"


def amount_text(amount: float, control: Control) -> str:
    """A rule's answer. Only a TAC is a weight."""
    if math.isnan(amount):
        return f"no {CONTROLS[control].name}"
    return tonnes_text(amount) if control == "tac" else f"{amount:.6g}"


def tonnes_text(tonnes: float) -> str:
    return f"{tonnes:,.2f}".rstrip("0").rstrip(".") + " t" if abs(tonnes) >= 1 else f"{tonnes:.3g} t"


def value_text(quantity: str, value: float, point: Point = TYPICAL) -> str:
    """A quantity's value with its unit, and its ratio to the average where it has one."""
    if quantity not in (*WEIGHTS, *ABUNDANCES):
        return f"{value:g}"
    ratio = f" ({value / point[AVERAGE_OF[quantity]]:.5g} x average)" if quantity in AVERAGE_OF and value else ""
    return (tonnes_text(value) if quantity in WEIGHTS else f"{value:g} million") + ratio


def _plainer(name: str, value: float) -> Iterator[float]:
    if name in TYPICAL:
        yield TYPICAL[name]
    if name in COUNTS or value == 0:
        return
    if value < 0.01 and name not in REFERENCE_LEVELS:
        yield 0.0
    for digits in range(1, 10):
        step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
        below, above = (float(f"{rounded(value / step) * step:.{digits}g}") for rounded in (math.floor, math.ceil))
        yield from sorted((below, above), key=lambda rounded: abs(rounded - value))


def _literal(value: float) -> str:
    if value % 1:
        return repr(value)
    return f"{int(value):_}" if value >= 10_000 else str(int(value))

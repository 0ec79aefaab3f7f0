"""The units of a run. Its labels are free text and often wrong, so the weight of a crab is the main evidence."""

import math
import re
from typing import NamedTuple

import numpy as np

from mse.gmacs.run import Run

_POUND = 0.45359237
_PLAUSIBLE_MMB = (100.0, 1e6)
_MULTIPLES = {
    r"billion|10\^9|1e\+?0?9": 1e9,
    r"million|1000000|10\^6|1e\+?0?6|mlb": 1e6,
    r"thousand|000|10\^3|1e\+?0?3|kilo ?ton|\bkt\b": 1e3,
}
_TONNES = {r"lb|pound": _POUND / 1000, r"kg|kilogram": 1e-3, r"gram|\bg\b": 1e-6, r"ton|(?<![a-z])[km]?t\b": 1.0}


class Units(NamedTuple):
    tonnes: float
    """In one printed unit of biomass."""
    crab: float
    """In one printed unit of numbers."""
    reason: str

    @property
    def millions(self) -> float:
        return self.crab / 1e6

    @property
    def grams(self) -> float:
        """In one printed unit of a crab's weight."""
        return self.tonnes / self.millions


def choose_units(run: Run, tonnes: float | None, crab: float | None) -> Units:
    """Either one that the user gives decides the other."""
    if tonnes and crab:
        return Units(tonnes, crab, "as you gave them")
    labels = [run.printout.label(name) for name in ("Weight unit", "Numbers unit")]
    weight, numbers = (re.sub("[_-]", " ", label.lower()).replace(",", "") for label in labels)
    near = int(np.abs(run.midpoints - 120).argmin())
    grams, factor = 0.0005 * run.midpoints[near] ** 3, _POUND if re.search("lb|pound", weight) else 1.0
    printed = max(run.weight[-1, 0, -1, near], 1e-12)
    tonnes_a_crab = factor * 1000.0 ** round(math.log(grams / printed / factor, 1000)) / 1e6
    reason = "from the one that you gave and the weight of a crab"
    if not (tonnes or crab):
        by_label, reason = _first(_TONNES, weight, 0.0) * _first(_MULTIPLES, weight, 1.0), "and the weight of a crab"
        if _PLAUSIBLE_MMB[0] <= by_label * run.mmb.mean() <= _PLAUSIBLE_MMB[1]:
            tonnes, reason = by_label, f"from the label '{labels[0]}' {reason}"
        else:
            is_single = re.fullmatch(r"1s?|ones?|units?|numbers?|crabs?|individuals?", numbers)
            crab, reason = _first(_MULTIPLES, numbers, 1.0 * bool(is_single)), f"from the label '{labels[1]}' {reason}"
    if tonnes:
        return Units(tonnes, float(f"{tonnes / tonnes_a_crab:.10g}"), reason)
    if not crab:
        raise run.printout.error(
            f"the units cannot be told from the labels '{labels[0]}' and '{labels[1]}'. "
            "Give --tonnes-per-unit, such as 1000 if biomass is printed in thousands of tonnes."
        )
    return Units(float(f"{crab * tonnes_a_crab:.10g}"), crab, reason)


def _first(patterns: dict[str, float], label: str, default: float) -> float:
    return next((value for pattern, value in patterns.items() if re.search(pattern, label)), default)

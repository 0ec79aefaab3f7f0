"""Headings that name a unit of weight, such as `MMB (kt)` or `tac_million_lb`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mse.tables.reading import Table
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import TONNES_PER, WeightUnit, unit_named


class WeightColumn(NamedTuple):
    heading: str
    unit: WeightUnit


def find_weight_column(table: Table, *names: str) -> WeightColumn | None:
    """The column that has one of these names, with or without a unit. The bare name, in tonnes, comes first."""
    for name in names:
        if name in table.columns:
            return WeightColumn(name, "t")
        found = [WeightColumn(heading, unit) for heading in table.columns if (unit := _unit(heading, name))]
        if len(found) > 1:
            raise InputError(f"{table.name}: '{found[0].heading}' and '{found[1].heading}' are both {name}. Keep one.")
        if found:
            return found[0]
    return None


def usual_headings(names: Iterable[str]) -> set[str]:
    """These names as they may stand in a header, to help find it."""
    units = [unit.replace(" ", "_") for unit in TONNES_PER]
    return {heading for name in names for u in units for heading in (name, f"{name}_{u}", f"{name}_({u})")}


def _unit(heading: str, name: str) -> WeightUnit | None:
    words = " ".join(re.findall(r"[^\W_]+", heading))
    start = name.replace("_", " ") + " "
    return unit_named(words.removeprefix(start).removeprefix("in ")) if words.startswith(start) else None

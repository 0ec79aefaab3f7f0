"""Headings that name a unit, such as `MMB (kt)`, `tac_million_lb` or `legal males (thousands)`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mse.tables.reader import Table
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import TONNES_PER, WeightUnit, unit_named

_MILLIONS_PER = {"million": 1.0, "thousand": 1e-3, "": 1e-6}


class WeightColumn(NamedTuple):
    heading: str
    unit: WeightUnit


def find_weight_column(table: Table, *names: str) -> WeightColumn | None:
    """The column that has one of these names, with or without a unit. The bare name, in tonnes, comes first."""
    for name in names:
        if name in table.columns:
            return WeightColumn(name, "t")
        found = columns_with_units(table, name)
        if len(found) > 1:
            raise InputError(f"{table.name}: '{found[0].heading}' and '{found[1].heading}' are both {name}. Keep one.")
        if found:
            return found[0]
    for name in names:
        table.has(name, f"for tonnes, or name one of these units: {', '.join(TONNES_PER)}")  # refuses any other
    return None


def find_abundance_column(table: Table, name: str) -> tuple[str, float] | None:
    """The column that counts these crab, and the millions in its unit. The bare name is in millions."""
    if name in table.columns:
        return name, 1.0
    pattern = re.compile(rf"{name.replace('_', ' ')}(?: in)?(?: (million|thousand)s?(?:(?: of)? crabs?)?| crabs?)")
    found = [
        (each, _MILLIONS_PER[unit[1] or ""]) for each in table.columns if (unit := pattern.fullmatch(_words(each)))
    ]
    if len(found) > 1:
        raise InputError(f"{table.name}: '{found[0][0]}' and '{found[1][0]}' are both {name}. Keep one.")
    return found[0] if found or table.has(name, "for millions, or name the unit: thousands or crab") else None


def columns_with_units(table: Table, name: str) -> list[WeightColumn]:
    """Those that give this weight with a unit in the heading."""
    return [WeightColumn(heading, unit) for heading in table.columns if (unit := _unit(heading, name))]


def usual_headings(names: Iterable[str]) -> set[str]:
    """These names as they may stand in a header, to help find it."""
    units = [unit.replace(" ", "_") for unit in (*TONNES_PER, "tonnes", "lbs", "thousands", "millions")]
    return {heading for name in names for u in units for heading in (name, f"{name}_{u}", f"{name}_({u})")}


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", heading))


def _unit(heading: str, name: str) -> WeightUnit | None:
    words = _words(heading)
    start = name.replace("_", " ") + " "
    return unit_named(words.removeprefix(start).removeprefix("in ")) if words.startswith(start) else None

"""Data as they stand in users' files, before they are checked against a stock."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import Category, Kind, Quantity
from operating_models.stocks.fisheries import SURVEY

LABELS: dict[str, dict[str, Any]] = {
    "sex": {"male": "male", "female": "female", "all_sex": None},
    "maturity": {"immature": "immature", "mature": "mature", "all_maturity": None},
    "shell": {"new_shell": "new", "old_shell": "old", "all_shell": None},
}


class Record(NamedTuple):
    """One year's figure or size frequency for one category."""

    place: str
    """The file and line."""
    fleet: str
    kind: Kind
    quantity: Quantity
    category: Category
    year: int
    values: Floats
    """Millions of crab, tonnes, or frequencies in any unit."""
    precision: float
    """A CV or a sample size; NaN if none was given."""


class Molt(NamedTuple):
    place: str
    sex: str
    before: float
    after: float


class Recapture(NamedTuple):
    """Tagged males, with their sizes in mm."""

    place: str
    released: float
    recaptured: float
    years: int
    crab: float


@dataclass
class Records:
    figures: list[Record] = field(default_factory=list)
    molts: list[Molt] = field(default_factory=list)
    tags: list[Recapture] = field(default_factory=list)
    effort: dict[str, dict[int, float]] = field(default_factory=dict)
    bins: dict[str, Floats] = field(default_factory=dict)
    """The midpoints of each set of size frequencies, by its place."""
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def last_year(self) -> int:
        """The last model year that the data describe. A survey at the start of a year tells of the one before."""
        return max(record.year - (record.fleet == SURVEY) for record in self.figures)

    def landings(self) -> dict[int, float]:
        """Tonnes of retained catch, by year."""
        tonnes: dict[int, float] = {}
        for record in self.figures:
            if (record.kind, record.quantity) == ("retained", "biomass"):
                tonnes[record.year] = tonnes.get(record.year, 0.0) + float(record.values[0])
        return tonnes


def label(place: str, what: str, typed: str, choices: dict[str, Any]) -> Any:
    """What a label stands for. Case and spaces do not matter, and "all" may stand alone."""
    key = "_".join(typed.lower().split())
    for spelling in (key, f"{key}_{what}"):
        if spelling in choices:
            return choices[spelling]
    raise InputError(f"{place}: '{typed}' is not a known {what}. {suggest(typed, choices)}")


def category(place: str, *typed: str) -> Category:
    """From labels for sex, maturity and shell."""
    return Category(*(label(place, what, text, LABELS[what]) for what, text in zip(LABELS, typed, strict=True)))

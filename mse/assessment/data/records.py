"""Data as they stand in users' files, before they are checked against a stock."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import Category, Kind, Quantity
from operating_models.stocks.fisheries import SURVEY

LABELS: dict[str, dict[str, Any]] = {
    "sex": {"male": "male", "female": "female", "all_sex": None},
    "maturity": {"immature": "immature", "mature": "mature", "all_maturity": None},
    "shell": {"new_shell": "new", "old_shell": "old", "all_shell": None},
}
NO_VALUE = "has no value"


class Place(NamedTuple):
    """A row, counted as the user's editor counts it, or a whole file."""

    file: str
    row: int | None = None
    word: str = "line"

    def __str__(self) -> str:
        return self.file if self.row is None else f"{self.file}: {self.word} {self.row}"


class Record(NamedTuple):
    """One year's figure or size frequency for one category."""

    place: Place
    fleet: str
    kind: Kind
    quantity: Quantity
    category: Category
    year: int
    values: Floats
    """Millions of crab, tonnes, or frequencies in any unit."""
    precision: float
    """A CV or a sample size; NaN if none was given."""
    further_rows: tuple[Place, ...] = ()
    """Of a size frequency that has a row for each bin."""
    excluded: str = ""
    """Why its own file says that it is not to be fitted."""
    joins_sexes: bool = False
    """Whether its own file says that one size composition holds both sexes."""


class Molt(NamedTuple):
    place: Place
    sex: str
    before: float
    after: float
    year: int | None = None


class Recapture(NamedTuple):
    """Tagged males, with their sizes in mm."""

    place: Place
    released: float
    recaptured: float
    years: int
    crab: float
    year: int | None = None
    """Of recapture."""


class Effort(NamedTuple):
    place: Place
    fleet: str
    year: int
    value: float


Entry = Record | Molt | Recapture | Effort
_Entry = TypeVar("_Entry", bound=Entry)


class Unused(NamedTuple):
    place: Place
    reason: str
    """It completes the sentence "This row ...", and starts with its verb."""
    fleet: str = ""
    year: int | None = None


@dataclass
class Records:
    figures: list[Record] = field(default_factory=list)
    molts: list[Molt] = field(default_factory=list)
    tags: list[Recapture] = field(default_factory=list)
    efforts: list[Effort] = field(default_factory=list)
    bins: dict[str, Floats] = field(default_factory=dict)
    """The midpoints of each set of size frequencies, by its place."""
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows_given: int = 0
    unused: list[Unused] = field(default_factory=list)
    unread_columns: dict[str, list[str]] = field(default_factory=dict)
    """Their headings, by table."""
    passed_over: list[Record] = field(default_factory=list)
    """Sound figures that are not fitted. They still show whether a fleet fished."""
    opening_survey: str | None = SURVEY

    @property
    def last_year(self) -> int:
        """The last model year that the data describe. A survey at the start of a year tells of the one before."""
        return max(record.year - (record.fleet == self.opening_survey) for record in self.figures)

    @property
    def effort(self) -> dict[str, dict[int, float]]:
        """By fleet and year."""
        by_fleet: dict[str, dict[int, float]] = {}
        for _, fleet, year, value in self.efforts:
            by_fleet.setdefault(fleet, {})[year] = value
        return by_fleet

    def leave_out(self, entry: Entry, reason: str) -> None:
        """List an entry's rows as unused."""
        places = (entry.place, *(entry.further_rows if isinstance(entry, Record) else ()))
        fleet = entry.fleet if isinstance(entry, Record | Effort) else ""
        self.unused += [Unused(place, reason, fleet, entry.year) for place in places]

    def keep(self, entries: list[_Entry], objection: Callable[[_Entry], str | None]) -> list[_Entry]:
        """The entries to which there is no objection. The others are listed as unused."""
        kept = []
        for entry in entries:
            if reason := objection(entry):
                self.leave_out(entry, reason)
            else:
                kept.append(entry)
        return kept

    def until(self, last: int, last_survey: int) -> "Records":
        """A copy with nothing that is dated after these years."""
        return replace(
            self,
            figures=[
                each
                for each in self.figures
                if each.year <= (last_survey if each.fleet == self.opening_survey else last)
            ],
            molts=[each for each in self.molts if (each.year or last) <= last],
            tags=[each for each in self.tags if (each.year or last) <= last],
            efforts=[each for each in self.efforts if each.year <= last],
        )

    def landings(self, fleet: str) -> dict[int, float]:
        """Tonnes of a fleet's retained catch, by year."""
        tonnes: dict[int, float] = {}
        for record in self.figures:
            if (record.fleet, record.kind, record.quantity) == (fleet, "retained", "biomass"):
                tonnes[record.year] = tonnes.get(record.year, 0.0) + float(record.values[0])
        return tonnes


def label(place: Place, what: str, typed: str, choices: dict[str, Any]) -> Any:
    """What a label stands for. Case and spaces do not matter, and "all" may stand alone."""
    key = "_".join(typed.lower().split())
    for spelling in (key, f"{key}_{what}"):
        if spelling in choices:
            return choices[spelling]
    raise InputError(f"{place}: '{typed}' is not a known {what}. {suggest(typed, choices)}")


def category(place: Place, *typed: str) -> Category:
    """From labels for sex, maturity and shell."""
    return Category(*(label(place, what, text, LABELS[what]) for what, text in zip(LABELS, typed, strict=True)))

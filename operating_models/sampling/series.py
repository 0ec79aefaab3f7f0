"""Data, whether real or simulated, as series that a model can predict."""

from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.stocks.schedules import Schedule, constant
from operating_models.stocks.schema import Stock
from operating_models.stocks.structure import Groups, Sex

Kind = Literal["index", "retained", "total"]
Quantity = Literal["abundance", "biomass", "cpue", "sizes"]


class Category(NamedTuple):
    """The crab that one figure counts. `None` takes all."""

    sex: Sex | None = None
    maturity: Literal["immature", "mature"] | None = None
    shell: Literal["new", "old"] | None = None

    def among(self, groups: Groups) -> list[int]:
        """The positions of the groups that it counts."""
        return _among(self, groups)

    def __str__(self) -> str:
        words = (self.shell and f"{self.shell}-shell", self.maturity, self.sex)
        return " ".join(word for word in words if word) or "all"


@cache
def _among(category: Category, groups: Groups) -> list[int]:
    return [g for g, group in enumerate(groups) if all(a in (None, b) for a, b in zip(category, group, strict=True))]


class Series(NamedTuple):
    fleet: str
    """The name of a fleet or a CPUE index, or `SURVEY` or `POST_SEASON`."""
    kind: Kind
    """A total catch is all that came on deck. An index is in proportion to the stock, and removes nothing."""
    quantity: Quantity
    """Millions of crab, tonnes, crab per pot in any unit, or one composition over all the categories and sizes."""
    categories: tuple[Category, ...]

    def category_of(self, groups: Groups) -> Integers:
        """For each group, the position of the category that counts it, or -1."""
        positions = np.full(len(groups), -1, dtype=np.int64)
        for position, category in enumerate(self.categories):
            positions[category.among(groups)] = position
        return positions

    def width(self, sizes: int) -> int:
        """How many figures it has in a year."""
        return len(self.categories) * sizes if self.quantity == "sizes" else 1

    def spread(self, stock: Stock) -> tuple[tuple[str, ...], Schedule] | None:
        """The key of the stock file that gives the SD of its log error, if one does, and that SD."""
        if self.quantity == "cpue":
            extra = stock.cpue[self.fleet].extra_sd
            return (("cpue", self.fleet, "extra_sd"), extra) if extra else None
        key, sd = stock.size_sd(self.fleet)
        return (key, constant(sd)) if sd and self.quantity == "sizes" else None

    def __str__(self) -> str:
        if self.quantity == "cpue":
            return f"{self.fleet} CPUE"
        sexes = {category.sex for category in self.categories}
        who = self.categories[0] if len(self.categories) == 1 else Category(sexes.pop() if len(sexes) == 1 else None)
        return f"{self.fleet} {'' if self.kind == 'index' else self.kind + ' '}{self.quantity}, {who}"


class Observed(NamedTuple):
    """A series' figures, with a row for each year from the start of the stock's history."""

    values: Floats
    """[..., row, figure]. Compositions are proportions."""
    precision: Floats
    """A CV or a sample size, and 0 where there is no observation: [..., row]."""


class Molts(NamedTuple):
    """Measured growth increments, in mm."""

    sex: Integers
    before: Floats
    increment: Floats
    log_increment: Floats
    """Kept apart, so that data without noise can hold the expected value of each."""


NO_MOLTS = Molts(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Data:
    """All that is known of one stock."""

    series: dict[Series, Observed]
    molts: Molts = NO_MOLTS
    tags: Floats | None = None
    """Recaptured males: [years at liberty - 1, bin at release, bin at recapture]."""
    effort: dict[str, dict[int, float]] = field(default_factory=dict)
    """By fleet and year, in any one unit for each fleet."""

"""Data, whether real or simulated, as series that a model can predict."""

from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.stages import GROUPS
from operating_models.stocks.schema import Sex

SURVEY = "survey"


class Category(NamedTuple):
    """The crab that one figure counts. `None` takes all."""

    sex: Sex | None = None
    maturity: Literal["immature", "mature"] | None = None
    shell: Literal["new", "old"] | None = None

    @property
    def groups(self) -> list[int]:
        return _groups_of(self)

    def __str__(self) -> str:
        words = (self.shell and f"{self.shell}-shell", self.maturity, self.sex)
        return " ".join(word for word in words if word) or "all"


@cache
def _groups_of(category: Category) -> list[int]:
    return [g for g, group in enumerate(GROUPS) if all(a in (None, b) for a, b in zip(category, group, strict=True))]


class Series(NamedTuple):
    fleet: str
    """A fleet's name, or `SURVEY`."""
    kind: Literal["index", "retained", "total"]
    """A total catch is all that came on deck, before handling mortality."""
    quantity: Literal["abundance", "biomass", "sizes"]
    """Millions of crab, tonnes, or one composition over all the categories and sizes."""
    categories: tuple[Category, ...]

    @property
    def category_of_group(self) -> Integers:
        """For each group, the position of the category that counts it, or -1."""
        positions = np.full(len(GROUPS), -1, dtype=np.int64)
        for position, category in enumerate(self.categories):
            positions[category.groups] = position
        return positions

    def width(self, sizes: int) -> int:
        """How many figures it has in a year."""
        return len(self.categories) * sizes if self.quantity == "sizes" else 1

    def __str__(self) -> str:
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
    effort: dict[str, dict[int, float]] = field(default_factory=dict)
    """By fleet and year, in any one unit for each fleet."""

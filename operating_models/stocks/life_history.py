"""The stock file's tables on the crab themselves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from operating_models.arrays import Floats
from operating_models.inputs.documents import PERIOD
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, Share, check
from operating_models.kernels.growth import mean_increment
from operating_models.stocks.curves import as_table
from operating_models.stocks.schedules import (
    OTHER_YEARS,
    NonNegativeBySize,
    PositiveBySize,
    ShareBySize,
    YearlyFraction,
    YearlyMatrix,
    YearlyNonNegative,
    YearlyPositive,
    is_number,
)
from operating_models.stocks.structure import Group, Sex

MAX_BINS = 200
_ROW_SUM_TOLERANCE = 0.002
"""Tables are printed to a few digits, so a row that sums to this near 1 is rescaled."""


def _widths(given: Any) -> float | list[float]:
    if not all(is_number(width) and width > 0 for width in (given if isinstance(given, list) else [given])):
        raise ValueError(f"must be a number above 0, or a list of them with one for each bin, not {given!r:.60}.")
    return [float(width) for width in given] if isinstance(given, list) else float(given)


class Sizes(Settings):
    examples = ("first_edge = 60, width = 5, bins = 20",)

    first_edge: NonNegative
    width: Annotated[Any, PlainValidator(_widths)]
    """One for all bins, or a list."""
    bins: int = Field(ge=2, le=MAX_BINS)

    @check
    def _a_width_for_each_bin(self) -> Problems:
        if isinstance(self.width, list) and len(self.width) != self.bins:
            yield KeyProblem("width", f"has {len(self.width)} values. Give one for each of the {self.bins} bins.")

    @property
    def edges(self) -> Floats:
        if isinstance(self.width, list):
            return np.round(np.cumsum([self.first_edge, *self.width]), 9)
        return np.asarray(self.first_edge + self.width * np.arange(self.bins + 1.0))

    @property
    def midpoints(self) -> Floats:
        edges = self.edges
        return edges[:-1] + np.asarray(np.diff(edges) if isinstance(self.width, list) else self.width) / 2


def from_edges(given: Any) -> Any:
    """`edges = [60, 80, 90, 120]` stands for the first edge, each bin's width and their count."""
    if not (isinstance(given, dict) and "edges" in given):
        return given
    edges = given["edges"]
    if len(given) > 1:
        raise KeyProblem("edges", "give either edges, or first_edge, width and bins.", ())
    if not (isinstance(edges, list) and 2 < len(edges) <= MAX_BINS + 1 and all(map(is_number, edges))):
        raise KeyProblem("edges", f"must be a list of 3 to {MAX_BINS + 1} sizes, such as [60, 80, 90, 120].", ())
    for position, (lower, upper) in enumerate(pairwise([-1e-300, *edges])):
        if upper <= lower:
            raise KeyProblem(("edges", position), "must be 0 or more, and above the edge before it. Sort them.", ())
    return {
        "first_edge": edges[0],
        "width": [upper - lower for lower, upper in pairwise(edges)],
        "bins": len(edges) - 1,
    }


class WeightAtSize(Settings):
    """Grams = coefficient x size^exponent, or a table of grams."""

    examples = ("coefficient = 4e-4, exponent = 3.1", "last_bin = 4000", "table = [500, 900, 1400]")

    coefficient: YearlyPositive | None = None
    exponent: YearlyPositive | None = None
    last_bin: YearlyPositive | None = None
    """Grams in the last bin, which holds all larger crab too."""
    table: PositiveBySize | None = None

    @check
    def _one_form(self) -> Problems:
        if self.table and (self.coefficient or self.exponent or self.last_bin):
            yield KeyProblem((), "give either coefficient and exponent, or a table.")
        for name in () if self.table else ("coefficient", "exponent"):
            if getattr(self, name) is None:
                yield KeyProblem(name, "missing. Add this key.")


_Weight = Annotated[WeightAtSize, BeforeValidator(as_table)]


class Weights(Settings):
    """The stock's groups say which keys it takes."""

    examples = ("male = { coefficient = 4e-4, exponent = 3.1 }",)

    immature_male: _Weight | None = None
    mature_male: _Weight | None = None
    immature_female: _Weight | None = None
    mature_female: _Weight | None = None
    male: _Weight | None = None
    female: _Weight | None = None


MortalityKey = Literal["immature", "mature_male", "mature_female", "male", "female", "all"]


class NaturalMortality(Settings):
    """Each group of crab takes the narrowest key that covers it."""

    examples = (
        "male = 0.18, female = 0.24",
        "immature = 0.23, mature_male = 0.27, mature_female = 0.32, all = 0.18",
        "by_size = { male = [1.5, 1.2, 1] }",
    )

    immature: YearlyPositive | None = None
    mature_male: YearlyPositive | None = None
    mature_female: YearlyPositive | None = None
    male: YearlyPositive | None = None
    female: YearlyPositive | None = None
    all: YearlyPositive | None = None
    by_size: dict[MortalityKey, NonNegativeBySize] = Field(default_factory=dict)
    """What the rate is multiplied by in each bin."""

    def key_for(self, group: Group) -> str:
        """The key that gives this group's rate. If none does, the one that it would take first."""
        return next((key for key in (group.mortality_key, group.sex, "all") if getattr(self, key)), group.mortality_key)

    def size_key_for(self, group: Group) -> MortalityKey | None:
        """The key in `by_size` that applies to this group, if any does."""
        covering = (group.mortality_key, group.sex, "all")
        return min((key for key in self.by_size if key in covering), key=covering.index, default=None)


def for_all_crab(given: Any) -> Any:
    """A bare number, or periods that stand directly in `[natural_mortality]`, apply to all crab."""
    if isinstance(given, int | float):
        return {"all": given}
    if not (isinstance(given, dict) and (periods := {k: v for k, v in given.items() if PERIOD.fullmatch(str(k))})):
        return given
    rest = {key: value for key, value in given.items() if key not in periods}
    if "all" in rest and (narrower := [key for key in rest if key in get_args(MortalityKey) and key != "all"]):
        raise KeyProblem(next(iter(periods)), rates_by_group([*narrower, "all"], next(iter(periods))), ())
    own = rest.get("all", {})
    return rest | {"all": (own if isinstance(own, dict) else {OTHER_YEARS: own}) | periods}


def rates_by_group(keys: Sequence[str], period: str) -> str:
    """The message for a rate that is given for all crab, in a stock whose groups have their own."""
    return (
        f"this stock gives its rates by {', '.join(keys)}, so one for all crab would not reach them. "
        f"Change each of those, as in natural_mortality.{keys[0]}{f'.{period}' * (period != OTHER_YEARS)}."
    )


class MoltMortality(Settings):
    """Crab that molt die at this rate, in place of their usual one, for this fraction of a year."""

    examples = ("rate = 0.6, duration = 0.08",)

    rate: Positive
    duration: Share


class Molt(Settings):
    """A size before a molt, and the mean size after it."""

    examples = ("before = 25, after = 33",)

    before: Positive
    after: Positive


class MeanGrowth(Settings):
    """A power curve through two molts, a straight line for the increment, or a matrix."""

    examples = (
        "increment_at_0 = 17, increment_per_mm = -0.01",
        "small = { before = 25, after = 33 }, large = { before = 125, after = 160 }",
        "matrix = [[0.2, 0.7, 0.1], [0, 0.4, 0.6], [0, 0, 1]]",
    )

    small: Molt | None = None
    large: Molt | None = None
    increment_at_0: float | None = None
    increment_per_mm: float | None = None
    matrix: YearlyMatrix | None = None
    """The chance that a molt ends in each bin, with a row for each bin before it."""

    @check
    def _one_form(self) -> Problems:
        given = {name for name, value in self if value is not None}
        if given not in ({"small", "large"}, {"increment_at_0", "increment_per_mm"}, {"matrix"}):
            yield KeyProblem((), "give either small and large, or increment_at_0 and increment_per_mm, or a matrix.")
        if self.small and self.large and self.large.before <= self.small.before:
            yield KeyProblem(("large", "before"), f"must be more than small.before, {self.small.before:g}.")

    @check
    def _rows_are_distributions(self) -> Problems:
        for key, matrix in self.matrix.items(("matrix",)) if self.matrix else ():
            for position, row in enumerate(matrix):
                if abs(sum(row) - 1) > _ROW_SUM_TOLERANCE:
                    remedy = (
                        "Each row is a size before the molt, and must sum to 1: correct it, or transpose the matrix."
                    )
                    yield KeyProblem(
                        (*key, position), f"row {position + 1} of the matrix sums to {sum(row):.4g}. {remedy}"
                    )
                elif any(row[:position]):
                    remedy = "Add those chances to that of staying in the same bin, or transpose the matrix."
                    yield KeyProblem((*key, position), f"row {position + 1} of the matrix makes crab shrink. {remedy}")

    @property
    def parameters(self) -> dict[tuple[str, ...], float]:
        """The two numbers that an assessment can estimate, by key."""
        if self.small and self.large:
            return {("small", "after"): self.small.after, ("large", "after"): self.large.after}
        return {("increment_at_0",): self.increment_at_0 or 0.0, ("increment_per_mm",): self.increment_per_mm or 0.0}

    def increments(self, sizes: Floats) -> Floats:
        """The mean molt increment from each size, by the formula."""
        first, second = self.parameters.values()
        return np.asarray(mean_increment(first, second, sizes, self.along(sizes), bool(self.small))[0])

    def along(self, sizes: Floats) -> Floats:
        """For a power curve, where sizes lie on a log scale, from 0 at the small molt to 1 at the large."""
        if not (self.small and self.large):
            return sizes
        return np.asarray(np.log(sizes / self.small.before) / np.log(self.large.before / self.small.before))


class Growth(Settings):
    examples = ("scale = 0.8, max_bins = 10, male = { increment_at_0 = 17, increment_per_mm = -0.01 }",)

    distribution: Literal["gamma", "normal", "logistic"] = "gamma"
    scale: Positive | None = None
    """In mm. For a normal distribution it is the SD."""
    max_bins: int | None = Field(None, ge=1)
    male: MeanGrowth
    female: MeanGrowth | None = None
    """Without it, the stock has only males."""

    @check
    def _formulas_have_a_spread(self) -> Problems:
        by_formula = any(each and not each.matrix for each in (self.male, self.female))
        for name in ("scale", "max_bins"):
            if by_formula and getattr(self, name) is None:
                yield KeyProblem(name, "missing. Add this key.")
            if not by_formula and getattr(self, name) is not None:
                yield KeyProblem(name, "is for a formula, and growth is given as a matrix. Remove it.", ())

    def of(self, sex: Sex) -> MeanGrowth:
        curve: MeanGrowth = getattr(self, sex)
        return curve


class Maturation(Settings):
    """The chance that a molt is to maturity, by the bin after it: as logits, or as a table of chances."""

    examples = ("logits = [-6, -3, 0, 3]", "certain_from = 107", "table = [0, 0.3, 1]")

    logits: list[float] | None = None
    certain_from: Positive | None = None
    table: ShareBySize | None = None

    @check
    def _one_form(self) -> Problems:
        if self.table and (self.logits is not None or self.certain_from):
            yield KeyProblem((), "give either logits or a table.")
        if not self.table and self.logits is None:
            yield KeyProblem("logits", "missing. Add this key, or a table of chances.")


class Recruitment(Settings):
    examples = (
        "millions = { to_2009 = 14, from_2010 = 8 }, mean_size = 72, size_scale = 0.5, bins = 5",
        "male_share = 0.5, mean_size_above_edge = 11.5, shares = [0.6, 0.3, 0.1], female_shares = [0.8, 0.2]",
    )

    male_share: YearlyFraction | None = None
    mean_size_above_edge: Positive | None = None
    mean_size: Positive | None = None
    size_scale: Positive | None = None
    bins: int | None = Field(None, ge=1)
    shares: list[NonNegative] | None = None
    female_shares: list[NonNegative] | None = None
    """Without it, females enter at the same sizes as males."""
    millions: YearlyNonNegative

    @check
    def _one_form(self) -> Problems:
        given = (
            self.model_fields_set
            - {"male_share", "female_shares", "millions"}
            - {name for name, value in self if value is None}
        )
        if given == {"mean_size", "size_scale"}:
            yield KeyProblem("bins", "missing. With mean_size, give the number of bins that recruits enter.")
        elif given not in ({"mean_size_above_edge", "size_scale"}, {"mean_size", "size_scale", "bins"}, {"shares"}):
            forms = "mean_size_above_edge and size_scale; or mean_size, size_scale and bins; or shares"
            yield KeyProblem((), f"give recruits' sizes as {forms}.")
        for name in ("shares", "female_shares"):
            if getattr(self, name) is not None and not any(getattr(self, name)):
                yield KeyProblem(name, "none is above 0. Give one for each of the first bins.")


class Start(Settings):
    """The stock at the start of its history, in millions. By default the sea is empty."""

    examples = ("equilibrium = true, recruits = 10", "numbers = { male = [5, 3, 1], female = [5, 3, 1] }")

    recruits: NonNegative = 0.0
    equilibrium: bool = False
    """Whether as many have entered in every year before, with no fishing."""
    numbers: dict[str, list[NonNegative]] = Field(default_factory=dict)
    """Other crab, by group and bin. A sex stands for its first group, which is immature and new-shell."""

    @check
    def _one_form(self) -> Problems:
        if self.equilibrium and (self.numbers or not self.recruits):
            yield KeyProblem("equilibrium", "needs recruits above 0, and no numbers.")

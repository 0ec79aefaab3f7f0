"""The stock file's tables on the crab themselves."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from operating_models.arrays import Floats
from operating_models.inputs.documents import PERIOD
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, Share, check
from operating_models.stages import Group, Sex
from operating_models.stocks.schedules import YearlyNonNegative, YearlyPositive, YearlyShare

MAX_BINS = 200


class Sizes(Settings):
    examples = ("first_edge = 60, width = 5, bins = 20",)

    first_edge: NonNegative
    width: Positive
    bins: int = Field(ge=2, le=MAX_BINS)

    @property
    def edges(self) -> Floats:
        return self.first_edge + self.width * np.arange(self.bins + 1.0)

    @property
    def midpoints(self) -> Floats:
        return self.edges[:-1] + self.width / 2


class Timing(Settings):
    """Years of natural mortality from the start of the model year. The molt follows mating at once."""

    examples = ("fishery = 0.3, mating = 0.6",)

    fishery: YearlyShare
    mating: YearlyShare
    year_end: Annotated[float, Field(gt=0, le=1)] = 1.0


class WeightAtSize(Settings):
    """Grams = coefficient x size^exponent."""

    examples = ("coefficient = 4e-4, exponent = 3.1", "last_bin = 4000")

    coefficient: Positive
    exponent: Positive
    last_bin: Positive | None = None
    """Grams in the last bin, which holds all larger crab too."""


class Weights(Settings):
    """The stock's groups say which keys it takes."""

    examples = ("male = { coefficient = 4e-4, exponent = 3.1 }",)

    immature_male: WeightAtSize | None = None
    mature_male: WeightAtSize | None = None
    immature_female: WeightAtSize | None = None
    mature_female: WeightAtSize | None = None
    male: WeightAtSize | None = None
    female: WeightAtSize | None = None


class NaturalMortality(Settings):
    """Each group of crab takes the narrowest key that covers it."""

    examples = ("male = 0.18, female = 0.24", "immature = 0.23, mature_male = 0.27, mature_female = 0.32, all = 0.18")

    immature: YearlyPositive | None = None
    mature_male: YearlyPositive | None = None
    mature_female: YearlyPositive | None = None
    male: YearlyPositive | None = None
    female: YearlyPositive | None = None
    all: YearlyPositive | None = None

    def key_for(self, group: Group) -> str:
        """The key that gives this group's rate. If none does, the one that it would take first."""
        return next((key for key in (group.mortality_key, group.sex, "all") if getattr(self, key)), group.mortality_key)


def for_all_crab(given: Any) -> Any:
    """A bare number, or periods that stand directly in `[natural_mortality]`, apply to all crab."""
    if isinstance(given, int | float):
        return {"all": given}
    if isinstance(given, dict) and "all" not in given and (periods := [k for k in given if PERIOD.fullmatch(str(k))]):
        return {key: value for key, value in given.items() if key not in periods} | {
            "all": {p: given[p] for p in periods}
        }
    return given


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
    """A power curve through two molts, or a straight line for the increment."""

    examples = (
        "increment_at_0 = 17, increment_per_mm = -0.01",
        "small = { before = 25, after = 33 }, large = { before = 125, after = 160 }",
    )

    small: Molt | None = None
    large: Molt | None = None
    increment_at_0: float | None = None
    increment_per_mm: float | None = None

    @check
    def _one_form(self) -> Problems:
        given = {name for name, value in self if value is not None}
        if given not in ({"small", "large"}, {"increment_at_0", "increment_per_mm"}):
            yield KeyProblem((), "give either small and large, or increment_at_0 and increment_per_mm.")
        if self.small and self.large and self.large.before <= self.small.before:
            yield KeyProblem(("large", "before"), f"must be more than small.before, {self.small.before:g}.")

    @property
    def parameters(self) -> dict[tuple[str, ...], float]:
        """The two numbers that an assessment can estimate, by key."""
        if self.small and self.large:
            return {("small", "after"): self.small.after, ("large", "after"): self.large.after}
        return {("increment_at_0",): self.increment_at_0 or 0.0, ("increment_per_mm",): self.increment_per_mm or 0.0}

    def increments(self, sizes: Floats) -> Floats:
        """The mean molt increment from each size."""
        first, second = self.parameters.values()
        along = self.along(sizes)
        return first * (second / first) ** along - sizes if self.small else first + second * along

    def along(self, sizes: Floats) -> Floats:
        """For a power curve, where sizes lie on a log scale, from 0 at the small molt to 1 at the large."""
        if not (self.small and self.large):
            return sizes
        return np.asarray(np.log(sizes / self.small.before) / np.log(self.large.before / self.small.before))


class Growth(Settings):
    examples = ("scale = 0.8, max_bins = 10, male = { increment_at_0 = 17, increment_per_mm = -0.01 }",)

    distribution: Literal["gamma", "normal", "logistic"] = "gamma"
    scale: Positive
    """In mm. For a normal distribution it is the SD."""
    max_bins: int = Field(ge=1)
    male: MeanGrowth
    female: MeanGrowth | None = None
    """Without it, the stock has only males."""

    def of(self, sex: Sex) -> MeanGrowth:
        curve: MeanGrowth = getattr(self, sex)
        return curve


class TerminalMolt(Settings):
    examples = ("logits = [-6, -3, 0, 3]", "certain_from = 107")

    logits: list[float]
    certain_from: Positive | None = None


class Recruitment(Settings):
    examples = (
        "millions = { to_2009 = 14, from_2010 = 8 }, mean_size = 72, size_scale = 0.5, bins = 5",
        "male_share = 0.5, mean_size_above_edge = 11.5, shares = [0.6, 0.3, 0.1]",
    )

    male_share: Annotated[float, Field(gt=0, lt=1)] | None = None
    mean_size_above_edge: Positive | None = None
    mean_size: Positive | None = None
    size_scale: Positive | None = None
    bins: int | None = Field(None, ge=1)
    shares: list[NonNegative] | None = None
    millions: YearlyNonNegative

    @check
    def _one_form(self) -> Problems:
        given = self.model_fields_set - {"male_share", "millions"} - {name for name, value in self if value is None}
        if given == {"mean_size", "size_scale"}:
            yield KeyProblem("bins", "missing. With mean_size, give the number of bins that recruits enter.")
        elif given not in ({"mean_size_above_edge", "size_scale"}, {"mean_size", "size_scale", "bins"}, {"shares"}):
            forms = "mean_size_above_edge and size_scale; or mean_size, size_scale and bins; or shares"
            yield KeyProblem((), f"give recruits' sizes as {forms}.")
        if self.shares is not None and not any(self.shares):
            yield KeyProblem("shares", "none is above 0. Give one for each of the first bins.")


class Start(Settings):
    """The stock at the start of its history, in millions. By default the sea is empty."""

    examples = ("equilibrium = true, recruits = 10", "numbers = { male = [5, 3, 1], female = [5, 3, 1] }")

    recruits: NonNegative = 0.0
    equilibrium: bool = False
    """Whether as many have entered in every year before, with no fishing."""
    numbers: dict[Sex, list[NonNegative]] = Field(default_factory=dict)
    """Other crab, by bin. With a terminal molt they are immature."""

    @check
    def _one_form(self) -> Problems:
        if self.equilibrium and (self.numbers or not self.recruits):
            yield KeyProblem("equilibrium", "needs recruits above 0, and no numbers.")

"""The stock file's tables on the crab themselves."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Settings, Share
from operating_models.stages import Sex
from operating_models.stocks.schedules import YearlyNonNegative, YearlyPositive, YearlyShare

MAX_BINS = 200


class Sizes(Settings):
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

    fishery: YearlyShare
    mating: YearlyShare
    year_end: Annotated[float, Field(gt=0, le=1)] = 1.0


class WeightAtSize(Settings):
    """Grams = coefficient x size^exponent."""

    coefficient: Positive
    exponent: Positive
    last_bin: Positive | None = None
    """Grams in the last bin, which holds all larger crab too."""


class Weights(Settings):
    """The stock's groups say which keys it takes."""

    immature_male: WeightAtSize | None = None
    mature_male: WeightAtSize | None = None
    immature_female: WeightAtSize | None = None
    mature_female: WeightAtSize | None = None
    male: WeightAtSize | None = None
    female: WeightAtSize | None = None


class NaturalMortality(Settings):
    """The stock's groups say which keys it takes."""

    immature: YearlyPositive | None = None
    mature_male: YearlyPositive | None = None
    mature_female: YearlyPositive | None = None
    male: YearlyPositive | None = None
    female: YearlyPositive | None = None


class MoltMortality(Settings):
    """Crab that molt die at this rate, in place of their usual one, for this fraction of a year."""

    rate: Positive
    duration: Share


class Molt(Settings):
    """A size before a molt, and the mean size after it."""

    before: Positive
    after: Positive


class MeanGrowth(Settings):
    """A power curve through two molts, or a straight line for the increment."""

    small: Molt | None = None
    large: Molt | None = None
    increment_at_0: float | None = None
    increment_per_mm: float | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"small", "large"}, {"increment_at_0", "increment_per_mm"}):
            raise ValueError("give either small and large, or increment_at_0 and increment_per_mm.")
        if self.small and self.large and self.large.before <= self.small.before:
            raise KeyProblem(("large", "before"), f"must be more than small.before, {self.small.before:g}.")
        return self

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
    logits: list[float]
    certain_from: Positive | None = None


class Recruitment(Settings):
    male_share: Annotated[float, Field(gt=0, lt=1)] | None = None
    mean_size_above_edge: Positive | None = None
    mean_size: Positive | None = None
    size_scale: Positive | None = None
    bins: int | None = Field(None, ge=1)
    shares: list[NonNegative] | None = None
    millions: YearlyNonNegative

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None} - {"male_share", "millions"}
        if given not in ({"mean_size_above_edge", "size_scale"}, {"mean_size", "size_scale", "bins"}, {"shares"}):
            raise ValueError(
                "give recruits' sizes as mean_size_above_edge and size_scale; or mean_size, size_scale and bins; "
                "or shares."
            )
        if self.shares is not None and not any(self.shares):
            raise KeyProblem("shares", "none is above 0. Give one for each of the first bins.")
        return self


class Start(Settings):
    """The stock at the start of its history, in millions. By default the sea is empty."""

    recruits: NonNegative = 0.0
    equilibrium: bool = False
    """Whether as many have entered in every year before, with no fishing."""
    numbers: dict[Sex, list[NonNegative]] = Field(default_factory=dict)
    """Other crab, by bin. With a terminal molt they are immature."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.equilibrium and (self.numbers or not self.recruits):
            raise KeyProblem("equilibrium", "needs recruits above 0, and no numbers.")
        return self

"""The stock file's format. Sizes are in mm, weights of one crab in grams, and rates per year."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import Key, KeyProblem
from operating_models.inputs.validation import (
    NonNegative,
    Positive,
    Settings,
    Share,
    YearSpan,
    readable_version,
)
from operating_models.stocks.schedules import (
    YearlyNonNegative,
    YearlyNumber,
    YearlyPositive,
    YearlyShare,
    constant,
    schedules_in,
)

FORMAT_VERSION = 1
MAX_BINS = 200
MAX_HISTORY_YEARS = 500

Sex = Literal["male", "female"]
SEXES: tuple[Sex, ...] = ("male", "female")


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
    """Fractions of the model year. The molt follows mating at once."""

    fishery: YearlyShare
    mating: YearlyShare


class WeightAtSize(Settings):
    """Grams = coefficient x size^exponent."""

    coefficient: Positive
    exponent: Positive


class Weights(Settings):
    immature_male: WeightAtSize
    mature_male: WeightAtSize
    immature_female: WeightAtSize
    mature_female: WeightAtSize


class NaturalMortality(Settings):
    immature: YearlyPositive
    mature_male: YearlyPositive
    mature_female: YearlyPositive


class Molt(Settings):
    """A size before a molt, and the mean size after it."""

    before: Positive
    after: Positive


class MeanGrowth(Settings):
    """A power curve through two molts."""

    small: Molt
    large: Molt

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.large.before <= self.small.before:
            raise KeyProblem(("large", "before"), f"must be more than small.before, {self.small.before:g}.")
        return self

    def increments(self, sizes: Floats) -> Floats:
        """The mean molt increment from each size."""
        small, large = self.small, self.large
        exponent = np.log(large.after / small.after) / np.log(large.before / small.before)
        return np.asarray(small.after * (sizes / small.before) ** exponent - sizes)


class Growth(Settings):
    scale: Positive
    max_bins: int = Field(ge=1)
    male: MeanGrowth
    female: MeanGrowth


class TerminalMoltAtSize(Settings):
    logits: list[float]
    certain_from: Positive | None = None


class TerminalMolt(Settings):
    male: TerminalMoltAtSize
    female: TerminalMoltAtSize


class Recruitment(Settings):
    male_share: Annotated[float, Field(gt=0, lt=1)]
    mean_size_above_edge: Positive
    size_scale: Positive
    millions: YearlyNonNegative


class Curve(Settings):
    """A logistic curve over size, which may fall again."""

    size_at_half: YearlyNumber | None = None
    size_at_95: YearlyNumber | None = None
    slope: YearlyPositive | None = None
    width: YearlyPositive | None = None
    dome_width: YearlyPositive | None = None
    falling_slope: YearlyPositive | None = None
    full_size: Positive | None = None
    ceiling: YearlyShare = constant(1.0)

    @model_validator(mode="after")
    def _fully_given(self) -> Self:
        if (self.size_at_half is None) == (self.size_at_95 is None):
            raise ValueError("give either size_at_half or size_at_95.")
        if (self.slope is None) == (self.width is None):
            raise ValueError("give either slope or width.")
        if (self.dome_width is None) != (self.falling_slope is None):
            raise ValueError("give both dome_width and falling_slope, or neither.")
        return self


class Fleet(Settings):
    handling_mortality: YearlyShare
    capture_rate: YearlyNonNegative
    female_capture_ratio: YearlyNonNegative = constant(1.0)
    selectivity: dict[Sex, Curve]
    retention: dict[Sex, Curve] = Field(default_factory=dict)
    first_data_year: int | None = None
    """When simulated data on this fleet start. The default is the survey's first year."""
    records: Literal["pooled", "by_sex", "by_stage"] = "by_sex"
    """How finely its observers sort the catch."""


class Survey(Settings):
    first_year: int
    catchability: dict[Sex, YearlyPositive]
    selectivity: dict[Sex, Curve]


class Management(Settings):
    directed_fleet: str
    bycatch_years: YearSpan
    average_years: YearSpan
    exploitable_size: NonNegative
    old_shell_weighting: Share


class Tier3(Settings):
    recruitment_years: YearSpan
    target_share: Annotated[float, Field(gt=0, lt=1)] = 0.35
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.1
    beta: Annotated[float, Field(ge=0, lt=1)] = 0.25
    abc_buffer: Share = 0.2

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.alpha > self.beta:
            raise KeyProblem("alpha", f"must be beta ({self.beta:g}) or less, or F_OFL would be negative.")
        return self


class Stock(Settings):
    """A validated stock file."""

    format_version: Annotated[int, readable_version(FORMAT_VERSION)]
    title: str
    source: str = ""
    history: YearSpan
    sizes: Sizes
    timing: Timing
    weight: Weights
    natural_mortality: NaturalMortality
    growth: Growth
    terminal_molt: TerminalMolt
    recruitment: Recruitment
    fleets: dict[str, Fleet]
    survey: Survey
    management: Management
    tier3: Tier3
    assessment: dict[str, Any] = Field(default_factory=dict)
    """What an assessment estimates. The true world ignores it, and the assessment checks it."""

    @property
    def years(self) -> Integers:
        """The model years of the history."""
        return np.arange(self.history[0], self.history[1] + 1)

    def rows(self, span: tuple[int, int]) -> slice:
        """The rows of a yearly array that a span of years covers."""
        return slice(span[0] - self.history[0], span[1] - self.history[0] + 1)

    def require_in_history(self, span: tuple[int, int], key: tuple[str, ...]) -> None:
        first, last = self.history
        if span[0] < first or span[1] > last:
            raise KeyProblem(key, f"must lie within the stock's history, [{first}, {last}], not {list(span)}.")

    @model_validator(mode="after")
    def _years_agree(self) -> Self:
        if self.history[1] - self.history[0] >= MAX_HISTORY_YEARS:
            raise KeyProblem("history", f"longer than the limit of {MAX_HISTORY_YEARS} years. Shorten it.")
        for key, schedule in schedules_in(self):
            try:
                schedule.periods_of(self.years)
            except KeyProblem as problem:
                raise KeyProblem(key + problem.key, str(problem)) from None
        self.require_in_history(self.management.bycatch_years, ("management", "bycatch_years"))
        self.require_in_history(self.management.average_years, ("management", "average_years"))
        self.require_in_history(self.tier3.recruitment_years, ("tier3", "recruitment_years"))
        self.require_in_history((self.survey.first_year,) * 2, ("survey", "first_year"))
        for name, fleet in self.fleets.items():
            if fleet.first_data_year is not None:
                self.require_in_history((fleet.first_data_year,) * 2, ("fleets", name, "first_data_year"))
        late = self.timing.fishery.by_year(self.years) > self.timing.mating.by_year(self.years)
        if late.any():
            raise KeyProblem(("timing", "fishery"), f"comes after mating in {self.years[late][0]}. Lower it.")
        return self

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        sizes = self.sizes.midpoints
        for sex in SEXES:
            shrinking = sizes[getattr(self.growth, sex).increments(sizes) <= 0]
            if shrinking.size:
                raise KeyProblem(("growth", sex), f"crab of {shrinking[0]:g} mm would not grow. Raise 'after'.")
            molt = getattr(self.terminal_molt, sex)
            wanted = int(np.sum(sizes < (molt.certain_from or np.inf)))
            if len(molt.logits) != wanted:
                raise KeyProblem(
                    ("terminal_molt", sex, "logits"),
                    f"has {len(molt.logits)} values. Give {wanted}: one for each bin below certain_from.",
                )
        if self.management.exploitable_size > sizes[-1]:
            raise KeyProblem(("management", "exploitable_size"), f"must be {sizes[-1]:g} mm or less.")
        return self

    @model_validator(mode="after")
    def _gears_agree(self) -> Self:
        directed = self.management.directed_fleet
        if directed not in self.fleets:
            raise KeyProblem(("management", "directed_fleet"), f"must be one of: {', '.join(self.fleets)}.")
        if "survey" in self.fleets:
            raise KeyProblem(("fleets", "survey"), "this name is kept for the survey. Choose another.")
        for name, fleet in self.fleets.items():
            if name == directed and not fleet.retention:
                raise KeyProblem(("fleets", name, "retention"), "missing. The directed fleet must keep crab.")
            if name != directed and fleet.retention:
                raise KeyProblem(("fleets", name, "retention"), "only the directed fleet keeps crab. Remove it.")
        by_sex: list[tuple[Key, Collection[Sex]]] = [
            *((("fleets", name, "selectivity"), fleet.selectivity) for name, fleet in self.fleets.items()),
            (("survey", "selectivity"), self.survey.selectivity),
            (("survey", "catchability"), self.survey.catchability),
        ]
        for key, given in by_sex:
            for sex in SEXES:
                if sex not in given:
                    raise KeyProblem((*key, sex), "missing. Add this key.")
        return self

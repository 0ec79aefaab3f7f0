"""The stock file's tables on fishing, sampling and management."""

from typing import Annotated, Literal

from pydantic import Field

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, Share, YearSpan, check
from operating_models.stages import Sex
from operating_models.stocks.curves import Curve
from operating_models.stocks.schedules import YearlyNonNegative, YearlyPositive, YearlyShare, constant

SURVEY, POST_SEASON = "survey", "post_season"
"""What data call the survey at the start of the year, and the one at mating."""


class Fleet(Settings):
    examples = (
        "handling_mortality = 0.2, capture_rate = 0.01, selectivity.male = { size_at_half = 120, size_at_95 = 140 }",
        "landings = { 2023 = 1200, 2024 = 950 }, female_capture_ratio = 0.2, first_data_year = 2000, size_sd = 0.3",
    )

    handling_mortality: YearlyShare
    capture_rate: YearlyNonNegative | None = None
    landings: YearlyNonNegative | None = None
    """In tonnes. The capture rate is then the one that lands them."""
    female_capture_ratio: YearlyNonNegative = constant(1.0)
    selectivity: dict[Sex, Curve]
    selectivity_of: Literal["all", "discards"] = "all"
    """With `discards`, every crab that would be kept is fully selected."""
    retention: dict[Sex, Curve] = Field(default_factory=dict)
    first_data_year: int | None = None
    """When simulated data on this fleet start. The default is the survey's first year."""
    records: Literal["pooled", "by_sex", "by_stage"] = "by_sex"
    """How finely its observers sort the catch."""
    measures: Literal["catch", "selected", "nothing"] = "catch"
    """The sizes that they record. `selected` is the stock times the selectivity, and comes with no total catch."""
    size_sd: Positive | None = None
    """Makes the error in its size compositions logistic-normal."""

    @property
    def fishing_key(self) -> str:
        """The key that says how hard it fished."""
        return "capture_rate" if self.capture_rate else "landings"

    @check
    def _fishes_one_way(self) -> Problems:
        if self.capture_rate is None and self.landings is None:
            yield KeyProblem("capture_rate", "missing. Add this key, or landings for the directed fleet.")
        if self.capture_rate and self.landings:
            yield KeyProblem((), "give either capture_rate or landings.")


class PostSeason(Settings):
    examples = ("size_sd = 0.3",)

    size_sd: Positive | None = None


class Survey(Settings):
    examples = (
        "first_year = 2000, selectivity.male = { size_at_half = 60, size_at_95 = 80 }",
        "catchability = { male = 0.9, female = 0.9 }, size_sd = 0.3",
    )

    first_year: int
    catchability: dict[Sex, YearlyPositive] = Field(default_factory=dict)
    """Without it the survey gives sizes, and no index."""
    selectivity: dict[Sex, Curve]
    size_sd: Positive | None = None
    post_season: PostSeason | None = None
    """The same gear again, at mating."""


class Cpue(Settings):
    """An index of the directed fleet's retained crab per pot (Siddeek et al. 2020, Eq A7)."""

    examples = ("first_year = 2000, catchability = 0.5", "last_year = 2020, extra_sd = 0.2")

    first_year: int
    last_year: int | None = None
    """Without it the index goes on in the projection."""
    catchability: YearlyPositive
    """Per million crab."""
    extra_sd: YearlyPositive | None = None
    """Of the log index, beyond its sampling error."""


class Tagging(Settings):
    """Tagged males that the directed fleet recaptured."""

    examples = ("year = 2000, recaptures = 1000",)

    year: int
    """Whose selectivity and molt probability apply."""
    recaptures: int = Field(ge=0, le=1_000_000)
    """How many a simulated study has."""


class Management(Settings):
    examples = (
        'directed_fleet = "pots", bycatch_years = [2020, 2024], average_years = [1995, 2024], exploitable_size = 135',
    )

    directed_fleet: str
    bycatch_years: YearSpan
    """Recent years. Other fleets go on at their mean rates of these, and the directed fleet's is an effort of 1."""
    average_years: YearSpan
    exploitable_size: NonNegative
    old_shell_weighting: Share = 1.0


class Tier3(Settings):
    examples = ("recruitment_years = [1990, 2024]",)

    recruitment_years: YearSpan
    target_share: Annotated[float, Field(gt=0, lt=1)] = 0.35
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.1
    beta: Annotated[float, Field(ge=0, lt=1)] = 0.25
    abc_buffer: Share = 0.2

    @check
    def _in_order(self) -> Problems:
        if self.alpha > self.beta:
            yield KeyProblem("alpha", f"must be beta ({self.beta:g}) or less, or F_OFL would be negative.")

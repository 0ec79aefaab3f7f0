"""The stock file's tables on fishing, sampling and management."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Settings, Share, YearSpan
from operating_models.stages import Sex
from operating_models.stocks.curves import Curve
from operating_models.stocks.schedules import YearlyNonNegative, YearlyPositive, YearlyShare, constant

SURVEY, POST_SEASON = "survey", "post_season"
"""What data call the survey at the start of the year, and the one at mating."""


class Fleet(Settings):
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

    @model_validator(mode="after")
    def _fishes_one_way(self) -> Self:
        if self.capture_rate is None and self.landings is None:
            raise KeyProblem("capture_rate", "missing. Add this key.")
        if self.capture_rate and self.landings:
            raise ValueError("give either capture_rate or landings.")
        return self


class PostSeason(Settings):
    size_sd: Positive | None = None


class Survey(Settings):
    first_year: int
    catchability: dict[Sex, YearlyPositive] = Field(default_factory=dict)
    """Without it the survey gives sizes, and no index."""
    selectivity: dict[Sex, Curve]
    size_sd: Positive | None = None
    post_season: PostSeason | None = None
    """The same gear again, at mating."""


class Cpue(Settings):
    """An index of the directed fleet's retained crab per pot (Siddeek et al. 2020, Eq A7)."""

    first_year: int
    last_year: int | None = None
    """Without it the index goes on in the projection."""
    catchability: YearlyPositive
    """Per million crab."""
    extra_sd: YearlyPositive | None = None
    """Of the log index, beyond its sampling error."""


class Tagging(Settings):
    """Tagged males that the directed fleet recaptured."""

    year: int
    """Whose selectivity and molt probability apply."""
    recaptures: int = Field(ge=0, le=1_000_000)
    """How many a simulated study has."""


class Management(Settings):
    directed_fleet: str
    bycatch_years: YearSpan
    """Recent years. Other fleets go on at their mean rates of these, and the directed fleet's is an effort of 1."""
    average_years: YearSpan
    exploitable_size: NonNegative
    old_shell_weighting: Share = 1.0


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

"""The stock file's tables on fishing, sampling and management."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, Share, YearSpan, check
from operating_models.stocks.curves import CurveOrTable
from operating_models.stocks.schedules import ShareBySize, YearlyNonNegative, YearlyPositive, YearlyShare, constant
from operating_models.stocks.structure import Sex

SURVEY, POST_SEASON = "survey", "post_season"
"""What data call the survey, and its repeat later in the year."""


class Fleet(Settings):
    examples = (
        "handling_mortality = 0.2, capture_rate = 0.01, selectivity.male = { size_at_half = 120, size_at_95 = 140 }",
        "landings = { 2023 = 1200, 2024 = 950 }, female_capture_ratio = 0.2, first_data_year = 2000, size_sd = 0.3",
        "effort_share = 0.5",
    )

    handling_mortality: YearlyShare
    capture_rate: YearlyNonNegative | None = None
    landings: YearlyNonNegative | None = None
    """In tonnes. The capture rate is then the one that lands them."""
    female_capture_ratio: YearlyNonNegative = constant(1.0)
    selectivity: dict[Sex, CurveOrTable]
    selectivity_of: Literal["all", "discards"] = "all"
    """With `discards`, every crab that would be kept is fully selected."""
    retention: dict[Sex, CurveOrTable] = Field(default_factory=dict)
    effort_share: YearlyNonNegative | None = None
    """Its part of the directed capture rate in the projection, beside the other directed fleets'. The default is
    their recent rates."""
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
            yield KeyProblem("capture_rate", "missing. Add this key, or landings for a fleet that keeps crab.")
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
    selectivity: dict[Sex, CurveOrTable]
    size_sd: Positive | None = None
    post_season: PostSeason | None = None
    """The same gear again: at mating, unless a season counts it."""


class Cpue(Settings):
    """An index of a fleet's retained crab per pot (Siddeek et al. 2020, Eq A7)."""

    examples = ("first_year = 2000, catchability = 0.5", 'last_year = 2020, extra_sd = 0.2, fleet = "pots"')

    first_year: int
    last_year: int | None = None
    """Without it the index goes on in the projection."""
    catchability: YearlyPositive
    """Per million crab."""
    extra_sd: YearlyPositive | None = None
    """Of the log index, beyond its sampling error."""
    fleet: str | None = None
    """The default is the first directed fleet."""


class Tagging(Settings):
    """Tagged males that the directed fleet recaptured."""

    examples = ("year = 2000, recaptures = 1000",)

    year: int
    """Whose selectivity and molt probability apply."""
    recaptures: int = Field(ge=0, le=1_000_000)
    """How many a simulated study has."""


def _fleet_names(given: Any) -> str | list[str]:
    names = given if isinstance(given, list) else [given]
    if not (names and all(isinstance(name, str) for name in names) and len(set(names)) == len(names)):
        raise ValueError(f"must be a fleet's name in quotes, or a list of different names, not {given!r:.60}.")
    return names if isinstance(given, list) else str(given)


class Management(Settings):
    examples = (
        'directed_fleet = "pots", bycatch_years = [2020, 2024], average_years = [1995, 2024], exploitable_size = 135',
        "mmb_size = 95, mmb_share = [0, 0.4, 1, 1], mating_capacity = [1, 1.5, 2, 3]",
    )

    directed_fleet: Annotated[Any, PlainValidator(_fleet_names)]
    """One name, or a list of the fleets that share the TAC."""
    bycatch_years: YearSpan
    """Recent years. Other fleets go on at their mean rates of these, and the directed fleet's is an effort of 1."""
    average_years: YearSpan
    exploitable_size: YearlyNonNegative
    old_shell_weighting: Share = 1.0
    mmb_size: NonNegative | None = None
    """MMB counts only mature males in bins with this midpoint or more."""
    mmb_share: ShareBySize | None = None
    """And only this share of those in each bin."""
    mating_capacity: list[NonNegative] | None = None
    """The females that a mature male of each bin can mate, for effective spawning biomass."""


class Tier(Settings):
    """The sloping control rule that gives the overfishing level."""

    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.1
    beta: Annotated[float, Field(ge=0, lt=1)] = 0.25
    abc_buffer: Share = 0.2

    @check
    def _in_order(self) -> Problems:
        if self.alpha > self.beta:
            yield KeyProblem("alpha", f"must be beta ({self.beta:g}) or less, or F_OFL would be negative.")


class Tier3(Tier):
    """B_MSY is a share of unfished MMB, and F_MSY the capture rate that gives it."""

    examples = ("recruitment_years = [1990, 2024]", 'fleets_left_out = ["trawl"]')

    recruitment_years: YearSpan
    target_share: Annotated[float, Field(gt=0, lt=1)] = 0.35
    fleets_left_out: list[str] | None = None
    """They do not fish in the equilibrium that gives F_MSY. They still count in the OFL."""


class Tier4(Tier):
    """B_MSY is the mean MMB of some years, and F_MSY a multiple of mature males' natural mortality."""

    examples = ("biomass_years = [1990, 2024]",)

    biomass_years: YearSpan
    gamma: Annotated[float, Field(gt=0, le=100)] = 1.0

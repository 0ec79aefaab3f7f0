"""The stock file's format. Sizes are in mm, weights of one crab in grams, and rates per year."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.arrays import Integers
from operating_models.inputs.errors import Key, KeyProblem
from operating_models.inputs.validation import NonNegative, Settings, YearSpan, readable_version
from operating_models.stages import SEXES, Groups, Sex, groups_of
from operating_models.stocks.curves import Curve
from operating_models.stocks.fisheries import POST_SEASON, SURVEY, Cpue, Fleet, Management, Survey, Tagging, Tier3
from operating_models.stocks.life_history import (
    Growth,
    MoltMortality,
    NaturalMortality,
    Recruitment,
    Sizes,
    Start,
    TerminalMolt,
    Timing,
    Weights,
)
from operating_models.stocks.schedules import FUTURE, schedules_in

FORMAT_VERSION = 1
MAX_HISTORY_YEARS = 500
MAX_FLEETS = 50
MAX_EXPLOITATION_RATE = 0.99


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
    molt_mortality: MoltMortality | None = None
    growth: Growth
    molt_probability: dict[Sex, Curve] = Field(default_factory=dict)
    """These curves fall with size. Without one, every crab that can molt does, once a year."""
    terminal_molt: dict[Sex, TerminalMolt] = Field(default_factory=dict)
    size_at_maturity: dict[Sex, NonNegative] = Field(default_factory=dict)
    """For crab with no terminal molt: those in bins with this midpoint or more are mature."""
    recruitment: Recruitment
    start: Start = Field(default_factory=Start)
    fishing: Literal["instantaneous", "exploitation_rate"] = "instantaneous"
    """Whether a capture rate F leaves exp(-F) of the crab that it kills, or 1 - F."""
    fleets: dict[str, Fleet]
    survey: Survey | None = None
    cpue: dict[str, Cpue] = Field(default_factory=dict)
    tagging: Tagging | None = None
    management: Management
    tier3: Tier3 | None = None
    assessment: dict[str, Any] = Field(default_factory=dict)
    """What an assessment estimates. The true world ignores it, and the assessment checks it."""

    @property
    def years(self) -> Integers:
        """The model years of the history."""
        return np.arange(self.history[0], self.history[1] + 1)

    @property
    def sexes(self) -> tuple[Sex, ...]:
        return SEXES if self.growth.female else SEXES[:1]

    @property
    def groups(self) -> Groups:
        return groups_of(self.sexes, bool(self.terminal_molt))

    @property
    def directed(self) -> Fleet:
        return self.fleets[self.management.directed_fleet]

    @property
    def recruitment_years(self) -> tuple[int, int]:
        """The years whose mean recruitment sets the unfished stock."""
        return self.tier3.recruitment_years if self.tier3 else self.management.average_years

    @property
    def ongoing_cpue(self) -> Cpue | None:
        """The first index that goes on in the projection."""
        return next((index for index in self.cpue.values() if index.last_year is None), None)

    def first_data_year(self, fleet: str) -> int:
        return self.fleets[fleet].first_data_year or (self.survey.first_year if self.survey else self.history[0])

    def rows(self, span: tuple[int, int]) -> slice:
        """The rows of a yearly array that a span of years covers."""
        return slice(span[0] - self.history[0], span[1] - self.history[0] + 1)

    def require_in_history(self, span: tuple[int, int], key: tuple[str, ...]) -> None:
        first, last = self.history
        if span[0] < first or span[1] > last:
            raise KeyProblem(key, f"must lie within the stock's history, [{first}, {last}], not {list(span)}.")

    @model_validator(mode="after")
    def _schedules_cover_the_history(self) -> Self:
        if self.history[1] - self.history[0] >= MAX_HISTORY_YEARS:
            raise KeyProblem("history", f"longer than the limit of {MAX_HISTORY_YEARS} years. Shorten it.")
        drawn_or_decided = {("recruitment", "millions")} | {
            ("fleets", self.management.directed_fleet, name) for name in ("capture_rate", "landings")
        }
        for key, schedule in schedules_in(self):
            try:
                schedule.periods_of(self.years)
            except KeyProblem as problem:
                raise KeyProblem(key + problem.key, str(problem)) from None
            if FUTURE in schedule.values and key in drawn_or_decided:
                raise KeyProblem((*key, FUTURE), "the scenario sets this in the projection. Remove it.")
        return self

    @model_validator(mode="after")
    def _years_lie_in_the_history(self) -> Self:
        self.require_in_history(self.management.bycatch_years, ("management", "bycatch_years"))
        self.require_in_history(self.management.average_years, ("management", "average_years"))
        self.require_in_history(self.recruitment_years, ("tier3", "recruitment_years"))
        single_years: dict[tuple[str, ...], object] = {
            ("survey", "first_year"): self.survey and self.survey.first_year,
            ("tagging", "year"): self.tagging and self.tagging.year,
            **{("fleets", name, "first_data_year"): fleet.first_data_year for name, fleet in self.fleets.items()},
            **{("cpue", name, "first_year"): index.first_year for name, index in self.cpue.items()},
            **{("cpue", name, "last_year"): index.last_year for name, index in self.cpue.items()},
        }
        for key, year in single_years.items():
            if isinstance(year, int):
                self.require_in_history((year, year), key)
        return self

    @model_validator(mode="after")
    def _events_are_in_order(self) -> Self:
        fishery, mating = (each.with_future(self.years) for each in (self.timing.fishery, self.timing.mating))
        if (late := fishery > mating).any():
            raise KeyProblem(
                ("timing", "fishery"), f"comes after mating in {self.history[0] + late.argmax()}. Lower it."
            )
        if mating.max() > self.timing.year_end:
            raise KeyProblem(("timing", "mating"), "comes after year_end. Lower it.")
        return self

    @model_validator(mode="after")
    def _stages_agree(self) -> Self:
        if self.terminal_molt and self.size_at_maturity:
            raise KeyProblem("size_at_maturity", "crab with a terminal molt mature at it. Remove one of the two.")
        if not (self.terminal_molt or self.size_at_maturity):
            raise KeyProblem("size_at_maturity", "missing. Add this table, or terminal_molt.")
        for table, wanted in (
            ("weight", [group.weight_key for group in self.groups]),
            ("natural_mortality", [group.mortality_key for group in self.groups]),
        ):
            _require_just([name for name, value in getattr(self, table) if value], wanted, (table,))
        return self

    @model_validator(mode="after")
    def _sexes_agree(self) -> Self:
        by_sex: dict[Key, Collection[Sex]] = {
            ("terminal_molt",): self.terminal_molt or self.sexes,
            ("size_at_maturity",): self.size_at_maturity or self.sexes,
            ("molt_probability",): self.molt_probability or self.sexes,
            ("start", "numbers"): {*self.start.numbers, *self.sexes},
        }
        for name, fleet in self.fleets.items():
            by_sex["fleets", name, "selectivity"] = fleet.selectivity
            by_sex["fleets", name, "retention"] = {*fleet.retention, *self.sexes}
        if self.survey:
            by_sex["survey", "selectivity"] = self.survey.selectivity
            by_sex["survey", "catchability"] = self.survey.catchability or self.sexes
        for key, given in by_sex.items():
            _require_just(given, self.sexes, key)
        if self.growth.female and self.recruitment.male_share is None:
            raise KeyProblem(("recruitment", "male_share"), "missing. Add this key.")
        if not self.growth.female and self.recruitment.male_share is not None:
            raise KeyProblem(("recruitment", "male_share"), "the stock has no growth.female, so only males. Remove it.")
        return self

    @model_validator(mode="after")
    def _molts_agree(self) -> Self:
        sizes = self.sizes.midpoints
        for sex in self.sexes:
            shrinking = sizes[self.growth.of(sex).increments(sizes) <= 0]
            if shrinking.size and self.growth.distribution == "gamma":
                remedy = "Raise 'after'." if self.growth.of(sex).small else "Raise the increments."
                raise KeyProblem(("growth", sex), f"crab of {shrinking[0]:g} mm would not grow. {remedy}")
        for sex, molt in self.terminal_molt.items():
            wanted = int(np.sum(sizes < (molt.certain_from or np.inf)))
            if len(molt.logits) != wanted:
                raise KeyProblem(
                    ("terminal_molt", sex, "logits"),
                    f"has {len(molt.logits)} values. Give {wanted}: one for each bin below certain_from.",
                )
        for sex, curve in self.molt_probability.items():
            if curve.size_limit or curve.dome_width or curve.full_size:
                raise KeyProblem(("molt_probability", sex), "takes no size_limit, dome or full_size. Remove it.")
        if self.tagging and self.terminal_molt:
            raise KeyProblem("tagging", "is for crab with no terminal molt. Remove it.")
        return self

    @model_validator(mode="after")
    def _sizes_lie_in_the_bins(self) -> Self:
        sizes = self.sizes.midpoints
        largest: dict[Key, float] = {("size_at_maturity", sex): size for sex, size in self.size_at_maturity.items()}
        for key, size in (largest | {("management", "exploitable_size"): self.management.exploitable_size}).items():
            if size > sizes[-1]:
                raise KeyProblem(key, f"must be {sizes[-1]:g} mm or less.")
        counts: dict[Key, int] = {("start", "numbers", sex): len(each) for sex, each in self.start.numbers.items()}
        counts["recruitment", "shares"] = len(self.recruitment.shares or ())
        counts["recruitment", "bins"] = self.recruitment.bins or 0
        for key, count in counts.items():
            if count > len(sizes):
                raise KeyProblem(key, f"covers {count} bins, and the stock has {len(sizes)}. Shorten it.")
        return self

    @model_validator(mode="after")
    def _gears_are_named_apart(self) -> Self:
        directed = self.management.directed_fleet
        if len(self.fleets) > MAX_FLEETS:
            raise KeyProblem("fleets", f"more than the limit of {MAX_FLEETS}. Pool some.")
        if directed not in self.fleets:
            raise KeyProblem(("management", "directed_fleet"), f"must be one of: {', '.join(self.fleets)}.")
        for name in (SURVEY, POST_SEASON, *self.cpue):
            if name in self.fleets:
                raise KeyProblem(("fleets", name), "this name is kept for the survey or an index. Choose another.")
        for name in (SURVEY, POST_SEASON):
            if name in self.cpue:
                raise KeyProblem(("cpue", name), "this name is kept for the survey. Choose another.")
        return self

    @model_validator(mode="after")
    def _fleets_fit_their_roles(self) -> Self:
        directed = self.management.directed_fleet
        by_exploitation = self.fishing == "exploitation_rate"
        for name, fleet in self.fleets.items():
            if name == directed and not fleet.retention:
                raise KeyProblem(("fleets", name, "retention"), "missing. The directed fleet must keep crab.")
            if name != directed and fleet.retention:
                raise KeyProblem(("fleets", name, "retention"), "only the directed fleet keeps crab. Remove it.")
            if fleet.landings and not (name == directed and by_exploitation):
                message = 'only for the directed fleet, with fishing = "exploitation_rate". Give capture_rate.'
                raise KeyProblem(("fleets", name, "landings"), message)
            if (
                by_exploitation
                and fleet.capture_rate
                and max(fleet.capture_rate.values.values()) > MAX_EXPLOITATION_RATE
            ):
                message = f"is an exploitation rate in this stock, so it must be {MAX_EXPLOITATION_RATE} or less."
                raise KeyProblem(("fleets", name, "capture_rate"), message)
        return self


def _require_just(given: Collection[str], wanted: Collection[str], table: Key) -> None:
    for name in given:
        if name not in wanted:
            keys = ", ".join(dict.fromkeys(wanted))
            reason = "It has no growth.female." if "female" in name and "female" not in keys else ""
            raise KeyProblem((*table, name), f"this stock has no such crab. {reason} Use: {keys}.".replace("  ", " "))
    for name in wanted:
        if name not in given:
            raise KeyProblem((*table, name), "missing. Add this key.")

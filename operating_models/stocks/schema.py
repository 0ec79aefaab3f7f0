"""The stock file's format. Sizes are in mm, weights of one crab in grams, and rates per year."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from operating_models.arrays import Integers
from operating_models.inputs.documents import join_key
from operating_models.inputs.errors import Key, KeyProblem
from operating_models.inputs.validation import NonNegative, Problems, Settings, YearSpan, check, readable_version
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
    for_all_crab,
)
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, period_ends, schedules_in, tables_in

FORMAT_VERSION = 1
MAX_HISTORY_YEARS = 500
MAX_FLEETS = 50
MAX_EXPLOITATION_RATE = 0.99
_FEW_PERIODS = 6
"""A table with more periods than this is a yearly series, whose last value is expected to go on."""


class Stock(Settings):
    """A validated stock file."""

    examples = (
        'format_version = 1, title = "Bay king crab", source = "The 2024 assessment", history = [1990, 2024]',
        'size_at_maturity = { male = 120, female = 90 }, assessment.estimate."start.recruits" = {}',
        "molt_probability = { male = { size_at_half = 140, slope = 0.08 }, female = { ceiling = 1 } }",
    )

    format_version: Annotated[int, readable_version(FORMAT_VERSION)]
    title: str
    source: str = ""
    history: YearSpan
    sizes: Sizes
    timing: Timing
    weight: Weights
    natural_mortality: Annotated[NaturalMortality, BeforeValidator(for_all_crab)]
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

    def require_in_history(self, span: tuple[int, int], key: Key) -> None:
        for problem in self._outside_history(span, key):
            raise problem

    def _outside_history(self, span: tuple[int, int] | None, key: Key) -> Problems:
        first, last = self.history
        if span and (span[0] < first or span[1] > last):
            yield KeyProblem(key, f"must lie within the stock's history, [{first}, {last}], not {list(span)}.")

    def is_set_by_scenario(self, key: Key) -> bool:
        """Whether this schedule's future is drawn or decided in the projection."""
        return key == ("recruitment", "millions") or (
            key[-1] in ("capture_rate", "landings") and key[:-1] == ("fleets", self.management.directed_fleet)
        )

    @property
    def dating_doubts(self) -> list[str]:
        """Periods whose value in the projection is not the one that their names suggest."""
        found, last = [], self.history[1]
        for key, schedule in schedules_in(self):
            past, periods = schedule.by_year(self.years), list(schedule.values)
            period = periods[schedule.periods_of(self.years)[-1]]
            if FUTURE in periods or period == OTHER_YEARS:
                continue
            name, end = join_key((*key, period)), period_ends(period)[1]
            usual = schedule.values.get(OTHER_YEARS, past[-1])
            if self.is_set_by_scenario(key):
                if last < end < np.inf:
                    found.append(f"{name} applies only up to {last}. The scenario sets it in the projection.")
            elif key[-1] == "capture_rate":
                recent = past[self.rows(self.management.bycatch_years)].mean()
                if end > last and not np.isclose(recent, past[-1]):
                    found.append(
                        f"{name} applies only up to {last}. The projection takes the mean of bycatch_years, "
                        f"{recent:.3g}. To keep {past[-1]:g}, give it for {FUTURE} too."
                    )
            elif end < np.inf and len(periods) <= _FEW_PERIODS and usual != past[-1]:
                found.append(
                    f"{name} holds in the history's last year, so it goes on through the whole projection. "
                    f"To end it in {last}, add {FUTURE} = {usual:g}."
                )
        return found

    @check
    def _schedules_cover_the_history(self) -> Problems:
        if self.history[1] - self.history[0] >= MAX_HISTORY_YEARS:
            yield KeyProblem("history", f"longer than the limit of {MAX_HISTORY_YEARS} years. Shorten it.")
            return
        for key, schedule in schedules_in(self):
            try:
                schedule.periods_of(self.years)
            except KeyProblem as problem:
                yield problem.within(*key)

    @check
    def _periods_end_with_the_history(self) -> Problems:
        last = self.history[1]
        for key, schedule in schedules_in(self):
            if FUTURE in schedule.values and self.is_set_by_scenario(key):
                yield KeyProblem((*key, FUTURE), "the scenario sets this in the projection. Remove it.")
            for period in schedule.values.keys() - {OTHER_YEARS, FUTURE}:
                first, end = period_ends(period)
                if (
                    first <= last < end < np.inf
                    and schedule.values.keys() & {OTHER_YEARS, FUTURE}
                    and not self.is_set_by_scenario(key)
                ):
                    remedy = f"End it in {last}, and give the projection's value as {FUTURE}."
                    yield KeyProblem((*key, period), f"reaches past the history, which ends in {last}. {remedy}")

    @check
    def _spans_lie_in_the_history(self) -> Problems:
        for table, name in (
            ("management", "bycatch_years"),
            ("management", "average_years"),
            ("tier3", "recruitment_years"),
        ):
            yield from self._outside_history(getattr(getattr(self, table, None), name, None), (table, name))

    @check
    def _years_lie_in_the_history(self) -> Problems:
        tables: dict[Key, object] = {(name,): getattr(self, name, None) for name in ("survey", "tagging")}
        tables |= {(name, key): each for name in ("fleets", "cpue") for key, each in getattr(self, name, {}).items()}
        for key, table in tables.items():
            for name in ("first_year", "last_year", "first_data_year", "year"):
                if (year := getattr(table, name, None)) is not None:
                    yield from self._outside_history((year, year), (*key, name))

    @check
    def _events_are_in_order(self) -> Problems:
        fishery, mating = (each.with_future(self.years) for each in (self.timing.fishery, self.timing.mating))
        if (late := fishery > mating).any():
            yield KeyProblem(
                ("timing", "fishery"), f"comes after mating in {self.history[0] + late.argmax()}. Lower it."
            )
        if mating.max() > self.timing.year_end:
            yield KeyProblem(("timing", "mating"), "comes after year_end. Lower it.")

    @check
    def _stages_agree(self) -> Problems:
        if self.terminal_molt and self.size_at_maturity:
            yield KeyProblem("size_at_maturity", "crab with a terminal molt mature at it. Remove one of the two.")
        if not (self.terminal_molt or self.size_at_maturity):
            yield KeyProblem("size_at_maturity", "missing. Add this table, or terminal_molt.")

    @check
    def _each_group_has_a_weight(self) -> Problems:
        yield from _just(_given(self.weight), [group.weight_key for group in self.groups], ("weight",))

    @check
    def _each_group_has_a_mortality(self) -> Problems:
        wanted = [self.natural_mortality.key_for(group) for group in self.groups]
        yield from _just(_given(self.natural_mortality), wanted, ("natural_mortality",))

    @check
    def _biology_covers_each_sex(self) -> Problems:
        for table in ("terminal_molt", "size_at_maturity"):
            yield from _just(getattr(self, table) or self.sexes, self.sexes, (table,))
        yield from _just({*self.molt_probability, *self.sexes}, self.sexes, ("molt_probability",))
        yield from _just({*self.start.numbers, *self.sexes}, self.sexes, ("start", "numbers"))

    @check
    def _gears_cover_each_sex(self) -> Problems:
        by_sex: dict[Key, Collection[Sex]] = {}
        for name, fleet in self.fleets.items():
            by_sex["fleets", name, "selectivity"] = fleet.selectivity
            by_sex["fleets", name, "retention"] = {*fleet.retention, *self.sexes}
        if self.survey:
            by_sex["survey", "selectivity"] = self.survey.selectivity
            by_sex["survey", "catchability"] = self.survey.catchability or self.sexes
        for key, given in by_sex.items():
            yield from _just(given, self.sexes, key)

    @check
    def _recruits_have_a_sex(self) -> Problems:
        if self.growth.female and self.recruitment.male_share is None:
            yield KeyProblem(("recruitment", "male_share"), "missing. Add this key.")
        if not self.growth.female and self.recruitment.male_share is not None:
            yield KeyProblem(("recruitment", "male_share"), "the stock has no growth.female, so only males. Remove it.")

    @check
    def _crab_grow(self) -> Problems:
        sizes = self.sizes.midpoints
        for sex in self.sexes:
            shrinking = sizes[self.growth.of(sex).increments(sizes) <= 0]
            if shrinking.size and self.growth.distribution == "gamma":
                remedy = "Raise 'after'." if self.growth.of(sex).small else "Raise the increments."
                yield KeyProblem(("growth", sex), f"crab of {shrinking[0]:g} mm would not grow. {remedy}")

    @check
    def _terminal_molts_fit_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        for sex, molt in self.terminal_molt.items():
            wanted = int(np.sum(sizes < (molt.certain_from or np.inf)))
            if len(molt.logits) != wanted:
                yield KeyProblem(
                    ("terminal_molt", sex, "logits"),
                    f"has {len(molt.logits)} values. Give {wanted}: one for each bin below certain_from.",
                )

    @check
    def _curves_slope_the_right_way(self) -> Problems:
        for key, curve in tables_in(self, Curve):
            if curve.size_at_half and curve.size_at_95:
                falls = key[0] == "molt_probability"
                rise = curve.size_at_95.with_future(self.years) - curve.size_at_half.with_future(self.years)
                if ((-rise if falls else rise) <= 0).any():
                    side = "below size_at_half, since molting falls with size" if falls else "above size_at_half"
                    yield KeyProblem((*key, "size_at_95"), f"must be {side}.", key)

    @check
    def _molting_is_plain(self) -> Problems:
        for sex, curve in self.molt_probability.items():
            if curve.size_limit or curve.dome_width or curve.full_size:
                yield KeyProblem(("molt_probability", sex), "takes no size_limit, dome or full_size. Remove it.")
        if self.tagging and self.terminal_molt:
            yield KeyProblem("tagging", "is for crab with no terminal molt. Remove it.")

    @check
    def _sizes_lie_in_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        largest: dict[Key, float] = {("size_at_maturity", sex): size for sex, size in self.size_at_maturity.items()}
        for key, size in (largest | {("management", "exploitable_size"): self.management.exploitable_size}).items():
            if size > sizes[-1]:
                yield KeyProblem(key, f"must be {sizes[-1]:g} mm or less.")

    @check
    def _lists_fit_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        counts: dict[Key, int] = {("start", "numbers", sex): len(each) for sex, each in self.start.numbers.items()}
        counts["recruitment", "shares"] = len(self.recruitment.shares or ())
        counts["recruitment", "bins"] = self.recruitment.bins or 0
        for key, count in counts.items():
            if count > len(sizes):
                yield KeyProblem(key, f"covers {count} bins, and the stock has {len(sizes)}. Shorten it.")

    @check
    def _gears_are_named_apart(self) -> Problems:
        directed = self.management.directed_fleet
        if len(self.fleets) > MAX_FLEETS:
            yield KeyProblem("fleets", f"more than the limit of {MAX_FLEETS}. Pool some.")
        if directed not in self.fleets:
            yield KeyProblem(("management", "directed_fleet"), f"must be one of: {', '.join(self.fleets)}.")
        for name in (SURVEY, POST_SEASON, *self.cpue):
            if name in self.fleets:
                yield KeyProblem(("fleets", name), "this name is kept for the survey or an index. Choose another.")
        for name in (SURVEY, POST_SEASON):
            if name in self.cpue:
                yield KeyProblem(("cpue", name), "this name is kept for the survey. Choose another.")

    @check
    def _fleets_fit_their_roles(self) -> Problems:
        directed = self.management.directed_fleet
        by_exploitation = self.fishing == "exploitation_rate"
        for name, fleet in self.fleets.items() if directed in self.fleets else ():
            if name == directed and not fleet.retention:
                yield KeyProblem(("fleets", name, "retention"), "missing. The directed fleet must keep crab.")
            if name != directed and fleet.retention:
                yield KeyProblem(("fleets", name, "retention"), "only the directed fleet keeps crab. Remove it.")
            if fleet.landings and name != directed:
                message = "only the directed fleet lands crab. Give capture_rate."
                yield KeyProblem(("fleets", name, "landings"), message)
            if (
                by_exploitation
                and fleet.capture_rate
                and max(fleet.capture_rate.values.values()) > MAX_EXPLOITATION_RATE
            ):
                message = f"is an exploitation rate in this stock, so it must be {MAX_EXPLOITATION_RATE} or less."
                yield KeyProblem(("fleets", name, "capture_rate"), message)


def _given(table: Settings) -> set[str]:
    return table.model_fields_set - {name for name, value in table if value is None}


def _just(given: Collection[str], wanted: Collection[str], table: Key) -> Problems:
    """The keys of a table that are given and not wanted, or wanted and not given."""
    keys = list(dict.fromkeys(wanted))
    for name in sorted(set(given) - set(keys)):
        reason = " It has no growth.female." if "female" in name and "female" not in " ".join(keys) else ""
        message = f"no crab of this stock would use it.{reason} Use: {', '.join(keys)}."
        yield KeyProblem((*table, name), message, (*table, keys[0]))
    for name in keys:
        if name not in given:
            yield KeyProblem((*table, name), "missing. Add this key.")

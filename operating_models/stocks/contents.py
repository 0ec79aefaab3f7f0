"""What a stock file holds. Sizes are in mm, weights of one crab in grams, and rates per year."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from operating_models.arrays import Integers
from operating_models.inputs.errors import Key, KeyProblem, suggest
from operating_models.inputs.validation import NonNegative, Problems, Settings, YearSpan, readable_version
from operating_models.stocks.curves import CurveOrTable, as_table
from operating_models.stocks.fisheries import (
    POST_SEASON,
    SURVEY,
    Cpue,
    Fleet,
    Management,
    Survey,
    Tagging,
    Tier3,
    Tier4,
)
from operating_models.stocks.life_history import (
    Growth,
    Maturation,
    MoltMortality,
    NaturalMortality,
    Recruitment,
    Sizes,
    Start,
    Weights,
    for_all_crab,
    from_edges,
)
from operating_models.stocks.schedules import Calendar, schedules_in
from operating_models.stocks.seasons import MMB, Fishing, Season, Timing
from operating_models.stocks.structure import SEXES, Groups, Sex, ShellConditions, groups_of

FORMAT_VERSION = 1
RECRUITS: tuple[str, ...] = ("recruitment", "millions")
_Maturation = Annotated[Maturation, BeforeValidator(as_table)]


class Contents(Settings):
    """A stock file's tables, and what follows from them. `Stock` checks that they agree."""

    examples = (
        'format_version = 1, title = "Bay king crab", source = "The 2024 assessment", history = [1990, 2024]',
        'size_at_maturity = { male = 120, female = 90 }, assessment.estimate."start.recruits" = {}',
        "molt_probability = { male = { size_at_half = 140, slope = 0.08 }, female = { ceiling = 1 } }",
        'shell_conditions = "all"',
    )

    format_version: Annotated[int, readable_version(FORMAT_VERSION)]
    title: str
    source: str = ""
    history: YearSpan
    sizes: Annotated[Sizes, BeforeValidator(from_edges)]
    timing: Timing | None = None
    seasons: dict[str, Season] = Field(default_factory=dict)
    """In the order of the year."""
    weight: Weights
    natural_mortality: Annotated[NaturalMortality, BeforeValidator(for_all_crab)]
    molt_mortality: MoltMortality | None = None
    growth: Growth
    molt_probability: dict[Sex, CurveOrTable] = Field(default_factory=dict)
    """These curves fall with size. Without one, every crab that can molt does, once a year."""
    terminal_molt: dict[Sex, _Maturation] = Field(default_factory=dict)
    maturation: dict[Sex, _Maturation] = Field(default_factory=dict)
    """The same, for crab that go on molting once they are mature."""
    size_at_maturity: dict[Sex, NonNegative] = Field(default_factory=dict)
    """If maturity is not tracked: crab in bins with this midpoint or more are mature."""
    share_mature: dict[Sex, CurveOrTable] = Field(default_factory=dict)
    """Or else this share of each bin is."""
    shell_conditions: ShellConditions | None = None
    """The default is "mature" with a terminal molt, and otherwise "none"."""
    recruitment: Recruitment
    start: Start = Field(default_factory=Start)
    fishing: Fishing = "instantaneous"
    fleets: dict[str, Fleet]
    survey: Survey | None = None
    cpue: dict[str, Cpue] = Field(default_factory=dict)
    tagging: Tagging | None = None
    management: Management
    tier3: Tier3 | None = None
    tier4: Tier4 | None = None
    assessment: dict[str, Any] = Field(default_factory=dict)
    """What an assessment estimates. The true world ignores it, and the assessment checks it."""

    @property
    def years(self) -> Integers:
        """The model years of the history."""
        return _years(*self.history)

    @property
    def sexes(self) -> tuple[Sex, ...]:
        return SEXES if self.growth.female else SEXES[:1]

    @property
    def maturing(self) -> dict[Sex, Maturation]:
        """Whichever table says when crab mature, if maturity is tracked."""
        return self.terminal_molt or self.maturation

    @property
    def groups(self) -> Groups:
        by_shell = self.shell_conditions or ("mature" if self.terminal_molt else "none")
        return groups_of(self.sexes, bool(self.maturing), by_shell)

    def start_group(self, name: str) -> int:
        """The group that a key of `start.numbers` stands for."""
        return next(g for g, group in enumerate(self.groups) if name in (group.sex, group.name))

    @property
    def directed_fleets(self) -> list[str]:
        """The fleets that share the TAC."""
        names = self.management.directed_fleet
        return names if isinstance(names, list) else [names]

    @property
    def tier(self) -> Tier3 | Tier4 | None:
        return self.tier3 or self.tier4

    @property
    def recruitment_years(self) -> tuple[int, int]:
        """The years whose mean recruitment sets the unfished stock."""
        return self.tier3.recruitment_years if self.tier3 else self.management.average_years

    @property
    def surveys(self) -> tuple[str, ...]:
        return () if self.survey is None else (SURVEY, POST_SEASON) if self.survey.post_season else (SURVEY,)

    @property
    def opening_survey(self) -> str | None:
        """The survey's name, if it is taken at the start of the year and so is known before the TAC is set."""
        seasons = list(self.seasons.values())
        first = next((i for i, season in enumerate(seasons) if not season.is_empty), 0)
        later = [season for season in seasons[first + 1 :] if SURVEY in season.count]
        return SURVEY if self.survey and not later else None

    @property
    def indices(self) -> list[str]:
        """The indices of abundance: surveys, CPUE, and the fleets whose observers measure the selected stock."""
        return [*self.surveys, *self.cpue, *(name for name, f in self.fleets.items() if f.measures == "selected")]

    @property
    def ongoing_cpue(self) -> str | None:
        """The first index that goes on in the projection."""
        return next((name for name, index in self.cpue.items() if index.last_year is None), None)

    def fleet_of(self, cpue: str) -> str:
        return self.cpue[cpue].fleet or self.directed_fleets[0]

    def is_exploitation_rate(self, fleet: str) -> bool:
        """Whether the fleet's capture rate is a share of the crab, and not an instantaneous rate."""
        own = [season.fishing or self.fishing for season in self.seasons.values() if fleet in season.fleets]
        return "exploitation_rate" in (own or [self.fishing])

    def size_sd(self, source: str) -> tuple[tuple[str, ...], float | None]:
        """The key that can give the SD of the error in a fleet's or survey's size compositions, and its value."""
        if source in self.fleets:
            return ("fleets", source, "size_sd"), self.fleets[source].size_sd
        if source == POST_SEASON and self.survey and self.survey.post_season:
            return (SURVEY, POST_SEASON, "size_sd"), self.survey.post_season.size_sd
        return (SURVEY, "size_sd"), self.survey.size_sd if self.survey else None

    def first_data_year(self, fleet: str) -> int:
        return self.fleets[fleet].first_data_year or (self.survey.first_year if self.survey else self.history[0])

    def rows(self, span: tuple[int, int]) -> slice:
        """The rows of a yearly array that a span of years covers."""
        return slice(span[0] - self.history[0], span[1] - self.history[0] + 1)

    def is_set_by_scenario(self, key: Key) -> bool:
        """Whether this schedule's future is drawn or decided in the projection."""
        is_directed = key[0] == "fleets" and key[1] in self.directed_fleets
        return key == RECRUITS or (is_directed and key[2:] in (("capture_rate",), ("landings",)))

    def is_regulation(self, key: Key) -> bool:
        """Whether managers set this value, and so know its dates. All else is nature."""
        if key[0] == "fleets":
            return key[1] in self.directed_fleets and key[2] in ("retention", "effort_share")
        return key[0] in ("timing", "seasons", "management")

    def calendar(self, future: Integers | None = None, *, as_known: bool = False) -> Calendar:
        """The history and these years of the projection, which by default are the first and those of each change.

        As it is known to managers, only regulations have dates.
        """
        years, first = self.years, self.history[1] + 1
        dated = [(key, each, periods) for key, each in schedules_in(self) if (periods := each.dated(years))]
        if future is None:
            changes = {
                year for _, _, periods in dated for period in periods for year in (period.first, period.last + 1)
            }
            future = np.array(sorted({first, *(year for year in changes if first < year < np.inf)}), dtype=np.int64)
        return Calendar(years, future, {id(each) for key, each, _ in dated if as_known and not self.is_regulation(key)})


_SUM_TOLERANCE = 0.002


def season_problems(stock: Contents) -> Problems:
    """Everything must happen once in the year, and the shares of each rate must make up the whole."""
    seasons, countable = stock.seasons, [MMB, *stock.surveys, *stock.cpue]
    for name, season in seasons.items():
        for key, given, known in (("count", season.count, countable), ("fleets", season.fleets, stock.fleets)):
            for unknown in (each for each in given if each not in known):
                yield KeyProblem(("seasons", name, key), f"this stock has no '{unknown}'. {suggest(unknown, known)}")
        if season.fishing and not season.fleets:
            yield KeyProblem(("seasons", name, "fishing"), "no fleet fishes in this season. Remove it.", ())
        landed = [fleet for fleet in season.fleets if fleet in stock.fleets and stock.fleets[fleet].landings]
        if len(landed) > 1:
            remedy = "Give one a capture_rate, or a season of its own."
            yield KeyProblem(("seasons", name, "fleets"), f"{landed[0]} and {landed[1]} both have landings. {remedy}")
    for key, names in (("count", countable), ("then", ["molt", "recruitment"])):
        for what in names:
            found = [name for name, season in seasons.items() for each in getattr(season, key) if each == what]
            if len(found) > 1:
                yield KeyProblem(("seasons", found[1], key), f"'{what}' is in {found[0]} already. Give it once.")
            if not found and (key == "then" or what == MMB):
                yield KeyProblem("seasons", f'none has {what}. Add {key} = ["{what}"] to one of them.', ())
    calendar = stock.calendar()
    wholes = {"natural_mortality": [season.natural_mortality for season in seasons.values()]}
    for name, fleet in stock.fleets.items():
        shares = [season.fleets[name] for season in seasons.values() if name in season.fleets]
        if not shares:
            yield KeyProblem(("fleets", name), "fishes in no season. Add it to the fleets of one.", ())
        elif fleet.landings and len(shares) > 1:
            message = "is for a fleet that fishes in one season. Give capture_rate, or make a fleet for each season."
            yield KeyProblem(("fleets", name, "landings"), message)
        else:
            wholes[f"the fleet {name}"] = shares
    for name, shares in wholes.items():
        total = np.sum([calendar.values(share) for share in shares], axis=0)
        if (wrong := np.abs(total - 1) > _SUM_TOLERANCE).any():
            when = "" if wrong.all() else f" in {calendar.years[wrong][0]}"
            message = f"their shares of {name} sum to {total[wrong][0]:.4g}{when}. Make them sum to 1."
            yield KeyProblem("seasons", message, ())


@lru_cache(maxsize=16)
def _years(first: int, last: int) -> Integers:
    years = np.arange(first, last + 1)
    years.flags.writeable = False  # it is cached
    return years

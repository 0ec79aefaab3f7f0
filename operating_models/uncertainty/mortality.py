"""Future natural mortality: the events and trends in the scenario's `[mortality]` table."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from operating_models.arrays import Flags, Floats, Integers
from operating_models.inputs.errors import KeyProblem, raise_all
from operating_models.inputs.validation import Problems, Settings, Share, YearSpan, check
from operating_models.kernels.plan import YearPlan
from operating_models.random_streams import Streams
from operating_models.stocks.schema import Stock
from operating_models.stocks.structure import SEXES, Groups

Affected = Literal["immature", "mature_male", "mature_female", "male", "female"]
"""The keys of a stock file's `[natural_mortality]`."""


class _Change(Settings):
    multiplier: Annotated[float, Field(gt=0, le=1000)]
    """Of the rate of natural mortality, at the change's full strength."""
    affects: list[Affected] | None = Field(default=None, min_length=1)
    """The default is all crab."""
    years: YearSpan | None = None

    @abstractmethod
    def strength(self, name: str, years: Integers, streams: Streams) -> Floats:
        """From 0 to 1: [year, row]."""

    def multipliers(self, strength: Floats, groups: Groups) -> Floats:
        """[year, row, group]"""
        names = set(self.affects or SEXES)
        affected = np.array([group.mortality_key in names or group.sex in names for group in groups])
        return np.asarray(1 + (self.multiplier - 1) * strength[:, :, None] * affected)


class Event(_Change):
    """A die-off: in all of `years`, or at random within them."""

    examples = (
        "years = [2030, 2031], multiplier = 4",
        'probability = 0.05, affects = ["mature_male"]',
    )

    probability: Share | None = None
    """That one starts in any year."""
    duration: int = Field(1, ge=1, le=10_000)
    """Of one that starts at random, in years. One that starts during another prolongs it."""

    @check
    def _says_when(self) -> Problems:
        if self.probability is None and self.years is None:
            yield KeyProblem((), "does not say when. Give years, a yearly probability, or both.")
        if self.probability is None and self.duration != 1:
            yield KeyProblem("duration", "is for events with a probability. Remove it: this one lasts for its years.")

    def strength(self, name: str, years: Integers, streams: Streams) -> Floats:
        first, last = self.years or (years[0], years[-1])
        possible = ((first <= years) & (years <= last))[:, None]
        if self.probability is None:
            return np.asarray(possible, dtype=float)
        uniforms = streams.draw(f"mortality event {name}", lambda random: random.random(len(years)))
        last_start = np.maximum.accumulate(np.where(possible & (uniforms < self.probability), years[:, None], -np.inf))
        return np.asarray(years[:, None] - last_start < self.duration, dtype=float)


class Trend(_Change):
    """A straight line from no change in the first of `years` to `multiplier` in the last, where it stays."""

    examples = (
        "years = [2030, 2070], multiplier = 1.3",
        'affects = ["mature_male"]',
    )

    years: YearSpan

    @check
    def _takes_time(self) -> Problems:
        if self.years[0] == self.years[1]:
            yield KeyProblem("years", "a trend needs two different years. For a sudden change, use an event.")

    def strength(self, name: str, years: Integers, streams: Streams) -> Floats:
        return np.asarray(np.interp(years, self.years, (0.0, 1.0)))[:, None]


class Mortality(Settings):
    """Changes that act in the same year multiply."""

    events: dict[str, Event] = Field(default_factory=dict)
    trends: dict[str, Trend] = Field(default_factory=dict)

    def for_stock(self, stock: Stock) -> Self:
        """These settings, checked against the stock."""
        raise_all(self._problems(stock))
        return self

    def _problems(self, stock: Stock) -> Problems:
        first_year = stock.history[1] + 1
        keys = list(dict.fromkeys([*(group.mortality_key for group in stock.groups), *stock.sexes]))
        for table, changes in (("events", self.events), ("trends", self.trends)):
            for name, change in changes.items():
                # A key with a mistake of its own is absent.
                if absent := [key for key in getattr(change, "affects", None) or () if key not in keys]:
                    message = f"this stock has no natural_mortality.{absent[0]}. Choose from: {', '.join(keys)}."
                    yield KeyProblem((table, name, "affects"), message, example=keys[:1])
                if (years := getattr(change, "years", None)) and years[0] < first_year:
                    yield KeyProblem(
                        (table, name, "years"),
                        f"must be calendar years from {first_year}, when the projection starts, not "
                        f"{list(years)}. To change the past, use stock_changes.",
                        example=[first_year, first_year + 2],
                    )


class FutureMortality:
    """A block's natural mortality in each projected year."""

    def __init__(self, settings: Mortality, stock: Stock, streams: Streams, years: Integers) -> None:
        self.in_event: Flags = np.zeros((len(years), 1), dtype=bool)
        """[year, row]"""
        self._multipliers: Floats = np.ones((len(years), 1, len(stock.groups)))
        for name, change in (*sorted(settings.events.items()), *sorted(settings.trends.items())):
            strength = change.strength(name, years, streams)
            self._multipliers = self._multipliers * change.multipliers(strength, stock.groups)
            if isinstance(change, Event):
                self.in_event = self.in_event | (strength > 0)
        self._changed: list[bool] = (self._multipliers != 1).any(axis=(1, 2)).tolist()

    def applied(self, plan: YearPlan, row: int) -> YearPlan:
        """The plan in this year of the projection, counted from 0."""
        if not self._changed[row]:
            return plan
        return plan._replace(natural_mortality=np.ascontiguousarray(plan.natural_mortality * self._multipliers[row]))

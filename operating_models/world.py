"""The true state of a block of replicates, as it moves through the projection."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from operating_models import annual_step, tier3
from operating_models.annual_step import Fishery
from operating_models.arrays import Floats, Integers
from operating_models.inputs.validation import Settings
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.recruitment import RecruitmentModel


class Implementation(Settings):
    """The scenario's `[implementation]` table: how a TAC becomes fishing."""

    ofl_cap: bool = True
    """Whether the directed fishery stops when all fishing deaths reach the estimated OFL."""
    max_capture_rate: Annotated[float, Field(gt=0, le=1000)] = tier3.MAX_F35
    """The most that the directed fleet can fish, however large the TAC."""


class Census(NamedTuple):
    """The stock at the start of a year, by replicate, in millions of crab and tonnes."""

    numbers: Floats
    mating_biomass: Floats
    """At the last mating: [sex, replicate]."""
    elm: Floats
    limits: tier3.Limits


def take_census(model: OperatingModel, numbers: Floats, mating_biomass: Floats) -> Census:
    """What managers would work out from these numbers, whether they are true or not."""
    elm = annual_step.weigh(numbers, model.dynamics, model.dynamics.exploitable_weight)[MALE]
    limits = tier3.limits(numbers, model.dynamics, model.reference_points, model.stock.tier3)
    return Census(numbers, mating_biomass, elm, limits)


def opening_census(model: OperatingModel, replicates: int = 1) -> Census:
    """The stock at the start of the projection."""
    numbers = np.repeat(model.history.numbers[-1:], replicates, axis=0)
    return take_census(model, numbers, np.repeat(model.history.mating_biomass[-1][:, None], replicates, axis=1))


class Season(NamedTuple):
    """What happened in one model year, by replicate."""

    year: int
    dynamics: Dynamics
    start: Census
    july_biomass: Floats
    """Mature biomass at the start of the year: [sex, replicate]."""
    fishery: Fishery
    catch_limit: Integers
    mating_biomass: Floats
    recruits: Floats


class World:
    """A block of replicates. Each year takes `implement` and then `advance`."""

    def __init__(
        self,
        model: OperatingModel,
        recruitment: RecruitmentModel,
        implementation: Implementation,
        streams: Streams,
        years: int,
    ) -> None:
        self.model = model
        self.models = [model] * len(streams.replicates)
        """The true stock of each replicate."""
        self.year = model.first_year
        self.census = opening_census(model, len(streams.replicates))
        self.last_season: Season | None = None
        self._implementation = implementation
        self._recruits = recruitment.draw(model.stock, streams, years)

    def implement(self, tac: Floats, estimated_ofl: Floats | None) -> tuple[Fishery, Integers]:
        """The fishery that follows from the TAC, and which of `CATCH_LIMITS` set its catch."""
        if estimated_ofl is None or not self._implementation.ofl_cap:
            estimated_ofl = np.full(len(tac), np.inf)
        max_rate = self._implementation.max_capture_rate
        return annual_step.land(self.census.numbers, self.model.dynamics, tac, estimated_ofl, max_rate)

    def advance(self, fishery: Fishery, catch_limit: Integers) -> Season:
        """Finish the year and start the next."""
        start, dynamics = self.census, self.model.dynamics
        july_biomass = annual_step.weigh(start.numbers, dynamics, dynamics.mature_weight)
        recruits = self._recruits[self.year - self.model.first_year]
        numbers = start.numbers.copy()
        mating_biomass = annual_step.advance(numbers, dynamics, fishery, recruits)
        self.last_season = Season(
            self.year, dynamics, start, july_biomass, fishery, catch_limit, mating_biomass, recruits
        )
        self.census = take_census(self.model, numbers, mating_biomass)
        self.year += 1
        return self.last_season

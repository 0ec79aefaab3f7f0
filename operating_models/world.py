"""The true state of a block of replicates, as it moves through the projection."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from operating_models import annual_step, tier3
from operating_models.annual_step import Fishery
from operating_models.arrays import Floats, Integers
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.truth import Truth, truth_of
from operating_models.uncertainty.drawn_stocks import DrawnStocks
from operating_models.uncertainty.implementation import Control, Implementation
from operating_models.uncertainty.mating import Mating, SpermLimitation
from operating_models.uncertainty.mortality import FutureMortality, Mortality
from operating_models.uncertainty.recruitment import Recruitment, RecruitmentModel


class Census(NamedTuple):
    """The stock at the start of a year, by replicate, in millions of crab and tonnes."""

    numbers: Floats
    mating_biomass: Floats
    """At the last mating: [sex, replicate]."""
    elm: Floats
    limits: tier3.Limits | None
    """`None` for a stock that is not managed under Tier 3."""


def take_census(model: OperatingModel, numbers: Floats, mating_biomass: Floats, truth: Truth | None = None) -> Census:
    """What managers would work out from these numbers, whether they are true or not.

    They use the model's biology and reference points, or each replicate's own if `truth` is given.
    """
    known = truth or model
    elm = annual_step.weigh(numbers, known.dynamics, known.dynamics.exploitable_weight)[MALE]
    rule = model.stock.tier3
    limits = tier3.limits(numbers, known.dynamics, known.reference_points, rule) if rule else None
    return Census(numbers, mating_biomass, elm, limits)


def opening_census(model: OperatingModel) -> Census:
    """The stock at the start of the projection, as one replicate."""
    return take_census(model, model.history.numbers[-1:].copy(), model.history.mating_biomass[-1][:, None])


class Season(NamedTuple):
    """What happened in one model year, by replicate."""

    year: int
    dynamics: Dynamics
    """With this year's mortality events and trends."""
    start: Census
    july_biomass: Floats
    """Mature biomass at the start of the year: [sex, replicate]."""
    fishery: Fishery
    catch_limit: Integers
    mating_biomass: Floats
    recruits: Floats
    clutch_fullness: Floats | float = 1.0


class World:
    """A block of replicates. Each year takes `implement` and then `advance`."""

    def __init__(
        self,
        model: OperatingModel,
        recruitment: RecruitmentModel,
        implementation: Implementation,
        streams: Streams,
        years: int,
        *,
        sperm_limitation: SpermLimitation | None = None,
        mortality: Mortality | None = None,
        drawn: DrawnStocks | None = None,
    ) -> None:
        count = len(streams.replicates)
        self.model = model
        """The nominal stock."""
        self.models: Sequence[OperatingModel] = drawn.models(streams) if drawn else [model] * count
        """The true stock of each replicate."""
        truth = drawn.truth(streams) if drawn else truth_of(model)
        # B35 stays the Tier 3 proxy, from past recruitment. The unfished level is that of the future's.
        unfished: Any = recruitment.unfished_mmb(model.stock, truth)
        self.truth = truth = truth._replace(reference_points=truth.reference_points._replace(unfished_mmb=unfished))
        self.year = model.first_year
        copies = count // len(truth.numbers)
        last_mating = np.ascontiguousarray(np.repeat(truth.mating_biomass[:, -1], copies, axis=0).T)
        self.census = take_census(model, np.repeat(truth.numbers, copies, axis=0), last_mating, truth)
        self.last_season: Season | None = None
        self._sperm = sperm_limitation or SpermLimitation()
        self.recruitment = Recruitment(recruitment, self._sperm, model.stock, truth, streams, years)
        self.mortality = FutureMortality(
            mortality or Mortality(), model.stock, streams, model.first_year + np.arange(years)
        )
        self._implementation = implementation
        self._catch_errors = implementation.errors(streams, years)

    def implement(self, control: Control, advice: Floats, estimated_ofl: Floats | None) -> tuple[Fishery, Integers]:
        """The fishery that follows from the advice, and which of `CATCH_LIMITS` set its catch."""
        row, settings = self.year - self.model.first_year, self._implementation
        if estimated_ofl is None or not settings.ofl_cap:
            estimated_ofl = np.array([np.inf])
        error = 1.0 if self._catch_errors is None else self._catch_errors[row]
        dynamics = self.mortality.applied(self.truth.dynamics, row)
        tac, max_rate = settings.limits(control, advice, error, dynamics, self.truth.recent_rate)
        return annual_step.land(self.census.numbers, dynamics, tac, estimated_ofl, max_rate)

    def advance(self, fishery: Fishery, catch_limit: Integers) -> Season:
        """Finish the year and start the next."""
        row = self.year - self.model.first_year
        start, dynamics = self.census, self.mortality.applied(self.truth.dynamics, row)
        recruits = self.recruitment.recruits(row)
        numbers, mating_biomass, july_biomass = annual_step.advance(start.numbers, dynamics, fishery, recruits)
        fullness = self._clutch_fullness(dynamics, fishery)
        self.recruitment.remember(Mating(mating_biomass, fullness))
        self.last_season = Season(
            self.year, dynamics, start, july_biomass, fishery, catch_limit, mating_biomass, recruits, fullness
        )
        self.census = take_census(self.model, numbers, mating_biomass, self.truth)
        self.year += 1
        return self.last_season

    def _clutch_fullness(self, dynamics: Dynamics, fishery: Fishery) -> Floats | float:
        if not self._sperm.limits:
            return 1.0
        mature = annual_step.mature_at_mating(self.census.numbers, dynamics, fishery.escapement)
        return self._sperm.clutch_fullness(mature, self.model.stock)

"""The true state of a block of replicates, as it moves through the projection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.capture_rate import Limits
from operating_models.kernels.plan import YearPlan
from operating_models.model import Era, OperatingModel, era_of
from operating_models.random_streams import Streams, lognormal_factor
from operating_models.reference_points import FederalLimits
from operating_models.stocks.schema import Stock
from operating_models.truth import truth_of
from operating_models.uncertainty.drawn_stocks import DrawnStocks
from operating_models.uncertainty.implementation import Control, Implementation
from operating_models.uncertainty.mating import Mating, SpermLimitation
from operating_models.uncertainty.mortality import FutureMortality, Mortality
from operating_models.uncertainty.recruitment import Recruitment, RecruitmentModel
from operating_models.year.directed_rate import DirectedRate
from operating_models.year.planner import census_of
from operating_models.year.projection import NO_LIMIT, Outcome, catch_limits


class Census(NamedTuple):
    """The stock at the start of a year, by replicate, in millions of crab and tonnes."""

    plan: YearPlan
    """Whose weights and gear its crab are counted by."""
    numbers: Floats
    mating_biomass: Floats
    """At the last mating: [sex, replicate]."""
    elm: Floats
    limits: FederalLimits | None
    """`None` for a stock that is under no federal tier."""
    stock: Stock


def take_census(stock: Stock, era: Era, numbers: Floats, mating_biomass: Floats) -> Census:
    """What managers would work out from these numbers, whether they are true or not."""
    limits = FederalLimits(numbers, era.known, era.reference_points, stock.tier) if stock.tier else None
    return Census(era.plan, numbers, mating_biomass, quantities.exploitable_biomass(numbers, era.plan), limits, stock)


def opening_census(model: OperatingModel) -> Census:
    """The stock at the start of the projection, as one replicate."""
    history = model.history
    return take_census(model.stock, model.eras[0], history.numbers[-1:].copy(), history.mating_biomass[-1][:, None])


class YearResult(NamedTuple):
    """What happened in one model year, by replicate."""

    year: int
    era: Era
    start: Census
    outcome: Outcome
    """Its plan has this year's recruits, and its mortality events and trends."""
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
        start_cv: float = 0.0,
    ) -> None:
        count = len(streams.replicates)
        self.model = model
        """The nominal stock."""
        self.models: Sequence[OperatingModel] = drawn.models(streams) if drawn else [model] * count
        """The true stock of each replicate."""
        self.truth = truth = drawn.truth(streams) if drawn else truth_of(model)
        self.unfished_mmb = recruitment.unfished_mmb(model.stock, truth)
        """That of the future's recruitment: [row]. B35 stays the Tier 3 proxy, from past recruitment."""
        self.year, self.era = model.first_year, truth.eras[0]
        copies = count // len(truth.numbers)
        last_mating = np.ascontiguousarray(np.repeat(truth.mating_biomass[:, -1], copies, axis=0).T)
        numbers = np.repeat(truth.numbers.transpose(1, 2, 0), copies, axis=2).transpose(2, 0, 1)  # as kernels read them
        if start_cv:
            normals = streams.draw("starting stock", lambda random: random.standard_normal(1))[0]
            scale = lognormal_factor(normals, start_cv)
            numbers, last_mating = numbers * scale[:, None, None], last_mating * scale
        self.census = take_census(model.stock, self.era, numbers, last_mating)
        self.last_year: YearResult | None = None
        self._sperm = sperm_limitation or SpermLimitation()
        self.recruitment = Recruitment(recruitment, self._sperm, model.stock, truth, streams, years)
        self.mortality = FutureMortality(
            mortality or Mortality(), model.stock, streams, model.first_year + np.arange(years)
        )
        self._implementation = implementation
        self._directed = {era.first_year: DirectedRate(era.plan) for era in truth.eras}
        self._catch_errors = implementation.errors(streams, years)
        self._kept = self._events_to_keep(self.era.plan)

    def implement(self, control: Control, advice: Floats, estimated_ofl: Floats | None) -> Limits:
        """The limits on the directed fishery that follow from the advice."""
        row, settings = self.year - self.model.first_year, self._implementation
        error = 1.0 if self._catch_errors is None else self._catch_errors[row]
        directed = self._directed[self.era.first_year]
        tac, max_rate = settings.limits(control, advice, error, directed, self.truth.recent_rate)
        return catch_limits(
            max_rate, tac, estimated_ofl if settings.ofl_cap and estimated_ofl is not None else NO_LIMIT
        )

    def advance(self, limits: Limits) -> YearResult:
        """Run the year's events, and start the next."""
        row = self.year - self.model.first_year
        plan = self.mortality.applied(self.era.plan, row)._replace(recruits=self.recruitment.recruits(row).copy())
        if (shares := self.recruitment.shares_by_group(row)) is not None:
            plan = plan._replace(recruit_share=shares)
        outcome = Outcome(self.census.numbers, plan, limits, keep=self._kept)
        fullness: Floats | float = 1.0
        if self._sperm.limits:
            fullness = self._sperm.clutch_fullness(quantities.mature_at_mating(outcome), self.model.stock)
        self.recruitment.remember(Mating(outcome.mating_biomass, fullness))
        self.last_year = YearResult(self.year, self.era, self.census, outcome, fullness)
        self.year, self.era = self.year + 1, era_of(self.truth.eras, self.year + 1)
        self.census = take_census(self.model.stock, self.era, outcome.numbers, outcome.mating_biomass)
        return self.last_year

    def _events_to_keep(self, plan: YearPlan) -> list[int]:
        """Those before which the numbers are read every year."""
        stock, events = self.model.stock, {len(plan.events)}
        if self._sperm.limits:
            events.add(plan.mating_event)
        if not plan.instantaneous:
            events.add(plan.fishery_event)
        if stock.ongoing_cpue:
            events.update(quantities.cpue_events(plan, census_of(plan, stock, stock.ongoing_cpue)))
        return sorted(events)

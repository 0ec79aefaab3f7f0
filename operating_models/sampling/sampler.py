"""Drawing each year's data from the true stock."""

from collections.abc import Callable, Collection, Sequence
from typing import Literal

import numpy as np
from scipy.special import exprel

from operating_models import biology, gear, measures
from operating_models.arrays import Floats
from operating_models.kernels.compiling import kernel
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.sampling.design import EXACT_PRECISION, Plan, SamplingDesign
from operating_models.sampling.growth import measure_molts, recapture_tags
from operating_models.sampling.series import NO_MOLTS, Data, Observed, Series
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schema import Stock
from operating_models.world import World

Source = Literal["survey", "fishery", "growth"]
SOURCES: tuple[Source, ...] = ("survey", "fishery", "growth")

_LEAST_SHARE_REPORTED = 0.01
"""A normal error could make a catch negative, so it is never reported as less than this share of itself."""
_LEAST_SHARE_SEEN = 0.001
"""A logistic-normal composition has no crab in a bin whose true share is less."""


class Sampler:
    """The data of a block of replicates. Only the sources asked for are simulated.

    Each series has its own stream, and takes as many numbers from it each year whatever the stock does.
    Every rule thus meets the same errors.
    """

    def __init__(
        self,
        design: SamplingDesign,
        stock: Stock,
        streams: Streams,
        years: int,
        sources: Collection[Source] = SOURCES,
        with_history: bool = True,
    ) -> None:
        self._design, self._stock, self._groups, self._streams = design, stock, stock.groups, streams
        self._with_history, self._with_growth = with_history, with_history and "growth" in sources
        self._past = len(stock.years)
        rows, replicates = self._past + years, len(streams.replicates)
        self._plans = {
            series: plan
            for series, plan in design.plans(stock, stock.history[0] + np.arange(rows)).items()
            if ("survey" if series.fleet in (SURVEY, POST_SEASON) else "fishery") in sources
        }
        self._spreads = {series: spread[1] for series in self._plans if (spread := series.spread(stock))}
        self._generators = {
            series: [streams.generator(f"data: {series}", replicate) for replicate in streams.replicates]
            for series in self._plans
        }
        self._waiting: list[tuple[int, Series, int, Floats, Floats]] = []
        self.series = {
            series: Observed(np.zeros((replicates, rows, series.width(stock.sizes.bins))), np.zeros((replicates, rows)))
            for series in self._plans
        }
        """What has been reported so far: [replicate, row, ...]. The arrays are filled in as years pass."""
        self._molts, self._tags = [NO_MOLTS] * replicates, list[Floats | None]([None] * replicates)

    def data(self, position: int) -> Data:
        """One replicate's view of `series`, counted from 0 in the block."""
        own = {series: Observed(*(array[position] for array in seen)) for series, seen in self.series.items()}
        return Data(own, self._molts[position], self._tags[position])

    def observe(self, world: World) -> None:
        """Sample last season and this year's survey; in the first year, the whole history."""
        season, row = world.last_season, world.year - self._stock.history[0]
        if season is None:
            return self.observe_history(world.models)
        rates = np.repeat(self._truth.rates[:, -1], len(world.models) // len(self._truth.rates), axis=0)
        rates[:, self._truth.directed] = season.fishery.capture_rate
        self._observe_season(row - 1, season.start.numbers, season.dynamics.survival, rates)
        self._observe_survey(row, world.census.numbers)
        self._publish(row)

    def observe_history(self, models: Sequence[OperatingModel]) -> None:
        """Sample each replicate's true stock up to the survey that opens the projection."""
        self._truth = truth = _Truth(models)
        if not self._with_history:
            return
        for row in range(self._past):
            self._observe_survey(row, truth.numbers[:, row])
            self._observe_season(row, truth.numbers[:, row], truth.survival[:, row], truth.rates[:, row])
        self._observe_survey(self._past, truth.numbers[:, -1])
        self._publish(self._past)
        if self._with_growth:
            design, stream, each = (
                self._design,
                self._streams.generator,
                list(zip(models, self._streams.replicates, strict=True)),
            )
            self._molts = [measure_molts(model.stock, design, stream("data: molts", r)) for model, r in each]
            self._tags = [recapture_tags(model, design, stream("data: tags", r)) for model, r in each]

    def _publish(self, now: int) -> None:
        for due, series, row, values, precision in self._waiting:
            if due <= now:
                self.series[series].values[:, row], self.series[series].precision[:, row] = values, precision
        self._waiting = [report for report in self._waiting if report[0] > now]

    def _observe_survey(self, row: int, numbers: Floats) -> None:
        seen = numbers * self._truth.survey[:, min(row, self._past), self._truth.sex]
        for series, plan in self._plans.items():
            if series.fleet == SURVEY:
                self._report(series, plan, row, row, seen)

    def _observe_season(self, row: int, numbers: Floats, survival: Floats, rates: Floats) -> None:
        wanted = {series: plan for series, plan in self._plans.items() if series.fleet != SURVEY}
        if not wanted:
            return
        truth, year, sex, fleets = self._truth, min(row, self._past), self._truth.sex, list(self._stock.fleets)
        to_fishery, rates = survival[:, TO_FISHERY, :, None], rates[:, :, None, None]
        total = (rates * truth.lethality[:, year]).sum(axis=1)[:, sex]
        exposure = exprel(-total) if self._stock.fishing == "instantaneous" else 1.0
        fished, landing = numbers * to_fishery, truth.landing[:, year, sex]
        for series, plan in wanted.items():
            if series.fleet == POST_SEASON:
                crab = fished * (1 - total * exposure) * survival[:, TO_MATING, :, None] * truth.survey[:, year, sex]
            elif series.quantity == "cpue":
                per_pot = truth.catchability[series.fleet][:, year, None, None] * (rates[:, truth.directed] > 0)
                crab = measures.in_mid_fishery(numbers, to_fishery, 1 - total * exposure) * landing * per_pot
            elif series.kind == "retained":
                crab = fished * rates[:, truth.directed] * landing * exposure
            elif series.kind == "total":
                fleet = fleets.index(series.fleet)
                crab = fished * rates[:, fleet] * truth.vulnerability[:, year, fleet, sex] * exposure
            else:
                fleet = fleets.index(series.fleet)
                crab = fished * (rates[:, fleet] > 0) * truth.selectivity[:, year, fleet, sex]
            self._report(series, plan, row, row + 1, crab)

    def _report(self, series: Series, plan: Plan, row: int, known_in: int, crab: Floats) -> None:
        """Add error to the true figure, and hold it until its lag has passed."""
        is_sizes, noise = series.quantity == "sizes", self._design.noise
        spread = self._spreads[series][min(row, self._past)] if series in self._spreads else 0.0
        generators = self._generators[series]
        if is_sizes and not spread:
            draws = np.array([generator.random(int(plan.precision) * noise) for generator in generators])
        else:
            width = series.width(crab.shape[-1])
            draws = np.array([generator.standard_normal(width) for generator in generators]) * (noise and plan.noisy)
        if not plan.sampled[row]:
            return
        crab = np.ascontiguousarray(crab)  # so that its sums round the same way in any block
        if series.quantity == "biomass":
            crab = crab * self._truth.weight
        true = np.concatenate([crab[:, each.among(self._groups)].sum(axis=1) for each in series.categories], axis=1)
        total = true.sum(axis=1, keepdims=True)
        precision = plan.precision * (1 if noise else EXACT_PRECISION**2 if is_sizes else 1 / EXACT_PRECISION)
        if is_sizes:
            values = _shares(true)
            if spread:
                values = _shares(values * (values >= _LEAST_SHARE_SEEN) * np.exp(spread * draws))
            elif noise:
                values = _multinomial(np.ascontiguousarray(np.broadcast_to(values, (len(draws), true.shape[1]))), draws)
        elif series.kind == "index":
            values = (1 + plan.bias[row]) * total * np.exp(np.sqrt(np.log1p(plan.precision**2) + spread**2) * draws)
        else:
            values = (1 + plan.bias[row]) * total * np.maximum(1 + plan.precision * draws, _LEAST_SHARE_REPORTED)
        # A fleet that caught nothing reports 0, which tells a closed season from a missing one.
        reported = precision * ((total[:, 0] > 0) | (series.quantity in ("abundance", "biomass")))
        self._waiting.append((known_in + plan.lag, series, row, values, reported))


class _Truth:
    """The true history and gear. The first axis has a row for each replicate, or one if they share a stock."""

    def __init__(self, models: Sequence[OperatingModel]) -> None:
        if all(model is models[0] for model in models):
            models = models[:1]

        def stack(get: Callable[[OperatingModel], Floats]) -> Floats:
            return np.stack([get(model) for model in models])

        def survey(model: OperatingModel) -> Floats:
            stock = model.stock
            return gear.survey_vulnerability(stock.survey, stock) if stock.survey else 0 * model.fleets.landing

        self.sex, self.directed = models[0].dynamics.sex, models[0].fleets.directed
        self.numbers = stack(lambda model: model.history.numbers)
        self.weight = stack(lambda model: model.dynamics.weight[0])
        self.survival = stack(lambda model: biology.survival(model.stock))
        self.survey = stack(survey)
        self.selectivity = stack(lambda model: model.fleets.selectivity)
        self.vulnerability = stack(lambda model: model.fleets.vulnerability)
        self.lethality = stack(lambda model: model.fleets.lethality)
        self.landing = stack(lambda model: model.fleets.landing)
        self.rates = stack(lambda model: model.fleets.capture_rate)
        self.catchability = {
            name: np.stack([model.stock.cpue[name].catchability.with_future(model.stock.years) for model in models])
            for name in models[0].stock.cpue
        }


def _shares(amounts: Floats) -> Floats:
    total = amounts.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(amounts, total, out=np.zeros_like(amounts), where=total > 0))


@kernel
def _multinomial(shares: Floats, uniforms: Floats) -> Floats:
    """Sample proportions, by inversion: each of a row's `uniforms` is one measured crab."""
    sampled = np.zeros_like(shares)
    for r in range(len(shares)):
        cumulative = np.cumsum(shares[r])
        if cumulative[-1] > 0.0:
            for u in uniforms[r]:
                sampled[r, np.searchsorted(cumulative, u * cumulative[-1], side="right")] += 1.0 / uniforms.shape[1]
    return sampled

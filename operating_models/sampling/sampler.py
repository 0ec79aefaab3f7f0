"""Drawing each year's data from the true stock."""

from collections.abc import Callable, Collection, Sequence
from typing import Literal

import numpy as np
from scipy.special import digamma, exprel

from operating_models import biology, gear
from operating_models.arrays import Floats
from operating_models.kernels.compiling import kernel
from operating_models.kernels.dynamics import TO_FISHERY
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.sampling.design import EXACT_PRECISION, Plan, SamplingDesign
from operating_models.sampling.series import NO_MOLTS, SURVEY, Data, Molts, Observed, Series
from operating_models.stocks.schema import SEXES, Stock
from operating_models.world import World

Source = Literal["survey", "fishery", "growth"]
SOURCES: tuple[Source, ...] = ("survey", "fishery", "growth")

_LEAST_SHARE_REPORTED = 0.01
"""A normal error could make a catch negative, so it is never reported as less than this share of itself."""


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
        self._design, self._stock, self._streams = design, stock, streams
        self._with_history, self._with_molts = with_history, with_history and "growth" in sources
        self._past = len(stock.years)
        rows, replicates = self._past + years, len(streams.replicates)
        self._plans = {
            series: plan
            for series, plan in design.plans(stock, stock.history[0] + np.arange(rows)).items()
            if ("survey" if series.fleet == SURVEY else "fishery") in sources
        }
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
        self._molts = [NO_MOLTS] * replicates

    def data(self, position: int) -> Data:
        """One replicate's view of `series`, counted from 0 in the block."""
        own = {series: Observed(*(array[position] for array in seen)) for series, seen in self.series.items()}
        return Data(own, self._molts[position])

    def observe(self, world: World) -> None:
        """Sample last season's fishery and this year's survey; in the first year, the whole history."""
        season, row = world.last_season, world.year - self._stock.history[0]
        if season is None:
            return self.observe_history(world.models)
        rates = np.repeat(self._truth.future_rates, len(world.models) // len(self._truth.future_rates), axis=0)
        rates[:, self._truth.directed] = season.fishery.capture_rate
        self._observe_fishery(row - 1, season.start.numbers * season.dynamics.survival[:, TO_FISHERY, :, None], rates)
        self._observe_survey(row, world.census.numbers)
        self._publish(row)

    def observe_history(self, models: Sequence[OperatingModel]) -> None:
        """Sample each replicate's true stock up to the survey that opens the projection."""
        self._truth = truth = _Truth(models)
        if not self._with_history:
            return
        for row in range(self._past):
            self._observe_survey(row, truth.numbers[:, row])
            self._observe_fishery(row, truth.numbers[:, row] * truth.to_fishery[:, row, :, None], truth.rates[:, row])
        self._observe_survey(self._past, truth.numbers[:, -1])
        self._publish(self._past)
        if self._with_molts:
            replicates = zip(models, self._streams.replicates, strict=True)
            self._molts = [self._measure_molts(model.stock, replicate) for model, replicate in replicates]

    def _publish(self, now: int) -> None:
        for due, series, row, values, precision in self._waiting:
            if due <= now:
                self.series[series].values[:, row], self.series[series].precision[:, row] = values, precision
        self._waiting = [report for report in self._waiting if report[0] > now]

    def _observe_survey(self, row: int, numbers: Floats) -> None:
        seen = numbers * self._truth.survey[:, min(row, self._past - 1), self._truth.sex]
        for series, plan in self._plans.items():
            if series.fleet == SURVEY:
                self._report(series, plan, row, row, seen)

    def _observe_fishery(self, row: int, fished: Floats, rates: Floats) -> None:
        wanted = {series: plan for series, plan in self._plans.items() if series.fleet != SURVEY}
        if not wanted:
            return
        truth, gear_row, rates = self._truth, min(row, self._past - 1), rates[:, :, None, None]
        exposure = exprel(-(rates * truth.lethality[:, gear_row]).sum(axis=1, keepdims=True))
        captured = fished[:, None] * (rates * truth.vulnerability[:, gear_row] * exposure)[:, :, truth.sex]
        retained = captured[:, truth.directed] * truth.retention[:, gear_row, truth.sex]
        fleets = list(self._stock.fleets)
        for series, plan in wanted.items():
            crab = retained if series.kind == "retained" else captured[:, fleets.index(series.fleet)]
            self._report(series, plan, row, row + 1, crab)

    def _report(self, series: Series, plan: Plan, row: int, known_in: int, crab: Floats) -> None:
        """Add error to the true figure, and hold it until its lag has passed."""
        is_sizes, noise = series.quantity == "sizes", self._design.noise
        generators = self._generators[series]
        if is_sizes:
            draws = np.array([generator.random(int(plan.precision) * noise) for generator in generators])
        else:
            draws = np.array([generator.standard_normal(1) for generator in generators]) * noise
        if not plan.sampled[row]:
            return
        if series.quantity == "biomass":
            crab = crab * self._truth.weight
        true = np.concatenate([crab[:, category.groups].sum(axis=1) for category in series.categories], axis=1)
        total = true.sum(axis=1, keepdims=True)
        precision = plan.precision * (1 if noise else EXACT_PRECISION**2 if is_sizes else 1 / EXACT_PRECISION)
        if is_sizes:
            values = np.divide(true, total, out=np.zeros_like(true), where=total > 0)
            if noise:
                values = _multinomial(np.ascontiguousarray(np.broadcast_to(values, (len(draws), true.shape[1]))), draws)
        elif series.fleet == SURVEY:
            values = (1 + plan.bias[row]) * total * np.exp(np.sqrt(np.log1p(plan.precision**2)) * draws)
        else:
            values = (1 + plan.bias[row]) * total * np.maximum(1 + plan.precision * draws, _LEAST_SHARE_REPORTED)
        # A fleet that caught nothing reports 0, which tells a closed season from a missing one.
        reported = precision * ((total[:, 0] > 0) | (not is_sizes))
        self._waiting.append((known_in + plan.lag, series, row, values, reported))

    def _measure_molts(self, stock: Stock, replicate: int) -> Molts:
        """Crab of evenly spread sizes between the two molts that define each sex's growth."""
        curves, count = [getattr(stock.growth, sex) for sex in SEXES], self._design.molts_per_sex
        if not self._design.noise:
            count = min(count * EXACT_PRECISION**2, 1000)
        before = [np.linspace(curve.small.before, curve.large.before, count) for curve in curves]
        mean = np.concatenate([curve.increments(sizes) for curve, sizes in zip(curves, before, strict=True)])
        sex, scale = np.repeat(np.arange(len(SEXES)), count), stock.growth.scale
        if not self._design.noise:
            return Molts(sex, np.concatenate(before), mean, digamma(mean / scale) + np.log(scale))
        increment = self._streams.generator("data: molts", replicate).gamma(mean / scale, scale)
        return Molts(sex, np.concatenate(before), increment, np.log(increment))


class _Truth:
    """The true history and gear. The first axis has a row for each replicate, or one if they share a stock."""

    def __init__(self, models: Sequence[OperatingModel]) -> None:
        if all(model is models[0] for model in models):
            models = models[:1]

        def stack(get: Callable[[OperatingModel], Floats]) -> Floats:
            return np.stack([get(model) for model in models])

        def to_fishery(stock: Stock) -> Floats:
            return np.exp(-biology.year_parts(stock)[:, TO_FISHERY, None] * biology.natural_mortality(stock))

        self.sex, self.directed = models[0].dynamics.sex, models[0].fleets.directed
        self.numbers = stack(lambda model: model.history.numbers)
        self.weight = stack(lambda model: model.dynamics.weight[0])
        self.to_fishery = stack(lambda model: to_fishery(model.stock))
        self.survey = stack(lambda model: gear.survey_vulnerability(model.stock))
        self.vulnerability = stack(lambda model: model.fleets.vulnerability)
        self.lethality = stack(lambda model: model.fleets.lethality)
        self.retention = stack(lambda model: model.fleets.retention[:, self.directed])
        self.rates = stack(lambda model: model.fleets.capture_rate)
        self.future_rates = stack(
            lambda model: model.fleets.capture_rate[model.stock.rows(model.stock.management.bycatch_years)].mean(axis=0)
        )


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

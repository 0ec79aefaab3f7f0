"""Drawing each year's data from the true stock."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import kernel
from operating_models.kernels.plan import Trace, YearPlan
from operating_models.kernels.year import run_rows
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.sampling.design import EXACT_PRECISION, Plan, SamplingDesign
from operating_models.sampling.expectation import Predictor
from operating_models.sampling.growth import measure_molts, recapture_tags
from operating_models.sampling.series import NO_MOLTS, Data, Observed, Series
from operating_models.stocks.schema import Stock
from operating_models.world import World
from operating_models.year.planner import census_of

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
        self._design, self._stock, self._streams = design, stock, streams
        self._with_history, self._with_growth = with_history, with_history and "growth" in sources
        self._past = len(stock.years)
        rows, replicates = self._past + years, len(streams.replicates)
        self._plans = {
            series: plan
            for series, plan in design.plans(stock, stock.history[0] + np.arange(rows)).items()
            if ("survey" if series.fleet in stock.surveys else "fishery") in sources
        }
        self._opening = [series for series in self._plans if series.fleet == stock.opening_survey]
        self._later = [series for series in self._plans if series.fleet != stock.opening_survey]
        spreads = {series: spread[1] for series in self._plans if (spread := series.spread(stock))}
        calendar = stock.calendar(stock.history[1] + 1 + np.arange(years))
        self._spreads = {series: calendar.values(spread) for series, spread in spreads.items()}
        self._workspaces: dict[tuple[int, int, bytes], tuple[Trace, Predictor]] = {}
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
        last, row = world.last_year, world.year - self._stock.history[0]
        if last is None:
            return self.observe_history(world.models)
        if self._later:
            plan = last.outcome.plan.fished_at(last.outcome.capture_rate)
            self._report_all(self._later, row - 1, self._expected(self._later, plan, last.start.numbers))
        self._report_all(self._opening, row, self._expected(self._opening, world.era.plan, world.census.numbers))
        self._publish(row)

    def observe_history(self, models: Sequence[OperatingModel]) -> None:
        """Sample each replicate's true stock up to the survey that opens the projection."""
        if not self._with_history:
            return
        distinct = models[:1] if all(model is models[0] for model in models) else models
        for wanted in (self._opening, self._later):
            past = [self._expected(wanted, model.history.plan, model.history.numbers[:-1]) for model in distinct]
            by_series = [np.stack(each, axis=1) for each in zip(*past, strict=True)]
            for row in range(self._past):
                self._report_all(wanted, row, [each[row] for each in by_series])
        now = [self._expected(self._opening, model.eras[0].plan, model.history.numbers[-1:]) for model in distinct]
        self._report_all(self._opening, self._past, [np.concatenate(each) for each in zip(*now, strict=True)])
        self._publish(self._past)
        if self._with_growth:
            design, stream = self._design, self._streams.generator
            each = list(zip(models, self._streams.replicates, strict=True))
            self._molts = [measure_molts(model.stock, design, stream("data: molts", r)) for model, r in each]
            self._tags = [recapture_tags(model, design, stream("data: tags", r)) for model, r in each]

    def _publish(self, now: int) -> None:
        for due, series, row, values, precision in self._waiting:
            if due <= now:
                self.series[series].values[:, row], self.series[series].precision[:, row] = values, precision
        self._waiting = [report for report in self._waiting if report[0] > now]

    def _expected(self, wanted: list[Series], plan: YearPlan, numbers: Floats) -> list[Floats]:
        """Each series' true figures [row, figure], in a year that starts with these `numbers` [row, group, size]."""
        stock, rows = self._stock, len(numbers)
        if not wanted:
            return []
        if (key := (id(wanted), rows, plan.events.tobytes())) not in self._workspaces:
            self._workspaces[key] = Trace.of(plan, rows), Predictor(stock, plan, wanted, rows)
        trace, predictor = self._workspaces[key]
        if wanted is self._opening:
            plan = plan._replace(events=plan.events[: census_of(plan, stock, wanted[0].fleet) + 1])
        trace.numbers[0] = numbers
        run_rows(plan, trace, 0.0, np.empty(numbers.shape))
        predictor.predict(plan, trace, np.ones((len(wanted), rows)))
        expected = []
        for series, figures in zip(wanted, predictor.figures, strict=True):
            fleet = stock.fleet_of(series.fleet) if series.fleet in stock.cpue else series.fleet
            is_open = trace.rate[:, list(stock.fleets).index(fleet), None] > 0 if fleet in stock.fleets else 1.0
            expected.append(figures * is_open)  # a fleet in port has no CPUE and no observers
        return expected

    def _report_all(self, wanted: list[Series], row: int, expected: list[Floats]) -> None:
        for series, true in zip(wanted, expected, strict=True):
            self._report(series, self._plans[series], row, row + (wanted is self._later), true)

    def _report(self, series: Series, plan: Plan, row: int, known_in: int, true: Floats) -> None:
        """Add error to the true figures, and hold them until their lag has passed."""
        is_sizes, noise = series.quantity == "sizes", self._design.noise
        spread = self._spreads[series][row] if series in self._spreads else 0.0
        generators = self._generators[series]
        if is_sizes and not spread:
            draws = np.array([generator.random(int(plan.precision) * noise) for generator in generators])
        else:
            draws = np.array([generator.standard_normal(true.shape[1]) for generator in generators]) * (
                noise and plan.noisy
            )
        if not plan.sampled[row]:
            return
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

"""The figures that each series is expected to have, read from what a year's events recorded."""

from collections.abc import Iterator, Sequence

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels import observation
from operating_models.kernels.plan import Trace, YearPlan
from operating_models.sampling.series import Series
from operating_models.stocks.schema import Stock
from operating_models.year.planner import census_of


class Predictor:
    """Predicts the series' figures, for up to `rows` rows of a trace of any plan with these events."""

    def __init__(self, stock: Stock, plan: YearPlan, series: Sequence[Series], rows: int) -> None:
        widths = np.array([each.width(stock.sizes.bins) for each in series], dtype=np.int64)
        ends = np.cumsum(rows * widths)
        sources = [
            (position, *source) for position, each in enumerate(series) for source in _sources(each, stock, plan)
        ]
        self._layout = observation.Layout(
            sources=np.array(sources, dtype=np.int64),
            category=np.array([each.category_of(stock.groups) for each in series]),
            is_biomass=np.array([each.quantity == "biomass" for each in series], dtype=np.int64),
            width=widths,
            start=ends - rows * widths,
            ones=np.ones(stock.sizes.bins),
        )
        self.moments: Integers = self._layout.sources[:, 2]
        """Those of a trace at which a series meets the stock."""
        self._flat = np.zeros(ends[-1])
        self.figures = [part.reshape(rows, -1) for part in np.split(self._flat, ends[:-1])]
        """For each series: [row, figure]."""

    def predict(self, plan: YearPlan, trace: Trace, wanted: Floats) -> None:
        """Fill `figures` where `wanted` [series, row] is above 0."""
        observation.predict(plan, self._layout, wanted, trace.numbers, trace.caught, self._flat)

    def backward(self, plan: YearPlan, trace: Trace, wanted: Floats, d_trace: Trace) -> None:
        """Once `figures` have been replaced by gradients, add those to `d_trace`."""
        observation.predict_backward(
            plan, self._layout, wanted, trace.numbers, trace.caught, self._flat, d_trace.numbers, d_trace.caught
        )


def _sources(series: Series, stock: Stock, plan: YearPlan) -> Iterator[tuple[int, int]]:
    """The records of a trace that a series adds up, each with its moment."""
    if series.kind == "index":
        event = plan.events[census_of(plan, stock, series.fleet)]
        yield event["record"], event["seen_at"]
        return
    for haul in np.flatnonzero(plan.hauls["fleet"] == list(stock.fleets).index(series.fleet)):
        yield 2 * int(haul) + (series.kind == "retained"), plan.events[plan.hauls[haul]["event"]]["moment"]

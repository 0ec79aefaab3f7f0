"""The yearly data's terms in the objective: each joins a series, the gear that caught it and a likelihood."""

from typing import NamedTuple

import numpy as np

from mse.assessment.kernels import observation
from mse.assessment.kernels.arrays import FIRST_FLEET, FISHERY, RETAINED, State
from mse.assessment.likelihoods import (
    Likelihood,
    LogisticNormal,
    Lognormal,
    Multinomial,
    Normal,
    ProportionalNormal,
    RobustNormal,
)
from mse.assessment.model import Model
from mse.assessment.settings import AssessmentSettings
from mse.assessment.slots import Slots
from operating_models.arrays import Floats, Integers
from operating_models.sampling.series import Data, Observed, Series
from operating_models.stocks.fisheries import SURVEY

_LOG_CONSTANT = 0.001
"""Siddeek et al. (2020) add this inside the logs of catches and CPUE. For numbers it is in thousands."""


class Term(NamedTuple):
    series: Series
    observed: Observed
    likelihood: Likelihood
    spread: Integers | None
    """The slot of the SD of its log error, by row."""

    def spread_in(self, values: Floats, rows: int) -> Floats:
        return np.zeros(rows) if self.spread is None else values[self.spread[:rows]]


def terms_for(data: Data, settings: AssessmentSettings, slots: Slots) -> list[Term]:
    return [
        Term(series, observed, _likelihood(series, settings, slots), slots.spread_of(series))
        for series, observed in data.series.items()
    ]


class Predictor:
    """Predicts the terms' figures, for up to `rows` rows of a state."""

    def __init__(self, model: Model, terms: list[Term], rows: int) -> None:
        slots, weight, series = model.slots, model.dynamics.weight[0], [term.series for term in terms]
        widths = np.array([each.width(len(model.sizes)) for each in series], dtype=np.int64)
        ends = np.cumsum(rows * widths)
        moments = [FISHERY] * (FIRST_FLEET + len(slots.stock.fleets)) + [i.moment for i in slots.indices.values()]
        self._layout = observation.Layout(
            sex=model.dynamics.sex,
            moment=np.array(moments, dtype=np.int64),
            gear=np.array([_gear(each, slots) for each in series], dtype=np.int64),
            category=np.array([each.category_of(slots.stock.groups) for each in series]),
            weight=np.array([weight if each.quantity == "biomass" else np.ones_like(weight) for each in series]),
            width=widths,
            start=ends - rows * widths,
        )
        self._scratch = np.zeros((len(moments), *weight.shape))
        self._flat = np.zeros(ends[-1])
        self.figures = [part.reshape(rows, -1) for part in np.split(self._flat, ends[:-1])]
        """For each term: [row, figure]."""

    def predict(self, state: State, wanted: Floats) -> None:
        """Fill `figures` where `wanted` [term, row] is above 0."""
        observation.predict(self._layout, wanted, state.met, state.caught, self._flat)

    def pass_back(self, state: State, wanted: Floats, d_state: State) -> None:
        """Once `figures` have been replaced by gradients, add those to `d_state`."""
        observation.predict_adjoint(
            self._layout, wanted, state.met, state.caught, self._flat, d_state.met, d_state.caught, self._scratch
        )


def known_precision(terms: list[Term], rows: int) -> Floats:
    """[term, row], when the last of `rows` years has had its survey, but not yet its fishery."""
    known = np.zeros((len(terms), rows))
    for row, term in zip(known, terms, strict=True):
        precision = term.observed.precision[: rows - (term.series.fleet != SURVEY)]
        row[: len(precision)] = precision
    return known


def _gear(series: Series, slots: Slots) -> int:
    fleets = list(slots.stock.fleets)
    if series.kind == "index":
        return FIRST_FLEET + len(fleets) + list(slots.indices).index(series.fleet)
    return RETAINED if series.kind == "retained" else FIRST_FLEET + fleets.index(series.fleet)


def _likelihood(series: Series, settings: AssessmentSettings, slots: Slots) -> Likelihood:
    if series.quantity == "sizes":
        if series.spread(slots.stock):
            return LogisticNormal()
        robust = settings.composition_likelihood == "robust_normal"
        return RobustNormal() if robust else Multinomial(settings.composition_constant)
    if series.kind == "index":
        return Lognormal(_LOG_CONSTANT) if series.quantity == "cpue" else Lognormal()
    if settings.catch_likelihood == "lognormal" or (series.kind == "retained" and slots.stock.directed.landings):
        return Lognormal(_LOG_CONSTANT if series.quantity == "biomass" else _LOG_CONSTANT / 1000)
    return Normal(settings.catch_sd) if settings.catch_sd and series.quantity == "biomass" else ProportionalNormal()

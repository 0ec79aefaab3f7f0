"""The yearly data's terms in the objective: each joins a series, its figures and a likelihood."""

from typing import NamedTuple

import numpy as np

from mse.assessment.likelihoods import (
    Likelihood,
    LogisticNormal,
    Lognormal,
    Multinomial,
    Normal,
    ProportionalNormal,
    RobustNormal,
)
from mse.assessment.settings import AssessmentSettings
from operating_models.arrays import Floats, Integers
from operating_models.sampling.series import Data, Observed, Series
from operating_models.year.slots import Slots

_LOG_CONSTANT = 0.001
"""Siddeek et al. (2020) add this inside the logs of catches and CPUE. For numbers it is in thousands."""


class Term(NamedTuple):
    series: Series
    observed: Observed
    likelihood: Likelihood
    spread: Integers | None
    """The slot of the SD of its log error, by row."""
    opens_the_year: bool

    def spread_in(self, values: Floats, rows: int) -> Floats:
        return np.zeros(rows) if self.spread is None else values[self.spread[:rows]]


def terms_for(data: Data, settings: AssessmentSettings, slots: Slots) -> list[Term]:
    terms = []
    for series, observed in data.series.items():
        spread, is_first = series.spread(slots.stock), series.fleet == slots.stock.opening_survey
        likelihood = _likelihood(series, settings, slots)
        terms.append(Term(series, observed, likelihood, slots.by_row(spread[0]) if spread else None, is_first))
    return terms


def known_precision(terms: list[Term], rows: int) -> Floats:
    """[term, row], when the last of `rows` years has had its opening survey, and nothing else yet."""
    known = np.zeros((len(terms), rows))
    for row, term in zip(known, terms, strict=True):
        precision = term.observed.precision[: rows - (not term.opens_the_year)]
        row[: len(precision)] = precision
    return known


def _likelihood(series: Series, settings: AssessmentSettings, slots: Slots) -> Likelihood:
    if series.quantity == "sizes":
        if series.spread(slots.stock):
            return LogisticNormal()
        robust = settings.composition_likelihood == "robust_normal"
        return RobustNormal() if robust else Multinomial(settings.composition_constant)
    if series.kind == "index":
        return Lognormal(_LOG_CONSTANT) if series.quantity == "cpue" else Lognormal()
    if settings.catch_likelihood == "lognormal" or (
        series.kind == "retained" and slots.stock.fleets[series.fleet].landings
    ):
        return Lognormal(_LOG_CONSTANT if series.quantity == "biomass" else _LOG_CONSTANT / 1000)
    return Normal(settings.catch_sd) if settings.catch_sd and series.quantity == "biomass" else ProportionalNormal()

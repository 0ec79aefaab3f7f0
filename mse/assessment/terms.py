"""The data's terms in the objective: each yearly series with its likelihood, then measured molts and tag recaptures."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from mse.assessment.kernels import likelihoods, tags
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
from operating_models.arrays import Floats, Integers
from operating_models.kernels.growth import LEAST_INCREMENT, mean_increments
from operating_models.kernels.plan import FIRST_FLEET, GROWTH, MOLTING
from operating_models.sampling.series import Data, Molts, Observed, Series
from operating_models.year.slots import Slots

_LOG_CONSTANT = 0.001
"""Siddeek et al. (2020) add this inside the logs of catches and CPUE. For numbers it is in thousands."""
_NUDGE = 1e-6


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


class GrowthTerm(Protocol):
    name: str

    def evaluate(self, values: Floats, d_values: Floats) -> float:
        """The negative log-likelihood, once the model has run. Adds to `d_values` or to the model's `d_tables`."""

    def curvature_root(self, values: Floats) -> Floats:
        """J [figure, slot] such that J'J is near the expected curvature."""

    def fits(self, values: Floats) -> dict[str, Any]:
        """Columns for the table of fits."""


def growth_terms(model: Model, data: Data) -> list[GrowthTerm]:
    terms: list[GrowthTerm] = [MoltTerm(model, data.molts)] if len(data.molts.sex) else []
    return terms if data.tags is None else [*terms, TagTerm(model, data.tags)]


class MoltTerm:
    """The gamma likelihood of measured molt increments."""

    name = "growth increments"

    def __init__(self, model: Model, molts: Molts) -> None:
        self._molts, self._stock = molts, model.slots.stock
        self._increments = model.slots.increments(molts.sex, molts.before)
        self._slots = self._increments.slots

    def _mean(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean increments, their derivatives by the two parameters, and the scale."""
        mean, by_mean = mean_increments(values, self._increments)
        return np.maximum(mean, LEAST_INCREMENT), by_mean * (mean > LEAST_INCREMENT), values[self._slots[2]]

    def evaluate(self, values: Floats, d_values: Floats) -> float:
        molts, (mean, by_mean, _) = self._molts, self._mean(values)
        return likelihoods.gamma_increments(
            mean, by_mean, molts.increment, molts.log_increment, self._slots, values, d_values
        )

    def curvature_root(self, values: Floats) -> Floats:
        """A gamma's log mean and log shape are orthogonal, with information of the shape and of about a half."""
        mean, by_mean, scale = self._mean(values)
        root, each = np.zeros((2, len(mean), len(values))), np.arange(len(mean))
        for slots, derivative in zip(self._slots[:2], by_mean, strict=True):
            root[:, each, slots] = derivative / mean
        root[0] *= np.sqrt(mean / scale)[:, None]
        root[1, each, self._slots[2]] = -1 / scale
        root[1] *= np.sqrt(0.5)
        return root.reshape(-1, len(values))

    def fits(self, values: Floats) -> dict[str, Any]:
        molts, (mean, _, scale) = self._molts, self._mean(values)
        labels = {"quantity": "increment", "sex": np.array(self._stock.sexes)[molts.sex], "size": molts.before}
        residual = (molts.increment - mean) / np.sqrt(mean * scale)
        return labels | {"observed": molts.increment, "predicted": mean, "residual": residual}


class TagTerm:
    """The multinomial likelihood of the sizes at which tagged males were recaptured."""

    name = "tag recaptures"

    def __init__(self, model: Model, counts: Floats) -> None:
        stock = model.slots.stock
        assert stock.tagging is not None  # the data have been checked against the stock
        self._model, self._counts, self._released = model, counts, counts.sum(axis=2, keepdims=True)
        selectivity = FIRST_FLEET + 2 * list(stock.fleets).index(stock.directed_fleets[0])
        self._lines = model.tabulate.table_of[stock.tagging.year - stock.history[0], [GROWTH, MOLTING, selectivity]]

    def _males(self, tables: Floats) -> tuple[Floats, Floats, Floats]:
        growth, molting, selectivity = self._lines
        return tables[growth : growth + self._model.plan.moves], tables[molting], tables[selectivity]

    def _shares(self, values: Floats) -> Floats:
        given = self._males(self._model.tabulate(values)[0])
        d_growth, d_molts, d_selectivity = map(np.zeros_like, given)
        return tags.recaptures(*given, self._counts, d_growth, d_molts, d_selectivity)[1]

    def evaluate(self, values: Floats, d_values: Floats) -> float:
        return tags.recaptures(*self._males(self._model.plan.tables), self._counts, *self._males(self._model.d_tables))[
            0
        ]

    def curvature_root(self, values: Floats) -> Floats:
        root, centre = np.zeros((self._counts.size, len(values))), np.sqrt(4 * self._released * self._shares(values))
        for slot in self._model.tabulate.slots_of(self._lines):
            nudged = self._shares(values + _NUDGE * (np.arange(len(values)) == slot))
            root[:, slot] = (np.sqrt(4 * self._released * nudged) - centre).ravel() / _NUDGE
        return root

    def fits(self, values: Floats) -> dict[str, Any]:
        """The mean increment of each size at release after each time at liberty, which stands as the year."""
        shares, sizes = self._shares(values), self._model.sizes
        years, release = np.nonzero(self._released[:, :, 0])
        count, mean = self._released[years, release, 0], shares[years, release] @ sizes
        observed, variance = self._counts[years, release] @ sizes / count, shares[years, release] @ sizes**2 - mean**2
        residual = (observed - mean) / np.sqrt(np.maximum(variance, 1e-9) / count)
        labels = {"quantity": "tagged increment", "sex": "male", "year": years + 1, "size": sizes[release]}
        return labels | {
            "observed": observed - sizes[release],
            "predicted": mean - sizes[release],
            "residual": residual,
            "precision": count,
        }

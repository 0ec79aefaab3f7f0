"""The data's terms in the objective: each joins a series, the gear that caught it and a likelihood."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from mse.assessment.kernels import fishery, observation
from mse.assessment.kernels.tables import LEAST_INCREMENT
from mse.assessment.likelihoods import Likelihood, Lognormal, Multinomial, Normal, ProportionalNormal
from mse.assessment.model import Model, Workspace
from operating_models.arrays import Floats
from operating_models.sampling.series import SURVEY, Data, Molts, Observed, Series


class Weighting(NamedTuple):
    """The choices that a set of data's likelihoods leave open."""

    composition_constant: float
    catch_sd: float | None


AS_SIMULATED = Weighting(composition_constant=1e-8, catch_sd=None)
"""The distributions that simulated data are drawn from."""


class Term(NamedTuple):
    series: Series
    observed: Observed
    likelihood: Likelihood


def terms_for(data: Data, weighting: Weighting) -> list[Term]:
    return [Term(series, observed, _likelihood(series, weighting)) for series, observed in data.series.items()]


class Predictor:
    """Predicts the terms' figures, for up to `rows` rows of a workspace."""

    def __init__(self, model: Model, terms: list[Term], rows: int) -> None:
        fleets, weight, series = list(model.slots.stock.fleets), model.dynamics.weight[0], [t.series for t in terms]
        widths = np.array([each.width(len(model.sizes)) for each in series], dtype=np.int64)
        ends = np.cumsum(rows * widths)
        self._layout = observation.Layout(
            sex=model.dynamics.sex,
            gear=np.array([_gear(each, fleets) for each in series], dtype=np.int64),
            category=np.array([each.category_of_group for each in series]),
            weight=np.array([weight if each.quantity == "biomass" else np.ones_like(weight) for each in series]),
            width=widths,
            start=ends - rows * widths,
        )
        self._scratch = np.zeros((fishery.FIRST_FLEET + len(fleets), *weight.shape))
        self._flat = np.zeros(ends[-1])
        self.figures = [part.reshape(rows, -1) for part in np.split(self._flat, ends[:-1])]
        """For each term: [row, figure]."""

    def predict(self, state: Workspace, wanted: Floats) -> None:
        """Fill `figures` where `wanted` [term, row] is above 0."""
        observation.predict(self._layout, wanted, state.numbers, state.fished, state.caught, self._flat)

    def pass_back(self, state: Workspace, wanted: Floats, d_state: Workspace) -> None:
        """Once `figures` have been replaced by gradients, add those to `d_state`."""
        forward, backward = (
            (state.numbers, state.fished, state.caught),
            (d_state.numbers, d_state.fished, d_state.caught),
        )
        observation.predict_adjoint(self._layout, wanted, *forward, self._flat, *backward, self._scratch)


def known_precision(terms: list[Term], rows: int) -> Floats:
    """[term, row], when the last of `rows` years has had its survey, but not yet its fishery."""
    known = np.zeros((len(terms), rows))
    for row, term in zip(known, terms, strict=True):
        precision = term.observed.precision[: rows - (term.series.fleet != SURVEY)]
        row[: len(precision)] = precision
    return known


def _gear(series: Series, fleets: list[str]) -> int:
    if series.kind == "total":
        return fishery.FIRST_FLEET + fleets.index(series.fleet)
    return fishery.RETAINED if series.kind == "retained" else fishery.SURVEY_GEAR


def _likelihood(series: Series, weighting: Weighting) -> Likelihood:
    if series.quantity == "sizes":
        return Multinomial(weighting.composition_constant)
    if series.fleet == SURVEY:
        return Lognormal()
    return Normal(weighting.catch_sd) if weighting.catch_sd and series.quantity == "biomass" else ProportionalNormal()


class GrowthTerm:
    """The gamma likelihood of measured molt increments."""

    def __init__(self, model: Model, molts: Molts) -> None:
        self.molts, self._slots = molts, model.slots.growth[molts.sex].T
        self._position = np.zeros(len(molts.sex))
        for sex in np.unique(molts.sex):
            self._position[molts.sex == sex] = model.growth_position(sex, molts.before[molts.sex == sex])

    def mean_and_scale(self, values: Floats) -> tuple[Floats, Floats]:
        small, large, scale = values[self._slots]
        return np.maximum(small * (large / small) ** self._position - self.molts.before, LEAST_INCREMENT), scale

    def evaluate(self, values: Floats, d_values: Floats) -> float:
        """The negative log-likelihood. Its gradient is added to `d_values`."""
        molts, (mean, scale) = self.molts, self.mean_and_scale(values)
        shape, log_ratio = mean / scale, molts.log_increment - np.log(scale)
        by_shape = digamma(shape) - log_ratio
        by_log_after = by_shape * (mean + molts.before) / scale * (mean > LEAST_INCREMENT)
        by_log_scale = shape - molts.increment / scale - by_shape * shape
        by_log = np.array([by_log_after * (1 - self._position), by_log_after * self._position, by_log_scale])
        d_values += np.bincount(self._slots.ravel(), (by_log / values[self._slots]).ravel(), len(values))
        return float(np.sum(gammaln(shape) - shape * log_ratio + molts.log_increment + molts.increment / scale))

    def curvature_root(self, values: Floats) -> Floats:
        """J [figure, slot] such that J'J is near the expected curvature.

        A gamma's log mean and log shape are orthogonal, with information of the shape and of about a half.
        """
        mean, scale = self.mean_and_scale(values)
        root, each = np.zeros((2, len(mean), len(values))), np.arange(len(mean))
        for slots, share in zip(self._slots[:2], (1 - self._position, self._position), strict=True):
            root[:, each, slots] = (1 + self.molts.before / mean) * share / values[slots]
        root[0] *= np.sqrt(mean / scale)[:, None]
        root[1, each, self._slots[2]] = -1 / scale
        root[1] *= np.sqrt(0.5)
        return root.reshape(-1, len(values))

"""The likelihood's parts. Each compares one series' predictions with its data, and knows nothing of the model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mse.assessment.kernels import likelihoods
from mse.assessment.kernels.likelihoods import TINY
from operating_models.arrays import Floats
from operating_models.sampling.series import Observed


class Likelihood(Protocol):
    """Arrays are [row, figure]. A precision is a CV or a sample size."""

    def evaluate(self, predicted: Floats, observed: Observed) -> float:
        """The negative log-likelihood. `predicted` is replaced by the gradient."""

    def on_unit_scale(self, predicted: Floats, precision: float) -> Floats:
        """The figures transformed so that each has a variance of 1.

        With J the Jacobian of these, the expected curvature of `evaluate` is J'J.
        """

    def residuals(self, predicted: Floats, observed: Observed) -> tuple[Floats, Floats]:
        """Predictions in the data's own units, and standardised residuals."""


@dataclass(frozen=True)
class Multinomial:
    constant: float

    def evaluate(self, predicted: Floats, observed: Observed) -> float:
        return likelihoods.multinomial(predicted, *observed, self.constant)

    def on_unit_scale(self, predicted: Floats, precision: float) -> Floats:
        scaled = predicted * (4 * precision / (predicted.sum(axis=1, keepdims=True) + TINY))
        scaled += 4 * precision * self.constant
        return np.asarray(np.sqrt(scaled, out=scaled))

    def residuals(self, predicted: Floats, observed: Observed) -> tuple[Floats, Floats]:
        shares = predicted / (predicted.sum(axis=1, keepdims=True) + TINY)
        variance = (shares + self.constant) * (1 - shares) + TINY
        return shares, (observed.values - shares) * np.sqrt(observed.precision[:, None] / variance)


@dataclass(frozen=True)
class Lognormal:
    def evaluate(self, predicted: Floats, observed: Observed) -> float:
        return likelihoods.lognormal(predicted, *observed)

    def on_unit_scale(self, predicted: Floats, precision: float) -> Floats:
        return np.asarray(np.log(predicted + TINY) / np.sqrt(np.log1p(precision**2)))

    def residuals(self, predicted: Floats, observed: Observed) -> tuple[Floats, Floats]:
        sd = np.sqrt(np.log1p(observed.precision[:, None] ** 2))
        return predicted, np.log(observed.values / predicted) / sd


@dataclass(frozen=True)
class Normal:
    """With one SD in tonnes, whatever CV the data report."""

    sd: float

    def evaluate(self, predicted: Floats, observed: Observed) -> float:
        return likelihoods.normal(predicted, *observed, self.sd)

    def on_unit_scale(self, predicted: Floats, precision: float) -> Floats:
        return predicted / self.sd

    def residuals(self, predicted: Floats, observed: Observed) -> tuple[Floats, Floats]:
        return predicted, (observed.values - predicted) / self.sd


@dataclass(frozen=True)
class ProportionalNormal:
    """With an SD of the data's CV times the prediction."""

    def evaluate(self, predicted: Floats, observed: Observed) -> float:
        return likelihoods.proportional_normal(predicted, *observed)

    def on_unit_scale(self, predicted: Floats, precision: float) -> Floats:
        return np.asarray(np.log(predicted + TINY) * np.sqrt(precision**-2 + 2))

    def residuals(self, predicted: Floats, observed: Observed) -> tuple[Floats, Floats]:
        return predicted, (observed.values - predicted) / (observed.precision[:, None] * predicted + TINY)

"""The likelihood's parts. Each compares one series' predictions with its data, and knows nothing of the model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mse.assessment.kernels import likelihoods
from mse.assessment.kernels.likelihoods import TINY
from operating_models.arrays import Floats
from operating_models.sampling.series import Observed


class Likelihood(Protocol):
    """Arrays are [row, figure]. A precision is a CV or a sample size.

    `spread` [row] is an SD of the log error that the stock file gives, and 0 if it gives none.
    """

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        """The negative log-likelihood. `predicted`, and any `spread`, are replaced by the gradients."""

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        """Several predictions of one row's figures, transformed so that each has a variance of 1 in the first.

        With J the Jacobian of these, the expected curvature of `evaluate` is J'J.
        """

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        """Predictions in the data's own units, and standardised residuals."""


def _shares(predicted: Floats) -> Floats:
    return np.asarray(predicted / (predicted.sum(axis=1, keepdims=True) + TINY))


@dataclass(frozen=True)
class Multinomial:
    constant: float

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.multinomial(predicted, *observed, self.constant)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        scaled = predicted * (4 * precision / (predicted.sum(axis=1, keepdims=True) + TINY))
        scaled += 4 * precision * self.constant
        return np.asarray(np.sqrt(scaled, out=scaled))

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        shares = _shares(predicted)
        variance = (shares + self.constant) * (1 - shares) + TINY
        return shares, (observed.values - shares) * np.sqrt(observed.precision[:, None] / variance)


@dataclass(frozen=True)
class RobustNormal:
    """Siddeek et al. (2020, Eqs B8-B10)."""

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.robust_normal(predicted, *observed)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        shares = _shares(predicted)
        return np.asarray(shares * np.sqrt(precision / self._variance(shares[0])))

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        shares = _shares(predicted)
        return shares, (observed.values - shares) * np.sqrt(
            observed.precision[:, None] / self._variance(observed.values)
        )

    @staticmethod
    def _variance(shares: Floats) -> Floats:
        return np.asarray(shares * (1 - shares) + 0.1 / shares.shape[-1])


@dataclass(frozen=True)
class LogisticNormal:
    """Schnute and Richards (1995), over the bins in which crab were seen."""

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.logistic_normal(predicted, *observed, spread)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        logs = np.log(predicted[:, seen > 0] + TINY)
        of_spread = np.sqrt(2.0 * (logs.shape[1] - 1)) * np.log(spread)
        return np.column_stack([(logs - logs.mean(axis=1, keepdims=True)) / spread[0], of_spread])

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        seen = observed.values > 0
        shares = _shares(predicted * seen)
        misses = np.log(np.where(seen, observed.values, np.nan) / (shares + TINY))
        return shares, (misses - np.nanmean(misses, axis=1, keepdims=True)) / spread[:, None]


@dataclass(frozen=True)
class Lognormal:
    """The `constant` is added inside both logs (Siddeek et al. 2020, Eqs B5 and B6)."""

    constant: float = TINY

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.lognormal(predicted, *observed, spread, self.constant)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        variance = np.log1p(precision**2) + spread**2
        return np.column_stack(
            [np.log(predicted + self.constant) / np.sqrt(variance[0]), np.log(variance) / np.sqrt(2)]
        )

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        sd = np.sqrt(np.log1p(observed.precision**2) + spread**2)[:, None]
        return predicted, np.log((observed.values + self.constant) / (predicted + self.constant)) / sd


@dataclass(frozen=True)
class Normal:
    """With one SD in tonnes, whatever CV the data report."""

    sd: float

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.normal(predicted, *observed, self.sd)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        return predicted / self.sd

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        return predicted, (observed.values - predicted) / self.sd


@dataclass(frozen=True)
class ProportionalNormal:
    """With an SD of the data's CV times the prediction."""

    def evaluate(self, predicted: Floats, observed: Observed, spread: Floats) -> float:
        return likelihoods.proportional_normal(predicted, *observed)

    def on_unit_scale(self, predicted: Floats, seen: Floats, precision: float, spread: Floats) -> Floats:
        return np.asarray(np.log(predicted + TINY) * np.sqrt(precision**-2 + 2))

    def residuals(self, predicted: Floats, observed: Observed, spread: Floats) -> tuple[Floats, Floats]:
        return predicted, (observed.values - predicted) / (observed.precision[:, None] * predicted + TINY)

"""The priors that are not normal. Each is a density of log parameters, and so includes the Jacobian."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit

from mse.assessment.settings import Estimate
from operating_models.arrays import Floats


class OtherPrior(Protocol):
    @property
    def curvature(self) -> float:
        """Typical for each parameter. It only steers the search."""

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        """The negative log density, but for a constant, and its gradient."""


def other_priors(entry: Estimate) -> Iterator[OtherPrior]:
    if entry.variance_prior:
        yield InverseGammaSquare(entry.variance_prior.shape, entry.variance_prior.scale)
    if entry.odds_prior:
        yield NormalShare(entry.odds_prior.mean, entry.odds_prior.sd)
    if entry.mean_prior:
        yield NormalGeometricMean(entry.mean_prior.mean, entry.mean_prior.sd)


@dataclass(frozen=True)
class InverseGammaSquare:
    shape: float
    scale: float

    @property
    def curvature(self) -> float:
        return 4 * self.shape

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        pull = self.scale * np.exp(-2 * logs)
        return float(np.sum(2 * self.shape * logs + pull)), 2 * (self.shape - pull)


@dataclass(frozen=True)
class NormalShare:
    """The values are odds, and the shares that they stand for are normal."""

    mean: float
    sd: float
    curvature: float = 0.4

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        share = expit(logs)
        miss, jacobian = (share - self.mean) / self.sd, share * expit(-logs)
        return float(np.sum(0.5 * miss**2 - np.log(jacobian))), miss / self.sd * jacobian + 2 * share - 1


@dataclass(frozen=True)
class NormalGeometricMean:
    mean: float
    sd: float
    curvature: float = 0.0

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        log_mean = logs.sum() / len(logs)
        miss = (np.exp(log_mean) - self.mean) / self.sd
        return float(0.5 * miss**2 - log_mean), np.full(len(logs), (miss * np.exp(log_mean) / self.sd - 1) / len(logs))

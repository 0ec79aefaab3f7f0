"""The distributions of the response. `xp` and `special` are NumPy and SciPy's, or JAX's."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.special

from mse.data_limited.mixed.design import Design
from operating_models.arrays import Floats


class Family(ABC):
    """A design's observations. `eta` is the linear predictor, with rows on its last axis."""

    dispersion: str | None = None
    """The name of its extra parameter."""

    def __init__(self, design: Design, trials: Floats, weights: Floats) -> None:
        self.y, self.trials, self.weights = design.response, trials, weights

    @abstractmethod
    def log_density(self, eta: Any, dispersion: Any, xp: Any = np, special: Any = scipy.special) -> Any: ...

    @abstractmethod
    def start(self) -> Floats:
        """A first guess at `eta`."""

    @abstractmethod
    def slope_and_information(self, eta: Floats, dispersion: float) -> tuple[Floats, Floats]:
        """The log density's derivative in `eta`, and minus its second."""

    @abstractmethod
    def mean(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def simulate(self, eta: Floats, dispersion: Floats, random: np.random.Generator) -> Any: ...


class Gaussian(Family):
    """A row's variance is the residual variance over its weight."""

    dispersion = "sd_residual"

    def log_density(self, eta: Any, dispersion: Any, xp: Any = np, special: Any = scipy.special) -> Any:
        constant = 0.5 * np.log(self.weights / (2 * np.pi))
        return constant - xp.log(dispersion) - 0.5 * self.weights * ((self.y - eta) / dispersion) ** 2

    def start(self) -> Floats:
        return self.y

    def slope_and_information(self, eta: Floats, dispersion: float) -> tuple[Floats, Floats]:
        return self.weights * (self.y - eta) / dispersion**2, self.weights / dispersion**2

    def mean(self, eta: Floats) -> Floats:
        return eta

    def simulate(self, eta: Floats, dispersion: Floats, random: np.random.Generator) -> Any:
        return random.normal(eta, dispersion / np.sqrt(self.weights))


class Binomial(Family):
    """Successes out of trials, with a logit link. Neither need be whole."""

    def __init__(self, design: Design, trials: Floats, weights: Floats) -> None:
        super().__init__(design, trials, weights)
        design.refuse(trials <= 0, "there are no trials. Remove the row.")
        design.refuse(
            (self.y < 0) | (self.y > trials),
            f"{design.formula.response} must lie between 0 and the number of trials. Correct it, or name the trials.",
        )
        gammaln = scipy.special.gammaln
        self._ways = gammaln(trials + 1) - gammaln(self.y + 1) - gammaln(trials - self.y + 1)

    def log_density(self, eta: Any, dispersion: Any, xp: Any = np, special: Any = scipy.special) -> Any:
        return self.weights * (self._ways + self.y * eta - self.trials * xp.logaddexp(0, eta))

    def start(self) -> Floats:
        return np.log((self.y + 0.5) / (self.trials - self.y + 0.5))

    def slope_and_information(self, eta: Floats, dispersion: float) -> tuple[Floats, Floats]:
        share = self.mean(eta)
        return self.weights * (self.y - self.trials * share), self.weights * self.trials * share * self.mean(-eta)

    def mean(self, eta: Floats) -> Floats:
        share: Floats = scipy.special.expit(eta)
        return share

    def simulate(self, eta: Floats, dispersion: Floats, random: np.random.Generator) -> Any:
        whole = np.maximum(np.rint(self.trials), 1).astype(np.int64)
        return random.binomial(whole, self.mean(eta)) * (self.trials / whole)


class NegativeBinomial(Family):
    """Counts with a log link, and the variance mean + mean^2 / shape."""

    dispersion = "shape"

    def __init__(self, design: Design, trials: Floats, weights: Floats) -> None:
        super().__init__(design, trials, weights)
        design.refuse(
            (self.y < 0) | (self.y % 1 > 0), f"{design.formula.response} must be a whole number, 0 or more. Correct it."
        )
        # The gamma function is slow, and few counts differ.
        self._counts, self._count_of_row = np.unique(self.y, return_inverse=True)

    def log_density(self, eta: Any, dispersion: Any, xp: Any = np, special: Any = scipy.special) -> Any:
        gammaln, odds = special.gammaln, eta - xp.log(dispersion)
        ways = gammaln(self._counts + dispersion) - gammaln(dispersion) - scipy.special.gammaln(self._counts + 1)
        return self.weights * (
            ways[..., self._count_of_row] + self.y * odds - (self.y + dispersion) * xp.log(1 + xp.exp(odds))
        )

    def start(self) -> Floats:
        guess: Floats = np.log((self.y + self.y.mean() + 0.01) / 2)
        return guess

    def slope_and_information(self, eta: Floats, dispersion: float) -> tuple[Floats, Floats]:
        share, total = scipy.special.expit(eta - np.log(dispersion)), self.y + dispersion
        return self.weights * (self.y - total * share), self.weights * total * share * (1 - share)

    def mean(self, eta: Floats) -> Floats:
        count: Floats = np.exp(eta)
        return count

    def simulate(self, eta: Floats, dispersion: Floats, random: np.random.Generator) -> Any:
        return random.poisson(np.minimum(random.gamma(dispersion, self.mean(eta) / dispersion), 1e15))


FAMILIES: dict[str, type[Family]] = {"gaussian": Gaussian, "binomial": Binomial, "negative-binomial": NegativeBinomial}

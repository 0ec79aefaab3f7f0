"""The priors of Aulthouse et al. (2023, E.4), on scaled predictors. `xp` is NumPy, or JAX's.

Every coefficient is a linear function of standard normal ones. The `hyper` vector holds the rest, unconstrained:
for each random term its log standard deviations and then its correlations, and last any log dispersion.
"""

from typing import Any

import numpy as np

from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import Family, Gaussian
from operating_models.arrays import Floats

FIXED_SD = 20.0
SD_SCALE = 2.5
"""Of the half Student t, with 3 degrees of freedom."""
SHAPE_GAMMA = 0.01
LKJ = 2.0


class Priors:
    def __init__(self, design: Design, family: Family) -> None:
        self._random, self._family = design.random, family
        size = spread = 1.0
        if isinstance(family, Gaussian):  # the response has a unit
            net = design.response - design.offset
            size, spread = float(np.sqrt(np.mean(net**2))), float(net.std())
            design.refuse(np.array([not spread > 0]), "the response is the same in every row. Check the column.")
        self.fixed_factor = FIXED_SD * size * _standardising(design.fixed)
        self.spread = spread
        self._units = [spread / np.sqrt(np.mean(each.values**2, axis=0)) for each in design.random]
        widths = [each.shape[1] for each in design.random]
        self._pairs = [
            np.tril_indices(width if each.term.correlated else 0, -1)
            for width, each in zip(widths, design.random, strict=True)
        ]
        self._starts = np.cumsum(
            [0, *(width + len(rows) for width, (rows, _) in zip(widths, self._pairs, strict=True))]
        )
        self.size = int(self._starts[-1]) + (family.dispersion is not None)

    def factors(self, hyper: Any, xp: Any = np) -> list[Any]:
        """For each random term, the Cholesky factor of one level's covariance."""
        factors = []
        for term, units in enumerate(self._units):
            log_sd, slants = self._parts(hyper, term, xp)
            factors.append((units * xp.exp(log_sd) / xp.sqrt((slants**2).sum(axis=1)))[:, None] * slants)
        return factors

    def dispersion(self, hyper: Any, xp: Any = np) -> Any:
        return self.spread * xp.exp(hyper[-1]) if self._family.dispersion else 1.0

    def log_density(self, hyper: Any, xp: Any = np) -> Any:
        """Of `hyper`, Jacobians included, up to a constant."""
        total = 0.0
        for term, (rows, _) in enumerate(self._pairs):
            log_sd, slants = self._parts(hyper, term, xp)
            total += _half_t(log_sd, xp).sum()
            if len(rows):
                power = (len(log_sd) + 2 * LKJ - 1) / 2
                total += 0.5 * xp.log(1 + slants**2).sum() - power * xp.log((slants**2).sum(axis=1)).sum()
        if isinstance(self._family, Gaussian):
            total += _half_t(hyper[-1], xp)
        elif self._family.dispersion:
            total += SHAPE_GAMMA * (hyper[-1] - xp.exp(hyper[-1]))
        return total

    def _parts(self, hyper: Any, term: int, xp: Any) -> tuple[Any, Any]:
        """Log standard deviations, and a triangle whose rows, scaled to length 1, factor the correlations."""
        own, width = hyper[self._starts[term] : self._starts[term + 1]], len(self._units[term])
        rows, columns = self._pairs[term]
        places = np.zeros((width, width, len(rows)))
        places[rows, columns, np.arange(len(rows))] = 1
        return own[:width], np.eye(width) + places @ xp.sinh(own[width:])


def _half_t(log_sd: Any, xp: Any) -> Any:
    return log_sd - 2 * xp.log(1 + xp.exp(2 * log_sd) / (3 * SD_SCALE**2))


def _standardising(fixed: Floats) -> Floats:
    """The matrix that centres and scales the continuous columns, so that no prior depends on their units."""
    continuous = ~np.isin(fixed, (0, 1)).all(axis=0)
    constant = np.zeros(fixed.shape[1])
    constant[~continuous] = np.linalg.lstsq(fixed[:, ~continuous], np.ones(len(fixed)), rcond=None)[0].round(9)
    centres = fixed.mean(axis=0) * continuous * np.allclose(fixed @ constant, 1)
    scales = np.where(continuous, np.sqrt(np.mean((fixed - centres) ** 2, axis=0)), 1)
    matrix: Floats = (np.eye(len(scales)) - np.outer(constant, centres)) / scales
    return matrix

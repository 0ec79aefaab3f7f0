"""The exact posterior, in coordinates that NUTS crosses in a few steps.

Centred random effects sample badly where data are few, and standardised ones where they are many. So the sampler
moves `hyper` and a vector z, which `hyper` maps to the coefficients in such a way that z is standard normal under the
likelihood's normal approximation. The map's Jacobian is counted, so a poor approximation costs only time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import Family, Gaussian
from mse.data_limited.mixed.laplace import Quadratic
from mse.data_limited.mixed.priors import Priors
from operating_models.arrays import Floats

MANY_LEVELS = 60
"""With this many, the largest term is mapped level by level, which keeps it out of the Cholesky factor."""


class Posterior:
    """A position is `hyper`, then z."""

    def __init__(self, design: Design, family: Family, priors: Priors, quadratic: Quadratic) -> None:
        self._design, self._family, self._priors, self._near = design, family, priors, quadratic.hyper
        self._fixed_part = _multiplier(design.fixed)
        self.size = priors.size + len(quadratic.pull)
        self._apart = design.random[-1] if design.random and design.random[-1].shape[0] >= MANY_LEVELS else None
        self._joint = joint = len(quadratic.pull) - (int(np.prod(self._apart.shape)) if self._apart else 0)
        self._information, self._pull = quadratic.information[:joint, :joint].toarray(), quadratic.pull[:joint]
        if self._apart:
            levels, width = self._apart.shape
            own, cells = quadratic.information[joint:, joint:].tocoo(), np.zeros((levels, width, width))
            cells[own.row // width, own.row % width, own.col % width] = own.data
            self._own, self._own_pull = cells, quadratic.pull[joint:].reshape(levels, width)
            self._shared = quadratic.information[joint:, :joint].toarray().reshape(levels, width, joint)
            # So many levels pin their variance down, so the other coefficients can be mapped as if it were known.
            factor = priors.factors(quadratic.hyper)[-1]
            covariance = factor @ np.linalg.inv(factor.T @ cells @ factor + np.eye(width)) @ factor.T
            absorbed = (covariance @ self._shared).reshape(-1, joint).T
            self._information = self._information - absorbed @ self._shared.reshape(-1, joint)
            self._pull = self._pull - absorbed @ self._own_pull.ravel()

    def potential(self, position: Any) -> Any:
        import jax.numpy as jnp
        from jax.scipy import special

        hyper = position[: self._priors.size]
        fixed, random, log_prior = self._coefficients(position)
        eta = self._design.offset + self._fixed_part(fixed)
        for effects, values in zip(self._design.random, random, strict=True):
            for effect, column in enumerate(effects.values.T):
                eta += values[:, effect][effects.level_of_row] * column
        fit = self._family.log_density(eta, self._priors.dispersion(hyper, jnp), jnp, special).sum()
        return -(fit + log_prior + self._priors.log_density(hyper, jnp))

    def parameters(self, position: Any) -> dict[str, Any]:
        import jax.numpy as jnp

        hyper = position[: self._priors.size]
        fixed, random, _ = self._coefficients(position)
        named = {"fixed": fixed, "dispersion": jnp.asarray(self._priors.dispersion(hyper, jnp))}
        for term, (values, factor) in enumerate(zip(random, self._priors.factors(hyper, jnp), strict=True)):
            named |= {f"random {term}": values, f"factor {term}": factor}
        return named

    def rough_variances(self) -> Floats:
        """Of a position. A log standard deviation that n values inform has about 1 / 2n."""
        variances = []
        for effects in self._design.random:
            levels, width = effects.shape
            pairs = width * (width - 1) // 2 * effects.term.correlated
            variances += [min(2 / levels, 0.5)] * (width + pairs)
        if self._family.dispersion:
            variances.append((1 if isinstance(self._family, Gaussian) else 8) / len(self._design.response))
        return np.concatenate([variances, np.ones(self.size - len(variances))])

    def _coefficients(self, position: Any) -> tuple[Any, list[Any], Any]:
        """The fixed ones, each term's by level and effect, and their log prior with the map's log Jacobian."""
        import jax.numpy as jnp
        from jax.scipy.linalg import block_diag, solve_triangular

        priors, joint = self._priors, self._joint
        hyper, z = position[: priors.size], position[priors.size :]
        ratio = 1.0
        if isinstance(self._family, Gaussian):
            ratio = (priors.dispersion(self._near) / priors.dispersion(hyper, jnp)) ** 2
        factors = priors.factors(hyper, jnp)
        together = self._design.random[: -1 if self._apart else None]
        blocks = [jnp.kron(np.eye(each.shape[0]), factor) for each, factor in zip(together, factors, strict=False)]
        scale = block_diag(priors.fixed_factor, *blocks)
        root = jnp.linalg.cholesky(ratio * (scale.T @ self._information @ scale) + np.eye(joint))
        centre = solve_triangular(root, ratio * (scale.T @ self._pull), lower=True)
        standard = solve_triangular(root, centre + z[:joint], lower=True, trans=1)
        log_prior = -0.5 * standard @ standard - jnp.log(jnp.diag(root)).sum()
        values = scale @ standard
        fixed, *rest = jnp.split(values, np.cumsum([len(priors.fixed_factor), *map(len, blocks)])[:-1])
        random = [part.reshape(each.shape) for part, each in zip(rest, together, strict=True)]
        if self._apart:
            factor = factors[-1]
            precision = ratio * (factor.T @ self._own @ factor) + np.eye(len(factor))
            pull = ratio * (self._own_pull - self._shared @ values) @ factor
            standard, log_jacobian = _level_by_level(precision, pull, z[joint:].reshape(self._apart.shape))
            log_prior += log_jacobian - 0.5 * (standard**2).sum()
            random.append(standard @ factor.T)
        return fixed, random, log_prior


def _level_by_level(precision: Any, pull: Any, z: Any) -> tuple[Any, Any]:
    """The same map for many small blocks at once, by elimination: LAPACK would take them one at a time."""
    import jax.numpy as jnp

    pivot = precision[:, 0, 0]
    first, log_jacobian = pull[:, 0] / pivot + z[:, 0] / jnp.sqrt(pivot), -0.5 * jnp.log(pivot).sum()
    if z.shape[1] == 1:
        return first[:, None], log_jacobian
    slopes = precision[:, 1:, 0] / pivot[:, None]
    rest, more = _level_by_level(
        precision[:, 1:, 1:] - slopes[:, :, None] * precision[:, :1, 1:], pull[:, 1:] - slopes * pull[:, :1], z[:, 1:]
    )
    return jnp.column_stack([first - (slopes * rest).sum(axis=1), rest]), log_jacobian + more


def _multiplier(matrix: Floats) -> Callable[[Any], Any]:
    """`matrix @ coefficients`. The columns of factors repeat the same few rows, so each of those is multiplied once."""
    binary = np.isin(matrix, (0, 1)).all(axis=0)
    patterns, pattern_of_row = np.unique(matrix[:, binary], axis=0, return_inverse=True)
    continuous = np.ascontiguousarray(matrix[:, ~binary].T)
    return lambda values: (patterns @ values[binary])[pattern_of_row.ravel()] + values[~binary] @ continuous

"""The exact posterior, in coordinates that NUTS crosses in a few steps.

The priors are those of Aulthouse et al. (2023, E.4), on scaled predictors. `xp` is NumPy, or JAX's. Every coefficient
is a linear function of standard normal ones. The `hyper` vector holds the rest, unconstrained: for each random term its
log standard deviations and then its correlations, and last any log dispersion.

Centred random effects sample badly where data are few, and standardised ones where they are many. So the sampler
moves `hyper` and a vector z, which `hyper` maps to the coefficients in such a way that z is standard normal under the
likelihood's Laplace approximation. The map's Jacobian is counted, so a poor approximation costs only time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from mse.data_limited.mixed.design import Design
from mse.data_limited.mixed.families import Family, Gaussian
from operating_models.arrays import Floats

FIXED_SD = 20.0
SD_SCALE = 2.5
"""Of the half Student t, with 3 degrees of freedom."""
SHAPE_GAMMA = 0.01
LKJ = 2.0
_ROUNDS, _NEWTON_STEPS = 6, 30
_LOG_BOUNDS = (-12.0, 6.0)
MANY_LEVELS = 60
"""With this many, the largest term is mapped level by level, which keeps it out of the Cholesky factor."""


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


class Quadratic(NamedTuple):
    """The log likelihood of coefficients b, fixed then random, as `pull @ b - b @ information @ b / 2`."""

    information: Any
    pull: Floats
    hyper: Floats
    """Near the mode."""


def approximate(design: Design, family: Family, priors: Priors) -> Quadratic:
    """The Laplace approximation, by turns at the modes of the coefficients and variances (Breslow and Clayton 1993)."""
    matrix = sparse.hstack([sparse.csr_array(design.fixed), *(each.matrix() for each in design.random)], format="csr")
    gaussian = isinstance(family, Gaussian)

    def scaling(hyper: Floats) -> Any:
        factors = zip(design.random, priors.factors(hyper), strict=True)
        blocks = [sparse.kron(sparse.identity(each.shape[0]), factor) for each, factor in factors]
        return sparse.block_diag([sparse.csr_array(priors.fixed_factor), *blocks], format="csc")

    def expand(eta: Floats, hyper: Floats) -> Quadratic:
        slope, weight = family.slope_and_information(eta, priors.dispersion(hyper))
        information = matrix.T @ matrix.multiply(weight[:, None])
        return Quadratic(information.tocsc(), matrix.T @ (weight * (eta - design.offset) + slope), hyper)

    def solve(quadratic: Quadratic, hyper: Floats) -> tuple[Floats, Floats, float]:
        """The standard coefficients' mode, its `eta`, and half the log determinant of their precision."""
        scale = scaling(hyper)
        ratio = (priors.dispersion(quadratic.hyper) / priors.dispersion(hyper)) ** 2 if gaussian else 1.0
        precision = ratio * (scale.T @ quadratic.information @ scale) + sparse.identity(scale.shape[0])
        factored = splu(precision.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        mode = factored.solve(ratio * (scale.T @ quadratic.pull))
        return mode, design.offset + matrix @ (scale @ mode), 0.5 * np.log(np.abs(factored.U.diagonal())).sum()

    def cost(hyper: Floats, quadratic: Quadratic) -> float:
        mode, eta, half_log_determinant = solve(quadratic, hyper)
        fit = family.log_density(eta, priors.dispersion(hyper)).sum() + priors.log_density(hyper)
        return float(half_log_determinant + 0.5 * mode @ mode - fit)

    hyper, eta = np.full(priors.size, -0.5), family.start()
    for remaining in reversed(range(_ROUNDS)):
        for _ in range(_NEWTON_STEPS):
            quadratic = expand(eta, hyper)
            step = solve(quadratic, hyper)[1] - eta
            eta = eta + step / (1 if gaussian else max(1, np.abs(step).max() / 2))
            if np.abs(step).max() < 0.02 * priors.spread:
                break
        if not (priors.size and remaining):
            break
        options = {"maxiter": 60, "eps": 1e-5, "ftol": 0.01 / max(abs(cost(hyper, quadratic)), 1)}
        bounds = [(max(value - 3, _LOG_BOUNDS[0]), min(value + 3, _LOG_BOUNDS[1])) for value in hyper]
        found = optimize.minimize(cost, hyper, (quadratic,), method="L-BFGS-B", bounds=bounds, options=options).x
        if np.abs(found - hyper).max() < 0.1:
            break
        hyper = found
    return quadratic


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

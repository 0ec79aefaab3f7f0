"""L-BFGS within bounds, preconditioned by an approximate Hessian. SciPy's cannot take one together with bounds."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from operating_models.arrays import Flags, Floats
from operating_models.kernels.compiling import kernel

_MEMORY = 30
_LONGEST_STEP = 4.0
"""In any one parameter with no bounds; those are logs."""


class Curvature:
    """A positive definite matrix, factorised, that can be inverted with some parameters held still."""

    def __init__(self, matrix: Floats) -> None:
        """Only the lower triangle of `matrix` is read.

        A slight ridge keeps a parameter that nothing informs from spoiling the rest.
        Single precision halves the work, and is enough to steer by unless the matrix is nearly singular.
        """
        diagonal = (1 + 1e-9) * matrix.diagonal() + 1e-6
        for kind, least_pivot in ((np.float32, 1e-4), (np.float64, 0.0)):
            own = np.empty(matrix.shape, kind)
            _copy_lower(matrix, diagonal, own)
            # To LAPACK, which reads by columns, that is the upper triangle.
            self._factor, failed = get_lapack_funcs("potrf", dtype=kind)(own.T, overwrite_a=True, clean=False)
            if not failed and (self._factor.diagonal() ** 2 > least_pivot * diagonal).all():
                break
        else:
            raise np.linalg.LinAlgError("the curvature is not positive definite")
        self._substitute = get_blas_funcs("trsv", dtype=kind)
        self._columns: dict[int, Floats] = {}
        self._corrections: dict[bytes, Floats] = {}

    def solve(self, vector: Floats) -> Floats:
        forward = self._substitute(self._factor, vector, trans=1)
        return np.asarray(self._substitute(self._factor, forward), dtype=float)

    def hold(self, solution: Floats, held: Flags) -> Floats:
        """From a solution with nothing held to one with these held."""
        if not held.any():
            return solution
        if (key := held.tobytes()) not in self._corrections:
            columns = np.column_stack([self._column(i) for i in np.flatnonzero(held).tolist()])
            self._corrections[key] = columns @ np.linalg.inv(columns[held])
        return np.where(held, 0.0, solution - self._corrections[key] @ solution[held])

    def _column(self, i: int) -> Floats:
        if i not in self._columns:
            self._columns[i] = self.solve(1.0 * (np.arange(len(self._factor)) == i))
        return self._columns[i]


@kernel
def _copy_lower(matrix: Floats, diagonal: Floats, out: NDArray[Any]) -> None:
    for i in range(len(matrix)):
        source, target = matrix[i], out[i]
        for j in range(i):
            target[j] = source[j]
        target[i] = diagonal[i]


class _Step(NamedTuple):
    x: Floats
    gradient: Floats
    solved: Floats
    """The change in the gradient, times the inverse curvature. Keeping it spares a solve for each direction."""


class Optimum(NamedTuple):
    x: Floats
    value: float
    gradient: Floats
    distance: float
    """sqrt(g' H^-1 g) off the bounds: about how many standard errors are left to the minimum, in any quantity."""
    converged: bool
    evaluations: int


def minimise(
    objective: Callable[[Floats], tuple[float, Floats]],
    x: Floats,
    lower: Floats,
    upper: Floats,
    curvature: Curvature,
    tolerance: float,
    max_evaluations: int,
) -> Optimum:
    """Search until the distance left is within `tolerance`. The last evaluation may not be at the optimum."""
    value, gradient = objective(x)
    if not np.isfinite(value + gradient.sum()):
        return Optimum(x, np.inf, gradient, np.inf, False, 1)
    evaluations, unbounded = 1, np.isinf(upper - lower)
    steps: deque[_Step] = deque(maxlen=_MEMORY)
    solved = curvature.solve(gradient)
    while True:
        at_lower, at_upper = x <= lower, x >= upper
        held = (at_lower & (gradient > 0)) | (at_upper & (gradient < 0))
        distance = float(np.sqrt(max(float(gradient @ curvature.hold(solved, held)), 0.0)))
        if distance <= tolerance or evaluations >= max_evaluations:
            return Optimum(x, value, gradient, distance, distance <= tolerance, evaluations)
        direction = _direction(gradient, solved, steps, curvature, held)
        while (leaving := (at_lower & (direction < 0)) | (at_upper & (direction > 0))).any():
            held |= leaving
            direction = _direction(gradient, solved, steps, curvature, held)

        slope = float(gradient @ direction)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            bound = np.where(direction > 0, upper, lower)
            room = np.where(direction == 0, np.inf, (bound - x) / direction)
            step = float(min(1.0, room.min(), _LONGEST_STEP / np.abs(direction[unbounded]).max(initial=0.0)))
        while True:
            trial = np.where(room <= step, bound, np.clip(x + step * direction, lower, upper))
            new_value, new_gradient = objective(trial)
            evaluations += 1
            rise = new_value - value if np.isfinite(new_gradient.sum()) else np.inf
            if rise <= 1e-4 * step * slope + 1e-13 * abs(value):
                break
            if evaluations >= max_evaluations:
                return Optimum(x, value, gradient, distance, False, evaluations)
            parabola = -slope * step / (2 * (rise - slope * step)) if np.isfinite(rise) else 0.0
            step *= min(max(parabola, 0.1), 0.5)
        new_solved = curvature.solve(new_gradient)
        steps.append(_Step(trial - x, new_gradient - gradient, new_solved - solved))
        x, value, gradient, solved = trial, new_value, new_gradient, new_solved


def _direction(gradient: Floats, solved: Floats, steps: deque[_Step], curvature: Curvature, held: Flags) -> Floats:
    """The two-loop recursion, over the parameters that are not held."""
    moving = [step._replace(x=step.x * ~held) for step in steps] if held.any() else steps
    usable = [(step, 1 / bend) for step in moving if (bend := step.x @ step.gradient) > 1e-12]
    vector, solved, shares = gradient.copy(), solved.copy(), []
    for step, rho in reversed(usable):
        shares.append(rho * (step.x @ vector))
        vector -= shares[-1] * step.gradient
        solved -= shares[-1] * step.solved
    vector = curvature.hold(solved, held)
    for (step, rho), share in zip(usable, reversed(shares), strict=True):
        vector += (share - rho * (step.gradient @ vector)) * step.x
    return -vector

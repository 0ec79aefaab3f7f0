"""Fitting from a cold start, and the Hessian at the optimum."""

from collections.abc import Callable

import numpy as np

from mse.assessment.information import CumulativeInformation, YearlyInformation
from mse.assessment.objective import Objective, Problem
from mse.assessment.optimiser import Optimum, minimise
from mse.assessment.parameters import Parameters
from operating_models.arrays import Floats, Integers

_MOST_ERAS = 5
"""A value with more periods than this, such as a selectivity for each season, is taken to vary by year. This only
chooses where the search starts."""


def without_deviations(parameters: Parameters, x: Floats) -> Floats:
    """A start that knows nothing of the years: each block of yearly values is at its own mean."""
    x = x.copy()
    for block in parameters.blocks:
        periods = len(set(parameters.first_row[block.parameters]))
        if parameters.is_yearly[block.parameters[0]] or periods > _MOST_ERAS:
            x[block.parameters] = x[block.parameters].mean()
    return x


def fit(
    problem: Problem,
    x: Floats,
    free: Integers,
    rows: int,
    tolerance: float,
    rounds: int = 25,
    evaluations_per_round: int = 60,
) -> Optimum:
    """Search from `x`, renewing the curvature each round. The optimum holds all parameters, and their free gradient."""
    evaluations = 0
    optimum = Optimum(x, np.inf, np.full(len(free), np.nan), np.inf, False, 0)
    for _ in range(rounds):
        objective = Objective(problem, x, free, rows)
        try:
            curvature = CumulativeInformation.at_the_start(problem, x, free).curvature(
                YearlyInformation(problem, x), x, rows, settled=rows
            )
        except np.linalg.LinAlgError:
            break
        bounds = objective.lower, objective.upper
        optimum = minimise(objective, x[free], *bounds, curvature, tolerance, evaluations_per_round)
        x, evaluations = objective.whole(optimum.x), evaluations + optimum.evaluations
        if optimum.evaluations == 1:  # it passes the test with curvature that was taken where it stands
            break
    return optimum._replace(x=x, evaluations=evaluations)


def fit_cold_start(problem: Problem, x: Floats, free: Integers, rows: int, tolerance: float) -> Optimum:
    """Fit the yearly values first, so that the other parameters are not dragged off to make up for them."""
    yearly = free[problem.parameters.is_yearly[free]]
    spent = 0
    if 0 < len(yearly) < len(free):
        first = fit(problem, x, yearly, rows, tolerance=1.0, rounds=6)
        x, spent = first.x, first.evaluations
    optimum = fit(problem, x, free, rows, tolerance)
    return optimum._replace(evaluations=optimum.evaluations + spent)


def hessian(objective: Callable[[Floats], tuple[float, Floats]], free_x: Floats, step: float = 1e-5) -> Floats:
    """By central differences of the exact gradient."""
    columns = [objective(free_x + nudge)[1] - objective(free_x - nudge)[1] for nudge in step * np.eye(len(free_x))]
    matrix = np.array(columns) / (2 * step)
    return np.asarray((matrix + matrix.T) / 2)

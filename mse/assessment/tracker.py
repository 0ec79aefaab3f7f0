"""Following one replicate through the years: each refit has a warm start, from the last one's estimates and Hessian."""

from typing import NamedTuple

import numpy as np

from mse.assessment.appraisal import Appraisal, appraise
from mse.assessment.estimation import fit
from mse.assessment.information import CumulativeInformation, YearlyInformation
from mse.assessment.objective import Objective, Problem
from mse.assessment.optimiser import Optimum, minimise
from operating_models.arrays import Floats, Integers
from operating_models.reference_points import max_rate, usual_max_rate
from operating_models.year.projection import Outcome, catch_limits

_SLOW = 14
"""A refit that takes more evaluations than this shows that the ensemble's curves are out of date."""
_LEAST_SHARE = 0.01
"""Of the directed rate, as a first guess for a fleet that landed crab."""


class Controls(NamedTuple):
    tolerance: float
    max_evaluations: int
    data_lag: int


class Tracker:
    """Call `refit` or not, read `appraisal`, and then `add_year`."""

    def __init__(self, problem: Problem, x: Floats, gathered: CumulativeInformation, controls: Controls) -> None:
        self.problem, self.x, self.rows = problem, x.copy(), problem.model.slots.past + 1
        self.evaluations = 0
        self._gathered, self._controls = gathered, controls
        self._information = YearlyInformation(problem, x)
        self._appraisal: Appraisal | None = None
        self._f35: float | None = None

    @property
    def free(self) -> Integers:
        return self._gathered.free

    @property
    def appraisal(self) -> Appraisal:
        if self._appraisal is None:
            self._appraisal = appraise(self.problem.model, self.problem.parameters.values(self.x), self.rows, self._f35)
            self._f35 = self._appraisal.points.f35
        return self._appraisal

    def add_year(self, landings: Floats) -> None:
        """Carry the fit through a year: these `landings` [fleet] in tonnes, recent bycatch and mean recruitment."""
        parameters, model, now = self.problem.parameters, self.problem.model, self.appraisal
        slots, row, values = model.slots, self.rows - 1, parameters.values(self.x)
        recent = slots.stock.rows(slots.stock.management.bycatch_years)
        rates = values[slots.fishing[row - (recent.stop - recent.start) : row]].mean(axis=0)
        plan, by_landings = now.census.plan, model.plan.fleets["by_landings"] > 0
        directed, recent_rate = plan.directed, model.trace.rate[:row, plan.directed].sum(axis=1).max()
        most = max_rate(plan) if recent_rate > usual_max_rate(plan) else usual_max_rate(plan)
        limits = catch_limits(most, landings[directed].sum(keepdims=True))
        fishery = Outcome(now.census.numbers, plan, limits, end=plan.directed_events[-1] + 1, keep=())
        rates[directed] = fishery.capture_rate[0] * np.maximum(plan.capture_rate[0, directed], _LEAST_SHARE)
        rates[directed] *= landings[directed] > 0
        rates[by_landings] = landings[by_landings]
        guesses = np.append(now.points.mean_recruitment, rates)
        new = parameters.of_slot[np.append(slots.recruits[row], slots.fishing[row])][guesses > 0]
        self.x[new] = np.minimum(np.log(guesses[guesses > 0]), parameters.upper[new])
        self._gathered.free_more(self.problem, new[parameters.estimable[new]])
        self.rows, self._appraisal = self.rows + 1, None

    def refit(self) -> bool:
        """Fit all the data so far, and retry once from fresh curvature. If both fail, the estimates stand."""
        tolerance, max_evaluations, _ = self._controls
        optimum = self._warm_fit()
        if optimum is None or not optimum.converged:
            start = self.x if optimum is None else optimum.x
            optimum = fit(self.problem, start, self.free, self.rows, tolerance, 4, max_evaluations)
            self.evaluations += optimum.evaluations
            self._gathered = CumulativeInformation.at_the_start(
                self.problem, optimum.x if optimum.converged else self.x, self.free
            )
        if optimum.converged:
            self.x, self._appraisal = optimum.x, None
            if optimum.evaluations > _SLOW:
                self._information.retabulate(self.x)
        return optimum.converged

    def _warm_fit(self) -> Optimum | None:
        tolerance, max_evaluations, data_lag = self._controls
        try:
            curvature = self._gathered.curvature(
                self._information, self.x, self.rows, complete_rows(self.rows, data_lag)
            )
        except np.linalg.LinAlgError:
            return None
        objective = Objective(self.problem, self.x, self.free, self.rows)
        bounds = objective.lower, objective.upper
        optimum = minimise(objective, self.x[self.free], *bounds, curvature, tolerance, max_evaluations)
        self.evaluations += optimum.evaluations
        return optimum._replace(x=objective.whole(optimum.x))


def complete_rows(rows: int, data_lag: int) -> int:
    """The years whose data are all in."""
    return rows - 1 - data_lag

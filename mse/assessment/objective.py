"""The penalised negative log-likelihood, and its exact gradient."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mse.assessment.model import Model
from mse.assessment.parameters import Parameters
from mse.assessment.priors import Penalty, Priors
from mse.assessment.terms import GrowthTerm, Term, known_precision
from operating_models.arrays import Floats, Integers
from operating_models.sampling.expectation import Predictor
from operating_models.sampling.series import Observed


@dataclass
class Problem:
    """A model and its data. Data may still arrive in the terms' arrays."""

    parameters: Parameters
    priors: Priors
    model: Model
    terms: list[Term]
    growth: list[GrowthTerm]

    def __post_init__(self) -> None:
        self.predictor = self.new_predictor(self.model.slots.rows)

    def new_predictor(self, rows: int) -> Predictor:
        return Predictor(self.model.slots.stock, self.model.plan, [term.series for term in self.terms], rows)


class Objective:
    """A function of the free parameters, over the first `rows` years. The last has only had its survey."""

    def __init__(self, problem: Problem, x: Floats, free: Integers, rows: int) -> None:
        self.problem, self.free, self.rows = problem, free, rows
        self.penalty = Penalty(problem.priors, free)
        self.lower, self.upper = problem.parameters.lower[free], problem.parameters.upper[free]
        self._x, self._no_spread = x.copy(), np.zeros(rows)
        self._precision = known_precision(problem.terms, rows)
        self.compared = [
            (
                figures[: min(rows, len(term.observed.values))],
                Observed(term.observed.values[:rows], precision[: len(term.observed.values)]),
            )
            for term, figures, precision in zip(problem.terms, problem.predictor.figures, self._precision, strict=True)
        ]
        """For each term, the predictions that `predict` makes and the data."""

    def predict(self, values: Floats) -> None:
        self.problem.model.run(values, self.rows)
        self.problem.predictor.predict(self.problem.model.plan, self.problem.model.trace, self._precision)

    def whole(self, free_x: Floats) -> Floats:
        """All the parameters, the fixed ones included."""
        x = self._x.copy()
        x[self.free] = free_x
        return x

    def __call__(self, free_x: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):  # a wild step is not finite, and the search backs off
            likelihoods, gradient = self._likelihoods(free_x)
            penalty, d_penalty = self.penalty(self.whole(free_x))
            return sum(likelihoods) + penalty, gradient + d_penalty[self.free]

    def components(self, free_x: Floats) -> dict[str, float]:
        """Each term and each group's priors. A multinomial or robust term is 0 where it is fitted exactly."""
        problem, likelihoods = self.problem, self._likelihoods(free_x)[0]
        components: dict[str, float] = defaultdict(float)
        for term, (_, observed), value in zip(problem.terms, self.compared, likelihoods, strict=False):
            if term.series.quantity == "sizes" and term.spread is None:
                value -= term.likelihood.evaluate(observed.values.copy(), observed, np.zeros(len(observed.values)))
            components[str(term.series)] += value
        for growth, value in zip(problem.growth, likelihoods[len(problem.terms) :], strict=True):
            components[growth.name] = value
        for name, value in self.penalty.parts(self.whole(free_x)):
            components[f"priors, {name.replace('_', ' ')}"] += value
        return dict(components)

    def _likelihoods(self, free_x: Floats) -> tuple[list[float], Floats]:
        problem, model = self.problem, self.problem.model
        values = problem.parameters.values(self.whole(free_x))
        self.predict(values)
        likelihoods, d_values = [], np.zeros(len(values))
        for term, (predicted, observed) in zip(problem.terms, self.compared, strict=True):
            spread = self._no_spread if term.spread is None else term.spread_in(values, len(predicted))
            likelihoods.append(term.likelihood.evaluate(predicted, observed, spread))
            if term.spread is not None:
                d_values += np.bincount(term.spread[: len(spread)], spread, len(values))
        likelihoods += [growth.evaluate(values, d_values) for growth in problem.growth]
        problem.predictor.backward(model.plan, model.trace, self._precision, model.d_trace)
        d_values += model.gradient(problem.predictor.moments)
        return likelihoods, problem.parameters.gradient(values, d_values)[self.free]

"""Putting a stock file and data together as a problem to fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from mse.assessment.model import Model
from mse.assessment.objective import Problem
from mse.assessment.parameters import Parameters
from mse.assessment.priors import Priors, build_priors
from mse.assessment.settings import AssessmentSettings
from mse.assessment.terms import growth_terms, terms_for
from operating_models.arrays import Integers
from operating_models.inputs.errors import KeyProblems
from operating_models.inputs.examples import example_value
from operating_models.inputs.validation import problems_in
from operating_models.model import OperatingModel
from operating_models.sampling.series import Data
from operating_models.stocks.schema import Stock
from operating_models.year.planner import Planner


def settings_of(stock: Stock) -> AssessmentSettings:
    """The stock file's `[assessment]`. A `KeyProblem` blames a key of that file."""
    try:
        return AssessmentSettings.model_validate(stock.assessment)
    except ValidationError as error:
        problems = problems_in(error)
    for problem in problems:  # the stock's own schema does not know this table's keys
        while problem.meant and example_value(AssessmentSettings, problem.meant) is None:
            problem.meant = problem.meant[:-1]
        problem.example = example_value(AssessmentSettings, problem.meant)
    raise KeyProblems([problem.within("assessment") for problem in problems])


@dataclass(frozen=True)
class Setup:
    """All of a problem but its data."""

    assumed: OperatingModel
    """The stock as the assessment believes it: where it starts, and what it does not estimate."""
    planner: Planner
    parameters: Parameters
    priors: Priors

    @property
    def free_in_history(self) -> Integers:
        return np.flatnonzero(self.parameters.estimable[: self.parameters.past])

    def problem(self, data: Sequence[tuple[Data, AssessmentSettings]]) -> Problem:
        """The first set of data holds the molts and tags."""
        model = Model(self.planner)
        terms = [term for each, settings in data for term in terms_for(each, settings, model.slots)]
        return Problem(self.parameters, self.priors, model, terms, growth_terms(model, data[0][0]))


def set_up(
    assumed: OperatingModel,
    future: int,
    *,
    fixed: Collection[str] = (),
    centred: bool = False,
    effort: Mapping[str, Mapping[int, float]] | None = None,
) -> Setup:
    """For the history and `future` more years, the last of which needs only its survey.

    `centred` puts the priors on the stock file's values, and moves the bounds away from them.
    """
    stock = assumed.stock
    planner = Planner(stock, stock.calendar(assumed.first_year + np.arange(future), as_known=True))
    parameters = Parameters(planner.slots, settings_of(assumed.stock), fixed, effort, centred)
    return Setup(assumed, planner, parameters, build_priors(parameters, centred))

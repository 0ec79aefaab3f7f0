"""The estimators that count the whole stock, with or without error, and simulate no data."""

from abc import abstractmethod
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse.estimators.interface import Estimates, EstimatorSettings, Stages
from mse.estimators.quantities import Yardsticks, status_quantities
from mse.study.files import StudyFiles
from operating_models.arrays import Floats
from operating_models.inputs.validation import Correlation
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams, autocorrelate, lognormal_factor
from operating_models.truth import Truth, truth_of
from operating_models.world import Census, World, take_census


class _Count(NamedTuple):
    census: Census
    stock: Truth
    """The biology, averages and reference points that the estimator goes by."""


class _CensusEstimator(EstimatorSettings):
    """Knows each replicate's biology, long-term averages and reference points, and nothing of the future."""

    @property
    def block_size(self) -> int:
        return 1000

    def prepare(self, model: OperatingModel, files: StudyFiles) -> Self:
        return self

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[_Count]:
        assumed = truth_of(model) if self._assumes_nominal else None
        return Stages(partial(self._count, self._errors(streams, years), assumed), self._estimate)

    def _estimate(self, count: _Count) -> Estimates:
        census, stock = count
        yardsticks = Yardsticks(stock.average_biomass.T, stock.average_males, stock.reference_points.b35)
        return Estimates(status_quantities(census, stock.dynamics, yardsticks, self._cv))

    @property
    def _assumes_nominal(self) -> bool:
        return False

    @property
    def _cv(self) -> float:
        return 0.0

    @abstractmethod
    def _errors(self, streams: Streams, years: int) -> Floats | None:
        """What each sex's count is multiplied by: [year, sex, replicate]."""

    @staticmethod
    def _count(errors: Floats | None, assumed: Truth | None, world: World) -> _Count:
        truth, model, stock = world.census, world.model, assumed or world.truth
        if errors is None:
            return _Count(truth, stock)
        error = errors[world.year - model.first_year, : len(truth.mating_biomass)]
        numbers = (truth.numbers.transpose(1, 2, 0) * error[model.dynamics.sex, None]).transpose(2, 0, 1)
        return _Count(take_census(model, numbers, truth.mating_biomass * error, stock), stock)


class Perfect(_CensusEstimator):
    """The true values."""

    name: Literal["perfect"] = "perfect"

    def _errors(self, streams: Streams, years: int) -> None:
        return None


class Noisy(_CensusEstimator):
    """The true numbers times a lognormal error, with a CV, a bias and autocorrelation.

    Each sex has one error a year. The OFL and ABC are worked out from the erroneous numbers.
    The defaults are the errors in MMB that `tanner-assessment` shows.
    """

    name: Literal["noisy"] = "noisy"
    cv: Annotated[float, Field(ge=0, le=10)] = 0.05
    bias: Annotated[float, Field(gt=-1, le=10)] = 0.0
    """The mean relative error: 0.1 overestimates by 10%."""
    autocorrelation: Correlation = 0.8
    """Of the log error, from one year to the next."""
    sex_correlation: Correlation = 0.7
    """Between the males' log error and the females'."""
    biology: Literal["true", "nominal"] = "true"
    """Where stock parameters are drawn: whether managers know each replicate's own, or go by the stock file's."""

    @property
    def _assumes_nominal(self) -> bool:
        return self.biology == "nominal"

    @property
    def _cv(self) -> float:
        return self.cv

    def _errors(self, streams: Streams, years: int) -> Floats:
        normals = streams.draw("estimation error", lambda random: random.standard_normal((years, 2)))
        shared = self.sex_correlation
        normals[:, 1] = shared * normals[:, 0] + np.sqrt(1 - shared**2) * normals[:, 1]
        return (1 + self.bias) * lognormal_factor(autocorrelate(normals, self.autocorrelation), self.cv)

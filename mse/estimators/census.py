"""The estimators that count the whole stock, with or without error, and simulate no data."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse.estimators.interface import Estimates, EstimatorSettings, Hindsight, Stages
from mse.estimators.quantities import AT_MATING, FEMALE_INDICES, status_quantities, yearly_index
from mse.io.study_files import StudyFiles
from operating_models.arrays import Floats
from operating_models.inputs.validation import Correlation
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.model import OperatingModel, era_of
from operating_models.random_streams import Streams, autocorrelate, lognormal_factor
from operating_models.reference_points import ReferenceLevels
from operating_models.truth import Truth, truth_of
from operating_models.world import Census, World, take_census


class _Count(NamedTuple):
    census: Census
    stock: Truth
    """The biology, averages and reference points that the estimator goes by."""
    year: int
    hindsight: Hindsight


class _TrueHistory(Hindsight):
    """Each replicate's own past, with the estimator's errors in what a rule was told. Averages have no error."""

    def __init__(self, world: World, errors: Callable[[int], Floats | None], assumes_nominal: bool) -> None:
        self._models, self._mating_biomass = world.models, world.truth.mating_biomass
        self._nominal = world.model if assumes_nominal else None
        self._errors, self._series = errors, dict[str, Floats | None]()

    def earlier(self, name: str, seasons: int) -> Floats | None:
        series = self._true(name)
        if series is None:
            return None
        values = series[-1 - seasons : -1]
        errors = self._errors(len(values))
        values = np.broadcast_to(values, (len(values), len(self._models)))
        return values if errors is None else values * errors[:, FEMALE if name in FEMALE_INDICES else MALE]

    def yearly(self, name: str) -> Floats | None:
        series = None if self._nominal else self._true(name)
        return None if series is None else series[: self._mating_biomass.shape[1]]

    def _true(self, name: str) -> Floats | None:
        if name in AT_MATING:  # without building each drawn stock in full
            return self._mating_biomass[:, :, AT_MATING.index(name)].T
        if name not in self._series:
            first = self._models[0]
            models = [first] if all(model is first for model in self._models) else self._models
            each = [
                yearly_index(name, own.history.numbers, own.history.mating_biomass, known.plan, known.stock)
                for own, known in ((own, self._nominal or own) for own in models)
            ]
            self._series[name] = None if each[0] is None else np.array(each).T
        return self._series[name]


class _CensusEstimator(EstimatorSettings):
    """Knows each replicate's biology, long-term averages and reference points, and nothing of the future."""

    @property
    def block_size(self) -> int:
        return 1000

    def prepare(self, model: OperatingModel, files: StudyFiles) -> Self:
        return self

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[_Count]:
        assumed = truth_of(model) if self._assumes_nominal else None
        errors, history = self._errors(streams, years), None

        def observe(world: World) -> _Count:
            nonlocal history
            history = history or _TrueHistory(world, partial(self._earlier_errors, streams), self._assumes_nominal)
            return _Count(self._census(errors, assumed, world), assumed or world.truth, world.year, history)

        return Stages(observe, self._estimate)

    def _estimate(self, count: _Count) -> Estimates:
        census, stock, year, hindsight = count
        levels = ReferenceLevels(
            stock.average_biomass.T, stock.average_males, era_of(stock.eras, year).reference_points.b35
        )
        return Estimates(status_quantities(census, levels, self._cv), hindsight=hindsight)

    @property
    def _assumes_nominal(self) -> bool:
        return False

    @property
    def _cv(self) -> float:
        return 0.0

    @abstractmethod
    def _errors(self, streams: Streams, years: int) -> Floats | None:
        """What each sex's count is multiplied by: [year, sex, replicate]."""

    def _earlier_errors(self, streams: Streams, seasons: int) -> Floats | None:
        """The same for the seasons before the projection, oldest first."""
        return None

    @staticmethod
    def _census(errors: Floats | None, assumed: Truth | None, world: World) -> Census:
        truth, model, stock = world.census, world.model, assumed or world.truth
        if errors is None:
            return truth
        error = errors[world.year - model.first_year, : len(truth.mating_biomass)]
        numbers = (truth.numbers.transpose(1, 2, 0) * error[model.plan.sex, None]).transpose(2, 0, 1)
        return take_census(model.stock, era_of(stock.eras, world.year), numbers, truth.mating_biomass * error)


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
        return self._factors(streams.draw("estimation error", lambda random: random.standard_normal((years, 2))))

    def _earlier_errors(self, streams: Streams, seasons: int) -> Floats:
        # A stationary AR(1) series is the same in reverse, so it is run back from the projection's first year.
        first = streams.draw("estimation error", lambda random: random.standard_normal((1, 2)))
        before = streams.draw("earlier estimation error", lambda random: random.standard_normal((seasons, 2)))
        return self._factors(np.concatenate([first, before]))[:0:-1]

    def _factors(self, normals: Floats) -> Floats:
        shared = self.sex_correlation
        normals[:, 1] = shared * normals[:, 0] + np.sqrt(1 - shared**2) * normals[:, 1]
        return (1 + self.bias) * lognormal_factor(autocorrelate(normals, self.autocorrelation), self.cv)

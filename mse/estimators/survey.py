"""The estimator that works straight from the survey, as the State of Alaska's managers do."""

from collections import deque
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field

from mse.estimators.interface import Estimates, EstimatorSettings, Hindsight, Stages
from mse.estimators.quantities import AT_MATING, status_quantities, stock_indices
from mse.io.study_files import StudyFiles
from operating_models import quantities
from operating_models.arrays import Flags, Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.kernels.plan import MATURE_WEIGHT, YearPlan
from operating_models.model import OperatingModel, era_of
from operating_models.random_streams import Streams
from operating_models.reference_points import ReferenceLevels
from operating_models.sampling.design import SamplingDesign, survey_indices, survey_sizes
from operating_models.sampling.sampler import Sampler
from operating_models.sampling.series import Observed, Series
from operating_models.stocks.fisheries import SURVEY
from operating_models.world import World, take_census
from operating_models.year.planner import census_of
from operating_models.year.projection import weigh

_LEAST_VULNERABILITY = 0.01
"""Dividing by less would turn one sampled crab into a multitude."""


class Survey(EstimatorSettings):
    """The survey's own estimates, smoothed or not."""

    name: Literal["survey"] = "survey"
    smoothing: int = Field(1, ge=1, le=50)
    """How many of the latest surveys are averaged."""
    correct_catchability: bool = False
    """Whether biomass is scaled up for the crab that the survey misses. The OFL and ABC always are."""
    data: SamplingDesign = Field(default_factory=SamplingDesign)

    @property
    def block_size(self) -> int:
        return 100

    def prepare(self, model: OperatingModel, files: StudyFiles) -> Self:
        stock = model.stock
        if not survey_indices(stock):
            raise KeyProblem(
                "name", "needs a survey with a catchability, and this stock has none. Use perfect, noisy or assessment."
            )
        self.data.check(stock)
        if self.data.survey_sample_size == 0:
            raise KeyProblem(("data", "survey_sample_size"), "must be 1 or more: biomass is worked out from sizes.")
        published = stock.years <= model.first_year - self.data.survey_lag - (not stock.opening_survey)
        surveyed = self.data.plans(stock, stock.years)[survey_sizes(stock)].sampled & published
        if not surveyed[stock.rows(stock.management.average_years)].any():
            raise KeyProblem("name", "needs a survey within the stock's management.average_years. Skip fewer.")
        return self

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[dict[Series, Observed]]:
        sampler = Sampler(self.data, model.stock, streams, years, sources=["survey"])

        def observe(world: World) -> dict[Series, Observed]:
            sampler.observe(world)
            return sampler.series

        return Stages(observe, _Surveys(self, model).estimate)


class _Surveys(Hindsight):
    """Takes in each survey as it is published. It knows the stock file, and nothing of the truth."""

    def __init__(self, settings: Survey, model: OperatingModel) -> None:
        self._settings, self._model = settings, model
        assert model.stock.survey is not None
        self._indices, self._composition = survey_indices(model.stock), survey_sizes(model.stock)
        self._next_row, self._lag = 0, settings.data.survey_lag + (not model.stock.opening_survey)
        self._sizes: dict[Series, Floats] = {}
        self._latest: deque[tuple[Floats, Floats]] = deque(maxlen=settings.smoothing)
        self._in_average: list[Floats] = []
        """Mature biomass by sex, and then mature males."""
        self._surveyed: dict[int, Mapping[str, Floats]] = {}
        """What each survey showed, by its row."""
        self._now = len(model.stock.years) - 1
        """The row of the season that was last estimated."""

    def estimate(self, data: dict[Series, Observed]) -> Estimates:
        model, published = self._model, data[self._indices[0]].precision[0]
        failed, self._now = None, self._now + 1
        for row in self._next_row + np.flatnonzero(published[self._next_row :]):
            failed, self._next_row = self._take_in(data, int(row)), int(row) + 1
        numbers, corrected = (np.mean(surveys, axis=0) for surveys in zip(*self._latest, strict=True))
        era = era_of(model.eras, model.stock.history[0] + self._now)
        era, plan = era._replace(plan=era.known), era.known
        census = take_census(model.stock, era, corrected, weigh(numbers, plan, MATURE_WEIGHT))
        census = census._replace(numbers=numbers, elm=quantities.exploitable_biomass(numbers, plan))
        average, cv = np.mean(self._in_average, axis=0), self._settings.data.survey_cv.mature_female
        levels = ReferenceLevels(average[:-1], average[-1], era.reference_points.b35)
        return Estimates(status_quantities(census, levels, cv), failed, self)

    def earlier(self, name: str, seasons: int) -> Floats | None:
        told = []
        for season in range(self._now - seasons, self._now):
            published = [seen for row, seen in self._surveyed.items() if row + self._lag <= season]
            if published and name in published[-1]:
                told.append(np.mean([seen[name] for seen in published[-self._settings.smoothing :]], axis=0))
        return np.array(told) if told else None

    def yearly(self, name: str) -> Floats | None:
        values = {row: seen[name] for row, seen in self._surveyed.items() if name in seen}
        if not values:
            return None
        series = np.full((self._now + 1, len(self._latest[0][0])), np.nan)
        series[list(values)] = list(values.values())
        return series

    def _plan_of(self, row: int) -> YearPlan:
        model = self._model
        if row < len(model.stock.years):
            return model.history.plan.row(row)
        return era_of(model.eras, model.stock.history[0] + row).known

    def _take_in(self, data: dict[Series, Observed], row: int) -> Flags:
        """Spread each index over its sampled sizes. Returns where no mature crab of a sex were measured."""
        stock, plan = self._model.stock, self._plan_of(row)
        sample = data[self._composition].values[:, row].reshape(-1, *plan.shape)
        numbers, failed = np.zeros_like(sample), np.zeros(len(sample), dtype=bool)
        for series in self._indices:
            groups = series.categories[0].among(stock.groups)
            measured = sample[:, groups].sum(axis=(1, 2), keepdims=True)
            sizes = self._sizes.setdefault(series, np.zeros_like(sample[:, groups]))
            np.divide(sample[:, groups], measured, out=sizes, where=measured > 0)  # or else the last sizes seen
            numbers[:, groups] = data[series].values[:, row, :, None] * sizes
            failed |= (measured.ravel() == 0) & (series.categories[0].maturity != "immature")
        vulnerability = plan.by_group(plan.events[census_of(plan, stock, SURVEY)]["role"])
        corrected = numbers / np.maximum(vulnerability, _LEAST_VULNERABILITY)
        numbers = corrected if self._settings.correct_catchability else numbers
        self._latest.append((numbers, corrected))
        first, last = stock.management.average_years
        biomass, males = weigh(numbers, plan, MATURE_WEIGHT), quantities.mature_males(numbers, plan)
        if first <= stock.history[0] + row <= last:
            self._in_average.append(np.vstack([biomass, males]))
        if row <= len(stock.years):
            self._surveyed[row] = stock_indices(numbers, biomass, self._model.plan, stock)
        else:  # only these are averaged over projected years, so the numbers need not be kept
            self._surveyed[row] = dict(zip(AT_MATING, biomass, strict=False), mature_males=males)
        return failed

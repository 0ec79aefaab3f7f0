"""What traps and observers show of a stock: the scenario's `[traps]` table, and the indicators that follow from it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import expit, logit

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.inputs.validation import Correlation, Settings
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams, autocorrelate, lognormal_factor
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.world import Census, World

_Spread = Annotated[float, Field(ge=0, le=10)]
_Positive = Annotated[float, Field(gt=0, le=1e6)]


class Traps(Settings):
    cpue_saturation: _Positive = 14.5
    """The CPUE of full traps, 1 / h in Eq 2 of Mullowney et al. (2018)."""
    half_saturation: _Positive = 0.5
    """The legal biomass that gives half of that, as a share of its long-term average."""
    cpue_cv: _Spread = 0.15
    discard_sd: _Spread = 0.2
    """Of the error in the discard share's logit."""
    females_examined: Annotated[int, Field(ge=1)] = 100
    """For their clutches, each year."""
    female_index_cv: _Spread = 0.3
    autocorrelation: Correlation = 0.0
    """Of each error, from one year to the next."""

    def cpue(self, relative_biomass: Floats) -> Floats:
        """Eq 2, with the mean legal biomass of two years as a share of its long-term average."""
        return self.cpue_saturation * relative_biomass / (self.half_saturation + relative_biomass)


class _Past(NamedTuple):
    legal_biomass: Floats
    """Under today's gear, at the start of each year and of the first projected one."""
    average: float


def _past(model: OperatingModel) -> _Past:
    legal = quantities.legal_biomass(model.history.numbers, model.plan)
    return _Past(legal, float(legal[model.stock.rows(model.stock.management.average_years)].mean()) or 1.0)


def past_indices(model: OperatingModel, traps: Traps, sperm: SpermLimitation) -> dict[str, Floats]:
    """Without error, before each season from the history's second to the first that is projected."""
    legal, average = _past(model)
    indices = {"cpue": traps.cpue((legal[1:] + legal[:-1]) / 2 / average)}
    if "female" in model.stock.sexes:
        fullness = sperm.clutch_fullness(model.history.mature_at_mating, model.stock)
        indices["clutch_fullness"] = (fullness + np.append(fullness[0], fullness[:-1])) / 2
        indices["female_index"] = model.history.mating_biomass[:, FEMALE] / model.average_biomass[FEMALE]
    return indices


class Observers:
    """The indicators of one block. Nothing is drawn or worked out until it is asked for.

    They come from the stock at the start of a year, as a prediction of the season would, and so go on when the
    fishery is closed.
    """

    def __init__(self, traps: Traps, sperm: SpermLimitation, world: World, streams: Streams, years: int) -> None:
        self._traps, self._sperm, self._model, self._truth = traps, sperm, world.model, world.truth
        self._streams, self._years = streams, years
        self._normals: dict[str, Floats] = {}
        self._past = cache(partial(_past, world.model))
        self._fullness_before: Floats | float | None = None

    def observe(self, world: World) -> dict[str, Callable[[], Floats]]:
        """This year's indicators, each as a function that gives it. Call it once a year."""
        row, census, last = world.year - self._model.first_year, world.census, world.last_year
        makers: dict[str, Callable[[], Floats]] = {
            "cpue": partial(self._cpue, row, census, last.start.numbers if last else None),
            "discard_share": partial(self._discard_share, row, census),
        }
        if len(census.mating_biomass) > FEMALE:
            latest = last.clutch_fullness if last else None
            makers["clutch_fullness"] = partial(self._clutch_fullness, row, self._fullness_before, latest)
            makers["female_index"] = partial(self._female_index, row, census.mating_biomass[FEMALE])
            self._fullness_before = latest
        return makers

    def _cpue(self, row: int, census: Census, last_year: Floats | None) -> Floats:
        past, plan, numbers = self._past(), census.plan, census.numbers
        # A drawn stock's past is taken to have the nominal one's shape, on its own scale.
        scale = self._truth.average_biomass[:, MALE] / self._model.average_biomass[MALE]
        before = scale * past.legal_biomass[-2] if last_year is None else quantities.legal_biomass(last_year, plan)
        relative = (quantities.legal_biomass(numbers, plan) + before) / 2 / (scale * past.average)
        return self._traps.cpue(relative) * lognormal_factor(self._errors("cpue")[row], self._traps.cpue_cv)

    def _discard_share(self, row: int, census: Census) -> Floats:
        share = quantities.discard_share(census.numbers, census.plan)
        return np.asarray(expit(logit(share) + self._traps.discard_sd * self._errors("discard")[row]))

    def _clutch_fullness(self, row: int, *matings: Floats | float | None) -> Floats:
        """The last two years' samples, pooled. Each has a binomial's variance, and serves in both of its years."""
        samples = []
        for earlier, fullness in enumerate(matings):
            if fullness is None:
                fullness = self._sperm.clutch_fullness(self._truth.mature[:, row + earlier - 2], self._model.stock)
            error = np.sqrt(fullness * (1 - fullness) / self._traps.females_examined)
            samples.append(np.clip(fullness + error * self._errors("clutch")[row + earlier], 0, 1))
        return np.asarray(np.mean(samples, axis=0))

    def _female_index(self, row: int, biomass: Floats) -> Floats:
        error = lognormal_factor(self._errors("female index")[row], self._traps.female_index_cv)
        return biomass / self._truth.average_biomass[:, FEMALE] * error

    def _errors(self, indicator: str) -> Floats:
        """Standard normals [year, replicate], all drawn at once so that it does not matter when."""
        if indicator not in self._normals:
            normals = self._streams.draw(
                f"trap {indicator} error", lambda random: random.standard_normal(self._years + 1)
            )
            self._normals[indicator] = autocorrelate(normals, self._traps.autocorrelation)
        return self._normals[indicator]

"""The running median and the average of the index that a rule names."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from hcrs.modifiers import Modifiers
from mse.estimators.quantities import OnDemand, Yardsticks, status_quantities
from operating_models import annual_step
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import FEMALE, MALE
from operating_models.model import OperatingModel
from operating_models.traps import Traps, past_indices
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.world import Census

_OF_LAST_YEAR = ("mfb", "mmb", "female_index", "clutch_fullness")


class Past:
    """Each index of the nominal stock, before every season from the history's second to the first projected one."""

    def __init__(self, model: OperatingModel, traps: Traps, sperm: SpermLimitation) -> None:
        self.model, history = model, model.history
        numbers = history.numbers[1:].copy()  # years stand in for replicates
        elm = annual_step.weigh(numbers, model.dynamics, model.dynamics.exploitable_weight)[MALE]
        yardsticks = Yardsticks(model.average_biomass, model.average_males, np.nan)
        self.estimated: OnDemand = status_quantities(
            Census(numbers, history.mating_biomass.T, elm, None), model.dynamics, yardsticks, 0.0
        )
        self.observed = past_indices(model, traps, sperm)

    @property
    def names(self) -> list[str]:
        return [*self.observed, *(name for name in self.estimated if not name.endswith(("_average", "_cv", "_kg")))]

    def series(self, name: str) -> Floats:
        return self.observed[name] if name in self.observed else self.estimated[name]

    def average(self, modifiers: Modifiers) -> float:
        """Over the rule's years or the stock's, as far as they are in the history."""
        assert modifiers.index is not None
        first, last = modifiers.average_years or self.model.stock.management.average_years
        years = self.model.stock.years + (modifiers.index not in _OF_LAST_YEAR)
        chosen = self.series(modifiers.index)[(first <= years) & (years <= min(last, self.model.first_year - 1))]
        return float(chosen.mean()) if len(chosen) else 0.0


class RunningIndex:
    """The seasons before the projection take their shape from the stock file, and their level from the estimator."""

    def __init__(self, modifiers: Modifiers, past: Past) -> None:
        assert modifiers.index is not None
        self._name, self._average = modifiers.index, past.average(modifiers)
        self._before = past.series(self._name)[-modifiers.median_years : -1]
        self._window: deque[Floats] = deque(maxlen=modifiers.median_years)
        sex = FEMALE if self._name == "mfb" else MALE
        self._yardstick = "" if self._name in past.observed else ("mmb_average", "mfb_average")[sex]
        """The estimate that gives its level. The traps' indices have a scale of their own."""
        self._nominal = past.model.average_biomass[sex]

    def advance(self, estimates: Mapping[str, Floats], averages: Mapping[str, Floats]) -> dict[str, Floats]:
        """This season's median and average, given the rule's own `averages`. Call it once a year."""
        if self._name not in estimates:
            return {}
        index, own = estimates[self._name].copy(), f"{self._name}_average"
        level: Any = np.ones(len(index))
        if self._yardstick in estimates:
            level = estimates[self._yardstick] / self._nominal
        if not self._window:
            self._window.extend(level * value for value in self._before)
        self._window.append(index)
        average = averages[own] if own in averages else estimates.get(own, level * self._average)
        return {"index_median": np.median(self._window, axis=0), "index_average": average}

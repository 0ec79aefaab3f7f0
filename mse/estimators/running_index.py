"""The running median and the average of the index that a rule names."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from hcrs.modifiers import Modifiers
from mse.estimators.interface import Hindsight
from mse.estimators.quantities import FEMALE_INDICES, stock_indices
from operating_models.arrays import Floats
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.model import OperatingModel
from operating_models.traps import Traps, past_indices
from operating_models.uncertainty.mating import SpermLimitation

_OF_LAST_YEAR = ("mfb", "mmb", "female_index", "clutch_fullness")


class Past:
    """Each index of the nominal stock, before every season from the history's second to the first projected one."""

    def __init__(self, model: OperatingModel, traps: Traps, sperm: SpermLimitation) -> None:
        self.model, history = model, model.history
        # Years stand in for replicates.
        self.estimated = stock_indices(history.numbers[1:].copy(), history.mating_biomass.T, model.plan, model.stock)
        self.observed = past_indices(model, traps, sperm)

    @property
    def names(self) -> list[str]:
        return [*self.observed, *self.estimated]

    def series(self, name: str) -> Floats:
        return self.observed[name] if name in self.observed else self.estimated[name]

    def span(self, modifiers: Modifiers) -> tuple[int, int]:
        """The rule's years or the stock's, as far as they are in the history."""
        first, last = modifiers.average_years or self.model.stock.management.average_years
        return first, min(last, self.model.first_year - 1)

    def average(self, modifiers: Modifiers) -> float:
        assert modifiers.index is not None
        first, last = self.span(modifiers)
        years = self.model.stock.years + (modifiers.index not in _OF_LAST_YEAR)
        chosen = self.series(modifiers.index)[(first <= years) & (years <= last)]
        return float(chosen.mean()) if len(chosen) else 0.0


class RunningIndex:
    """The past is what the estimator makes of it.

    Where it cannot say, the past takes its shape from the stock file, and its level from the estimator's averages.
    """

    def __init__(self, modifiers: Modifiers, past: Past) -> None:
        assert modifiers.index is not None
        self.name, self._average = modifiers.index, past.average(modifiers)
        self._before = past.series(self.name)[-modifiers.median_years : -1]
        self._rows = [year - past.model.stock.history[0] for year in past.span(modifiers)]
        self._seasons_before = modifiers.median_years - 1
        self._window: deque[Floats] = deque(maxlen=modifiers.median_years)
        sex = FEMALE if self.name in FEMALE_INDICES else MALE
        self._reference_level = "" if self.name in past.observed else ("mmb_average", "mfb_average")[sex]
        """The estimate that gives its level. The traps' indices have a scale of their own."""
        self._nominal = past.model.average_biomass[sex]

    def advance(
        self, estimates: Mapping[str, Floats], averages: Mapping[str, Floats], hindsight: Hindsight
    ) -> dict[str, Floats]:
        """This season's median and average, given the rule's own `averages`. Call it once a year."""
        if self.name not in estimates:
            return {}
        index, own = estimates[self.name].copy(), f"{self.name}_average"
        level: Any = np.ones(len(index))
        if self._reference_level in estimates:
            level = estimates[self._reference_level] / self._nominal
        if not self._window and self._seasons_before:
            earlier = hindsight.earlier(self.name, self._seasons_before)
            self._window.extend((level * value for value in self._before) if earlier is None else earlier)
        self._window.append(index)
        average = averages[own] if own in averages else estimates.get(own)
        if average is None:
            values = values_within(hindsight.yearly(self.name), *self._rows)
            average = np.full(len(index), sum(values) / len(values) if values else level * self._average)
        return {"index_median": np.median(self._window, axis=0), "index_average": average}


def values_within(series: Floats | None, first: int, last: int) -> list[Floats]:
    """The rows from `first` to `last` that have values. As a list, they add up the same way in any block."""
    return [] if series is None else [row for row in series[max(first, 0) : last + 1] if row[0] == row[0]]

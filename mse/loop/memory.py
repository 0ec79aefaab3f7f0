"""The part of a `Status` that managers keep from one season to the next, whatever the estimator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from operating_models import measures
from operating_models.arrays import Floats
from operating_models.model import OperatingModel

_PREVIOUS = {"previous_mfb": "mfb", "previous_mfb_cv": "mfb_cv"}


class Memory:
    def __init__(self, replicates: int, last_tac: float | None) -> None:
        """`last_tac` is `None` for a rule that sets no TAC."""
        self.years_in_force = 0
        self._kept: dict[str, Floats] = {} if last_tac is None else {"last_tac": np.full(replicates, last_tac)}

    def recall(self, estimates: Mapping[str, Floats]) -> dict[str, Floats]:
        """What was kept. In the first season, its own estimates stand in for the previous ones."""
        if self.years_in_force == 0:
            self._keep_estimates(estimates)
        return dict(self._kept)

    def keep(self, estimates: Mapping[str, Floats], advice: Floats) -> None:
        self.years_in_force += 1
        if "last_tac" in self._kept:
            self._kept["last_tac"] = advice
        self._keep_estimates(estimates)

    def _keep_estimates(self, estimates: Mapping[str, Floats]) -> None:
        self._kept |= {previous: estimates[name].copy() for previous, name in _PREVIOUS.items() if name in estimates}


class OwnAverages:
    """Long-term averages over a rule's own years, in place of the stock's.

    Years of the history take their level from the estimator's average, and their shape from the stock file.
    A projected year joins with its estimate: biomass at mating in the next season, and numbers at once.
    """

    def __init__(self, years: Sequence[int], model: OperatingModel) -> None:
        first, self._last = years
        rows, history = model.stock.rows((first, min(self._last, model.first_year - 1))), model.history
        males = measures.mature_males(history.numbers[rows], model.dynamics)
        by_sex = history.mating_biomass[rows].sum(axis=0) / model.average_biomass
        self._past = dict(zip(("mmb", "mfb"), by_sex, strict=False), mature_males=males.sum() / model.average_males)
        """The sum over the history's years, in units of the stock's own average."""
        self._first_projected = model.first_year
        self._count = dict.fromkeys(self._past, len(males))
        self._projected: dict[str, Any] = dict.fromkeys(self._past, 0.0)

    def advance(self, year: int, estimates: Mapping[str, Floats]) -> dict[str, Floats]:
        """This season's averages. Call it once a year."""
        averages = {}
        for name, past in self._past.items():
            if name in estimates and (average := f"{name}_average") in estimates:
                if self._first_projected <= year - (name != "mature_males") <= self._last:
                    self._count[name] += 1
                    self._projected[name] = self._projected[name] + estimates[name]
                averages[average] = (past * estimates[average] + self._projected[name]) / self._count[name]
        return averages

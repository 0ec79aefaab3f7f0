"""The part of a `Status` that managers keep from one season to the next, whatever the estimator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.model import OperatingModel

_BY_SEX = ("mmb", "mfb")
_PREVIOUS = {"previous_mfb": "mfb", "previous_mfb_cv": "mfb_cv"}


class Memory:
    def __init__(self, replicates: int, last_tac: float) -> None:
        self.years_in_force = 0
        self._kept: dict[str, Floats] = {"last_tac": np.full(replicates, last_tac)}

    def recall(self, estimates: dict[str, Floats]) -> dict[str, Floats]:
        """The estimates, with what was kept. In the first season, its own stand in for the previous ones."""
        if self.years_in_force == 0:
            self._keep_estimates(estimates)
        return {**estimates, **self._kept}

    def keep(self, estimates: dict[str, Floats], tac: Floats) -> None:
        self.years_in_force += 1
        self._kept["last_tac"] = tac
        self._keep_estimates(estimates)

    def _keep_estimates(self, estimates: dict[str, Floats]) -> None:
        self._kept |= {previous: estimates[name].copy() for previous, name in _PREVIOUS.items() if name in estimates}


class OwnAverages:
    """Long-term averages over a rule's own years, in place of the stock's.

    Years of the history take their level from the estimator's average, and their shape from the stock file.
    A projected year joins with its estimate, in the season after its mating.
    """

    def __init__(self, years: Sequence[int], model: OperatingModel) -> None:
        first, self._last = years
        past = model.history.mating_biomass[model.stock.rows((first, min(self._last, model.first_year - 1)))]
        self._first_projected = model.first_year
        self._count = len(past)
        self._past = dict(zip(_BY_SEX, past.sum(axis=0) / model.average_biomass, strict=True))
        """The sum over the history's years, in units of the stock's own average."""
        self._projected: dict[str, Any] = dict.fromkeys(_BY_SEX, 0.0)

    def advance(self, year: int, estimates: dict[str, Floats]) -> dict[str, Floats]:
        """This season's averages. Call it once a year."""
        known = [name for name in _BY_SEX if {name, f"{name}_average"} <= estimates.keys()]
        if self._first_projected <= year - 1 <= self._last:
            self._count += 1
            self._projected |= {name: self._projected[name] + estimates[name] for name in known}
        return {
            f"{name}_average": (self._past[name] * estimates[f"{name}_average"] + self._projected[name]) / self._count
            for name in known
        }

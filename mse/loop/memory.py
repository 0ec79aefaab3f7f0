"""The part of a `Status` that managers keep from one season to the next, whatever the estimator."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mse.estimators.interface import Hindsight
from mse.estimators.quantities import AT_MATING, OnDemand
from mse.estimators.running_index import values_within
from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.model import OperatingModel

_PREVIOUS = {"previous_mfb": "mfb", "previous_mfb_cv": "mfb_cv"}


class Memory:
    def __init__(self, replicates: int, last_tac: float | None) -> None:
        """`last_tac` is `None` for a rule that sets no TAC."""
        self.years_in_force = 0
        self._kept: dict[str, Floats] = {} if last_tac is None else {"last_tac": np.full(replicates, last_tac)}

    def recall(self, estimates: Mapping[str, Floats], hindsight: Hindsight) -> Mapping[str, Floats]:
        """What was kept, or in the first season what the estimator makes of the one before."""
        if self.years_in_force:
            return dict(self._kept)

        def before(name: str) -> Floats:
            earlier = hindsight.earlier(name, 1)
            return estimates[name] if earlier is None or not len(earlier) else np.asarray(earlier[-1])

        kept = {name: values.copy for name, values in self._kept.items()}
        return OnDemand(kept | {last: partial(before, name) for last, name in _PREVIOUS.items() if name in estimates})

    def keep(self, estimates: Mapping[str, Floats], advice: Floats) -> None:
        self.years_in_force += 1
        if "last_tac" in self._kept:
            self._kept["last_tac"] = advice
        self._kept |= {previous: estimates[name].copy() for previous, name in _PREVIOUS.items() if name in estimates}


class OwnAverages:
    """Long-term averages over a rule's own years, in place of the stock's.

    They are of the estimator's own series. If it has none, the years of the history take their level from its
    average, and their shape from the stock file. A projected year that the series does not reach joins with its
    estimate: biomass at mating in the next season, and numbers at once.
    """

    def __init__(self, years: Sequence[int], model: OperatingModel) -> None:
        first, self._last = years
        rows, history = model.stock.rows((first, min(self._last, model.first_year - 1))), model.history
        males = quantities.mature_males(history.numbers[rows], model.plan)
        by_sex = history.mating_biomass[rows].sum(axis=0) / model.average_biomass
        self._past = dict(zip(AT_MATING, by_sex, strict=False), mature_males=males.sum() / model.average_males)
        """The sum over the history's years, in units of the stock's own average."""
        self._past_years, self._first, self._model = len(males), first, model
        self._projected: dict[str, tuple[Any, int]] = dict.fromkeys(self._past, (0.0, 0))
        """The sum and the count of the years that have joined."""

    def advance(self, year: int, estimates: Mapping[str, Floats], hindsight: Hindsight) -> dict[str, Floats]:
        """This season's averages. Call it once a year."""
        averages, start = {}, self._model.stock.history[0]
        for name, past in self._past.items():
            if name in estimates and (average := f"{name}_average") in estimates:
                series = hindsight.yearly(name)
                values = values_within(series, self._first - start, self._last - start)
                if series is not None and values:
                    total, count, reached = sum(values), len(values), start + len(series)
                else:
                    total, count, reached = past * estimates[average], self._past_years, self._model.first_year
                projected, joined = self._projected[name]
                if reached <= year - (name in AT_MATING) <= self._last:
                    projected, joined = self._projected[name] = projected + estimates[name], joined + 1
                averages[average] = np.full(len(estimates[name]), (total + projected) / (count + joined))
        return averages

"""What is recorded of every simulated year. docs/results.md describes the columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.estimators.interface import Estimates
from mse.loop.manager import Decision
from operating_models.kernels.fishing import CATCH_LIMITS
from operating_models.world import Season, World

# The column for each estimate. `mmb` and `mfb` are this year's mating, which no estimator has seen yet.
_ESTIMATE_COLUMNS = {
    "mmb": "last_mmb_estimate",
    "mfb": "last_mfb_estimate",
    "mmb_average": "mmb_average_estimate",
    "mfb_average": "mfb_average_estimate",
    "elm": "elm_estimate",
    "b35": "b35_estimate",
    "ofl": "ofl_estimate",
    "abc": "abc_estimate",
}


@dataclass(frozen=True)
class Trajectories:
    columns: dict[str, NDArray[Any]]
    """Each is [year, replicate]."""
    labels: dict[str, tuple[str, ...]]
    """For the columns that hold codes, what each code stands for."""

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def equals(self, column: str, *labels: str) -> NDArray[np.bool_]:
        """Where a column of codes holds one of these labels."""
        return np.take([label in labels for label in self.labels[column]], self.columns[column])

    def during(self, years: slice) -> "Trajectories":
        """Just these years, counted from 0."""
        return Trajectories({name: values[years] for name, values in self.columns.items()}, self.labels)


class Recorder:
    """Gathers a block's trajectories year by year."""

    def __init__(self, world: World, replicates: range, years: int) -> None:
        model, truth = world.model, world.truth
        self._first_year = model.first_year
        self._shape = (years, len(replicates))
        self._columns: dict[str, NDArray[Any]] = {}
        self._known_from_the_start: dict[str, Any] = {
            "replicate": np.array(replicates),
            "year": model.first_year + np.arange(years)[:, None],
            "b35": truth.reference_points.b35,
            "mmb_average": truth.average_biomass[:, 0],
            "mfb_average": truth.average_biomass[:, 1],
            "recruitment_multiplier": world.recruitment.multipliers,
            "mortality_event": world.mortality.in_event,
        }

    def add(self, estimates: Estimates, decision: Decision, season: Season) -> None:
        start, fishery = season.start, season.fishery
        deaths = fishery.deaths[0] + fishery.deaths[1]
        values: dict[str, Any] = {
            "mmb": season.mating_biomass[0],
            "mfb": season.mating_biomass[1],
            "mmb_july": season.july_biomass[0],
            "mfb_july": season.july_biomass[1],
            "last_mmb": start.mating_biomass[0],
            "last_mfb": start.mating_biomass[1],
            "elm": start.elm,
            "recruits": season.recruits,
            "clutch_fullness": season.clutch_fullness,
            "f_ofl": start.limits.f_ofl,
            "ofl": start.limits.ofl,
            "abc": start.limits.abc,
            "tac": decision.tac,
            "tac_limit": decision.reason,
            "capture_rate": fishery.capture_rate,
            "catch": fishery.catch,
            "catch_limit": season.catch_limit,
            "fishing_deaths": deaths,
            "discards": deaths - fishery.catch,
            "female_deaths": fishery.deaths[1],
            "estimator_failed": False if estimates.failed is None else estimates.failed,
        }
        for quantity, column in _ESTIMATE_COLUMNS.items():
            values[column] = estimates.quantities.get(quantity, np.nan)
        if not self._columns:
            self._allocate(values)
        row = season.year - self._first_year
        for name, value in values.items():
            self._columns[name][row] = value

    def _allocate(self, values: dict[str, Any]) -> None:
        # One allocation for the floats is large enough to get huge pages, which are far quicker to touch.
        floats = iter(np.empty((len(values), *self._shape)))
        for name, value in values.items():
            kind = np.asarray(value).dtype
            self._columns[name] = next(floats) if kind == np.float64 else np.empty(self._shape, kind)

    def trajectories(self, reasons: tuple[str, ...]) -> Trajectories:
        known = {name: np.broadcast_to(value, self._shape) for name, value in self._known_from_the_start.items()}
        return Trajectories(known | self._columns, {"tac_limit": reasons, "catch_limit": CATCH_LIMITS})

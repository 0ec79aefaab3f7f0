"""Recording every simulated year. docs/results.md describes the columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hcrs.advice import Control
from mse.estimators.interface import Estimates
from mse.loop.manager import Decision
from mse.metrics.trajectories import Trajectories, absent_columns
from operating_models import quantities
from operating_models.kernels.capture_rate import CATCH_LIMITS
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.model import era_of
from operating_models.world import World, YearResult
from operating_models.year.planner import census_of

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


class Recorder:
    """Gathers a block's trajectories year by year."""

    def __init__(self, world: World, control: Control, replicates: range, years: int) -> None:
        model, truth = world.model, world.truth
        self._first_year, self._sets_tac, cpue = model.first_year, control == "tac", model.stock.ongoing_cpue
        self._cpue = census_of(world.era.plan, model.stock, cpue) if cpue else None
        eras = [era_of(truth.eras, model.first_year + row) for row in range(years if len(truth.eras) > 1 else 1)]
        self._absent = absent_columns(model.stock)
        self._shape = (years, len(replicates))
        self._columns: dict[str, NDArray[Any]] = {}
        self._known_from_the_start: dict[str, Any] = {
            "replicate": np.array(replicates),
            "year": model.first_year + np.arange(years)[:, None],
            "b35": np.array([era.reference_points.b35 for era in eras]),
            "unfished_mmb": world.unfished_mmb,
            **dict(zip(("mmb_average", "mfb_average"), truth.average_biomass.T, strict=False)),
            "recruitment_multiplier": world.recruitment.multipliers,
            "mortality_event": world.mortality.in_event,
        }

    def add(self, estimates: Estimates, decision: Decision, result: YearResult) -> None:
        values = self._of_the_stock(result) | self._of_the_fishery(decision, result)
        values["estimator_failed"] = False if estimates.failed is None else estimates.failed
        for quantity, column in _ESTIMATE_COLUMNS.items():
            if column not in self._absent:
                values[column] = estimates.quantities.get(quantity, np.nan)
        if not self._columns:
            self._allocate(values)
        row = result.year - self._first_year
        for name, value in values.items():
            self._columns[name][row] = value

    def _of_the_stock(self, result: YearResult) -> dict[str, Any]:
        start, outcome = result.start, result.outcome
        values: dict[str, Any] = {
            "mmb": outcome.mating_biomass[MALE],
            "mmb_july": outcome.opening_biomass[MALE],
            "last_mmb": start.mating_biomass[MALE],
            "elm": start.elm,
            "recruits": outcome.plan.recruits,
        }
        if "mfb" not in self._absent:
            values["mfb"], values["mfb_july"] = outcome.mating_biomass[FEMALE], outcome.opening_biomass[FEMALE]
            values["last_mfb"], values["clutch_fullness"] = start.mating_biomass[FEMALE], result.clutch_fullness
        if "legal_biomass" not in self._absent:
            values["legal_biomass"] = quantities.landable_biomass(
                outcome.before(outcome.plan.fishery_event), outcome.plan
            )
        if start.limits is not None:
            values |= {"f_ofl": start.limits.f_ofl, "ofl": start.limits.ofl, "abc": start.limits.abc}
        return values

    def _of_the_fishery(self, decision: Decision, result: YearResult) -> dict[str, Any]:
        fishery = result.outcome
        deaths = fishery.deaths.sum(axis=0)
        values: dict[str, Any] = {
            "tac": decision.amount if self._sets_tac else np.nan,
            "tac_limit": decision.reason,
            "capture_rate": fishery.capture_rate,
            "catch": fishery.catch,
            "catch_limit": fishery.catch_limit,
            "fishing_deaths": deaths,
            "discards": deaths - fishery.catch - fishery.other_landings,
        }
        if "female_deaths" not in self._absent:
            values["female_deaths"] = fishery.deaths[FEMALE]
        if "other_landings" not in self._absent:
            values["other_landings"] = fishery.other_landings
        if self._cpue is not None:
            values["fishery_cpue"] = quantities.cpue(fishery, self._cpue)
        return values

    def _allocate(self, values: dict[str, Any]) -> None:
        # One allocation for the floats is large enough to get huge pages, which are far quicker to touch.
        floats = iter(np.empty((len(values), *self._shape)))
        for name, value in values.items():
            kind = np.asarray(value).dtype
            self._columns[name] = next(floats) if kind == np.float64 else np.empty(self._shape, kind)

    def trajectories(self, reasons: tuple[str, ...]) -> Trajectories:
        known = {
            name: np.broadcast_to(value, self._shape)
            for name, value in self._known_from_the_start.items()
            if name not in self._absent
        }
        return Trajectories(known | self._columns, {"tac_limit": reasons, "catch_limit": CATCH_LIMITS})

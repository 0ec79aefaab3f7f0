"""The stock file that was written, run by our own engine, beside the numbers that GMACS printed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.gmacs.inference import TOLERANCE, exposure
from mse.gmacs.inputs import STALE
from mse.gmacs.stock_file import Translation
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.kernels.plan import MALE, MORTALITY_AT_SIZE, WEIGHT, Trace
from operating_models.kernels.year import run_rows
from operating_models.model import OperatingModel
from operating_models.quantities import gear
from operating_models.year.planner import census_of
from operating_models.year.projection import Outcome, catch_limits, sloping_rule

_NEGLIGIBLE = 1e-3
"""Values under this share of the largest in their series are not judged."""
_FOUR_DECIMALS, _EIGHT_DECIMALS = 5e-5, 5e-9


class _Series(NamedTuple):
    quantity: str
    unit: str
    years: list[int]
    printed: Floats
    """It and `rebuilt` are by year, or [year, cell] if only each year's worst cell is to be shown."""
    rebuilt: Floats
    rounding: float = 0.0
    """Of the printed values."""


def compare(source: Translation, model: OperatingModel) -> pd.DataFrame:
    """A row for each quantity and year. Where GMACS printed nothing, `printed` and `relative_error` are empty."""
    check, rows = _Check(source, model), []
    for series in (*check.history(), *check.catches(), *check.indices(), *check.reference_points()):
        printed, rebuilt = (np.reshape(each, (len(series.years), -1)) for each in (series.printed, series.rebuilt))
        size = np.maximum(np.abs(printed), np.abs(rebuilt))
        errors = np.maximum(np.abs(rebuilt - printed) - series.rounding, 0) / np.maximum(np.abs(printed), 1e-100)
        errors[size < _NEGLIGIBLE * size.max(axis=1 if size.shape[1] > 1 else None, keepdims=True)] = 0
        errors[~np.isfinite(rebuilt)] = np.inf
        for year, own, ours, error in zip(series.years, printed, rebuilt, errors, strict=True):
            worst = int(np.argmax(error) if error.any() else np.argmax(own))
            rows.append((series.quantity, year, own[worst], ours[worst], series.unit, error[worst]))
    return pd.DataFrame(rows, columns=["quantity", "year", "printed", "rebuilt", "unit", "relative_error"])


def require_agreement(source: Translation, model: OperatingModel, check: pd.DataFrame) -> None:
    failed = check[check["relative_error"] > TOLERANCE]
    if len(failed):
        first, files = failed.sort_values("year", kind="stable").iloc[0], source.run.files
        raise InputError(
            f"{files.printout}: the self-check failed, so nothing was written. The rebuilt {first['quantity']} in "
            f"{first['year']} is {first['rebuilt']:.6g}, and GMACS printed {first['printed']:.6g}. In all, "
            f"{len(failed)} of {len(check)} values differ by more than {TOLERANCE:.1%}. "
            + "".join(f"{warning} " for warning in model.warnings)
            + f"Either the run uses a feature that cannot be imported, or {files.data.name} or "
            f"{files.projection.name} is stale. {STALE}"
        )


class _Check:
    def __init__(self, source: Translation, model: OperatingModel) -> None:
        self.source, self.run, self.units, self.model = source, source.run, source.units, model
        self.years, self.first_row, self.plan = list(source.years), source.inferred.first_row, model.history.plan
        self.trace = Trace.of(self.plan, len(self.years))
        self.trace.numbers[0] = model.history.numbers[:-1]
        run_rows(self.plan, self.trace, 0.0, np.empty_like(self.trace.numbers[0]))
        self.state = [int(group.maturity == "mature") for group in model.stock.groups]

    def history(self) -> Iterator[_Series]:
        history, printed = self.model.history, self.source.inferred.opening * self.units.millions
        rebuilt = np.zeros_like(printed)
        for g, group in enumerate(self.model.stock.groups):
            shell = -int(group.shell == "old")
            rebuilt[:, self.plan.sex[g], self.state[g], shell] += history.numbers[: len(printed), g]
        years, rounding = (
            [self.years[0] + row for row in range(len(printed))],
            4 * _EIGHT_DECIMALS * self.units.millions,
        )
        for s, sex in enumerate(self.run.sexes):
            yield _Series(f"{sex}s_at_worst_size", "millions", years, printed[:, s], rebuilt[:, s], rounding)
        mmb = self.run.mmb[self.first_row :] * self.units.tonnes
        yield _Series("mmb", "t", self.years, mmb, history.mating_biomass[:, MALE])

    def _recorded(self, record: int, moment: int) -> Floats:
        """Millions of crab: [year, group, size]."""
        shares = self.trace.caught[record].reshape(len(self.years), -1, len(self.run.midpoints))
        return np.asarray(shares[:, self.plan.groups["stratum"]] * self.trace.numbers[moment])

    def catches(self) -> Iterator[_Series]:
        plan, run, by_series = self.plan, self.run, dict[tuple[int, int, str, str, str], dict[int, float]]()
        for catch in (catch for catch in run.catches if catch.row >= self.first_row):
            key = (catch.fleet, catch.season, catch.sex, catch.kind, catch.units)
            by_series.setdefault(key, {})[catch.row - self.first_row] = catch.predicted
        fisheries = [(each.fleet, each.season) for each in self.source.future.fisheries]
        for (fleet, season, sex, kind, units), printed in by_series.items():
            own, crab = fisheries.index((fleet, season)), np.zeros_like(self.trace.numbers[0])
            for haul in np.flatnonzero(plan.hauls["fleet"] == own).tolist():
                moment = plan.events[plan.hauls[haul]["event"]]["moment"]
                caught, kept = self._recorded(2 * haul, moment), self._recorded(2 * haul + 1, moment)
                crab += kept if kind == "retained" else caught - kept if kind.startswith("discard") else caught
            if sex in ("male", "female"):
                crab *= (plan.sex == (sex == "female"))[:, None]
            unit, scale = ("millions", self.units.millions) if units == "numbers" else ("t", self.units.tonnes)
            totals = (crab * plan.table(WEIGHT) if unit == "t" else crab).sum(axis=(1, 2))[list(printed)]
            name = (
                f"{kind}_{'numbers' if units == 'numbers' else 'catch'}_{sex}_{self.source.future.fisheries[own].name}"
            )
            years, values = [self.years[row] for row in printed], scale * np.array(list(printed.values()))
            yield _Series(name, unit, years, values, totals, scale * _FOUR_DECIMALS)

    def indices(self) -> Iterator[_Series]:
        plan, found = self.plan, self.source.indices
        surveys = [("survey", i, f"survey_{sex}") for sex, i in zip(self.run.sexes, found.survey, strict=False)]
        for name, index, quantity in (*surveys, *((name, index, name) for name, index in found.cpue.items())):
            event = plan.events[census_of(plan, self.model.stock, name)]
            seen = self._recorded(event["record"], event["seen_at"]) * index.counted[plan.sex, self.state]
            unit, scale = ("t", self.units.tonnes) if index.is_biomass else ("millions", self.units.millions)
            unit, scale = (unit, scale) if name == "survey" else ("index", 1.0)
            totals = (seen * plan.table(WEIGHT) if index.is_biomass else seen).sum(axis=(1, 2))
            if years := [year for year in self.years if year in index.predicted]:
                printed = scale * np.array([index.predicted[year] for year in years])
                rebuilt = totals[np.subtract(years, self.years[0])]
                yield _Series(quantity, unit, years, printed, rebuilt, scale * _FOUR_DECIMALS)

    def reference_points(self) -> Iterator[_Series]:
        run, units, plan, points = self.run, self.units, self.model.plan, self.model.reference_points
        numbers, alpha = self.model.history.numbers[-1:].copy(), run.projection.alpha
        events = sorted(set(plan.hauls["event"].tolist()))
        # GMACS closes the fishery only if MMB would be below beta without it.
        year = Outcome(numbers, plan, catch_limits(0.0), keep=events)
        if year.mating_biomass[MALE, 0] >= run.projection.beta * points.b35:
            year = Outcome(numbers, plan, sloping_rule(points.b35, points.f35, alpha, alpha), keep=events)
        ofl, retained = self._as_gmacs_sums(year, events)
        male_share = plan.recruit_share[0, plan.sex == MALE].sum()
        fisheries, fleets = self.source.future.fisheries, len(run.fleets)
        main = max(plan.directed.tolist(), key=lambda f: fisheries[f].recent_rate)
        part, fleet = plan.capture_rate[0, main], fisheries[main].fleet
        printed = np.append(run.derived[:, 0], np.full(7 + 2 * fleets, np.nan))
        printed[-1] = run.printout.first_number("spr_cofl_ret") if len(run.derived) else np.nan
        for quantity, unit, position, ours in (
            ("mean_male_recruits", "millions", 0, points.mean_recruitment * male_share),
            ("b0", "t", 2, points.unfished_mmb),
            ("b_msy", "t", 3, points.b35),
            ("f_msy", "per year", 6 + fleet, points.f35 * part),
            ("f_ofl", "per year", 6 + fleets + fleet, year.capture_rate[0] * part),
            ("mmb_over_b_msy", "ratio", 4, year.mating_biomass[MALE, 0] / points.b35),
            ("ofl", "t", 5, ofl),
            ("ofl_retained", "t", -1, retained),
            ("deaths_at_f_ofl", "t", -2, year.deaths.sum()),
        ):
            scale = {"t": units.tonnes, "millions": units.millions}.get(unit, 1.0)
            rounding = scale * (_FOUR_DECIMALS if position == -1 else _EIGHT_DECIMALS)
            yield _Series(
                quantity, unit, [self.model.first_year], scale * printed[[position]], np.array(ours), rounding
            )

    def _as_gmacs_sums(self, year: Outcome, events: list[int]) -> tuple[float, float]:
        """The OFL and its retained part. GMACS swaps the rate of dying and that of dying or being caught in them."""
        plan, future, by_season = year.plan.fished_at(year.capture_rate), self.source.future, dict[int, list[int]]()
        for event in events:
            fishery = future.fisheries[plan.hauls[plan.events[event]["first_haul"]]["fleet"]]
            by_season.setdefault(fishery.season, []).append(event)
        total = retained = 0.0
        for season, own in by_season.items():
            killed, captured, landed = np.zeros((3, *plan.shape))
            for f, fishery in ((f, each) for f, each in enumerate(future.fisheries) if each.season == season):
                rate, (capture, landing) = plan.capture_rate[0, f], gear(plan, f)
                killed += rate * (landing + plan.handling_mortality[0, f] * (capture - landing))[0]
                by_group = rate * np.array([1, future.female_ratio[fishery.fleet]])[plan.sex, None]
                captured += by_group * future.captured[plan.sex, fishery.fleet]
                landed += by_group * future.landed[plan.sex, fishery.fleet]
            natural = plan.mortality_share[0, own].sum() * plan.natural_mortality[0, :, None]
            swapped = captured if self.run.layout.is_continuous[season] else killed
            exposed = exposure(natural * plan.table(MORTALITY_AT_SIZE)[0] + swapped)
            exposed *= year.before(own[0])[0] * plan.table(WEIGHT)[0]
            total, retained = total + (killed * exposed).sum(), retained + (landed * exposed).sum()
        return total, retained

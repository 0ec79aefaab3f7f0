"""`mse.indicators.saturation`: CPUE as a saturating curve of biomass (Mullowney et al. 2018, Eq 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from mse.data_limited.columns import Columns, Source
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import KEYS, Series, divisions, drawn_on, within
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

LEAST_YEARS = 6
POOLED = "pooled"
_LEAST_REACHED = 1 / 3


@dataclass(frozen=True)
class Curve:
    """CPUE = a B / (1 + a h B), held as B / (1 / a + h B), so that a flat line is a curve too."""

    inverse_a: float
    h: float
    h_margin: float
    """Half the 95% interval of h."""
    rises: bool
    """Whether it fits clearly better than a constant."""
    r_squared: float
    reached: float
    """The share of the asymptote that the curve has reached at the largest biomass."""

    def __call__(self, biomass: Any) -> Any:
        return biomass / (self.inverse_a + self.h * biomass)

    @property
    def levels_off(self) -> bool:
        return self.h > self.h_margin and self.reached > _LEAST_REACHED

    @property
    def problem(self) -> str:
        if not self.rises:
            return "CPUE does not clearly rise with biomass"
        return "" if self.levels_off else "the curve has no clear asymptote"


def fit_curve(biomass: Floats, cpue: Floats) -> Curve:
    """By least squares, with neither parameter below 0."""
    x_unit, y_unit, free = biomass.mean(), cpue.mean() or 1.0, len(cpue) - 2
    x, y = biomass / x_unit, cpue / y_unit
    fit = optimize.least_squares(lambda p: x / (p[0] + p[1] * x) - y, [0.5, 0.5], bounds=(0, np.inf), xtol=1e-12)
    left, total, t = 2 * fit.cost, np.sum((y - y.mean()) ** 2), stats.t.ppf(0.975, free)
    variance = max(left / free, 1e-12)
    h_error = np.sqrt(variance * np.linalg.pinv(fit.jac.T @ fit.jac)[1, 1])
    return Curve(
        inverse_a=float(fit.x[0] * x_unit / y_unit),
        h=float(fit.x[1] / y_unit),
        h_margin=float(t * h_error / y_unit),
        rises=bool(total - left > t**2 * variance),
        r_squared=float(1 - left / total) if total else 0.0,
        reached=float(fit.x[1] * x.max() / (fit.x[0] + fit.x[1] * x.max())),
    )


def recent_biomass(series: Series) -> "pd.Series[float]":
    """The mean of the two surveys before each season."""
    return (series.earlier("biomass", 1) + series.earlier("biomass", 2)) / 2


def saturation(table: Source, *, columns: Columns = None) -> Analysis:
    """The saturating curve of each division, and of all together.

    Args:
        table: `year`, `biomass` (t, at that year's survey) and `cpue`, and perhaps `division`.
        columns: your own headings, by the names above.

    Returns:
        The tables `curves` and `fitted`. A curve with no clear asymptote has no `saturation`.
    """
    series = Series(table, ["biomass", "cpue"], columns=columns)
    points = series.rows[[*KEYS, "cpue"]].assign(recent_biomass=recent_biomass(series)).dropna()
    parts = {division: points[points["division"] == division] for division, _ in divisions(series.rows)}
    if len(parts) > 1:
        parts[POOLED] = points
    rows, fitted, lines, warnings = [], [], [], series.gap_warnings("biomass", "cpue")
    for division, part in parts.items():
        if len(part) < LEAST_YEARS:
            warnings.append(f"The series{within(division)} is too short for a curve: {too_few(len(part))}")
            continue
        curve = fit_curve(part["recent_biomass"].to_numpy(), part["cpue"].to_numpy())
        if curve.problem:
            place = " with the divisions pooled" if division == POOLED else within(division)
            warnings.append(f"There is no saturation point{place}: {curve.problem}.")
        rows.append({"division": division, "years": len(part)} | _described(curve))
        fitted.append(part.assign(curve=division, fitted_cpue=curve(part["recent_biomass"])))
        along = np.linspace(0, 1.1 * part["recent_biomass"].max(), 61)[1:]
        lines.append(pd.DataFrame({"curve": division, "recent_biomass": along, "fitted_cpue": curve(along)}))
    if not rows:
        raise InputError(f"{series.name}: the series is too short: {too_few(len(points))}")
    series.leave_out_all_but(drawn_on(pd.concat(fitted), 0, 1, 2), "is in no run of two surveys and the next CPUE")
    tables = {"curves": pd.DataFrame(rows), "fitted": pd.concat(fitted, ignore_index=True)}
    *own, last = tables["curves"]["saturation"]
    if POOLED in parts and last < pd.Series(own, dtype=float).min():
        warnings.append("The pooled curve saturates below every division's, as it can when they differ in size.")

    figures = {"saturation": Figure("saturation", tables["fitted"], pd.concat(lines), tables["curves"])}

    note = "CPUE = a B / (1 + a h B), where B is the mean of the last two surveys, in tonnes. It saturates at 1 / h."
    return Analysis("CPUE against biomass", tables, figures, warnings=warnings, notes=[note], inputs=[series.table])


def too_few(years: int) -> str:
    return f"it has {years} years with CPUE and the two surveys before, and needs {LEAST_YEARS}."


def _described(curve: Curve) -> dict[str, float]:
    ends = {"saturation": 0.0, "lower_95": curve.h_margin, "upper_95": -curve.h_margin}
    return (
        {"a": 1 / curve.inverse_a if curve.rises else np.nan, "h": curve.h if curve.rises else np.nan}
        | {name: np.nan if curve.problem else 1 / (curve.h + shift) for name, shift in ends.items()}
        | {"r_squared": curve.r_squared}
    )

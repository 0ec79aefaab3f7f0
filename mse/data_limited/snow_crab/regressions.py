"""The regressions that give reference points, and the North Atlantic Oscillation (NAO) as a predictor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from mse.data_limited.columns import no_effect
from mse.data_limited.snow_crab.inputs import Series, divisions, drawn_on
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

LEAST_YEARS = 10
USUAL_LAG = 7
Lags = int | Mapping[str, int]
"""In years: one for all divisions, or one for each that differs from the usual."""


class NoAnswer(Exception):
    """A method cannot be applied to these data. The message says why."""


@dataclass(frozen=True)
class Line:
    """A generalised linear model with normal errors and one predictor."""

    intercept: float
    slope: float
    slope_margin: float
    """Half its 95% interval."""
    scale: float
    """The residuals' standard deviation, by maximum likelihood."""
    log_link: bool

    def __call__(self, x: Any) -> Any:
        linear = self.intercept + self.slope * x
        return np.exp(linear) if self.log_link else linear

    def reaches(self, y: float) -> float:
        return float(((np.log(y) if self.log_link else y) - self.intercept) / self.slope)

    def require(self, sign: int, otherwise: str) -> None:
        if not sign * self.slope > self.slope_margin:
            raise NoAnswer(otherwise)


def require_years(count: int) -> None:
    if count < LEAST_YEARS:
        raise NoAnswer(f"the series is too short, with {count} usable years where {LEAST_YEARS} are needed")


def fit_line(x: Floats, y: Floats, *, log_link: bool = False) -> Line:
    require_years(len(x))
    if np.ptp(x) < 1e-9 * np.abs(x).max() or np.ptp(x) == 0 or np.ptp(y) == 0:
        raise NoAnswer("one of its two series never varies")
    z = (x - x.mean()) / x.std()
    if log_link:
        fit = optimize.least_squares(lambda p: p[0] * np.exp(p[1] * z) - y / y.mean(), [1.0, 0.0], gtol=1e-12)
        centre, rise = np.log(fit.x[0] * y.mean()), fit.x[1]
        fitted = gradient = np.exp(centre + rise * z)
    else:
        centre, rise = y.mean(), np.mean(y * z)
        fitted, gradient = centre + rise * z, np.ones(len(z))
    jacobian, free, squares = np.column_stack([gradient, gradient * z]), len(x) - 2, np.sum((y - fitted) ** 2)
    error = np.sqrt(squares / free * np.linalg.pinv(jacobian.T @ jacobian)[1, 1])
    slope, margin = float(rise / x.std()), float(stats.t.ppf(0.975, free) * error / x.std())
    return Line(float(centre - slope * x.mean()), slope, margin, float(np.sqrt(squares / len(x))), log_link)


def idle_lags(series: Series, lags: Lags) -> list[str]:
    """A warning, if lags were chosen for a table that has no NAO."""
    chosen = bool(lags) if isinstance(lags, Mapping) else lags != USUAL_LAG
    return [no_effect("--nao-lag", "the table has no nao")] * (chosen and not series.has("nao"))


def nao_rows(rows: pd.DataFrame, lags: Lags) -> set[int]:
    """The rows of a `Series` whose NAO acts on these."""
    found: set[int] = set()
    for division, part in divisions(rows):
        lag = int(lags.get(division, USUAL_LAG) if isinstance(lags, Mapping) else lags)
        found |= drawn_on(part, lag - 1, lag, lag + 1)
    return found


def lagged_nao(series: Series, lags: Lags) -> "pd.Series[float]":
    """For each row, the centred three-year mean of `nao`, some years before."""
    own = dict(lags) if isinstance(lags, Mapping) else dict.fromkeys(series.rows["division"], lags)
    series.check_divisions("--nao-lag", own)
    for lag in own.values():
        if lag not in range(2, 51):
            raise InputError(f"--nao-lag: must be a whole number of years from 2 to 50, not {lag!r}.")
    by_division = series.rows.groupby("division", sort=False)["nao"]
    return by_division.transform(
        lambda nao: nao.rolling(3, center=True).mean().shift(int(own.get(str(nao.name), USUAL_LAG)))
    )

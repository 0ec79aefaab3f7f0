"""The North Atlantic Oscillation (NAO), or any climate index, as a predictor of CPUE."""

from collections.abc import Mapping

import pandas as pd

from mse.indicators.snow_crab.inputs import Series
from operating_models.inputs.errors import InputError

USUAL_LAG = 7
Lags = int | Mapping[str, int]
"""In years: one for all divisions, or one for each that differs from the usual."""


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

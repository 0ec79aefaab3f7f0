"""The North Atlantic Oscillation (NAO), or any climate index, as a predictor of CPUE."""

from collections.abc import Mapping

import pandas as pd

from mse.data_limited.columns import no_effect
from mse.data_limited.snow_crab.inputs import Series, divisions, drawn_on
from operating_models.inputs.errors import InputError

USUAL_LAG = 7
Lags = int | Mapping[str, int]
"""In years: one for all divisions, or one for each that differs from the usual."""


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

"""`mse.indicators.depletion`: the estimators of Leslie and Davis (1939) and DeLury (1947)."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mse.data_limited.chronology import TIME_COLUMNS, first_out_of_order, passes_new_year_at
from mse.data_limited.columns import Columns, InputTable, Source, amounts, read_input, refuse_rows
from mse.data_limited.result import Analysis, Figure, quantities
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest

METHODS = {"leslie": "Leslie", "delury": "DeLury"}
LEAST_PERIODS = 3
_FEW_PERIODS = 5
_POPULATION = re.compile(r"(?<![a-z])(sub)?(area|district|division|region|zone|section|site|location|stock|species)")


class NoDepletion(InputError):
    """These periods give no estimate. The message says why, and the caller adds where."""


@dataclass(frozen=True)
class Depletion:
    initial_abundance: float
    """In the unit of the catch."""
    catchability: float
    """For each unit of effort."""
    abundance_interval: tuple[float, float]
    """95%, by Fieller's method. It has no upper end (inf) if the decline could be chance."""
    catchability_interval: tuple[float, float]
    r_squared: float
    points: pd.DataFrame
    """`cumulative` catch (Leslie) or effort (DeLury), `cpue` and `fitted_cpue`."""
    warnings: list[str]

    @property
    def clear_decline(self) -> bool:
        return self.catchability_interval[0] > 0


def depletion(table: Source, *, method: str = "leslie", mid_period: bool = True, columns: Columns = None) -> Analysis:
    """The abundance of a closed population before fishing, and its catchability.

    Args:
        table: `catch` and `effort`, with a row for each period, in order. Any `year`, `season`, `month`, `period`,
            `week`, `day` or `date` is read to check that.
        method: "leslie" regresses CPUE on cumulative catch, and "delury" log CPUE on cumulative effort.
        mid_period: accumulate to the middle of each period (Ricker 1975), or else to its start.
        columns: your own headings, by the names above.

    Returns:
        The tables `estimates` and `periods`.

    Raises:
        InputError: there are under three periods, or CPUE does not fall.
    """
    method = method.lower()
    if method not in METHODS:
        raise InputError(f"--method: '{method}' is unknown. {suggest(method, METHODS)}")
    rows = read_input(table, ("catch", "effort", "year", "season", *TIME_COLUMNS), columns)
    rows.require("catch", "effort")
    catch, effort = amounts(rows, "catch"), amounts(rows, "effort", positive=True)
    if method == "delury":
        refuse_rows(
            rows, "catch", catch == 0, "has no logarithm. Pool it with the next period, or use Leslie's method."
        )
    _refuse_several_seasons(rows)
    # Not refused, since labels can be read in more ways than we know.
    disorder = [
        f"{rows.place(row)}, column '{rows.heading(column)}': '{rows.texts(column)[row]}' is out of order, and the "
        "rows are used as they stand. Sort them by time."
        for column in TIME_COLUMNS
        if column in rows.columns and (row := first_out_of_order(rows, column)) is not None
    ]
    stacked = _stacked_series(rows, catch / effort, in_order=not disorder)
    try:
        fit = fit_depletion(catch, effort, method=method, mid_period=mid_period)
    except NoDepletion as reason:
        raise InputError(" See ".join([f"{rows.name}: {reason}", *disorder])) from None
    estimates = quantities(
        [
            ("initial_abundance", fit.initial_abundance, "as catch"),
            ("catchability", fit.catchability, "per unit of effort"),
            ("initial_abundance_lower_95", fit.abundance_interval[0], "as catch"),
            ("initial_abundance_upper_95", fit.abundance_interval[1], "as catch"),
            ("catchability_lower_95", fit.catchability_interval[0], "per unit of effort"),
            ("catchability_upper_95", fit.catchability_interval[1], "per unit of effort"),
            ("exploitation_rate", catch.sum() / fit.initial_abundance, "share of initial abundance"),
            ("r_squared", fit.r_squared, ""),
        ]
    )
    periods = pd.DataFrame({"period": np.arange(1, len(catch) + 1), "catch": catch, "effort": effort}).join(fit.points)
    title = f"{METHODS[method]} depletion"
    summed = "catch" if method == "leslie" else "effort"
    axis = f"Cumulative {summed}, to the {'middle' if mid_period else 'start'} of each period"

    found = f"Initial abundance {fit.initial_abundance:,.5g}, catchability {fit.catchability:.3g}"
    subtitle = found if fit.clear_decline else "The decline could be chance"
    figures = {"depletion": Figure("depletion", periods, title, subtitle, axis, log=method == "delury")}

    tables = {"estimates": estimates, "periods": periods}
    warnings = [f"{rows.name}: {each}" for each in disorder + stacked] + fit.warnings
    notes = [f"CPUE is regressed on {axis.lower()}."]
    return Analysis(title, tables, figures, warnings=warnings, notes=notes, inputs=[rows])


def _refuse_several_seasons(rows: InputTable) -> None:
    for column in (column for column in ("year", "season") if column in rows.columns):
        labels = np.array(rows.texts(column))
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        if column == "year" and len(changes) == 1 and passes_new_year_at(rows, int(changes[0])):
            first, last = labels[0], labels[-1]
            if first.isdecimal() and last == str(int(first) + 1):
                continue
        if 1 < len(set(labels)) < len(labels):
            refuse_rows(rows, column, labels != labels[0], "starts another season. Give one season at a time.")


def _stacked_series(rows: InputTable, cpue: Floats, *, in_order: bool) -> list[str]:
    """Refuse several areas' series in one table, and warn of any other column that seems to divide it into series.

    If each row has a later time than the one above, it is one series, from a fleet that moved about.
    """
    times = list(zip(*(rows.texts(column) for column in TIME_COLUMNS if column in rows.columns), strict=True))
    if in_order and len(set(times)) == len(rows):
        return []
    warnings = []
    for column, cells in rows.unread_labels().items():
        labels = pd.Series(cells).replace("", None).ffill()  # a label may stand in its first row alone
        sizes, starts = labels.value_counts(), np.flatnonzero(labels != labels.shift())[1:]
        if len(sizes) < 2 or sizes.max() < LEAST_PERIODS:
            continue
        if _POPULATION.search(column):
            message = f"starts another series, and depletion fits one closed population. Give one {column} at a time."
            refuse_rows(rows, column, labels.factorize()[0] > 0, message)
        if len(starts) == len(sizes) - 1 and sizes.min() >= LEAST_PERIODS and (cpue[starts] > cpue[starts - 1]).all():
            warnings.append(
                f"CPUE rises wherever '{rows.headings[column]}' changes, and all rows are fitted as one series. "
                "If they are of separate populations, give one at a time."
            )
    return warnings


def fit_depletion(
    catch: Floats, effort: Floats, *, method: str, mid_period: bool, used: Any = slice(None)
) -> Depletion:
    """Fit one season. Every period adds to the cumulative sum, and only the `used` ones (an index) are regressed."""
    removed = catch if method == "leslie" else effort
    x = (np.cumsum(removed) - removed * (0.5 if mid_period else 1))[used]
    cpue, n = catch[used] / effort[used], len(x)
    if n < LEAST_PERIODS:
        raise NoDepletion(f"the series is too short: depletion needs {LEAST_PERIODS} periods or more, and it has {n}.")
    y = cpue if method == "leslie" else np.log(cpue)
    spread = np.sum((x - x.mean()) ** 2)
    q = -np.sum((x - x.mean()) * (y - y.mean())) / spread if spread else 0.0
    if not q * np.ptp(x) > 1e-9 * (cpue.max() if method == "leslie" else 1):
        raise NoDepletion(
            "CPUE shows no decline, so depletion cannot estimate abundance. Check that the rows are in order, "
            "and keep to periods in which fishing outweighs recruitment and changes in catchability."
        )
    fitted = y.mean() - q * (x - x.mean())
    variance = np.sum((y - fitted) ** 2) / (n - 2)
    t = stats.t.ppf(0.975, n - 2)
    q_margin = t * np.sqrt(variance / spread)
    if method == "leslie":
        abundance = x.mean() + y.mean() / q
        interval = _fieller(y.mean(), t**2 * variance / n, q, q_margin**2) + x.mean()
    else:
        # The CPUE at the start, over q. The first is linearised in the slope and in the mean of log CPUE.
        start = np.exp(y.mean() + q * x.mean())
        abundance = start / q
        start_margin = start**2 * (t**2 * variance / n + (x.mean() * q_margin) ** 2)
        interval = _fieller(start, start_margin, q, q_margin**2, start * x.mean() * q_margin**2)
    warnings = []
    if q <= q_margin:
        warnings.append(
            "There is no clear decline in CPUE: the 95% interval of catchability includes 0, so abundance has no "
            "upper bound. Do not use this estimate."
        )
    if n < _FEW_PERIODS:
        warnings.append(f"The series is short: {n} periods cannot show whether the decline is a straight line.")
    if abundance < catch[: np.arange(len(catch))[used].max() + 1].sum():
        warnings.append(
            "The initial abundance is less than what was caught, so the population was not closed or catchability "
            "changed. Do not use this estimate."
        )
    return Depletion(
        float(abundance),
        float(q),
        (max(float(interval[0]), 0.0), float(interval[1])),
        (float(q - q_margin), float(q + q_margin)),
        float(1 - variance * (n - 2) / np.sum((y - y.mean()) ** 2)),
        pd.DataFrame({"cumulative": x, "cpue": cpue, "fitted_cpue": fitted if method == "leslie" else np.exp(fitted)}),
        warnings,
    )


def _fieller(top: float, top_spread: float, bottom: float, bottom_spread: float, shared: float = 0.0) -> Floats:
    """The interval of a positive ratio. The spreads are the variances and covariance, times t squared."""
    a, b, c = bottom**2 - bottom_spread, top * bottom - shared, top**2 - top_spread
    root = np.sqrt(max(b**2 - a * c, 0.0))
    lower = c / (b + root) if c > 0 and b + root > 0 else 0.0
    return np.array([lower, (b + root) / a if a > 0 else np.inf])

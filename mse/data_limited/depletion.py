"""`mse.indicators.depletion`: the estimators of Leslie and Davis (1939) and DeLury (1947)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mse.data_limited.columns import Columns, InputTable, Source, amounts, read_input, refuse_rows
from mse.data_limited.result import Analysis, Figure, quantities
from mse.tables.reader import Table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest

METHODS = {"leslie": "Leslie", "delury": "DeLury"}
LEAST_PERIODS = 3
_FEW_PERIODS = 5
_POPULATION = re.compile(r"(?<![a-z])(sub)?(area|district|division|region|zone|section|site|location|stock|species)")
TIME_COLUMNS = ("month", "period", "week", "day", "date")
"""From the longest unit to the shortest."""
_YEAR, _MONTH = 366, 31
_CYCLES = {"month": (12,), "period": (24, 26, np.inf), "week": (53,), "day": (_YEAR, _MONTH)}
"""The numbers after which each unit may start again at 1."""
_MONTHS = "january february march april may june july august september october november december"
_WITH_YEAR: tuple[str, ...] = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y")
_WITH_YEAR += ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b", "%b %y")
_WITHOUT_YEAR = ("%b %d", "%d %b", "%b", "%d %m", "%m %d")
_LEAP_YEAR = 2000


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


class _Reading(NamedTuple):
    times: "pd.Series[float]"
    """Of the rows that can be read this way."""
    cycle: float = np.inf
    """After which the times start again."""
    dated: bool = False
    """Whether the times are days of known years."""

    def misplaced(self) -> list[int]:
        """The rows that go back in time. A short step past the end of the cycle goes forward."""
        steps = self.times.diff()
        wrong = steps < 0
        if self.times.max() <= self.cycle < np.inf:
            forward = steps % self.cycle
            # A leap of over half the cycle is what sorting does to a season that crosses New Year.
            wrong = (forward > self.cycle / 2) | (wrong & (forward > self.cycle / 3))
            if self.cycle != _MONTH:
                wrong |= forward.cumsum() >= self.cycle
        return list(steps.index[wrong])

    def passes_new_year_at(self, row: int) -> bool:
        step = self.times.diff().get(row, np.nan)
        if self.dated:
            return bool(0 < step <= _YEAR / 3 and np.ptp(self.times.to_numpy()) < _YEAR)
        return bool(step < 0 and self.cycle != _MONTH)


def first_out_of_order(table: Table, column: str) -> int | None:
    """The first row that is earlier than the one above. Labels that tell no time are passed over."""
    # Days may be counted within each week or month, and weeks within each month.
    longer = [each for each in TIME_COLUMNS[: TIME_COLUMNS.index(column)] if each in table.columns and column != "date"]
    restarts = {row for each in longer for row in _changes(table.texts(each))}
    # 02/03/2020 can be read two ways, and one in order is enough.
    wrong = [set(reading.misplaced()) - restarts for reading in _best_readings(table, column)]
    return max(map(min, wrong)) if wrong and all(wrong) else None


def passes_new_year_at(table: Table, row: int) -> bool:
    """Whether a column of times shows one season that runs from December, in the row above, into January."""
    return any(
        reading.passes_new_year_at(row) and not reading.misplaced()
        for column in TIME_COLUMNS
        if column in table.columns and column != "period"
        for reading in _best_readings(table, column)
    )


def _changes(labels: Sequence[str]) -> list[int]:
    return [row for row in range(1, len(labels)) if labels[row] != labels[row - 1]]


def _best_readings(table: Table, column: str) -> list[_Reading]:
    """Those that fit the most rows."""
    readings = list(_readings(pd.Series(table.texts(column), dtype=str).str.lower(), column))
    most = max(len(reading.times) for reading in readings)
    return [reading for reading in readings if len(reading.times) == most > 0]


def _readings(labels: "pd.Series[str]", column: str) -> Iterator[_Reading]:
    plain = labels.map(_plain_date)
    numbered = labels.str.extract(r"^(\D*)(\d+(?:\.\d+)?)(?:\s*-\s*\d+)?\D*$").dropna()
    # The numbers of "Mar31" and "Apr1", or of "A9" and "B1", are not on one scale.
    if numbered[0].str.strip(" ._-").nunique() == 1 and not plain.str.contains("[a-z]").any():
        unit = next((unit for unit in _CYCLES if unit in numbered[0].iloc[0]), column)
        for cycle in _CYCLES.get(unit, _CYCLES["day"]):
            yield _Reading(pd.to_numeric(numbered[1]), cycle)
    weeks = labels.str.extract(r"^(\d{4})\W*(?:w[a-z]*\W*|\W)(\d\d?)$").dropna().astype(float)
    yield _Reading(365.25 * weeks[0] + 7 * weeks[1].clip(upper=52.1), dated=True)
    for texts, form in [(labels.str.upper(), "ISO8601"), *((plain, form) for form in _WITH_YEAR)]:
        dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True).dropna()
        dates = dates[~plain[dates.index].str.fullmatch(r"\d{1,7}")]  # a count, and no date
        yield _Reading((dates - dates.min()).dt.total_seconds() / 86_400, dated=True)
    for form in _WITHOUT_YEAR:
        dates = pd.to_datetime(plain + f" {_LEAP_YEAR}", format=f"{form} %Y", errors="coerce").dropna()
        yield _Reading(dates.dt.day_of_year.astype(float), _YEAR)


def _plain_date(label: str) -> str:
    """Its numbers and its month's name, between spaces: "sun, 1st sept." is "1 sep". A range gives its start."""
    start = re.split(r"\s+(?:-|to)\s+|\u2013", label)[0]
    start = re.sub(r"\s*\d+:\d\d.*", "", start)
    start = re.sub(r"^(\d\d?)-\d\d?(?= ?[a-z]{3})|(?<=[a-z]{3})( ?\d\d?)-(?:[a-z]+ ?)?\d\d?\b", r"\1\2", start)
    return " ".join(
        word if word.isdigit() else word[:3]
        for word in re.findall(r"\d+|[^\W\d_]+", start)
        if word.isdigit() or (len(word) > 2 and f" {word}" in f" {_MONTHS}")
    )

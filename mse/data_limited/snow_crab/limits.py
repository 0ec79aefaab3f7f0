"""`mse.indicators.limits`: the ways in which Mullowney et al. (2018) derive each indicator's reference points."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hcrs import zones
from mse.data_limited.columns import Columns, Source, no_effect
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import Series, divisions, drawn_on, where
from mse.data_limited.snow_crab.regressions import NoAnswer, fit_line, require_years
from mse.data_limited.snow_crab.saturation import fit_curve, recent_biomass
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

INDICATORS = ("clutch_fullness", "cpue", "discard_share")
_COLUMNS = (*INDICATORS, "biomass", "recruits", "pre_recruits")
_YEARS_TO_RECRUIT = 8


class Points(NamedTuple):
    limit: float
    upper: float = np.nan
    basis: str = ""
    doubt: str = ""
    used: Collection[int] = ()
    """The rows of the series that they rest on."""


def limits(
    table: Source,
    *,
    productive: float = zones.CPUE.limit,
    years_to_recruit: int = _YEARS_TO_RECRUIT,
    exclude: Collection[str] = (),
    columns: Columns = None,
) -> Analysis:
    """Limits and upper references by every method that the table's columns allow, and their means.

    Args:
        table: `year`, perhaps `division`, and any of `clutch_fullness`, `cpue` and `discard_share`. The saturation
            method needs `biomass`, and the efficiency method `recruits` and `pre_recruits`.
        productive: the CPUE that counts as a recovery.
        years_to_recruit: a clutch reaches the fishery in three seasons, the first this many years later.
        exclude: divisions with unusual catch rates, to leave out of CPUE's history and high-low methods.
        columns: your own headings, by the names above.

    Returns:
        The table `limits`. A method that the data cannot support has no figures, and its `basis` says why.
    """
    if not 0 < productive < np.inf:
        raise InputError(f"--productive: must be a CPUE above 0, not {productive:g}.")
    if years_to_recruit not in range(1, 51):
        raise InputError(f"--years-to-recruit: must be a whole number from 1 to 50, not {years_to_recruit!r}.")
    series = Series(table, [], _COLUMNS, columns=columns)
    if not any(map(series.has, INDICATORS)):
        raise InputError(f"{series.name}: there is no indicator. Add a column: {', '.join(INDICATORS)}.")
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    series.check_divisions("--exclude", exclude)
    usual = series.rows[~series.rows["division"].isin(exclude)]
    recovered = partial(_recovered, series, productive)
    efficiency = ("recruits", "pre_recruits")
    methods: list[tuple[str, str, tuple[str, ...], Callable[[], Points]]] = [
        ("clutch_fullness", "recovery", ("cpue",), lambda: _recovery(recovered("clutch_fullness", years_to_recruit))),
        ("clutch_fullness", "history", (), lambda: _deviations(series.rows, "clutch_fullness")),
        # The eggs that a season's males fertilise are carried the year after.
        ("cpue", "recovery", (), lambda: _recovery(recovered("cpue", years_to_recruit + 1))),
        ("cpue", "history", (), lambda: _percentiles(usual, "cpue", 40, 80)),
        ("cpue", "high-low", (), lambda: _high_low(usual, recovered("cpue", years_to_recruit + 1))),
        ("cpue", "saturation", ("biomass",), lambda: _saturation(series)),
        ("cpue", "efficiency", efficiency, lambda: _efficiency(series, "cpue", 1)),
        ("discard_share", "history", (), lambda: _percentiles(series.rows, "discard_share", 80, 40)),
        ("discard_share", "efficiency", efficiency, lambda: _efficiency(series, "discard_share", -1)),
    ]
    rows, warnings = [], series.gap_warnings(*_COLUMNS)
    used: set[int] = set()
    for indicator, method, needs, derive in (each for each in methods if series.has(each[0])):
        try:
            points = derive() if series.has(*needs) else Points(np.nan, basis=f"needs {' and '.join(needs)}")
        except NoAnswer as reason:
            points = Points(np.nan, basis=str(reason), doubt=f"gives nothing: {reason}")
        if points.doubt:
            warnings.append(f"The {method} method for {indicator} {points.doubt}.")
        rows.append((indicator, method, *points[:3]))
        used.update(points.used)
    series.leave_out_all_but(used.union(usual.index), "is left out by --exclude")
    series.leave_out_all_but(used, "is in no method that gives a reference point")
    if not series.has("cpue"):
        chosen = {
            "--productive": productive != zones.CPUE.limit,
            "--years-to-recruit": years_to_recruit != _YEARS_TO_RECRUIT,
            "--exclude": bool(exclude),
        }
        warnings += [no_effect(option, "the table has no cpue") for option, given in chosen.items() if given]
    found = pd.DataFrame(rows, columns=["indicator", "method", "limit", "upper", "basis"])
    if found["limit"].isna().all():
        raise InputError(f"{series.name}: no method gives a reference point. {' '.join(warnings)}")
    result = pd.concat([_with_mean(part, warnings) for _, part in found.groupby("indicator")], ignore_index=True)

    figures = {"limits": Figure("limits", result)}

    note = "These are candidates. Mullowney et al. (2018) chose round figures near the means, at a peer review."
    return Analysis(
        "Reference points, by method",
        {"limits": result},
        figures,
        warnings=warnings,
        notes=[note],
        inputs=[series.table],
    )


def _with_mean(rows: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    indicator, limit, upper = rows["indicator"].iloc[0], rows["limit"].mean(), rows["upper"].mean()
    if limit <= upper if indicator == "discard_share" else limit >= upper:
        warnings.append(f"The mean limit for {indicator} is no worse than its upper reference. Do not use the pair.")
    basis = f"of {rows['limit'].count()} and {rows['upper'].count()} method(s)"
    return pd.concat([rows, pd.DataFrame([(indicator, "mean", limit, upper, basis)], columns=rows.columns)])


def _values(rows: pd.DataFrame, column: str) -> Floats:
    values = rows[column].dropna().to_numpy()
    require_years(len(values))
    return values


class _Recovered(NamedTuple):
    years: pd.DataFrame
    """Those whose offspring gave a productive fishery, on average over their three seasons."""
    examined: set[int]


def _recovered(series: Series, productive: float, column: str, lag: int) -> _Recovered:
    later = (series.earlier("cpue", -lag) + series.earlier("cpue", -lag - 1) + series.earlier("cpue", -lag - 2)) / 3
    rows = series.rows[["division", "year"]].assign(value=series.rows[column], later=later).dropna()
    if rows.empty:
        raise NoAnswer(f"the series is too short, as no year has CPUE {lag} to {lag + 2} years later")
    if not (rows["later"] >= productive).any():
        raise NoAnswer(f"no year was followed by a CPUE of {productive:g}")
    return _Recovered(rows[rows["later"] >= productive], drawn_on(rows, 0, -lag, -lag - 1, -lag - 2))


def _recovery(recovered: _Recovered) -> Points:
    lowest = recovered.years.nsmallest(1, "value")
    return Points(
        lowest["value"].iloc[0], basis=f"the lowest with a recovery: {where(lowest)}", used=recovered.examined
    )


def _deviations(rows: pd.DataFrame, column: str) -> Points:
    values = _values(rows, column)
    limit, upper = values.mean() - np.array([3, 1]) * values.std(ddof=1)
    if limit <= 0:
        raise NoAnswer("the mean is within three standard deviations of 0")
    return Points(limit, upper, "3 and 1 standard deviations below the mean", used=drawn_on(rows[column].dropna(), 0))


def _percentiles(rows: pd.DataFrame, column: str, limit: int, upper: int) -> Points:
    at_limit, at_upper = np.percentile(_values(rows, column), [limit, upper])
    return Points(at_limit, at_upper, f"percentiles {limit} and {upper}", used=drawn_on(rows[column].dropna(), 0))


def _high_low(usual: pd.DataFrame, recovered: _Recovered) -> Points:
    highs = {name: part["cpue"].max() for name, part in divisions(usual.dropna(subset="cpue"))}
    lows = {name: part["value"].min() for name, part in divisions(recovered.years) if name in highs}
    if not lows:
        raise NoAnswer("none of its divisions shows a recovery")
    without = ", ".join(name for name in highs if name not in lows)
    return Points(
        float(np.mean(list(lows.values()))),
        0.8 * float(np.mean(list(highs.values()))),
        "the mean low with a recovery, and 80% of the mean high",
        f"has no low for {without}, which shows no recovery" if without else "",
        drawn_on(usual["cpue"].dropna(), 0),
    )


def _saturation(series: Series) -> Points:
    points = series.rows[["cpue"]].assign(biomass=recent_biomass(series)).dropna()
    curve = fit_curve(_values(points, "biomass"), points["cpue"].to_numpy())
    if curve.problem:
        raise NoAnswer(curve.problem)
    return Points(0.4 / curve.h, 0.8 / curve.h, f"40% and 80% of {1 / curve.h:.3g}", used=drawn_on(points, 0, 1, 2))


def recruits_per_pre_recruit(series: Series) -> "pd.Series[float]":
    """Two-year means, with the pre-recruits a year earlier. Eq 5 prints the inverse of what its text describes."""
    before = series.earlier("pre_recruits", 1) + series.earlier("pre_recruits", 2)
    return (series.rows["recruits"] + series.earlier("recruits", 1)) / before.where(before > 0)


def _efficiency(series: Series, column: str, sign: int) -> Points:
    points = series.rows[[column]].assign(rpp=recruits_per_pre_recruit(series)).dropna()
    x, rpp = points[column].to_numpy(), points["rpp"].to_numpy()
    line = fit_line(x, rpp, log_link=True)
    line.require(sign, f"recruits per pre-recruit do not clearly {'rise' if sign > 0 else 'fall'} with it")
    low, high = np.percentile(rpp, [40, 80])
    limit, upper = (line.reaches(low), line.reaches(high)) if low > 0 else (0.0, 0.0)
    if min(limit, upper) <= 0 or (sign < 0 and limit >= 1):
        raise NoAnswer("the curve meets the percentiles at values that cannot occur")
    beyond = min(limit, upper) < x.min() or max(limit, upper) > x.max()
    doubt = f"reads its curve beyond the data, which run from {x.min():.3g} to {x.max():.3g}" if beyond else ""
    return Points(
        limit, upper, "at percentiles 40 and 80 of recruits per pre-recruit", doubt, drawn_on(points, 0, 1, 2)
    )

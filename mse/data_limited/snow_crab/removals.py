"""`mse.indicators.removals`: the exploitation rates to allow at the limit and at the upper reference."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hcrs import zones
from mse.data_limited.columns import Columns, Source
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import KEYS, Series, drawn_on, where
from mse.data_limited.snow_crab.regressions import (
    USUAL_LAG,
    Lags,
    Line,
    NoAnswer,
    fit_line,
    idle_lags,
    lagged_nao,
    nao_rows,
)
from mse.data_limited.snow_crab.status import checked_bounds
from operating_models.inputs.errors import InputError

_ANALYSES = {
    "climate_residual": ("nao", -1),
    "cpue_change": ("cpue", -1),
    "discard_change": ("discard_share", 1),
    "cpue_level": ("cpue", -1),
}
"""The column that each needs, and which way its response goes as fishing gets heavier."""


def removals(
    table: Source,
    *,
    nao_lag: Lags = USUAL_LAG,
    chance: float = 0.75,
    same_year: bool = False,
    cpue: tuple[float, float] = zones.CPUE,
    columns: Columns = None,
) -> Analysis:
    """Removal references, from three regressions on the exploitation rate index, with the divisions pooled.

    Args:
        table: `year`, `eri` and `cpue`, and perhaps `division`, `nao` and `discard_share`.
        nao_lag: the years by which CPUE follows the NAO, for all divisions or by division.
        chance: the share of years in which an outcome must occur to count as likely.
        same_year: set a year's rate against the changes since the year before, not those by the year after.
        cpue: its limit and upper reference, for the table `cpue_level`.
        columns: your own headings, by the names above.

    Returns:
        The tables `removals`, `cpue_level` (the rates that have gone with those two catch rates), `lines` and
        `points`.
    """
    if not 0.5 < chance < 1:
        raise InputError(f"--chance: must lie between 0.5 and 1, not {chance:g}.")
    bounds = checked_bounds("cpue", cpue)
    series = Series(table, ["eri", "cpue"], ["nao", "discard_share"], columns=columns)
    rows, points, warnings = [], [], series.gap_warnings("eri", "cpue", "nao", "discard_share")
    warnings += idle_lags(series, nao_lag)
    used: set[int] = set()
    for analysis, (column, sign) in _ANALYSES.items():
        row: dict[str, Any] = {"analysis": analysis}
        rows.append(row)
        if not series.has(column):
            row["basis"] = f"needs {column}"
            continue
        try:
            pairs = (
                series.rows[[*KEYS, "eri"]].assign(response=_response(analysis, series, nao_lag, same_year)).dropna()
            )
            line = fit_line(pairs["eri"].to_numpy(), pairs["response"].to_numpy())
            used |= _rows_behind(analysis, pairs, series, nao_lag, same_year)
            points.append(pairs.assign(analysis=analysis, fitted=line(pairs["eri"])))
            row |= {
                "intercept": line.intercept,
                "slope": line.slope,
                "scale": line.scale,
                "basis": f"{len(pairs)} years",
            }
            line.require(sign, f"it does not clearly {'rise' if sign > 0 else 'fall'} with the exploitation rate")
            if analysis == "cpue_level":
                rates = line.reaches(bounds.limit), line.reaches(bounds.upper)
            else:
                rates = breaks(line, chance, from_no_change=analysis != "climate_residual")
            if not (min(rates) > 0 and max(rates) < 1):
                raise NoAnswer("its rates are not both between 0 and 1")
        except NoAnswer as reason:
            row["basis"] = str(reason)
            warnings.append(f"The analysis of {analysis} gives nothing: {reason}.")
            continue
        row |= {"eri_at_limit": rates[0], "eri_at_upper": rates[1]}
        if min(rates) < pairs["eri"].min() or max(rates) > pairs["eri"].max():
            seen = f"{pairs['eri'].min():.2f} to {pairs['eri'].max():.2f}"
            warnings.append(f"The analysis of {analysis} reads its line beyond the data, which run from {seen}.")
    series.leave_out_all_but(used, "is in no regression")
    for column in filter(series.has, ("cpue", "discard_share")):
        if len(zeros := series.rows[(series.rows[column] == 0) & series.earlier(column, -1).notna()]):
            warnings.append(f"{column} is 0 for {where(zeros)}, so its change in percent from there is left out.")
    found = pd.DataFrame(
        rows, columns=["analysis", "eri_at_limit", "eri_at_upper", "intercept", "slope", "scale", "basis"]
    )
    line_columns = ["intercept", "slope", "scale"]
    three, level = (part.drop(columns=line_columns).reset_index(drop=True) for part in (found[:-1], found[-1:]))
    if not (count := three["eri_at_limit"].count()):
        raise InputError(f"{series.name}: no analysis gives a removal reference. {' '.join(warnings)}")
    mean = three[["eri_at_limit", "eri_at_upper"]].mean().to_frame().T.assign(analysis="mean", basis=f"of {count}")
    tables = {"removals": pd.concat([three, mean], ignore_index=True), "cpue_level": level}
    tables["lines"] = found[["analysis", *line_columns]]
    tables["points"] = pd.concat(points, ignore_index=True)

    figures = {"removals": Figure("removals", tables["points"], found)}

    notes = [
        f"At eri_at_upper the outcome is bad in {chance:.0%} of years. At eri_at_limit the climate residual is good "
        "as often, and the two changes are 0 on average. The paper placed its breaks by eye; these criteria are ours.",
        f"Changes are in percent, {'since the year before' if same_year else 'by the year after'}.",
        "Treat the rates as tentative: the ERI has biomass as its divisor, so it goes with low CPUE even where "
        "fishing is not the cause.",
    ]
    shown = ["removals", "cpue_level"]
    return Analysis(
        "Removal references", tables, figures, warnings=warnings, notes=notes, shown=shown, inputs=[series.table]
    )


def breaks(line: Line, chance: float, *, from_no_change: bool) -> tuple[float, float]:
    """The rate up to which the response is good, and that from which it is likely to be bad."""
    neutral, margin = line.reaches(0.0), float(stats.norm.ppf(chance) * line.scale / abs(line.slope))
    return neutral if from_no_change else neutral - margin, neutral + margin


def _rows_behind(analysis: str, pairs: pd.DataFrame, series: Series, nao_lag: Lags, same_year: bool) -> set[int]:
    if analysis == "climate_residual":
        regressed = series.rows[lagged_nao(series, nao_lag).notna() & series.rows["cpue"].notna()]
        return drawn_on(regressed, 0) | nao_rows(regressed, nao_lag)
    return drawn_on(pairs, 0) if analysis == "cpue_level" else drawn_on(pairs, 0, 1 if same_year else -1)


def _response(analysis: str, series: Series, nao_lag: Lags, same_year: bool) -> "pd.Series[float]":
    cpue = series.rows["cpue"]
    if analysis == "cpue_level":
        return cpue
    if analysis == "climate_residual":
        nao = lagged_nao(series, nao_lag)
        x, y = pd.concat([nao, cpue], axis="columns").dropna().to_numpy().T
        residuals: pd.Series[float] = cpue - fit_line(x, y)(nao)
        return residuals
    column = _ANALYSES[analysis][0]
    before, after = (series.earlier(column, years - 1 + same_year) for years in (1, 0))
    return 100 * (after / before.replace(0, np.nan) - 1)

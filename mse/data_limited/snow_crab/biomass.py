"""`mse.indicators.biomass`: a survey index put on the scale of DeLury's estimates, and the exploitation rate index."""

from typing import Any

import numpy as np
import pandas as pd

from mse.data_limited.columns import Columns, InputTable, Source, amounts, no_effect, refuse_rows
from mse.data_limited.depletion import LEAST_PERIODS, NoDepletion, fit_depletion
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import KEYS, Series, divisions, periods, read_records, weights, where, within
from operating_models.inputs.errors import InputError

LANDED_BEFORE_THE_SURVEY = 1 / 3
"""Of the year's landings, where the survey is in the season."""
_FEW_SEASONS = 3
_SMOOTHING = 0.3
_MOST_LOGGED, _LEAST_LOGGED = 1.1, 0.5
_TIMINGS = ("after", "during")
_SEASON_COLUMNS = [*KEYS, "logged_share", "periods", "delury", "lower_95", "upper_95", "problem"]


def biomass(
    logbook: Source,
    surveys: Source,
    *,
    trim: float = 0.05,
    smoothing: float = _SMOOTHING,
    columns: Columns = None,
    surveys_columns: Columns = None,
) -> Analysis:
    """Exploitable biomass in tonnes, and the exploitation rate index (ERI).

    Args:
        logbook: `year`, `day`, `catch` (kg) and `effort` (trap hauls) for each set, and perhaps `division`.
        surveys: `year`, `survey` (the index of exploitable biomass) and `landings`, in tonnes, and perhaps `division`.
            `survey_timing` is "after" the year's season, which is the default, or "during" it.
        trim: the share of each season's effort to leave out of the regression, at each end.
        smoothing: the newest year's weight in the moving average of the survey's catchability.
        columns, surveys_columns: your own headings in each table, by the names above.

    Returns:
        The tables `biomass`, `seasons` (each DeLury estimate) and `periods` (the points regressed).
    """
    if not 0 <= trim < 0.5:
        raise InputError(f"--trim: must be 0 or more and under 0.5, not {trim:g}. Give a share: 0.05 for 5%.")
    if not 0 < smoothing <= 1:
        raise InputError(f"--smoothing: must be above 0 and at most 1, not {smoothing:g}.")
    table, sets = read_records(logbook, ("day", "catch", "effort"), columns)
    period, doubts = periods(table, sets)
    sets = sets.assign(
        period=period, catch=weights(table, "catch", "kg"), effort=amounts(table, "effort", positive=True)
    )
    yearly = Series(
        surveys, ["survey", "landings"], columns=surveys_columns, other_roles=["survey_timing"], argument="surveys"
    )
    yearly.check_divisions(table.name, sets["division"].unique().tolist())
    seasons, points, warnings = _seasons(sets, yearly, table.name, trim)
    warnings += doubts
    during = _surveyed_in_season(yearly)
    parts = []
    for division, rows in divisions(yearly.rows.merge(seasons[[*KEYS, "delury"]], how="left")):
        parts.append(part := _rescaled(rows, division in during, smoothing))
        if (known := part["q"].count()) == 0:
            warnings.append(f"There is no biomass{within(division)}: no survey pairs with a season of clear decline.")
        elif known < _FEW_SEASONS:
            warnings.append(f"The series{within(division)} is short: catchability rests on {known} season(s).")
    result = pd.concat(parts, ignore_index=True)
    if result["q"].isna().all():
        raise InputError(
            f"{table.name}: no season with a clear decline in CPUE pairs with a survey in {yearly.name}, so biomass "
            f"cannot be estimated. A survey after the season pairs with the next year's logbook. {' '.join(warnings)}"
        )
    _account(table, sets, seasons, yearly, result)
    if smoothing != _SMOOTHING and result.groupby("division")["q"].count().max() == 1:
        warnings.append(no_effect("--smoothing", "catchability rests on one season"))
    warnings += yearly.gap_warnings("survey", "landings")
    if len(high := result[result["eri"] > 1]):
        warnings.append(f"Landings exceed the biomass for {where(high)}, so the biomass is too low there.")

    figures = {"biomass": Figure("biomass", result)}

    notes = [
        "biomass is the survey over its smoothed catchability, and eri is the landings over the biomass that the "
        "season started with. Traps that saturate make DeLury's biomass too high, and so the ERI too low."
    ]
    if trim:
        notes.append(
            f"Sets in the first and last {100 * trim:g}% of a season's effort count towards its catch and effort, and "
            "are not regressed."
        )
    tables = {"biomass": result, "seasons": seasons, "periods": points}
    return Analysis(
        "Exploitable biomass (t) and exploitation rate index",
        tables,
        figures,
        warnings=warnings,
        notes=notes,
        inputs=[table, yearly.table],
    )


def _account(
    logbook: InputTable, sets: pd.DataFrame, seasons: pd.DataFrame, yearly: Series, result: pd.DataFrame
) -> None:
    problems = sets[KEYS].merge(seasons, how="left")["problem"]
    for problem in set(problems) - {""}:
        logbook.leave_out(problems == problem, f"is in a season with no estimate ({problem})")
    used = result.dropna(subset=["delury", "biomass", "eri"], how="all")
    yearly.leave_out_all_but(used.index, "is in a division whose survey has no catchability")


def _seasons(
    sets: pd.DataFrame, yearly: Series, name: str, trim: float
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """DeLury's estimate for each season that can give one."""
    rows, points, warnings = [], [], []
    landings = {(row["division"], row["year"]): row["landings"] for row in yearly.rows.to_dict("records")}
    for (division, year), season in sets.groupby(KEYS):
        summed = season.groupby("period")[["catch", "effort"]].sum()
        logged, landed = summed["catch"].sum(), landings.get((division, year), np.nan)
        if logged > _MOST_LOGGED * landed:
            raise InputError(
                f"{name}: the catch of {year}{within(str(division))} is {logged:,.6g} t, and {yearly.name} has "
                f"landings of {landed:,.6g} t. Give catch in kg and landings in t, or name the unit, as in catch_lb."
            )
        row: dict[str, Any] = {
            "division": division,
            "year": year,
            "problem": "",
            "logged_share": logged / landed if logged else np.nan,
        }
        rows.append(row)
        if np.isnan(row["logged_share"]):
            row["problem"] = "there is no catch, or no landings to raise it to"
            continue
        # Sets that were not logged depleted the stock too.
        catch, effort = (summed[column].to_numpy() / row["logged_share"] for column in ("catch", "effort"))
        middle = (np.cumsum(effort) - effort / 2) / effort.sum()
        used = np.flatnonzero((trim <= middle) & (middle <= 1 - trim))
        row["periods"] = len(used)
        if not catch[used].all():
            row["problem"] = "a five-day period has no catch, and so no log CPUE"
            continue
        try:
            fit = fit_depletion(catch, effort, method="delury", mid_period=True, used=used)
        except NoDepletion:
            row["problem"] = "CPUE shows no decline" if len(used) >= LEAST_PERIODS else "the season is too short"
            continue
        kg_per_trap = {column: 1000 * fit.points[column] for column in ("cpue", "fitted_cpue")}
        points.append(
            pd.DataFrame({"division": division, "year": year, "effort": fit.points["cumulative"]} | kg_per_trap)
        )
        if not fit.clear_decline:
            row["problem"] = "CPUE shows no clear decline"
        elif fit.initial_abundance < catch[: used[-1] + 1].sum():
            row["problem"] = "the estimate is less than what was caught"
        else:
            low, high = fit.abundance_interval
            row |= {"delury": fit.initial_abundance, "lower_95": low, "upper_95": high}
    seasons = pd.DataFrame(rows, columns=_SEASON_COLUMNS)
    for problem, part in seasons[seasons["problem"] != ""].groupby("problem"):
        warnings.append(f"There is no DeLury estimate for {where(part)}: {problem}.")
    if len(thin := seasons[seasons["logged_share"] < _LEAST_LOGGED]):
        warnings.append(f"The logbook has under half of the landings for {where(thin)}. Check that its catch is in kg.")
    return seasons, pd.concat(points, ignore_index=True) if points else pd.DataFrame(), warnings


def _surveyed_in_season(yearly: Series) -> set[str]:
    if not yearly.table.has("survey_timing"):
        return set()
    timing = pd.Series([text.lower() or "after" for text in yearly.table.texts("survey_timing")])
    refuse_rows(yearly.table, "survey_timing", ~timing.isin(_TIMINGS).to_numpy(), "must be 'after' or 'during'.")
    changes = timing != timing.groupby(yearly.keys["division"]).transform("first")
    refuse_rows(yearly.table, "survey_timing", changes.to_numpy(), "differs from above. Give a division one timing.")
    return set(yearly.keys["division"][timing == "during"])


def _rescaled(rows: pd.DataFrame, in_season: bool, smoothing: float) -> pd.DataFrame:
    """One division's years, in order."""
    landed = LANDED_BEFORE_THE_SURVEY * rows["landings"]
    at_survey = rows["delury"] - landed if in_season else rows["delury"].shift(-1)
    q = rows["survey"] / at_survey.where(at_survey > 0)
    # A year with no q keeps the average so far, and the years before the first take that one.
    smoothed = q.ewm(alpha=smoothing, adjust=False, ignore_na=True).mean().bfill()
    scaled = rows["survey"] / smoothed
    opening = scaled + landed if in_season else scaled.shift(1)
    return rows[[*KEYS, "survey", "landings", "delury"]].assign(
        q=q, smoothed_q=smoothed, biomass=scaled, eri=rows["landings"] / opening
    )

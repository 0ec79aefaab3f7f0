"""Limits from the index's own history (Section 2.3.1), and the zone of its running median (Sections 2.4 and 2.5)."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from mse.data_limited.columns import Columns
from mse.data_limited.dungeness.series import (
    IndexSource,
    Series,
    leave_out_gaps,
    read_index,
    read_series,
    with_interval,
)
from mse.data_limited.result import Analysis, Figure, quantities
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest

LRP_SHARE, USR_SHARE = 0.4, 0.8
"""Of the proxy for B_MSY (DFO 2009)."""
BASES = {"mean": "the mean", "max": "half the maximum"}


def proxies(series: Series) -> dict[str, Floats]:
    """Each draw's proxies for B_MSY (Eqs 1 and 2)."""
    return {"mean": np.nanmean(series.draws, axis=1), "max": 0.5 * np.nanmax(series.draws, axis=1)}


def reference_points(table: IndexSource, *, years: tuple[int, int] | None = None, columns: Columns = None) -> Analysis:
    """The limit (LRP) and upper stock reference (USR), at 40% and 80% of the mean index and of half its maximum.

    Args:
        table: `year` and `index`. With a column `draw`, or the result of `cpue`, each figure is the median of the
            draws', and has an interval.
        years: the first and last year of a productive period. The default is the whole series.
        columns: your own headings, by the names above.

    Returns:
        The table `reference_points`.
    """
    source = read_index(table, columns)
    whole = read_series(source)
    series = whole.between(years)
    leave_out_gaps(source, whole)
    source.leave_out(~whole.rows_in(series.years), "is outside --years")
    warnings = series.shortness() + series.doubts("The mean and the maximum are of the other years.")
    found = proxies(series)
    points = {
        f"{name}_{basis}": share * found[basis]
        for basis in BASES
        for name, share in (("lrp", LRP_SHARE), ("usr", USR_SHARE))
    } | {f"b_{basis}": found[basis] for basis in BASES}
    medians = {name: float(np.median(draws)) for name, draws in points.items()}
    rows = [(name, value, "as index") for name, value in medians.items()]
    if series.has_draws:
        rows += [row for name, draws in points.items() for row in with_interval(name, draws, "as index")]

    index = pd.DataFrame({"year": whole.years, "index": whole.median})
    limits = {words: (medians[f"lrp_{basis}"], medians[f"usr_{basis}"]) for basis, words in BASES.items()}
    figures = {"reference_points": Figure("reference", index, limits)}

    return Analysis(
        f"Empirical reference points, from {spans(series.years)}",
        {"reference_points": quantities(rows)},
        figures,
        warnings=warnings,
        notes=["They assume that the stock was productive in those years."],
        converged=series.converged,
        inputs=[source],
    )


def status(
    table: IndexSource,
    *,
    window: int = 3,
    basis: str = "mean",
    years: tuple[int, int] | None = None,
    lrp: float | None = None,
    usr: float | None = None,
    columns: Columns = None,
) -> Analysis:
    """Each year's zone: critical below the LRP, cautious below the USR, and otherwise healthy.

    Args:
        table: `year` and `index`. A column `draw`, or the result of `cpue`, adds each zone's probability. Each draw
            then has its own reference points, and a limit is breached when over half of the draws breach it.
        window: the running median is of this many years, ending in the year itself.
        basis, years: the reference points are those of `reference_points`, from the "mean" or the "max".
        lrp, usr: fixed reference points instead, in the index's unit.
        columns: your own headings, by the names above.

    Returns:
        The tables `status` and `reference_points`.
    """
    if basis not in BASES:
        raise InputError(f"--basis: '{basis}' is unknown. {suggest(basis, BASES)}")
    if window < 1:
        raise InputError(f"--window: must be 1 or more, not {window}.")
    rows = read_index(table, columns)
    series = read_series(rows)
    used = np.zeros(len(rows), dtype=bool)
    warnings = series.doubts(f"A year has no status unless all {window} years of its window have an index.")
    if lrp is None and usr is None:
        productive = series.between(years)
        warnings += productive.shortness()
        used |= series.rows_in(productive.years)
        proxy = proxies(productive)[basis][:, None]
        limit, upper, source = LRP_SHARE * proxy, USR_SHARE * proxy, f"40% and 80% of {BASES[basis]}"
    else:
        check_limits(lrp, usr)
        if years or basis != "mean":
            raise InputError("--lrp and --usr: take the place of --basis and --years. Remove one pair.")
        limit, upper, source = np.full((1, 1), lrp), np.full((1, 1), usr), "as given"
    running = np.full_like(series.draws, np.nan)
    if window <= len(series.years):
        running[:, window - 1 :] = np.median(sliding_window_view(series.draws, window, axis=1), axis=2)
    known = ~np.isnan(running[0])
    if not known.any():
        raise InputError(
            f"{series.name}: the series is too short, or has too many gaps: no {window} years follow one another. "
            "Add years, or lower --window."
        )
    used |= series.rows_in(np.subtract.outer(series.years[known], np.arange(window)))
    leave_out_gaps(rows, series)
    rows.leave_out(~used, f"is in no window of {window} years in a row")
    below_lrp, below_usr = (np.where(known, (running < line).mean(axis=0), np.nan) for line in (limit, upper))
    # An error in the level of a whole draw moves its limits too, so it is no part of the doubt about the zone.
    running *= np.median(limit) / limit
    result = pd.DataFrame({"year": series.years, "index": series.median, "running_median": np.median(running, axis=0)})
    result["zone"] = np.select(
        [~known, below_lrp > 0.5, below_usr > 0.5], ["unknown", "critical", "cautious"], "healthy"
    )
    if series.has_draws:
        result = result.assign(p_critical=below_lrp, p_cautious=below_usr - below_lrp, p_healthy=1 - below_usr)
        result[["running_median_lower_95", "running_median_upper_95"]] = np.quantile(running, [0.025, 0.975], axis=0).T
    lines = float(np.median(limit)), float(np.median(upper))
    notes = [
        f"The status in {series.years[-1]} is {result.zone.iloc[-1]}. "
        f"The LRP is {lines[0]:.4g} and the USR {lines[1]:.4g} ({source})."
    ]
    if not series.has_draws:
        notes.append("For each zone's probability, give the draws that `mse indicators cpue` writes.")

    figures = {"status": Figure("status", result, *lines, window, series.converged)}

    return Analysis(
        f"Stock status, by the running median of {window} years",
        {
            "status": result,
            "reference_points": quantities([("lrp", lines[0], "as index"), ("usr", lines[1], "as index")]),
        },
        figures,
        warnings=warnings,
        notes=notes,
        shown={"status": list(result.columns[:7])},
        converged=series.converged,
        inputs=[rows],
    )


def check_limits(lrp: float | None, usr: float | None) -> None:
    if lrp is None or usr is None or not 0 < lrp < usr < np.inf:
        raise InputError("--lrp and --usr: give both, with the LRP above 0 and the USR above the LRP.")

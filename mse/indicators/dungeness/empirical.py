"""`mse.indicators.reference_points`: limits from the index's own history (Section 2.3.1)."""

from typing import Any

import numpy as np
import pandas as pd

from mse.api.indicator import Indicator, quantities
from mse.data_limited.columns import Columns
from mse.indicators.dungeness.series import IndexSource, Series, leave_out_gaps, read_index, read_series, with_interval
from mse.tables.wording import spans
from operating_models.arrays import Floats

LRP_SHARE, USR_SHARE = 0.4, 0.8
"""Of the proxy for B_MSY (DFO 2009)."""
BASES = {"mean": "the mean", "max": "half the maximum"}


def proxies(series: Series) -> dict[str, Floats]:
    """Each draw's proxies for B_MSY (Eqs 1 and 2)."""
    return {"mean": np.nanmean(series.draws, axis=1), "max": 0.5 * np.nanmax(series.draws, axis=1)}


def reference_points(table: IndexSource, *, years: tuple[int, int] | None = None, columns: Columns = None) -> Indicator:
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

    def figures() -> dict[str, Any]:
        from mse.reporting.charts.traps import reference_chart

        index = pd.DataFrame({"year": whole.years, "index": whole.median})
        limits = {words: (medians[f"lrp_{basis}"], medians[f"usr_{basis}"]) for basis, words in BASES.items()}
        return {"reference_points": reference_chart(index, limits)}

    return Indicator(
        f"Empirical reference points, from {spans(series.years)}",
        {"reference_points": quantities(rows)},
        figures,
        warnings=warnings,
        notes=["They assume that the stock was productive in those years."],
        converged=series.converged,
        inputs=[source],
    )

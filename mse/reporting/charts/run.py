"""A run's figures, from Python."""

from typing import TYPE_CHECKING

from mse.reporting.charts.theme import Chart, themed
from mse.reporting.charts.trade_offs import trade_off
from mse.reporting.summaries.comparisons import Run

if TYPE_CHECKING:
    from mse.results import Results


def figures(results: "Results", *, case: int | None = None) -> dict[str, Chart]:
    """The report's figures by name, each name fit for a file. Those that the run cannot give are left out."""
    run = Run(results)
    comparison = run.comparison(case)
    if not comparison.finished:
        return {}
    x, y = (run.values(comparison.finished, name) for name in ("p_below_bmsy", "tac_mean"))
    rows = x[["rule"]].assign(x=x["value"], y=y["value"], x_margin=1.96 * x["se"], y_margin=1.96 * y["se"])
    rows = rows.assign(x_sign=-1, y_sign=1, out=False, chosen=False)
    chart = trade_off(rows, run.measure("p_below_bmsy").title, run.measure("tac_mean").title)
    return {"trade_off": themed(chart, "Catch against risk", comparison.label)}

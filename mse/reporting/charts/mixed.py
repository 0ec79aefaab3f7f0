"""A mixed model's coefficients, residuals and chains."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts.stock import panels
from mse.reporting.charts.theme import BLUE, GREY, Chart, layered, themed
from operating_models.arrays import Floats

NOT_CONVERGED = "The chains did not converge: do not use these figures"
_POINTS = 250


def coefficient_chart(coefficients: pd.DataFrame, formula: str, converged: bool) -> Chart:
    y = alt.Y("parameter:N", sort=None, title=None).axis(labelLimit=300)
    bars = (
        alt.Chart()
        .mark_rule(color=BLUE, strokeWidth=2)
        .encode(alt.X("lower_90:Q", title="Median and 90% interval"), y, x2="upper_90:Q")
    )
    points = alt.Chart().mark_circle(color=BLUE, size=55, opacity=1).encode(y, x="median:Q")
    zero = alt.Chart().mark_rule(color=GREY).encode(x=alt.datum(0))
    chart = layered(coefficients, [zero, bars, points], width=460, height=alt.Step(22))
    return themed(chart, "Coefficients", formula if converged else NOT_CONVERGED)


def residual_chart(residuals: pd.DataFrame) -> Chart:
    shares = np.linspace(0, 1, min(len(residuals), 60) + 2)[1:-1]
    uniform = pd.DataFrame({"x": shares, "y": np.quantile(residuals["quantile"], shares)})
    bins = residuals.fitted.rank(method="first") * min(30, len(residuals)) // (len(residuals) + 1)
    means = residuals.groupby(bins)[["fitted", "observed"]].mean().set_axis(["x", "y"], axis="columns")

    def against_the_line(rows: pd.DataFrame, x_title: str, y_title: str) -> alt.LayerChart:
        x = alt.X("x:Q", title=x_title).scale(zero=False)
        line = alt.Chart().mark_line(color=GREY).encode(x, alt.Y("x:Q", title=y_title).scale(zero=False))
        return layered(
            rows, [line, alt.Chart().mark_circle(size=30, opacity=1).encode(x, y="y:Q")], width=270, height=270
        )

    chart = alt.hconcat(
        against_the_line(uniform, "Uniform quantile", "Simulated residual"),
        against_the_line(means, "Fitted, as the mean of a bin", "Observed"),
    )
    return themed(chart, "Residuals", "If the model holds, the points follow the lines")


def trace_chart(traces: Mapping[str, Floats]) -> Chart:
    """Each trace is chain by draw."""
    rows = pd.concat(
        pd.DataFrame({"panel": name, "chain": chain, "draw": np.arange(len(draws)) + 1, "value": draws})[
            :: max(1, len(draws) // _POINTS)
        ]
        for name, chains in traces.items()
        for chain, draws in enumerate(chains, start=1)
    )
    lines = alt.Chart().mark_line(strokeWidth=0.7, opacity=0.8)
    lines = lines.encode(
        alt.X("draw:Q", title="Draw"),
        alt.Y("value:Q", title=None).scale(zero=False),
        alt.Color("chain:N", title="Chain"),
    )
    chart = panels(lines, rows).resolve_scale(y="independent")
    return themed(chart, "The chains with the largest R-hat", "Chains that converged overlap, and show no trend")

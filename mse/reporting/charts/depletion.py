"""Catch rates that fall as a season goes on."""

import altair as alt
import pandas as pd

from mse.reporting.charts.theme import BLUE, INK, Chart, layered, themed


def depletion_chart(periods: pd.DataFrame, title: str, subtitle: str, axis: str, *, log: bool) -> Chart:
    x = alt.X("cumulative:Q", title=axis)
    scale = alt.Scale(type="log", nice=False, padding=12) if log else alt.Scale()
    y = alt.Y("cpue:Q", title="CPUE (log scale)" if log else "CPUE", scale=scale)
    points = alt.Chart().mark_circle(size=60, color=BLUE, opacity=1).encode(x, y)
    line = alt.Chart().mark_line(color=INK).encode(x, y="fitted_cpue:Q")
    return themed(layered(periods, [points, line]), title, subtitle)

"""The periods of a fishing season, and the equilibria that they lead to."""

import altair as alt
import pandas as pd

from mse.reporting.charts.mixed import NOT_CONVERGED
from mse.reporting.charts.stock import colour_by, panels
from mse.reporting.charts.theme import BLUE, GREY, INK, ORANGE, Chart, layered, themed

_INITIAL = alt.X("initial_female_cpue:Q", title="Unfished female CPUE")


def share_chart(intervals: pd.DataFrame, years: pd.DataFrame, converged: bool) -> Chart:
    rows = pd.concat([intervals, years[["share", "period", "observed"]]], ignore_index=True)
    rows["panel"] = rows.share.str.replace("_", " ").str.capitalize()
    x = alt.X("period:Q", title="Period").scale(zero=False, nice=False, padding=8).axis(tickMinStep=1, format="d")
    estimates = alt.Chart().transform_filter("isValid(datum.mean)")
    layers = alt.layer(
        estimates.mark_area(opacity=0.2).encode(x, alt.Y("lower_95:Q", title="Share"), y2="upper_95:Q"),
        alt.Chart().mark_circle(color=GREY, size=14).encode(x, y="observed:Q"),
        estimates.mark_line().encode(x, y="mean:Q"),
    )
    subtitle = (
        "An average year, with its 95% interval. The points are each year's samples" if converged else NOT_CONVERGED
    )
    return themed(panels(layers, rows, columns=2, width=290, height=170), "Shares of the catch", subtitle)


def exploitation_chart(periods: pd.DataFrame, points: pd.DataFrame) -> Chart:
    x = alt.X("cumulative:Q", title="Catch before the period").axis(format="~s", tickCount=3)
    colour = alt.Color("year:Q", title="Year").scale(scheme="viridis").legend(format="d", orient="right")
    lines = alt.Chart().mark_line(strokeWidth=1.2).encode(x, colour, y="fitted_cpue:Q", detail="year:N")
    dots = alt.Chart().mark_circle(opacity=1).encode(x, alt.Y("cpue:Q", title="CPUE"), colour)
    bars = alt.Chart(periods, width=280, height=260).mark_bar()
    bars = bars.encode(
        alt.X("period:O", title="Period").axis(labelAngle=0), alt.Y("exploitation_rate:Q", title="Exploitation rate")
    )
    chart = alt.hconcat(bars, layered(points, [lines, dots], width=280, height=260))
    return themed(chart, "Exploitation of legal males", "The mean rates, and each year's Leslie regression")


def equilibrium_chart(equilibria: pd.DataFrame) -> Chart:
    names = {"female_percent_reduction": "Females", "sublegal_percent_reduction": "Sublegal males"}
    rows = equilibria.rename(columns=names).melt("initial_female_cpue", list(names.values()), "crab", "reduction")
    colour = colour_by("crab", dict(zip(names.values(), (ORANGE, BLUE), strict=True)))
    lines = (
        alt.Chart().mark_line(point=True).encode(_INITIAL, alt.Y("reduction:Q", title="Reduction in CPUE (%)"), colour)
    )
    return themed(layered(rows, [lines]), "Fished equilibria", "How far continued fishing lowers each unfished CPUE")


def sensitivity_chart(sensitivities: pd.DataFrame) -> Chart:
    rows = sensitivities.assign(
        panel=sensitivities.parameter.str.replace("_", " ").str.capitalize(),
        change=[f"{factor:g} times" for factor in sensitivities.factor],
    )
    colour = colour_by("change", dict(zip(rows.change.unique(), (BLUE, INK, ORANGE), strict=True)))
    lines = alt.Chart().mark_line().encode(_INITIAL, alt.Y("female_percent_reduction:Q", title="Reduction (%)"), colour)
    return themed(panels(lines, rows), "Sensitivities", "The reduction in female CPUE, with one assumption changed")

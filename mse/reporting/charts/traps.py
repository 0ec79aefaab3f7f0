"""A trap index, its reference points and its zones."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts.mixed import NOT_CONVERGED
from mse.reporting.charts.stock import colour_by, year_axis
from mse.reporting.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, Chart, layered, themed

ZONE_COLOURS = {"critical": VERMILION, "cautious": ORANGE, "healthy": GREEN}


def index_chart(index: pd.DataFrame, converged: bool) -> Chart:
    every_year = pd.DataFrame({"year": range(index.year.min(), index.year.max() + 1)})  # so that gaps break the lines
    rows = every_year.merge(index.assign(raw=index.raw_mean / index.raw_mean.mean()), how="left")
    x, colours = _years(rows), {"Standardised": BLUE, "Raw mean": VERMILION}
    y = alt.Y("relative_lower_95:Q", title="Crab per trap, over the series' mean")
    band = alt.Chart().mark_area(color=BLUE, opacity=0.2).encode(x, y, y2="relative_upper_95:Q")
    lines = [
        alt.Chart()
        .mark_line(point=True)
        .transform_calculate(series=f"'{name}'")
        .encode(x, colour_by("series", colours), y=f"{field}:Q")
        for name, field in (("Raw mean", "raw"), ("Standardised", "relative"))
    ]
    subtitle = "The posterior median and its 95% interval" if converged else NOT_CONVERGED
    return themed(layered(rows, [band, *lines]), "Standardised CPUE", subtitle)


def reference_chart(index: pd.DataFrame, limits: Mapping[str, tuple[float, float]]) -> Chart:
    lines = pd.DataFrame(
        [
            (f"From {basis}", name, value)
            for basis, pair in limits.items()
            for name, value in zip(("LRP", "USR"), pair, strict=True)
        ],
        columns=["basis", "point", "index"],
    )
    y = alt.Y("index:Q", title="Index")
    colours = dict(zip(lines.basis.unique(), (BLUE, PURPLE), strict=True))
    dash = alt.StrokeDash("point:N", title=None).scale(range=[[1, 0], [6, 4]]).legend(symbolSize=700)
    rules = alt.Chart(lines).mark_rule(strokeWidth=2).encode(y, colour_by("basis", colours), dash)
    series = alt.Chart().mark_line(color=INK, point={"color": INK}).encode(_years(index), y)
    subtitle = "The limit (LRP) is 40% of each proxy for B_MSY, and the upper stock reference (USR) 80%"
    return themed(layered(index, [rules, series]), "Empirical reference points", subtitle)


def status_chart(status: pd.DataFrame, lrp: float, usr: float, window: int, converged: bool) -> Chart:
    top = 1.05 * max(1.2 * usr, status.filter(regex="index|running").max().max())
    zones = pd.DataFrame({"zone": list(ZONE_COLOURS), "index": [0, lrp, usr], "end": [lrp, usr, top]})
    x, y = _years(status), alt.Y("index:Q", title="Index").scale(domain=[0, top], nice=False)
    colour = colour_by("zone", ZONE_COLOURS).legend(symbolOpacity=0.7)
    layers = [alt.Chart(zones).mark_rect(opacity=0.22).encode(y, colour, y2="end:Q")]
    subtitle = f"The line is the running median of {window} years, and the points are single years"
    if has_draws := "p_critical" in status:
        band = alt.Chart().mark_area(color=INK, opacity=0.15)
        layers.append(band.encode(x, y="running_median_lower_95:Q", y2="running_median_upper_95:Q"))
        subtitle = f"The running median of {window} years, with its 95% interval. The points are single years"
    layers += [
        alt.Chart().mark_circle(color=GREY, opacity=1).encode(x, y),
        alt.Chart()
        .mark_line(color=INK, strokeWidth=2.5, point={"color": INK, "size": 15})
        .encode(x, y="running_median:Q"),
    ]
    chart: Chart = layered(status, layers, height=280)
    if has_draws:
        chances = status.rename(columns={f"p_{zone}": zone for zone in ZONE_COLOURS}).dropna(subset="critical")
        long = chances[["year", *ZONE_COLOURS]].melt("year", var_name="zone", value_name="chance")
        bars = alt.Chart(long.reset_index()).mark_bar(size=min(30, 450 / (len(status) + 1)), opacity=0.7)
        chance = alt.Y("chance:Q", title="Probability").scale(domain=[0, 1])
        chart = alt.vconcat(chart, bars.encode(x, chance, colour, order="index:Q").properties(width=560, height=100))
    return themed(chart, "Stock status", subtitle if converged else NOT_CONVERGED)


def stock_recruit_chart(pairs: pd.DataFrame, curve: pd.DataFrame, alpha: float, lrp: float, lag: int) -> Chart:
    x, y = (
        alt.X("spawners:Q", title="Index of spawners"),
        alt.Y("recruits:Q", title=f"Index of recruits, {lag} years later"),
    )
    layers = [
        alt.Chart(curve).mark_line(color=INK).encode(x, y),
        alt.Chart().mark_circle(size=55, opacity=1).encode(x, y),
    ]
    subtitle = "The data do not bound this curve, so it gives no reference points"
    if not np.isnan(lrp):
        limits = alt.Chart(pd.DataFrame({"spawners": [lrp, 2 * lrp], "name": ["LRP", "USR"]})).encode(x)
        layers += [
            limits.mark_rule(color=VERMILION),
            limits.mark_text(align="left", dx=4, dy=-8).encode(text="name:N", y=alt.datum(0)),
            alt.Chart(pd.DataFrame({"recruits": [alpha]})).mark_rule(color=GREY, strokeDash=[6, 4]).encode(y),
        ]
        subtitle = "At the LRP, recruitment is half of the asymptote (dashed)"
    return themed(layered(pairs, layers), "Beverton-Holt curve", subtitle)


def _years(rows: pd.DataFrame) -> alt.X:
    return year_axis(rows.year).title("Year")

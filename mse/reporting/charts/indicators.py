"""The figures of mixed models, depletion, and the Dungeness crab methods."""

from collections.abc import Callable, Mapping

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts.stock import colour_by, panels, year_axis
from mse.reporting.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, Chart, layered, themed
from operating_models.arrays import Floats

NOT_CONVERGED = "The chains did not converge: do not use these figures"
_POINTS = 250
ZONE_COLOURS = {"critical": VERMILION, "cautious": ORANGE, "healthy": GREEN}
_INITIAL = alt.X("initial_female_cpue:Q", title="Unfished female CPUE")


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


def depletion_chart(periods: pd.DataFrame, title: str, subtitle: str, axis: str, *, log: bool) -> Chart:
    x = alt.X("cumulative:Q", title=axis)
    scale = alt.Scale(type="log", nice=False, padding=12) if log else alt.Scale()
    y = alt.Y("cpue:Q", title="CPUE (log scale)" if log else "CPUE", scale=scale)
    points = alt.Chart().mark_circle(size=60, color=BLUE, opacity=1).encode(x, y)
    line = alt.Chart().mark_line(color=INK).encode(x, y="fitted_cpue:Q")
    return themed(layered(periods, [points, line]), title, subtitle)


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


CHARTS: dict[str, Callable[..., Chart]] = {
    "coefficient": coefficient_chart,
    "residual": residual_chart,
    "trace": trace_chart,
    "depletion": depletion_chart,
    "index": index_chart,
    "reference": reference_chart,
    "status": status_chart,
    "stock_recruit": stock_recruit_chart,
    "share": share_chart,
    "exploitation": exploitation_chart,
    "equilibrium": equilibrium_chart,
    "sensitivity": sensitivity_chart,
}
"""By the `kind` of a method's `Figure`."""

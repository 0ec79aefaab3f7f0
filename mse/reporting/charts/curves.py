"""Figures of lines: over the years, along a swept setting, and over the state of the stock."""

from typing import Any, Literal

import altair as alt

from mse.reporting.charts.theme import (
    BLUE,
    GREY,
    HEIGHT,
    INK,
    NUMBER,
    ORANGE,
    PALE,
    SKY,
    VERMILION,
    Chart,
    Rows,
    layered,
)

PANEL_WIDTH, PANEL_HEIGHT = 300, 150
_KOBE_EDGE = 4
"""Fishing beyond this ratio is drawn at it, and so is a stock beyond twice this."""


def fan(rows: Rows, title: str) -> Chart:
    """A quantity over the years (Heller-Shipley et al. 2021, Fig. A3.1).

    Columns: `year`, `evaluated_from`, `p5`, `p25`, `median`, `p75`, `p95`, `example_1`, `example_2`, and two that
    may be missing: the `reference` rule's median, and a `level` to mark.
    """
    base = alt.Chart().encode(_years("year"))
    once = alt.Chart().transform_aggregate(year="min(year)", end="min(evaluated_from)", level="max(level)")
    tips = {"p95": "95th percentile", "median": "Median", "p5": "5th percentile"}
    layers = [
        once.mark_rect(color="#eef0f2").encode(x="year:Q", x2="end:Q"),
        base.mark_area(color=SKY, opacity=0.3).encode(alt.Y("p5:Q", title=None), y2="p95:Q"),
        base.mark_area(color=SKY, opacity=0.55).encode(y="p25:Q", y2="p75:Q"),
        *(base.mark_line(color=INK, strokeWidth=0.7, opacity=0.75).encode(y=f"example_{n}:Q") for n in (1, 2)),
        once.mark_rule(color=INK, strokeDash=[2, 3]).encode(y="level:Q"),
        base.mark_line(color=VERMILION, strokeWidth=1.8, strokeDash=[5, 3]).encode(y="reference:Q"),
        base.mark_line(color=BLUE, strokeWidth=2.4).encode(y="median:Q"),
        base.mark_rule(strokeWidth=5, opacity=0, aria=False).encode(
            tooltip=[
                alt.Tooltip("year:Q", title="Year", format="d"),
                *(alt.Tooltip(f"{field}:Q", title=text, format=",.3~r") for field, text in tips.items()),
            ]
        ),
    ]
    return _panel(rows, layers, title)


def shape(rows: Rows, title: str, axis: str, *, by_females: bool, legend: bool) -> Chart:
    """A rule's exploitation rate (Heller-Shipley et al. 2021, Fig. 6).

    Columns, all in percent: `males` and `females` relative to average, `rate`, and the `top` of the axis.
    """
    key = alt.Legend(title="Mature females, as a share of their average", titleLimit=400) if legend else None
    lines = alt.Chart().transform_calculate(level="parseFloat(datum.females)").mark_line(strokeJoin="round")
    females: dict[str, Any] = {"shorthand": "females:O", "sort": alt.EncodingSortField("level", "min"), "legend": key}
    styles: list[Any] = [  # wide under narrow, so that all three show where they coincide
        alt.Color(scale=alt.Scale(range=[ORANGE, SKY, INK]), **females),
        alt.StrokeWidth(scale=alt.Scale(range=[6, 3.5, 1.2]), **females),
    ]
    layers = [
        alt.Chart().transform_aggregate(top="max(top)").mark_rule(opacity=0, aria=False).encode(y="top:Q"),
        lines.encode(
            alt.X("males:Q", title="MMB (% of average)", axis=alt.Axis(values=[0, 100, 200])),
            alt.Y("rate:Q", title=axis),
            *(styles if by_females else []),
        ),
    ]
    return _panel(rows, layers, title)


def lines(rows: Rows, x_title: str, y_title: str, along: Literal["years", "numbers", "names"]) -> Chart:
    """A line for each rule. Columns: `rule`, `x`, `y`, its 95% `margin`, and whether the rule is `named` in colour."""
    x = {
        "years": _years("x"),
        "numbers": alt.X("x:Q", axis=alt.Axis(title=x_title), scale=alt.Scale(zero=False, nice=False, padding=12)),
        "names": alt.X("x:N", sort=None, axis=alt.Axis(title=x_title, labelAngle=-30, labelLimit=150)),
    }[along]
    y = alt.Y("y:Q", axis=alt.Axis(title=y_title), scale=alt.Scale(zero=along == "years"))
    tips = [alt.Tooltip("rule:N", title="Rule"), alt.Tooltip("y:Q", title="Value", format=NUMBER)]
    base = alt.Chart().encode(x, y, detail="rule:N", tooltip=tips)
    legend = alt.Legend(title=None, columns=2, labelLimit=alt.ExprRef("max(130, width / 2.4)"), symbolOpacity=1)
    named = base.transform_filter("datum.named").encode(alt.Color("rule:N", sort=None, legend=legend))
    layers = [base.transform_filter("!datum.named").mark_line(color=PALE, strokeWidth=1.2), named.mark_line()]
    if along != "years":
        intervals = named.transform_calculate(low="datum.y - datum.margin", high="datum.y + datum.margin")
        layers += [
            base.transform_filter("!datum.named").mark_circle(color=PALE, size=20, opacity=1),
            intervals.transform_filter("isValid(datum.y)").mark_rule().encode(y="low:Q", y2="high:Q"),
            named.mark_circle(size=55, opacity=1),
        ]
    steps = alt.Chart().transform_joinaggregate(known="valid(y)", groupby=["rule"]).transform_filter("datum.known > 0")
    return layered(rows, layers, steps, height=HEIGHT - 60)


def kobe(rows: Rows) -> Chart:
    """Columns: `stock` (MMB / B_MSY), `fishing` (deaths / OFL), and `year`, which only the yearly medians have."""
    x = alt.X("x:Q", title="Stock relative to target (MMB / B_MSY)", scale=alt.Scale(nice=False))
    y = alt.Y("y:Q", title="Fishing deaths / overfishing level", scale=alt.Scale(nice=False))
    quadrants = (
        alt.Chart()
        .transform_aggregate(right="max(x)", top="max(y)")
        .transform_calculate(quadrant="[0, 1, 2, 3]")
        .transform_flatten(["quadrant"])
        .transform_calculate(
            x="datum.quadrant % 2 ? 0 : max(2, 1.05 * datum.right)",
            y="datum.quadrant < 2 ? 0 : max(1.5, 1.15 * datum.top)",
            one="1",
            name="['Healthy', 'Below target', 'Overfishing', 'Both'][datum.quadrant]",
            fill="['#dcedf8', '#fdf3d5', '#fdf3d5', '#f6cfb3'][datum.quadrant]",
        )
    )
    corner: dict[str, Any] = {
        "align": alt.ExprRef("datum.x ? 'right' : 'left'"),
        "dx": alt.ExprRef("datum.x ? -5 : 5"),
        "dy": alt.ExprRef("datum.y ? 11 : -10"),
    }
    beside = alt.ExprRef("datum.year == datum.first ? 14 : -13")
    base = alt.Chart().encode(x, y)
    path = base.transform_filter("isValid(datum.year)")
    ends = path.transform_joinaggregate(first="min(year)", last="max(year)").transform_filter(
        "datum.year == datum.first || datum.year == datum.last"
    )
    layers = [
        quadrants.mark_rect(stroke="white").encode(x, y, alt.Fill("fill:N", scale=None), x2="one:Q", y2="one:Q"),
        base.transform_filter("!isValid(datum.year)").mark_circle(color=GREY, size=18, opacity=0.7),
        path.mark_line(color=BLUE, strokeWidth=2, strokeJoin="round").encode(order="year:Q"),
        ends.mark_circle(color=INK, size=60, opacity=1),
        ends.mark_text(dy=beside, fontWeight="bold", stroke="white", strokeWidth=3).encode(text="year:N"),
        ends.mark_text(dy=beside, fontWeight="bold").encode(text="year:N"),
        quadrants.mark_text(fontWeight="bold", **corner).encode(x, y, text="name:N"),
    ]
    steps = (
        alt.Chart()
        .transform_filter("isValid(datum.stock) && isValid(datum.fishing)")
        .transform_calculate(x=f"min(datum.stock, 2 * {_KOBE_EDGE})", y=f"min(datum.fishing, {_KOBE_EDGE})")
    )
    return layered(rows, layers, steps)


def _years(field: str) -> alt.X:
    axis = alt.Axis(title=None, format="d", tickMinStep=1, grid=False)
    return alt.X(f"{field}:Q", axis=axis, scale=alt.Scale(zero=False, nice=False))


def _panel(rows: Rows, layers: list[Any], title: str) -> Chart:
    heading = alt.Title(title, fontSize=13, limit=PANEL_WIDTH)
    return layered(rows, layers, title=heading, width=PANEL_WIDTH, height=PANEL_HEIGHT)

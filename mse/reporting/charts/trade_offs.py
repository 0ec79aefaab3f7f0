"""Figures that set the rules side by side."""

from typing import Any

import altair as alt

from mse.reporting.charts.theme import BLUE, GREY, HEIGHT, INK, PALE, VERMILION, WIDTH, Chart, Rows, source

_MOST_LABELS = 22
_LABEL_SPACING = 17 / HEIGHT
_ROW_HEIGHT = 22
_NUMBER = ",.4~r"
_ON_FRONT, _BEATEN, _OUT = "On the Pareto front", "Beaten on both", "Ruled out"


def trade_off(rows: Rows, x_title: str, y_title: str) -> Chart:
    """One metric against another, with the Pareto front (Heller-Shipley et al. 2021, Fig. 9).

    Columns: `rule`, `x`, `y`, their 95% margins `x_margin` and `y_margin`, `x_sign` and `y_sign` (1 if higher is
    better, -1 if lower, 0 if neither), `out` (it broke a limit) and `chosen` (it is always labelled).
    """
    x = alt.X("x:Q", title=x_title, scale=alt.Scale(zero=False, padding=14, nice=False))
    y = alt.Y("y:Q", title=y_title, scale=alt.Scale(zero=False, padding=14, nice=False))
    base = alt.Chart().encode(x, y)
    kinds = [_ON_FRONT, _BEATEN, _OUT]
    legend = alt.Legend(title=None)
    points = base.mark_point(size=80, opacity=1, strokeWidth=1.6).encode(
        alt.Stroke("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, INK, VERMILION]), legend=legend),
        alt.Fill("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, "white", "white"]), legend=legend),
        alt.Shape("kind:N", scale=alt.Scale(domain=kinds, range=["circle", "circle", "triangle-down"]), legend=legend),
        tooltip=[
            alt.Tooltip("rule:N", title="Rule"),
            alt.Tooltip("x:Q", title=x_title, format=_NUMBER),
            alt.Tooltip("y:Q", title=y_title, format=_NUMBER),
        ],
    )
    bars = base.mark_rule(color=PALE, strokeWidth=1.5)
    layers = alt.layer(
        bars.encode(alt.X("x_low:Q"), x2="x_high:Q"),
        bars.encode(alt.Y("y_low:Q"), y2="y_high:Q"),
        base.transform_filter("datum.front").mark_line(color=BLUE, strokeWidth=1.5, opacity=0.6),
        _labels(),
        points,
        data=source(rows),
    )
    return (
        layers.transform_filter("isValid(datum.x) && isValid(datum.y)")
        .transform_calculate(x_gain="datum.x * datum.x_sign", y_gain="datum.y * datum.y_sign")
        # On the front: no rule as good in x is better in y, and no rule equal in y is better in x.
        .transform_window(
            best_y="max(y_gain)",
            sort=[alt.SortField("x_gain", "descending")],
            frame=[None, 0],
        )
        .transform_joinaggregate(best_x="max(x_gain)", groupby=["y_gain"])
        .transform_calculate(
            front="datum.x_sign * datum.y_sign != 0 && datum.y_gain == datum.best_y && datum.x_gain == datum.best_x",
            kind=f"datum.out ? '{_OUT}' : datum.front ? '{_ON_FRONT}' : '{_BEATEN}'",
            x_low="datum.x - datum.x_margin",
            x_high="datum.x + datum.x_margin",
            y_low="datum.y - datum.y_margin",
            y_high="datum.y + datum.y_margin",
        )
        .properties(width=WIDTH, height=HEIGHT)
    )


def _labels() -> alt.LayerChart:
    """Each label gets a line of its own, as near to its point as the others allow. Of many, some on the front do."""
    by_height: list[Any] = [alt.SortField("y"), alt.SortField("x"), alt.SortField("rule")]
    placed = (
        alt.Chart()
        .transform_joinaggregate(n="count()", top="max(y)", bottom="min(y)", right="max(x)", left="min(x)")
        .transform_joinaggregate(alike="count()", groupby=["front"])
        .transform_window(place="row_number()", sort=by_height, groupby=["front"])
        .transform_filter(
            f"datum.n <= {_MOST_LABELS} || datum.chosen || "
            f"(datum.front && (datum.place - 1) % ceil(datum.alike / {_MOST_LABELS // 2}) == 0)"
        )
        .transform_window(order="row_number()", sort=by_height)
        .transform_calculate(
            across="(datum.x - datum.left) / ((datum.right - datum.left) || 1)",
            side="datum.across < 0.2 ? 1 : datum.across > 0.8 ? -1 : datum.order % 2 ? 1 : -1",
        )
        .transform_window(line="row_number()", sort=by_height, groupby=["side"])
        .transform_calculate(
            gap=f"{_LABEL_SPACING} * ((datum.top - datum.bottom) || abs(datum.top) || 1)",
            slack="datum.y - datum.line * datum.gap",
        )
        # Pushing labels up keeps them apart, and so does pushing them down. So, then, does the mean of the two.
        .transform_window(up="max(slack)", sort=by_height, frame=[None, 0], groupby=["side"])
        .transform_window(down="min(slack)", sort=by_height, frame=[0, None], groupby=["side"])
        .transform_calculate(
            label_y="(datum.up + datum.down) / 2 + datum.line * datum.gap",
            label_x="datum.x + datum.side * (datum.right - datum.left) * (datum.up == datum.down ? 0.03 : 0.08)",
        )
    )
    style: dict[str, Any] = {
        "align": alt.ExprRef("datum.side > 0 ? 'left' : 'right'"),
        "dx": alt.ExprRef("datum.side * (datum.label_x == datum.x ? 9 : 2)"),
        "limit": alt.ExprRef("width * 0.45"),
    }
    text = placed.encode(x="label_x:Q", y="label_y:Q", text="rule:N")
    return alt.LayerChart(
        layer=[
            placed.mark_rule(color=GREY, strokeWidth=0.7).encode(x="x:Q", y="y:Q", x2="label_x:Q", y2="label_y:Q"),
            text.mark_text(stroke="white", strokeWidth=3, aria=False, **style),
            text.mark_text(**style),
        ]
    )

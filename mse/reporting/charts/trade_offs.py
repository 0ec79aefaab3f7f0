"""One metric against another."""

from typing import Any

import altair as alt

from mse.reporting.charts.theme import BLUE, GREY, HEIGHT, INK, NUMBER, PALE, VERMILION, Chart, Rows, layered

MOST_LABELS = 22
_LABEL_SPACING = 17 / HEIGHT
_ON_FRONT, _OFF_FRONT, _OUT = "On the Pareto front", "Off the front", "Ruled out"


def trade_off(rows: Rows, x_title: str, y_title: str, *, with_limits: bool) -> Chart:
    """One metric against another, with the Pareto front (Heller-Shipley et al. 2021, Fig. 9).

    Columns: `rule`, `x`, `y`, their 95% margins `x_margin` and `y_margin`, `x_sign` and `y_sign` (1 if higher is
    better, -1 if lower, 0 if neither), `out` (it broke a limit) and `chosen` (it is always labelled).
    """
    x = alt.X("x:Q", axis=alt.Axis(title=x_title), scale=alt.Scale(zero=False, padding=14, nice=False))
    y = alt.Y("y:Q", axis=alt.Axis(title=y_title), scale=alt.Scale(zero=False, padding=14, nice=False))
    base = alt.Chart().encode(x, y)
    kinds = [_ON_FRONT, _OFF_FRONT, _OUT]
    legend = alt.Legend(title=None, values=kinds if with_limits else kinds[:2], columnPadding=6)
    size = alt.ExprRef(f"datum.n <= {MOST_LABELS} || datum.chosen ? 80 : 28")
    points = base.mark_point(size=size, opacity=1, strokeWidth=1.4).encode(
        alt.Stroke("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, INK, VERMILION]), legend=legend),
        alt.Fill("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, "white", "white"]), legend=legend),
        alt.Shape("kind:N", scale=alt.Scale(domain=kinds, range=["circle", "circle", "triangle-down"]), legend=legend),
        tooltip=[
            alt.Tooltip("rule:N", title="Rule"),
            alt.Tooltip("x:Q", title="Across", format=NUMBER),
            alt.Tooltip("y:Q", title="Up", format=NUMBER),
        ],
    )
    bars = base.transform_filter(f"datum.n <= {MOST_LABELS} || datum.chosen").mark_rule(color=PALE, strokeWidth=1.5)
    layers = [
        bars.encode(alt.X("x_low:Q"), x2="x_high:Q"),
        bars.encode(alt.Y("y_low:Q"), y2="y_high:Q"),
        base.transform_filter("datum.front").mark_line(color=BLUE, strokeWidth=1.5, opacity=0.6),
        points,
        _labels(),
    ]
    steps = (
        alt.Chart()
        .transform_filter("isValid(datum.x) && isValid(datum.y)")
        .transform_calculate(x_gain="datum.x * datum.x_sign", y_gain="datum.y * datum.y_sign")
        # On the front: no rule as good in x is better in y, and no rule equal in y is better in x.
        .transform_window(
            best_y="max(y_gain)",
            sort=[alt.SortField("x_gain", "descending")],
            frame=[None, 0],
        )
        .transform_joinaggregate(best_x="max(x_gain)", groupby=["y_gain"])
        .transform_joinaggregate(n="count()")
        .transform_calculate(
            front="datum.x_sign * datum.y_sign != 0 && datum.y_gain == datum.best_y && datum.x_gain == datum.best_x",
            kind=f"datum.out ? '{_OUT}' : datum.front ? '{_ON_FRONT}' : '{_OFF_FRONT}'",
            x_low="datum.x - datum.x_margin",
            x_high="datum.x + datum.x_margin",
            y_low="datum.y - datum.y_margin",
            y_high="datum.y + datum.y_margin",
        )
    )
    return layered(rows, layers, steps)


def _labels() -> alt.LayerChart:
    """Each label gets a line of its own, as near to its point as the others allow. Of many, some on the front do."""
    by_height: list[Any] = [alt.SortField("y"), alt.SortField("x"), alt.SortField("rule")]
    neighbours = [(op, step) for op in ("lag", "lead") for step in (1, 2, 3)]
    beside: list[Any] = [
        {"op": op, "param": step, "field": axis, "as": f"{axis}_{op}{step}"} for op, step in neighbours for axis in "xy"
    ]
    # How far to its side a label must start, to clear each neighbouring point that lies on its line.
    clearances = ", ".join(
        f"(isValid(datum.y_{name}) && abs(datum.y_{name} - datum.label_y) < 0.7 * datum.gap"
        f" && abs(datum.x_{name} - datum.x) < 0.25 * (datum.right - datum.left)"
        f" ? datum.side * (datum.x_{name} - datum.x) : 0)"
        for name in (f"{op}{step}" for op, step in neighbours)
    )
    placed = (
        alt.Chart()
        .transform_joinaggregate(top="max(y)", bottom="min(y)", right="max(x)", left="min(x)")
        .transform_joinaggregate(alike="count()", groupby=["front"])
        .transform_window(place="row_number()", sort=by_height, groupby=["front"])
        .transform_filter(
            f"datum.n <= {MOST_LABELS} || datum.chosen || "
            f"(datum.front && (datum.place - 1) % ceil(datum.alike / {MOST_LABELS // 2}) == 0)"
        )
        .transform_window(any_front="max(front)", sort=by_height, frame=[-1, 1])
        .transform_window(beside, sort=by_height)
        .transform_window(order="row_number()", amid_front="min(front)", sort=by_height, frame=[-1, 1])
        .transform_calculate(
            across="(datum.x - datum.left) / ((datum.right - datum.left) || 1)",
            room="abs(datum.across - 0.5 - datum.x_sign / 2)",  # on the front's outer side, where no points are
            side=f"datum.n > {MOST_LABELS} && datum.front && datum.room > 0.1 ? datum.x_sign : "
            "datum.across < 0.1 ? 1 : datum.across > 0.8 ? -1 : "
            "!datum.amid_front && datum.x_sign && datum.any_front ? (datum.front ? 1 : -1) * datum.x_sign : "
            "datum.order % 2 ? 1 : -1",
        )
        .transform_window(line="row_number()", sort=by_height, groupby=["side"])
        .transform_calculate(
            gap=f"{_LABEL_SPACING} * ((datum.top - datum.bottom) || abs(datum.top) || 1)",
            lean="datum.n == 1 ? 0 : datum.side * datum.x_sign * datum.y_sign",  # away from the front: 1 is up
            slack="datum.y + (0.8 * datum.lean - datum.line) * datum.gap",
        )
        # Pushing labels up keeps them apart, and so does pushing them down. So, then, does any mix of the two.
        .transform_window(up="max(slack)", sort=by_height, frame=[None, 0], groupby=["side"])
        .transform_window(down="min(slack)", sort=by_height, frame=[0, None], groupby=["side"])
        .transform_calculate(
            label_y="((1 + datum.lean) * datum.up + (1 - datum.lean) * datum.down) / 2 + datum.line * datum.gap",
            reach=f"max({clearances}) + (datum.right - datum.left) * 0.025",
            label_x="datum.x + datum.side * datum.reach",
        )
    )
    style: dict[str, Any] = {
        "align": alt.ExprRef("datum.side > 0 ? 'left' : 'right'"),
        "dx": alt.ExprRef("datum.side * (datum.label_x == datum.x ? 9 : 2)"),
        "limit": alt.ExprRef("width * 0.45"),
    }
    text = alt.Chart().encode(x="label_x:Q", y="label_y:Q", text="rule:N")
    return alt.LayerChart(
        transform=placed.transform,
        layer=[
            alt.Chart().mark_rule(color=GREY, strokeWidth=0.7).encode(x="x:Q", y="y:Q", x2="label_x:Q", y2="label_y:Q"),
            text.mark_text(stroke="white", strokeWidth=3, aria=False, **style),
            text.mark_text(**style),
        ],
    )

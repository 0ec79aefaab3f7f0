"""Figures with a row for each rule, in the order of their tables."""

from typing import Any

import altair as alt

from mse.reporting.charts.theme import BLUE, GREY, INK, NUMBER, ORANGE, PALE, SKY, VERMILION, Chart, Rows, layered

_RULE = alt.Tooltip("rule:N", title="Rule")
_VERDICTS = {
    "Better": (BLUE, BLUE, "circle"),
    "Worse": (VERMILION, VERMILION, "square"),
    "Differs": (INK, INK, "diamond"),
    "Not shown to differ": (GREY, "white", "circle"),
}


def paired_differences(rows: Rows, title: str, *, has_direction: bool) -> Chart:
    """Columns: `rule`, `difference`, its 95% `margin`, and `sign` (1 if higher is better, -1 if lower, else 0)."""
    shown = [name for name in _VERDICTS if name not in (("Differs",) if has_direction else ("Better", "Worse"))]
    strokes, fills, shapes = (list(part) for part in zip(*(_VERDICTS[name] for name in shown), strict=True))
    legend = alt.Legend(title=None, columnPadding=6)
    base = _rows().encode(_across("difference", title))
    points = base.mark_point(size=55, opacity=1, strokeWidth=1.5).encode(
        alt.Stroke("verdict:N", scale=alt.Scale(domain=shown, range=strokes), legend=legend),
        alt.Fill("verdict:N", scale=alt.Scale(domain=shown, range=fills), legend=legend),
        alt.Shape("verdict:N", scale=alt.Scale(domain=shown, range=shapes), legend=legend),
        tooltip=[_RULE, *_tips(difference="Difference", low="95% interval from", high="to")],
    )
    zero = alt.Chart().transform_aggregate(rows="count()").mark_rule(color=INK).encode(x=alt.XDatum(0))
    intervals = base.mark_rule(color=INK, strokeWidth=1.5).encode(x="low:Q", x2="high:Q")
    steps = alt.Chart().transform_calculate(
        low="datum.difference - datum.margin",
        high="datum.difference + datum.margin",
        verdict="!isValid(datum.margin) || abs(datum.difference) <= datum.margin ? 'Not shown to differ' : "
        "datum.sign == 0 ? 'Differs' : datum.difference * datum.sign > 0 ? 'Better' : 'Worse'",
    )
    return _layered(rows, zero, points, intervals, steps=steps)


def spreads(rows: Rows, title: str, *, sized_by: str | None) -> Chart:
    """How much a quantity varies between years (Heller-Shipley et al. 2021, Figs 7C, 7D and 8A).

    Columns: `rule`, `p5`, `p25`, `p75`, `p95`, `mean`, and the yearly `change` if `sized_by` gives its title.
    """
    base = _rows().encode(tooltip=[_RULE, *_tips(mean="Mean", p5="5th percentile", p95="95th percentile")])
    size = alt.Size(
        "change:Q",
        scale=alt.Scale(range=[0, 260]),
        legend=alt.Legend(title=sized_by, titleLimit=260, tickCount=3, symbolFillColor=BLUE),
    )
    means = base.encode(x="mean:Q")
    return _layered(
        rows,
        base.mark_rule(color=GREY, strokeWidth=1.5).encode(_across("p5", title), x2="p95:Q"),
        base.mark_bar(color=SKY, height=8, opacity=1).encode(x="p25:Q", x2="p75:Q"),
        *([means.mark_circle(color=BLUE, opacity=0.85).encode(size)] if sized_by else []),
        means.mark_circle(color=INK, size=28, opacity=1),
    )


def reasons(rows: Rows) -> Chart:
    """Columns: `rule`, `reason`, `share` in percent, and the reason's `rank`."""
    colour = alt.Color(
        "reason:N",
        sort=alt.EncodingSortField("rank", "min"),
        scale=alt.Scale(range=[PALE, BLUE, ORANGE, INK, SKY, VERMILION, "#f0e442", GREY]),
        legend=alt.Legend(title=None, columns=2, labelLimit=135, columnPadding=6),
    )
    bars = _rows().mark_bar(height=15)
    across = _across("share", "Share of years (%)").scale(domain=[0, 100], nice=False)
    tips = [_RULE, alt.Tooltip("reason:N", title="Set by"), *_tips(share="% of years")]
    return _layered(rows, bars.encode(across, colour, order="rank:Q", tooltip=tips))


def bars(rows: Rows, title: str) -> Chart:
    """Columns: `rule`, `value`, and `where` it was met."""
    tips = [_RULE, *_tips(value="Value"), alt.Tooltip("where:N", title="In")]
    return _layered(rows, _rows().mark_bar(height=13).encode(_across("value", title), tooltip=tips))


def _rows() -> alt.Chart:
    axis = alt.Axis(title=None, ticks=False, domain=False, grid=True, labelPadding=6)
    chart: alt.Chart = alt.Chart().encode(alt.Y("rule:N", sort=None, axis=axis))
    return chart


def _across(field: str, title: str) -> alt.X:
    """The axis is on top, where it is seen before a long list is scrolled."""
    return alt.X(f"{field}:Q", axis=alt.Axis(title=title, orient="top"))


def _tips(**titles: str) -> list[alt.Tooltip]:
    return [alt.Tooltip(f"{field}:Q", title=title, format=NUMBER) for field, title in titles.items()]


def _layered(rows: Rows, *layers: Any, steps: alt.Chart | None = None) -> alt.LayerChart:
    return layered(rows, list(layers), steps, height=alt.Step(22))

"""What all figures share. The colours are those of Okabe and Ito (2008), which colour-blind readers can tell apart."""

from typing import Any

import altair as alt
import pandas as pd

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
INK = "#1f2933"
GREY = "#78828c"
PALE = "#c9d0d6"
PALETTE = [BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, INK, GREY]
"""For categories. Beyond these, label the marks instead."""

WIDTH, HEIGHT = 560, 340
NUMBER = ",.4~r"
"""The format of tooltips."""

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.ConcatChart | alt.HConcatChart | alt.VConcatChart
Rows = pd.DataFrame | alt.NamedData
"""A chart's table, or the name under which the report's page will supply it."""

_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "labelColor": INK, "titleColor": INK, "titleFontWeight": 600}
CONFIG: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    "axis": _TEXT | {"gridColor": "#e9edf0", "domainColor": GREY, "tickColor": GREY, "titlePadding": 8},
    "axisQuantitative": {"tickCount": 5},
    "legend": _TEXT | {"orient": "top", "labelLimit": 260},
    "header": _TEXT,
    "title": {"anchor": "start", "fontSize": 14, "color": INK, "subtitleColor": INK, "subtitleFontSize": 12},
    "mark": {"color": BLUE},
    "text": {"color": INK, "fontSize": 11},
    "range": {"category": PALETTE},
}

_MOST_ROWS = 5000
"""Altair refuses a longer DataFrame."""


def themed(chart: Chart, title: str | None = None, subtitle: str | None = None) -> Chart:
    """A finished figure. Altair's global theme is the user's, and is left alone."""
    if title:
        chart = chart.properties(title=alt.Title(title, subtitle=subtitle or alt.Undefined))
    configured: Chart = chart.configure(**CONFIG)
    return configured


def layered(rows: Rows, layers: list[Any], steps: alt.Chart | None = None, **properties: Any) -> alt.LayerChart:
    """Layers that share their rows and the transforms of `steps`. Altair would copy every layer for each transform."""
    properties = {"width": WIDTH, "height": HEIGHT} | properties
    transform = alt.Undefined if steps is None else steps.transform
    return alt.LayerChart(data=source(rows), layer=layers, transform=transform, **properties)


def source(rows: Rows) -> Any:
    """A chart's data, of any length."""
    if isinstance(rows, pd.DataFrame) and len(rows) > _MOST_ROWS:
        return alt.InlineData(values=rows.to_json(orient="records"), format={"type": "json"})
    return rows

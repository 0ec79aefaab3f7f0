"""The figures of the snow crab framework."""

from collections.abc import Callable, Mapping
from typing import Any

import altair as alt
import pandas as pd

from hcrs.zones import Bounds
from mse.data_limited.snow_crab.inputs import WHOLE_STOCK, every_year
from mse.reporting.charts.stock import colour_by, panels
from mse.reporting.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, Chart, themed

NAMES = {"clutch_fullness": "Share with full clutches", "cpue": "CPUE", "discard_share": "Share discarded"}
_ZONES = {"critical": VERMILION, "cautious": ORANGE, "healthy": GREEN}
_REFERENCES = {"limit": VERMILION, "upper reference": GREEN}
_RESPONSES = {
    "climate_residual": "CPUE less what the NAO predicts",
    "cpue_change": "Yearly change in CPUE (%)",
    "discard_change": "Yearly change in discards (%)",
    "cpue_level": "CPUE",
}
_YEAR = alt.X("year:Q", title="Year").scale(zero=False, nice=False, padding=8).axis(format="d", tickMinStep=1)
_DOT = alt.OverlayMarkDef(size=18)


def series_chart(
    rows: pd.DataFrame, column: str, title: str, subtitle: str, axis: str, others: Mapping[str, str] | None = None
) -> Chart:
    """An index and its 95% band for each division. `others` gives the labels of that column and of more to draw."""
    rows = every_year(rows)
    band = alt.Chart().mark_area(opacity=0.2).encode(_YEAR, alt.Y("lower_95:Q", title=axis), y2="upper_95:Q")
    line = alt.Chart().mark_line(point=_DOT).encode(_YEAR, alt.Y(f"{column}:Q", title=axis))
    if others:
        rows = rows.rename(columns=others)
        colours = dict(zip(others.values(), (BLUE, ORANGE, GREY), strict=False))
        line = line.transform_fold(list(colours)).encode(alt.Y("value:Q", title=axis), colour_by("key", colours))
    return themed(_by_division(band + line, rows), title, subtitle)


def biomass_chart(rows: pd.DataFrame) -> Chart:
    labels = {"biomass": "Survey, rescaled", "delury": "DeLury, at the opening", "landings": "Landings"}
    colours = dict(zip(labels.values(), (BLUE, ORANGE, GREY), strict=True))
    lines = alt.Chart().mark_line(point=_DOT).encode(_YEAR)
    tonnes = lines.transform_fold(list(colours)).encode(alt.Y("value:Q", title="Tonnes"), colour_by("key", colours))
    years = alt.Scale(domain=[int(rows["year"].min()), int(rows["year"].max())], nice=False, padding=8)
    rate = lines.encode(_YEAR.scale(years), alt.Y("eri:Q", title="Exploitation rate index"))
    rows = rows.rename(columns=labels)
    both = alt.vconcat(_by_division(tonnes, rows).resolve_scale(y="independent"), _by_division(rate, rows))
    subtitle = "A survey after one season measures the stock that opens the next"
    return themed(both, "Exploitable biomass and exploitation", subtitle)


def saturation_chart(points: pd.DataFrame, lines: pd.DataFrame, curves: pd.DataFrame) -> Chart:
    labels = {
        name: f"{name}: {'no saturation point' if pd.isna(top) else f'saturates at {top:.3g}'}"
        for name, top in zip(curves["division"], curves["saturation"], strict=True)
    }
    rows = pd.concat([points[["curve", "recent_biomass", "cpue"]], lines], ignore_index=True)
    base = alt.Chart().encode(alt.X("recent_biomass:Q", title="Mean of the last two surveys (t)"))
    dots = base.mark_circle(size=30).encode(alt.Y("cpue:Q", title="CPUE"))
    line = base.mark_line(color=INK).encode(y="fitted_cpue:Q").transform_filter("isValid(datum.fitted_cpue)")
    grid = panels(dots + line, rows.assign(panel=rows["curve"].map(labels)), columns=2, height=180, width=300)
    return themed(grid.resolve_scale(x="independent"), "CPUE against biomass")


def limits_chart(limits: pd.DataFrame) -> Chart:
    rows = limits.rename(columns={"upper": "upper reference"}).melt(["indicator", "method"], list(_REFERENCES), "point")
    rows = rows.assign(panel=rows["indicator"].map(NAMES))
    order = [*(method for method in rows["method"].unique() if method != "mean"), "mean"]
    dots = alt.Chart().mark_point(filled=True, size=90, opacity=1)
    dots = dots.encode(
        alt.X("value:Q", title=None),
        alt.Y("method:N", title=None, sort=order).axis(grid=True),
        colour_by("point", _REFERENCES),
        alt.Shape("point:N", title=None).scale(domain=list(_REFERENCES), range=["square", "circle"]),
    )
    return themed(panels(dots, rows).resolve_scale(x="independent"), "Reference points, by method")


def removals_chart(points: pd.DataFrame, found: pd.DataFrame) -> Chart:
    rates = found.rename(columns={"eri_at_limit": "limit", "eri_at_upper": "upper reference"})
    rates = rates.melt("analysis", list(_REFERENCES), "point", "rate").dropna()
    rows = pd.concat([points, rates], ignore_index=True)
    base = alt.Chart().encode(alt.X("eri:Q", title="Exploitation rate index"))
    dots = base.mark_circle(size=22).encode(alt.Y("response:Q", title=None))
    line = base.mark_line(color=INK).encode(y="fitted:Q")
    rules = alt.Chart().mark_rule(strokeWidth=2).encode(colour_by("point", _REFERENCES), x="rate:Q")
    grid = panels(
        dots + line + rules, rows.assign(panel=rows["analysis"].map(_RESPONSES)), columns=2, height=180, width=300
    )
    subtitle = "Upright lines are the rates that go with the limit and the upper reference"
    return themed(grid.resolve_scale(y="independent"), "Removal references", subtitle)


def three_indicators_chart(status: pd.DataFrame, bounds: Mapping[str, Bounds]) -> Chart:
    rows = every_year(status)
    strips = []
    for name, each in bounds.items():
        line = alt.Chart().mark_line(color=INK, point=alt.OverlayMarkDef(size=14, color=INK))
        drawn = _zoned(line.encode(_YEAR, y=f"{name}:Q"), name, each, rows[name].max())
        strips.append(_by_division(drawn, rows[["division", "year", name]], height=120))
    return themed(alt.vconcat(*strips), "Status by three indicators")


def outlook_chart(outlook: pd.DataFrame, bounds: Mapping[str, Bounds], subtitle: str) -> Chart:
    x = alt.X("landings:Q", title="Landings (t)").scale(zero=False, nice=False)
    strips = []
    for name, each in bounds.items():
        low, high = f"{name}_lower_95", f"{name}_upper_95"
        bars = (
            alt.Chart()
            .mark_rule(color=INK)
            .encode(x.scale(zero=False, nice=False, padding=12), y=f"{low}:Q", y2=f"{high}:Q")
        )
        line = (
            alt.Chart().mark_line(color=INK, point=alt.OverlayMarkDef(color=INK)).encode(x="landings:Q", y=f"{name}:Q")
        )
        rows = outlook[["division", "landings", name, low, high]]
        strips.append(
            _by_division(_zoned(bars + line, name, each, rows[high].max()), rows).resolve_scale(x="independent")
        )
    return themed(alt.vconcat(*strips), "Next season, for a range of landings", subtitle)


def _zoned(chart: Any, name: str, bounds: Bounds, highest: float) -> Any:
    """The chart over its indicator's zones."""
    top = 1.0 if name == "clutch_fullness" else 1.1 * max(*bounds, highest)
    edges = [0.0, *sorted(bounds), top]
    order = list(_ZONES) if bounds.limit < bounds.upper else list(_ZONES)[::-1]
    bands = pd.DataFrame({"zone": order, "bottom": edges[:-1], "top": edges[1:]})
    y = alt.Y("bottom:Q", title=NAMES[name]).scale(domain=[0, top], nice=False)
    return alt.Chart(bands).mark_rect(opacity=0.25).encode(y, colour_by("zone", _ZONES), y2="top:Q") + chart


def _by_division(chart: Any, rows: pd.DataFrame, height: int = 170) -> Any:
    count = rows["division"].nunique()
    rows = rows.assign(panel="" if set(rows["division"]) == {WHOLE_STOCK} else rows["division"])
    return panels(chart, rows, columns=min(count, 5), height=height, width=max(560 // count, 220))


CHARTS: dict[str, Callable[..., Chart]] = {
    "series": series_chart,
    "biomass": biomass_chart,
    "saturation": saturation_chart,
    "limits": limits_chart,
    "removals": removals_chart,
    "three_indicators": three_indicators_chart,
    "outlook": outlook_chart,
}
"""By the `kind` of a method's `Figure`."""

"""A stock's biology, selectivity and history."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, SKY, VERMILION, Chart, source, themed
from operating_models.summary import main_columns

if TYPE_CHECKING:
    from operating_models.summary import StockSummary

Z_95 = 1.959964
SEX_COLOURS = {"male": BLUE, "female": ORANGE}

_SMALL = {"width": 290, "height": 180}
_WIDE = {"width": 640, "height": 150}
_SERIES = {
    "mfb": ("Mature female biomass at mating", "Tonnes", ORANGE),
    "legal_biomass": ("Legal biomass before the fishery", "Tonnes", INK),
    "production": ("Production of legal biomass", "Tonnes", SKY),
    "recruits": ("Recruits", "Million crab", GREEN),
}


Drawn = tuple[Chart, str, str]
"""A chart, its title, and how to read it."""


def figures(stock: "StockSummary") -> dict[str, Chart]:
    return finished(drawings(stock), stock.title)


def drawings(stock: "StockSummary") -> dict[str, Drawn]:
    return {"biology": _biology(stock), "selectivity": _selectivity(stock), "history": _history(stock)}


def finished(drawn: Mapping[str, Drawn], caption: str) -> dict[str, Chart]:
    return {
        name: themed(chart.properties(title=alt.Title(title, subtitle=[caption, note], offset=16)))
        for name, (chart, title, note) in drawn.items()
    }


def year_axis(years: "pd.Series[Any]") -> alt.X:
    scale = alt.Scale(zero=False, nice=False, domain=[int(years.min()) - 1, int(years.max()) + 1])
    return alt.X("year:Q", title="Model year", scale=scale).axis(format="d", tickMinStep=1, tickCount=6)


def size_axis(title: str = "Size (mm)") -> alt.X:
    return alt.X("size:Q", title=title).scale(zero=False, nice=False, padding=6)


def colour_by(field: str, colours: Mapping[str, str]) -> alt.Color:
    return alt.Color(f"{field}:N", title=None).scale(domain=list(colours), range=list(colours.values()))


def panels(chart: Any, rows: pd.DataFrame, *, columns: int = 3, height: int = 140, width: int = 230) -> Any:
    """The chart once for each value of the column `panel`, in the order of the rows."""
    header = alt.Header(labelAnchor="start", labelFontWeight=600, labelPadding=4, labelLimit=width + 40)
    facet = alt.Facet("panel:N", title=None, sort=list(rows["panel"].unique()), header=header)
    grid = chart.properties(width=width, height=height).facet(facet, data=source(rows), columns=columns, align="all")
    return grid.resolve_axis(x="independent", y="independent")


def _titled(chart: Any, title: str, size: Mapping[str, int]) -> Any:
    return chart.properties(title=alt.Title(title, fontSize=12, frame="group"), **size)


def _biology(stock: "StockSummary") -> Drawn:
    def by_sex(rows: pd.DataFrame, column: str, title: str, x: str) -> alt.Chart:
        lines: alt.Chart = alt.Chart(source(rows[["sex", "size", column]])).mark_line()
        lines = lines.encode(size_axis(x), alt.Y(f"{column}:Q", title=title))
        return lines.encode(colour_by("sex", SEX_COLOURS)) if rows["sex"].nunique() > 1 else lines

    rows = stock.biology
    if "weight_mature" in rows:
        weights = rows.melt(["sex", "size"], ["weight_mature", "weight_immature"], "stage", "weight")
        weights["stage"] = weights["stage"].str.removeprefix("weight_")
        dashes = alt.StrokeDash("stage:N", title=None).scale(domain=["mature", "immature"], range=[[1, 0], [4, 3]])
        weight = by_sex(weights, "weight", "Grams", "Size (mm)").properties(data=source(weights)).encode(dashes)
        title, chance = ("Maturation", "p_maturing") if "p_maturing" in rows else ("Terminal molt", "p_terminal_molt")
        maturing = {title: by_sex(rows, chance, "Chance of maturing", "Size after the molt (mm)")}
    else:
        weight = by_sex(rows, "weight", "Grams", "Size (mm)")
        maturing = {"Maturity": by_sex(rows, "p_mature", "Share mature", "Size (mm)")}
    molting = {"Molting": by_sex(rows, "p_molt", "Chance in a year", "Size (mm)")} if rows["p_molt"].min() < 1 else {}
    rates = sorted(stock.history.filter(regex="^m_").columns, key=lambda name: ("immature" in name, "female" in name))
    stages = {name: name.removeprefix("m_").replace("_", " ") for name in rates}
    mortality = _lines(stock.history, stages, PALETTE, "M (per year)", interpolate="step")
    recruits = by_sex(rows, "recruit_share", "Share of recruits", "Size (mm)")
    charts = {
        "Weight at size": weight,
        "Growth": by_sex(rows, "molt_increment", "Mean increment (mm)", "Size before the molt (mm)"),
        **molting,
        **maturing,
        "Recruits' sizes": recruits.encode(alt.StrokeDash("sex:N", legend=None, sort=list(SEX_COLOURS))),
        "Natural mortality": mortality,
    }
    grid = alt.concat(*(_titled(chart, title, _SMALL) for title, chart in charts.items()), columns=2, spacing=30)
    note = "Curves span all of the model's sizes, whether or not crab reach them."
    return grid.resolve_scale(color="independent", strokeDash="independent"), "Biology", note


def _selectivity(stock: "StockSummary") -> Drawn:
    rows, last = stock.selectivity, int(stock.history["year"].max())
    rows = rows.assign(panel=rows["fleet"] + " " + rows["curve"] + ", " + rows["sex"])
    curves = alt.Chart().encode(size_axis(), alt.Y("share:Q", title=None), detail="first_year:N")
    used = alt.Color("last_year:Q", title="Earlier curves, by their last year").scale(range=[ORANGE, GREEN, SKY])
    earlier = curves.mark_line(strokeWidth=1.2).encode(used.legend(format="d", gradientLength=260, titleLimit=260))
    latest = curves.mark_line(strokeWidth=2.5, color=INK).transform_filter(alt.datum.last_year == last)
    layers = [earlier.transform_filter(alt.datum.last_year < last)] if (rows["last_year"] < last).any() else []
    note = f"The thick curves are those of {last}, which projections keep unless the stock file says otherwise."
    return panels(alt.layer(*layers, latest), rows), "Selectivity and retention", note


def _history(stock: "StockSummary") -> Drawn:
    history, points = stock.history, stock.reference_points.set_index("quantity")["value"]
    males = _estimates(history, "mmb", "Tonnes", BLUE)
    if "b_msy" in points:
        level = alt.Chart(
            pd.DataFrame({"value": [float(points["b_msy"])], "label": "B35" if "b35" in points else "B_MSY"})
        ).encode(y="value:Q")
        label = level.mark_text(align="left", dx=4).encode(text="label:N", x=alt.value("width"))
        males = males + level.mark_rule(color=GREY, strokeDash=[5, 4]) + label
    indices = {name: name.removeprefix("cpue_") for name in history.filter(regex="^cpue_").columns}
    shown = main_columns(stock)
    deaths = {"catch": "retained catch", "discards": "dead discards, all fleets"}
    fleets = {name: name.removeprefix("capture_rate_") for name in history.filter(regex="^capture_rate_").columns}
    if "other_landings" in history:
        deaths |= {"catch": "retained under the TAC", "other_landings": "retained by other fleets"}
    units = " or ".join(
        sorted({"share" if name in stock.exploitation_rates else "per year" for name in fleets.values()})
    )
    charts = {
        "Mature male biomass at mating": males,
        **{title: _estimates(history, name, *how) for name, (title, *how) in _SERIES.items() if name in shown},
        **({"Predicted CPUE": _lines(history, indices, PALETTE, "Index")} if indices else {}),
        "Fishing deaths": _lines(history, deaths, [INK, VERMILION, SKY][: len(deaths)], "Tonnes"),
        "Capture rate of fully selected males": _lines(history, fleets, PALETTE, units.capitalize()),
    }
    column = alt.vconcat(*(_titled(chart, title, _WIDE) for title, chart in charts.items()))
    has_bands = "mmb_se" in history and history["mmb_se"].notna().any()
    start = f"The model starts {'with no crab ' * bool(history['mmb_july'].iloc[0] == 0)}in {history['year'].min()}."
    note = start + " Bands are 95% intervals." * bool(has_bands)
    return column.resolve_scale(color="independent"), "History", note


def _estimates(history: pd.DataFrame, column: str, unit: str, colour: str) -> Any:
    """A line, and a band if there are standard errors. It is even on the log scale, and so stays above 0."""
    rows = pd.DataFrame({"year": history["year"], "value": history[column]})
    errors = history.get(f"{column}_se")
    if errors is not None:
        cv = errors / rows["value"].where(rows["value"] > 0)
        spread = np.exp(Z_95 * np.sqrt(np.log1p(cv**2)))
        rows = rows.assign(low=rows["value"] / spread, high=rows["value"] * spread)
    base = alt.Chart(source(rows)).encode(year_axis(history["year"]))
    line = base.mark_line(color=colour).encode(alt.Y("value:Q", title=unit))
    if errors is None:
        return line
    return base.mark_area(color=colour, opacity=0.25).encode(alt.Y("low:Q", title=unit), y2="high:Q") + line


def _lines(history: pd.DataFrame, names: Mapping[str, str], colours: list[str], unit: str, **mark: Any) -> Any:
    rows = history.melt("year", list(names), "line").assign(line=lambda rows: rows["line"].map(names))
    colour = alt.Color("line:N", title=None).scale(domain=list(names.values()), range=colours)
    return (
        alt.Chart(source(rows)).mark_line(**mark).encode(year_axis(rows["year"]), alt.Y("value:Q", title=unit), colour)
    )

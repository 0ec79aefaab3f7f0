"""An assessment's fits, residuals and retrospective."""

from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts.stock import Z_95, Drawn, colour_by, drawings, finished, panels, size_axis, year_axis
from mse.reporting.charts.theme import BLUE, GREY, INK, PALE, VERMILION, Chart

if TYPE_CHECKING:
    from mse.assessment.results import AssessmentSummary

_FIT_COLOURS = {"observed": INK, "fitted": BLUE}
_SIGN_COLOURS = {"observed above the fit": BLUE, "observed below the fit": VERMILION}
_UNITS = {"biomass": " (t)", "abundance": " (millions)", "cpue": " (CPUE)"}
_SMALLEST_BUBBLE = 0.1
_ESTIMATES = {"mmb": "Mature male biomass (t)", "mfb": "Mature female biomass (t)", "recruits": "Recruits (millions)"}


def figures(fitted: "AssessmentSummary") -> dict[str, Chart]:
    """The fitted stock's, and those of the fit for which there are data."""
    everyone = "both sexes" if fitted.biology["sex"].nunique() > 1 else "male"
    fits = fitted.fits.assign(panel=_panel_names(fitted.fits, everyone), year=fitted.fits["year"].astype(float))
    totals, sizes = fits[fits["quantity"].isin(_UNITS)], fits[fits["quantity"] == "sizes"]
    is_cpue = totals["quantity"] == "cpue"
    plans = {
        "fits_survey": (_survey, totals[(totals["kind"] == "index") & ~is_cpue]),
        "fits_cpue": (_cpue, totals[is_cpue]),
        "fits_catch": (_catches, totals[(totals["kind"] != "index") & ~is_cpue]),
        "fits_sizes": (_compositions, sizes),
        "fits_mean_size": (_mean_sizes, sizes),
        "fits_growth": (_growth, fits[fits["quantity"] == "increment"]),
        "fits_tags": (_tags, fits[fits["quantity"] == "tagged increment"]),
        "residuals": (_residuals, totals),
        "residuals_sizes": (_bubbles, sizes),
    }
    drawn = drawings(fitted) | {name: draw(rows) for name, (draw, rows) in plans.items() if len(rows)}
    if fitted.retrospective is not None:
        drawn["retrospective"] = _retrospective(fitted.retrospective, fitted.summary)
    doubt = "" if fitted.converged else ": THE FIT DID NOT CONVERGE, so do not use its estimates"
    return finished(drawn, fitted.title + doubt)


def _panel_names(fits: pd.DataFrame, everyone: str) -> list[str]:
    def name(fleet: str, kind: str, shell: str, maturity: str, sex: str) -> str:
        words = {f"{shell.removesuffix('_shell')}-shell": shell, maturity: maturity, sex: sex}
        who = " ".join(word for word, label in words.items() if label and not label.startswith("all_")) or everyone
        return f"{fleet}{'' if kind == 'index' else ' ' + kind}, {who}" if fleet else who

    return [name(*row) for row in fits[["fleet", "kind", "shell", "maturity", "sex"]].fillna("").to_numpy()]


def _over_years(rows: pd.DataFrame, title: str | None, *, zero: bool = True) -> alt.LayerChart:
    """Points and a line. `rows` gains the column that breaks the line where a year has no data."""
    rows["stretch"] = (rows.groupby("panel")["year"].diff() != 1).groupby(rows["panel"]).cumsum()
    base = alt.Chart().encode(year_axis(rows["year"]))
    fitted = base.transform_calculate(of="'fitted'").encode(
        alt.Y("predicted:Q", title=title).scale(zero=zero), colour_by("of", _FIT_COLOURS), detail="stretch:N"
    )
    observed = base.transform_calculate(of="'observed'").encode(y="observed:Q", color=colour_by("of", _FIT_COLOURS))
    points = observed.mark_point(size=22, strokeWidth=1, opacity=1)
    return alt.LayerChart(layer=[fitted.mark_line(), fitted.mark_circle(size=9, opacity=1), points])


def _with_units(rows: pd.DataFrame) -> pd.DataFrame:
    named = rows.assign(panel=rows["panel"] + rows["quantity"].map(_UNITS))
    return named[["panel", "year", "observed", "predicted", "precision"]].copy()


def _survey(fits: pd.DataFrame) -> Drawn:
    rows = _with_units(fits)
    spread = np.exp(Z_95 * np.sqrt(np.log1p(rows["precision"] ** 2)))
    rows = rows.assign(low=rows["observed"] / spread, high=rows["observed"] * spread)
    bars = alt.Chart().mark_rule(color=GREY).encode(year_axis(rows["year"]), alt.Y("low:Q", title=None), y2="high:Q")
    chart = panels(bars + _over_years(rows, None), rows, columns=1, width=640, height=200)
    return chart.resolve_scale(y="independent"), "Fits to the survey", "Bars are 95% intervals from the data's CVs."


def _cpue(fits: pd.DataFrame) -> Drawn:
    chart, _, note = _survey(fits)
    return chart, "Fits to the CPUE", f"{note} The fit adds any extra variance to them."


def _catches(fits: pd.DataFrame) -> Drawn:
    rows = _with_units(fits)
    chart = panels(_over_years(rows, None), rows, columns=2, width=330).resolve_scale(y="independent")
    return chart, "Fits to the catches", "A total is all that came on deck, before handling mortality."


def _compositions(fits: pd.DataFrame) -> Drawn:
    shares, keys = ["observed", "predicted"], [fits["panel"], fits["size"]]
    sums = fits[shares].mul(fits["precision"], axis=0).groupby(keys, sort=False).sum()
    rows = sums.div(fits["precision"].groupby(keys, sort=False).sum(), axis=0).reset_index()
    base, colour = alt.Chart().encode(size_axis()), colour_by("of", _FIT_COLOURS | {"observed": PALE})
    observed = base.transform_calculate(of="'observed'").mark_area(interpolate="step")
    fitted = base.transform_calculate(of="'fitted'").mark_line().encode(colour, y="predicted:Q")
    chart = panels(observed.encode(alt.Y("observed:Q", title="Share"), colour) + fitted, rows)
    return chart.resolve_scale(y="independent"), "Fits to the sizes", "All years, weighted by their sample sizes."


def _mean_sizes(fits: pd.DataFrame) -> Drawn:
    shares, keys = fits[["observed", "predicted"]], [fits["panel"], fits["year"]]
    sums = shares.mul(fits["size"], axis=0).groupby(keys, sort=False).sum()
    rows = (sums / shares.groupby(keys, sort=False).sum()).reset_index()
    chart = panels(_over_years(rows, "Mean size (mm)", zero=False), rows).resolve_scale(y="independent")
    return chart, "Fits to the mean size", "From each year's size composition."


def _growth(fits: pd.DataFrame) -> Drawn:
    base, colour = alt.Chart().encode(size_axis("Size before the molt (mm)")), colour_by("of", _FIT_COLOURS)
    observed = base.transform_calculate(of="'observed'").mark_point(size=22, strokeWidth=1)
    fitted = base.transform_calculate(of="'fitted'").mark_line().encode(colour, y="predicted:Q")
    layers = observed.encode(alt.Y("observed:Q", title="Increment (mm)"), colour) + fitted
    chart = panels(layers, fits[["panel", "size", "observed", "predicted"]], width=320, height=220)
    return chart, "Fits to growth", "Each point is one crab's molt."


def _tags(fits: pd.DataFrame) -> Drawn:
    """Their `year` is the time at liberty."""
    rows = fits.assign(panel=[f"{years:.0f} year{'s' * (years > 1)} at liberty" for years in fits["year"]])
    base, colour = alt.Chart().encode(size_axis("Size at release (mm)")), colour_by("of", _FIT_COLOURS)
    observed = base.transform_calculate(of="'observed'").mark_point(strokeWidth=1)
    count = alt.Size("precision:Q", title="Crab").scale(range=[4, 160]).legend(tickCount=3)
    fitted = base.transform_calculate(of="'fitted'").mark_line().encode(colour, y="predicted:Q")
    layers = observed.encode(alt.Y("observed:Q", title="Mean growth (mm)"), colour, count) + fitted
    chart = panels(layers, rows[["panel", "size", "observed", "predicted", "precision"]])
    return chart, "Fits to the tag recaptures", "Growth between release and recapture, crab that did not molt included."


def _signs(rows: pd.DataFrame) -> pd.DataFrame:
    above, below = _SIGN_COLOURS
    return rows.assign(sign=np.where(rows["residual"] >= 0, above, below))


def _residuals(fits: pd.DataFrame) -> Drawn:
    rows = _signs(fits[["year", "residual"]].assign(panel=fits["panel"] + " (" + fits["quantity"] + ")"))
    stems = alt.Chart().mark_bar(width=3)
    stems = stems.encode(
        year_axis(rows["year"]), alt.Y("residual:Q", title="Standard deviations"), colour_by("sign", _SIGN_COLOURS)
    )
    limits = [alt.Chart().mark_rule(color=GREY, strokeDash=[4, 3]).encode(y=alt.datum(sds)) for sds in (-2, 2)]
    chart = panels(alt.layer(*(limit.transform_sample(1) for limit in limits), stems), rows, columns=2, width=330)
    note = "With a good fit, about 19 in 20 lie between the dashed lines."
    return chart, "Standardised residuals of the indices and the catches", note


def _bubbles(fits: pd.DataFrame) -> Drawn:
    rows = _signs(fits[["panel", "year", "size", "residual"]].round(3))
    rows = rows[rows["residual"].abs().ge(_SMALLEST_BUBBLE) | ~rows["panel"].duplicated()]  # the rest cannot be seen
    area = alt.Size("sds:Q", title=None).scale(domain=[0, 4], range=[0, 110])
    bubbles = alt.Chart().transform_calculate(sds="abs(datum.residual)").mark_circle(opacity=0.7)
    bubbles = bubbles.encode(
        year_axis(fits["year"]),
        alt.Y("size:Q", title="Size (mm)").scale(zero=False, nice=False, padding=6),
        colour_by("sign", _SIGN_COLOURS),
        area.legend(values=[1, 2, 4], labelExpr="datum.label + ' SD'", symbolFillColor=GREY),
    )
    chart = panels(bubbles, rows, width=330, height=220)
    return chart, "Standardised residuals of the sizes", "Patches of one colour show where the model misses."


def _retrospective(peels: pd.DataFrame, summary: pd.DataFrame) -> Drawn:
    rho = summary.set_index("quantity")["value"]
    names = {
        key: f"{name}: Mohn's rho is {rho[f'mohns_rho_{key}']:.2f}"
        for key, name in _ESTIMATES.items()
        if f"mohns_rho_{key}" in rho.dropna()
    }
    peels = peels.assign(ends=peels.groupby("peel")["year"].transform("max"))
    recent = peels[peels["year"] >= peels["ends"].min() - 20]
    rows = recent.melt(["year", "ends"], list(names), "panel").assign(panel=lambda rows: rows["panel"].map(names))
    colour = alt.Color("ends:O", title="Last year fitted").scale(scheme=alt.SchemeParams("viridis", extent=[1, 0]))
    base = alt.Chart().encode(year_axis(rows["year"]), alt.Y("value:Q", title=None), colour.legend(columns=10))
    ends = base.mark_circle(size=45, opacity=1).transform_filter(alt.datum.year == alt.datum.ends)
    chart = panels(base.mark_line() + ends, rows, columns=1, width=640, height=170).resolve_scale(y="independent")
    note = "Each line is a fit with later years' data removed."
    if failed := peels.loc[~peels["converged"], "ends"].unique().tolist():
        note += f" Not converged: {', '.join(map(str, failed))}."
    return chart, "Retrospective", note

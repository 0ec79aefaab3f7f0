"""A run's figures, from Python. The report's page feeds the same charts with the reader's choices."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd

from mse.reporting.charts import by_rule, curves
from mse.reporting.charts.theme import Chart, themed
from mse.reporting.charts.trade_offs import trade_off
from mse.reporting.summaries import sweeps
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from mse.reporting.summaries.paired import differences, margin_factor
from mse.reporting.summaries.rules import Shapes, reason_shares
from mse.reporting.summaries.years import LINES, QUANTITIES, Years, quantity_title, summarise_years

if TYPE_CHECKING:
    from mse.results import Results

MOST_NAMED = 6
"""With more lines than this, only the chosen rule's and the reference's are coloured."""
MOST_SHAPES = 24
MOST_DETAILED = 240
"""How many options get their years summarised."""

_Figures = Iterator[tuple[str, str, Chart]]
"""Each name, title and chart."""


def figures(
    results: "Results",
    *,
    case: int | None = None,
    rule: str | None = None,
    reference: str | None = None,
    metric: str = "tac_mean",
    against: str = "p_below_bmsy",
) -> dict[str, Chart]:
    """The report's figures as Altair charts, by name. Those that the run cannot give are left out.

    Args:
        results: a finished run.
        case: show the conditions of this case. The default is the first, or the first weighted one.
        rule: the rule whose years are drawn. The default is the reference.
        reference: the rule that the others are compared with. The default is the scenario's, or the first.
        metric: what the trade-off, the differences and the figures of a sweep show.
        against: the trade-off's horizontal axis.
    """
    run = Run(results)
    comparison = run.comparison(case)
    baseline = run.reference(comparison) if reference is None else run.option(comparison, reference)
    if baseline is None:
        return {}
    chosen = baseline if rule is None else run.option(comparison, rule)
    simulated = run.simulated(comparison)
    groups = (
        (comparison.label, _comparing(run, comparison, chosen, baseline, metric, against)),
        (simulated.label, _shapes(run, simulated, chosen, baseline)),
        (simulated.label, _over_years(run, simulated, chosen, baseline)),
        ("", _across_sweep(run, comparison, chosen, baseline, metric)),
    )
    return {name: themed(chart, title, subtitle) for subtitle, group in groups for name, title, chart in group}


def _comparing(run: Run, comparison: Comparison, chosen: Option, baseline: Option, metric: str, other: str) -> _Figures:
    options, measure = comparison.finished, run.measure(metric)
    rows = pd.DataFrame(
        [(o.label, bool(run.broken_limits(o)), o in (chosen, baseline)) for o in options],
        columns=["rule", "out", "chosen"],
    )
    for axis, name in (("x", other), ("y", metric)):
        values = run.values(options, name)
        rows[axis], rows[f"{axis}_sign"] = values["value"], run.measure(name).sign
        rows[f"{axis}_margin"] = margin_factor(comparison.replicates) * values["se"]
    chart = trade_off(rows, run.measure(other).title, measure.title, with_limits=bool(run.limits))
    yield "trade_off", "What each rule gains and gives up, with 95% intervals", chart
    if len(options) > 1:
        rows = differences(run, comparison, baseline, metric).dropna(subset="difference").assign(sign=measure.sign)
        rows = rows.sort_values("difference", ascending=measure.sign < 0)
        chart = by_rule.paired_differences(rows, measure.difference_title, has_direction=bool(measure.sign))
        yield "differences", f"Differences from {baseline.label}, with 95% intervals", chart


def _shapes(run: Run, comparison: Comparison, chosen: Option, baseline: Option) -> _Figures:
    shapes, options = Shapes(run), comparison.finished
    if len(options) > MOST_SHAPES:
        options = [option for option in options if option.label in (chosen.label, baseline.label)]
    tables = {o.label: shapes.table(rates) for o in options if (rates := shapes.rates(o)) is not None}
    if tables:
        top = pd.concat(tables.values())["rate"].max()
        panels = [curves.shape(rows.assign(top=top), label, legend=True) for label, rows in tables.items()]
        yield "shapes", "The share of mature males that each rule allows to be taken", _grid(panels, 3)


def _over_years(run: Run, comparison: Comparison, chosen: Option, baseline: Option) -> _Figures:
    named = (chosen.label, baseline.label)
    options = [o for n, o in enumerate(comparison.finished) if n < MOST_DETAILED or o.label in named]
    summaries = {option.label: years for option, years in summarise_years(run, options)}
    if not summaries:
        return
    yield "tac_limits", "What set the TAC", by_rule.reasons(reason_shares(summaries, "tac_limit"))
    yield "catch_limits", "What set the catch", by_rule.reasons(reason_shares(summaries, "catch_limit"))
    title = quantity_title(run, "tac")
    rows = pd.DataFrame([years.spreads["tac"] for years in summaries.values()], columns=[*LINES[:5], "mean"])
    rows["rule"] = list(summaries)
    rows["change"] = rows["rule"].map(run.values(options, "tac_aav").set_index("rule")["value"])
    yield "tac_spread", "Mean TAC, with the middle 50% and 90% of years", by_rule.spreads(rows, title, sized=True)
    rows = pd.concat(
        pd.DataFrame({"rule": label, "x": years.years, "y": years.fans["tac"][LINES.index("median")]})
        for label, years in summaries.items()
    )
    rows["named"] = rows["rule"].isin(named) | (len(summaries) <= MOST_NAMED)
    yield "tac_medians", "Median TAC under each rule", curves.lines(rows, "", title, "years")
    if chosen.label in summaries:
        other = summaries.get(baseline.label) if baseline.label != chosen.label else None
        yield from _one_rule(run, chosen.label, summaries[chosen.label], other, baseline.label)


def _one_rule(run: Run, label: str, years: Years, reference: Years | None, reference_label: str) -> _Figures:
    def panel(name: str) -> Chart:
        rows = pd.DataFrame(years.fans[name].T, columns=list(LINES)).assign(
            year=years.years,
            evaluated_from=years.evaluated_from,
            level=years.b35 if name == "mmb" else np.nan if name in QUANTITIES else 0,
            reference=reference.fans[name][LINES.index("median")] if reference and name in QUANTITIES else np.nan,
        )
        return curves.fan(rows, quantity_title(run, name))

    key = "median, middle 50% and 90%, and two replicates"
    dashed = f" (dashed: {reference_label})" if reference else ""
    yield "fans", f"{label}: {key}{dashed}", _grid([panel(name) for name in QUANTITIES], 2)
    if errors := [panel(name) for name in years.fans if name not in QUANTITIES]:
        yield "estimation_error", f"Estimation error under {label}: {key}", _grid(errors, 2)
    dots, path = (pd.DataFrame(part.T, columns=["stock", "fishing"]) for part in (years.kobe_dots, years.kobe_path))
    rows = pd.concat([dots, path.assign(year=years.years)])
    yield "kobe", f"{label}: the yearly median, and a sample of single years", curves.kobe(rows)


def _across_sweep(run: Run, comparison: Comparison, chosen: Option, baseline: Option, metric: str) -> _Figures:
    measure, worlds = run.measure(metric), sweeps.worlds(run)
    for key in sweeps.swept_keys(run):
        fixed, numeric = sweeps.held_fixed(comparison, key), sweeps.is_numeric(run, key)
        points = sweeps.points_along(run.comparisons, key)[fixed]
        rows = run.values([point.option for point in points], metric).rename(columns={"value": "y"})
        rows["margin"] = rows["se"] * [margin_factor(point.comparison.replicates) for point in points]
        rows["x"], rows["rule"] = [p.value if numeric else str(p.value) for p in points], [p.line for p in points]
        named = {point.line for point in points if point.option.label in (chosen.label, baseline.label)}
        rows["named"] = rows["rule"].isin(named) | (rows["rule"].nunique() <= MOST_NAMED)
        chart = curves.lines(rows, sweeps.key_title(key), measure.title, "numbers" if numeric else "names")
        title = f"{measure.heading} by {sweeps.key_title(key)}" + (f" ({fixed})" if fixed else "")
        yield "sweep_" + re.sub(r"\W+", "_", key), title, chart
    if len(worlds) > 1 and measure.sign:
        table = sweeps.worst_cases(run, metric).dropna()
        for name, column, title, rising in (
            ("worst_case", "worst", "Each rule's worst result in any operating model", measure.sign < 0),
            ("regret", "regret", "Each rule's largest shortfall from the best rule in one operating model", True),
        ):
            rows = table[["rule"]].assign(value=table[column], where=[worlds[n].label for n in table[f"{column}_in"]])
            axis = measure.title if column == "worst" else measure.difference_title
            yield name, title, by_rule.bars(rows.sort_values("value", ascending=rising), axis)


def _grid(panels: list[Chart], columns: int) -> Chart:
    return alt.ConcatChart(concat=panels, columns=columns)

"""A run's figures, from Python. The report's page feeds the same charts with the reader's choices."""

import re
from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd

from mse.io.stored_run import StoredRun
from mse.reporting.charts import by_rule, curves
from mse.reporting.charts.theme import Chart, themed
from mse.reporting.charts.trade_offs import trade_off
from mse.reporting.summaries import sweeps
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from mse.reporting.summaries.paired import differences, margin_factor
from mse.reporting.summaries.rules import Shapes, reason_shares
from mse.reporting.summaries.years import LINES, QUANTITIES, Years, quantity_title, summarise_years

MOST_NAMED = 6
"""With more lines than this, only the chosen rule's and the reference's are coloured."""
MOST_SHAPES = 24
MOST_DETAILED = 240
"""How many options get their years summarised."""

_Figures = Iterator[tuple[str, str, Chart]]
"""Each name, title and chart."""


def figures(
    results: StoredRun,
    *,
    case: int | None = None,
    rule: str | None = None,
    reference: str | None = None,
    metric: str | None = None,
    against: str | None = None,
) -> dict[str, Chart]:
    """The report's figures as Altair charts, by name. Those that the run cannot give are left out.

    Args:
        results: a finished run.
        case: show the conditions of this case. The default is the first, or the first weighted one.
        rule: the rule whose years are drawn. The default is the reference.
        reference: the rule that the others are compared with. The default is the scenario's, or the first.
        metric: what the trade-off, the differences and the figures of a sweep show. The default is the mean TAC,
            or the mean catch if some rule sets no TAC.
        against: the trade-off's horizontal axis. The default is `p_below_bmsy`, or without B35 `mmb_over_unfished`.
    """
    run = Run(results)
    comparison, metric, against = run.comparison(case), metric or run.headline.catch, against or run.headline.stock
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
    found = [(o, shapes.table(rates), len(rates) > 1) for o in options if (rates := shapes.rates(o)) is not None]
    if found:
        top = pd.concat(rows for _, rows, _ in found)["rate"].max()
        panels = [
            curves.shape(rows.assign(top=top), option.label, shapes.axis(option), by_females=has_females, legend=True)
            for option, rows, has_females in found
        ]
        yield "shapes", "How much fishing each rule allows, as the stock rises and falls", _grid(panels, 3)


def _over_years(run: Run, comparison: Comparison, chosen: Option, baseline: Option) -> _Figures:
    named = (chosen.label, baseline.label)
    options = [o for n, o in enumerate(comparison.finished) if n < MOST_DETAILED or o.label in named]
    summaries = {option.label: years for option, years in summarise_years(run, options)}
    if not summaries:
        return
    advice, taken, noun = ("TAC", "tac", "TAC") if run.sets_tacs else ("advice", "catch", "catch")
    yield "tac_limits", f"What set the {advice}", by_rule.reasons(reason_shares(summaries, "tac_limit"))
    yield "catch_limits", "What set the catch", by_rule.reasons(reason_shares(summaries, "catch_limit"))
    title = quantity_title(run, taken)
    rows = pd.DataFrame([years.spreads[taken] for years in summaries.values()], columns=[*LINES[:5], "mean"])
    rows["rule"] = list(summaries)
    rows["change"] = rows["rule"].map(run.values(options, run.headline.change).set_index("rule")["value"])
    chart = by_rule.spreads(rows, title, sized_by=run.measure(run.headline.change).title)
    yield f"{taken}_spread", f"Mean {noun}, with the middle 50% and 90% of years", chart
    rows = pd.concat(
        pd.DataFrame({"rule": label, "x": years.years, "y": years.fans[taken][LINES.index("median")]})
        for label, years in summaries.items()
    )
    rows["named"] = rows["rule"].isin(named) | (len(summaries) <= MOST_NAMED)
    yield f"{taken}_medians", f"Median {noun} under each rule", curves.lines(rows, "", title, "years")
    if chosen.label in summaries:
        other = summaries.get(baseline.label) if baseline.label != chosen.label else None
        yield from _one_rule(run, chosen.label, summaries[chosen.label], other, baseline.label)


def _one_rule(run: Run, label: str, years: Years, reference: Years | None, reference_label: str) -> _Figures:
    medians = {name: lines[LINES.index("median")] for name, lines in reference.fans.items()} if reference else {}

    def panel(name: str) -> Chart:
        rows = pd.DataFrame(years.fans[name].T, columns=list(LINES)).assign(
            year=years.years,
            evaluated_from=years.evaluated_from,
            level=years.b35 if name == "mmb" else np.nan if name in QUANTITIES else 0,
            reference=medians.get(name, np.nan) if name in QUANTITIES else np.nan,
        )
        return curves.fan(rows, quantity_title(run, name))

    key = "median, middle 50% and 90%, and two replicates"
    dashed = f" (dashed: {reference_label})" if reference else ""
    yield "fans", f"{label}: {key}{dashed}", _grid([panel(name) for name in years.spreads], 2)
    if errors := [panel(name) for name in years.fans if name not in QUANTITIES]:
        yield "estimation_error", f"Estimation error under {label}: {key}", _grid(errors, 2)
    if np.isnan(years.b35):
        return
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
        chart = curves.lines(rows, sweeps.key_title(run, key), measure.title, "numbers" if numeric else "names")
        title = f"{measure.heading} by {sweeps.key_title(run, key)}" + (f" ({fixed})" if fixed else "")
        yield "sweep_" + re.sub(r"\W+", "_", run.names[key]), title, chart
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

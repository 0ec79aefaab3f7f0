"""All that the page shows, as JSON. Nothing in it is kept by replicate, and every part has a ceiling."""

import base64
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from mse.metrics.doubts import unseen_events
from mse.reporting.charts.run import MOST_DETAILED, MOST_NAMED, MOST_SHAPES
from mse.reporting.charts.trade_offs import MOST_LABELS
from mse.reporting.summaries import findings, sweeps
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from mse.reporting.summaries.paired import Contributions, inseparable, margin_factor, paired_margins, values_in_median
from mse.reporting.summaries.rules import Shapes, reason_shares
from mse.reporting.summaries.years import ESTIMATES, LINES, QUANTITIES, REASONS, Years, quantity_title, summarise_years
from operating_models.arrays import Floats

_MOST_VALUES = 60_000
"""Options times metrics. The first set of conditions is always whole."""
_MOST_MARGINS = 100_000
_DIGITS = 9
"""Enough that the page and the terminal agree on which side of a limit a value is."""
_MISSING = 65535


def payload(run: Run) -> dict[str, Any]:
    shown = _within_budget(run)
    places = {comparison.label: place for place, comparison in enumerate(shown)}
    described = [_comparison(run, comparison) for comparison in shown]
    for comparison, entry in zip(shown, described, strict=True):
        entry["simulated"] = places.get(run.simulated(comparison).label)
    _add_pairs(run, shown, described)
    shapes = Shapes(run)
    held = _add_details(run, shapes, shown, described)
    warnings = findings.run_warnings(run)
    if len(shown) < len(run.comparisons):
        warnings.append(
            f"To stay small, this page holds {len(shown):,} of the {len(run.comparisons):,} sets of conditions. "
            "The worst cases cover them all, and so does metrics.csv."
        )
    return {
        "measures": [
            asdict(measure) | {"title": measure.title, "differenceTitle": measure.difference_title}
            for measure in run.measures.values()
        ],
        "limits": [
            limit._asdict() | {"value": _rounded(limit.value * run.measure(limit.metric).factor, _DIGITS)}
            for limit in run.limits
        ],
        "weights": list(run.results.scenario.get("report", {}).get("weights", {}).items()),
        "comparisons": described,
        "findings": findings.robustness(run) + unseen_events(run.results),
        "warnings": warnings,
        "headline": run.headline._asdict(),
        "advice": "TAC" if run.sets_tacs else "advice",
        "taken": "tac" if run.sets_tacs else "catch",
        "quantities": {name: quantity_title(run, name) for name in QUANTITIES if name in held},
        "estimates": {f"{name}_error": quantity_title(run, f"{name}_error") for name in ESTIMATES},
        "lines": LINES,
        "maleRatios": shapes.male_ratios,
        "females": shapes.females,
        "mostLabels": MOST_LABELS,
        "mostNamed": MOST_NAMED,
        "mostShapes": MOST_SHAPES,
        "mostDetailed": MOST_DETAILED,
        "sweeps": [_sweep(run, shown, key) for key in sweeps.swept_keys(run)],
        "worstCases": _worst_cases(run),
    }


def _within_budget(run: Run) -> list[Comparison]:
    first = run.comparisons[0]
    needed = (first.label, run.simulated(first).label)
    values = np.cumsum([len(comparison.options) * len(run.measures) for comparison in run.comparisons])
    return [c for c, total in zip(run.comparisons, values, strict=True) if total <= _MOST_VALUES or c.label in needed]


def _comparison(run: Run, comparison: Comparison) -> dict[str, Any]:
    options, reference = comparison.finished, run.reference(comparison)

    def by_metric(ending: str, digits: int) -> list[Any]:
        return [_rounded(run.stored(options, m.name + ending) * m.factor, digits) for m in run.measures.values()]

    return {
        "label": comparison.label,
        "whatWasRun": findings.what_was_run(run, comparison),
        "findings": findings.findings(run, comparison),
        "replicates": comparison.replicates,
        "marginFactor": _rounded(margin_factor(comparison.replicates), _DIGITS),
        "rules": [option.label for option in options],
        "descriptions": [run.simulated_case(option)["rules"][option.rule] for option in options],
        "failed": [option.label for option in comparison.options if option.failed],
        "reference": options.index(reference) if reference else 0,
        "values": by_metric("", _DIGITS),
        "errors": by_metric("_se", 3),
    }


def _add_pairs(run: Run, shown: list[Comparison], described: list[dict[str, Any]]) -> None:
    """`margins` is [metric, reference, option], for as many references as fit."""
    most = max(1, _MOST_MARGINS // max(1, len(run.measures) * sum(len(c.finished) for c in shown)))
    for entry in described:
        others = [place for place in range(len(entry["rules"])) if place != entry["reference"]]
        entry["references"] = sorted([entry["reference"], *others[: most - 1]]) if entry["rules"] else []
        entry["margins"] = []
    stored, deciding = Contributions(run, shown), {}
    for name, measure in run.measures.items():
        parts = stored.of(name)
        for comparison, entry, part in zip(shown, described, parts, strict=True):
            margins = paired_margins(part, entry["references"], values_in_median(run, comparison, name))
            entry["margins"].append(_rounded(margins * measure.factor, 4))
        if name in (run.headline.catch, run.headline.stock):
            deciding[name] = parts
    for place, (comparison, entry) in enumerate(zip(shown, described, strict=True)):
        pairs = inseparable([deciding[run.headline.catch][place], deciding[run.headline.stock][place]])
        entry["warnings"] = findings.comparison_warnings(run, comparison, pairs)


def _add_details(run: Run, shapes: Shapes, shown: list[Comparison], described: list[dict[str, Any]]) -> set[str]:
    """Shapes and years, for whole sets of conditions while they fit, or for the start of the first.

    Returns the quantities that any of them has.
    """
    detailed: list[tuple[dict[str, Any], Option]] = []
    for comparison, entry in zip(shown, described, strict=True):
        options = comparison.finished
        if not comparison.is_weighted and (not detailed or len(detailed) + len(options) <= MOST_DETAILED):
            chosen = [option for n, option in enumerate(options) if n < MOST_DETAILED or n == entry["reference"]]
            detailed += [(entry, option) for option in chosen]
            entry["details"] = []
    summaries = {option.row: years for option, years in summarise_years(run, [option for _, option in detailed])}
    for entry, option in detailed:
        rates, years = shapes.rates(option), summaries.get(option.row)
        shape = None if rates is None else {"lines": _packed(rates), "axis": shapes.axis(option)}
        entry["details"].append({"rule": option.label, "shape": shape, "years": years and _years(years)})
    for comparison, entry in zip(shown, described, strict=True):
        if these := {option.label: summaries[option.row] for option in comparison.finished if option.row in summaries}:
            entry["reasons"] = {column: _records(reason_shares(these, column)) for column in REASONS}
    return {name for years in summaries.values() for name in years.spreads}


def _years(years: Years) -> dict[str, Any]:
    return {
        "replicates": years.replicates,
        "first": int(years.years[0]),
        "step": int(years.years[1] - years.years[0]) if len(years.years) > 1 else 1,
        "evaluatedFrom": years.evaluated_from,
        "fans": {name: _packed(lines) for name, lines in years.fans.items()},
        "spreads": {name: _rounded(values, 4) for name, values in years.spreads.items()},
        "b35": _rounded(years.b35, _DIGITS),
        "kobePath": _packed(np.minimum(years.kobe_path, 100)),
        "kobeDots": _packed(np.minimum(years.kobe_dots, 100)),
        "kobeShares": _rounded(years.kobe_shares, 3),
    }


def _sweep(run: Run, shown: list[Comparison], key: str) -> dict[str, Any]:
    """A point is the place of its comparison, that of its option (-1 if it failed), its value and its line."""
    groups, numeric = sweeps.points_along(shown, key), sweeps.is_numeric(run, key)
    places = {option.row: place for comparison in shown for place, option in enumerate(comparison.finished)}
    comparisons = {id(comparison): place for place, comparison in enumerate(shown)}
    numbers = {fixed: number for number, fixed in enumerate(groups)}
    return {
        "title": sweeps.key_title(run, key),
        "along": "numbers" if numeric else "names",
        "groupOf": [numbers[sweeps.held_fixed(comparison, key)] for comparison in shown],
        "groups": [
            {
                "heldFixed": fixed,
                "points": [
                    [comparisons[id(at)], places.get(option.row, -1), value if numeric else str(value), line]
                    for at, option, value, line in points
                ],
            }
            for fixed, points in groups.items()
        ],
    }


def _worst_cases(run: Run) -> dict[str, Any] | None:
    worlds = sweeps.worlds(run)
    if len(worlds) < 2:
        return None
    tables = [sweeps.worst_cases(run, name) if measure.sign else None for name, measure in run.measures.items()]
    return {
        "worlds": [world.label for world in worlds],
        "rules": next(table for table in tables if table is not None)["rule"].tolist(),
        "byMetric": [
            None if table is None else {column: _rounded(table[column], 6) for column in table.columns.drop("rule")}
            for table in tables
        ],
    }


def _rounded(values: Any, digits: int) -> Any:
    """Numbers of any shape as JSON holds them: short, and null where they are missing."""
    if isinstance(values, float | int):
        short = float(f"{values:.{digits}g}")
        return None if not math.isfinite(short) else int(short) if short.is_integer() else short
    return [_rounded(value, digits) for value in (values if isinstance(values, list) else values.tolist())]


def _packed(lines: Floats) -> list[Any]:
    """Lines to draw, in two bytes a point: the lowest value, the step, the number of lines, and the codes."""
    known = np.isfinite(lines)
    low, high = (float(lines[known].min()), float(lines[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / (_MISSING - 1) or 1.0
    codes = np.where(known, np.rint((lines - low) / step), _MISSING).astype("<u2")
    return [low, step, len(lines), base64.b64encode(codes.tobytes()).decode()]


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.round(4).to_dict("records")

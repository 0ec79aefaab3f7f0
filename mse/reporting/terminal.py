"""A run's tables, for a terminal 80 columns wide."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.table import Table

from mse import run_layout
from mse.reporting.console import console, plain_table, say
from mse.reporting.summaries.comparisons import Run
from mse.results import Results
from mse.study.decision import Limit
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_METRICS_PER_TABLE = 7
_MOST_CASES = 12
_TITLES = {"conservation": "Conservation", "economic": "Economic", "own": "Your metrics"}


def show_results(results: Results) -> None:
    scenario = results.scenario
    say(scenario["title"] or results.folder.name, style="bold")
    if {"replicates", "years", "burn_in"} <= scenario.keys():
        say("{replicates:,} replicates of {years} years, the first {burn_in} left out.".format_map(scenario))
    shown, left_out = _cases_to_show(results)
    failed = {(failure["case"], failure["rule"]) for failure in results.provenance["failures"]}
    limits = Run(results).limits
    for case in shown:
        rows = results.metrics[results.metrics["case"] == case["case"]]
        if case["swept"]:
            say(f"\n{_heading(case, rows)}", style="bold")
        counted = [n for n, weight in zip(case.get("of_cases", ()), case.get("weights", ()), strict=True) if weight]
        lost = {rule for number, rule in failed if number in (case["case"], *counted)}
        for title, metrics in _tables(results.provenance["metrics"]):
            say("")
            console().print(_table(title, metrics, rows, lost, scenario["display_unit"]))
        if limits:
            say("")
            console().print(_limits_table(limits, results, rows, lost))
    if left_out:
        say(f"\n{left_out:,} more cases are in metrics.csv.")
    say("\nRisks are shares of years. 'Error' is the column's largest Monte Carlo error.")
    for note in notes(results):
        console().print(note)
    say(f"Results are in {results.folder}")
    if (report := results.folder / run_layout.REPORT).exists():
        say(f"The report is {report}")


def notes(results: Results) -> list[str]:
    """What the tables do not show and a reader must know."""
    found = [f"Warning: {warning}" for warning in results.provenance["warnings"]]
    for column, what in (
        ("p_tac_not_landed", "The OFL or a lack of crab kept the catch below the TAC"),
        ("p_estimator_failed", "Warning: the estimator failed and fell back"),
    ):
        if column not in results.metrics:
            continue
        worst = results.metrics.sort_values(column, kind="stable", na_position="first").iloc[-1]
        if worst[column] > 0:
            found.append(f"{what} in up to {100 * worst[column]:.2g}% of years ({worst['rule']}): see {column}.")
    return found


def show_replicate(years: pd.DataFrame) -> None:
    """One replicate's trajectory, in tonnes."""
    weights = {"mmb": "MMB", "mfb": "MFB", "ofl": "OFL", "tac": "TAC", "catch": "Catch"}
    first = years.iloc[0]
    rows = (
        [str(row["year"]), row["tac_limit"], row["catch_limit"], *(f"{row[column]:,.0f}" for column in weights)]
        for _, row in years.iterrows()
    )
    title = f"{first['rule']}, case {first['case']}, replicate {first['replicate']}: no failure. Weights in tonnes"
    console().print(plain_table(title, ["Year", "TAC set by", "Catch set by", *weights.values()], rows, text_columns=3))


def _cases_to_show(results: Results) -> tuple[list[dict[str, Any]], int]:
    """As many as can be read, and how many are left out. Of a large reference set, the weighted ones."""
    simulated, weighted = results.provenance["cases"], results.provenance["weighted_cases"]
    by_number = {case["case"]: case for case in simulated + weighted}
    cases = [by_number[number] for number in results.metrics["case"].unique()]
    shown = (weighted if weighted and len(cases) > _MOST_CASES else cases)[:_MOST_CASES]
    return shown, len(cases) - len(shown)


def _heading(case: dict[str, Any], rows: pd.DataFrame) -> str:
    heading = f"Case {case['case']}: " + ", ".join(f"{key} = {value}" for key, value in case["swept"].items())
    if "of_cases" in case:
        return f"{heading} (cases {case['of_cases'][0]} to {case['of_cases'][-1]} together)"
    return f"{heading} (weight {rows['weight'].iloc[0]:.3g})" if "weight" in rows else heading


def _tables(metrics: list[dict[str, Any]]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    for period in dict.fromkeys(metric["period"] for metric in metrics):
        for table, title in _TITLES.items():
            these = [metric for metric in metrics if (metric["table"], metric["period"]) == (table, period)]
            for start in range(0, len(these), _METRICS_PER_TABLE):
                when = "" if period is None else ", {} ({}-{})".format(period, *these[0]["years"])
                yield title + when, these[start : start + _METRICS_PER_TABLE]


def _table(title: str, metrics: list[dict[str, Any]], rows: pd.DataFrame, failed: set[str], unit: WeightUnit) -> Table:
    headings = [metric["heading"] + (f" ({unit})" if metric["unit"] == "t" else "") for metric in metrics]
    table = plain_table(
        title,
        ["Rule", *(textwrap.fill(heading, 9, break_long_words=False) for heading in headings)],
        (
            [row["rule"], *("failed" if row["rule"] in failed else _cell(row[m["name"]], m, unit) for m in metrics)]
            for _, row in rows.iterrows()
        ),
    )
    table.add_row("Error", *(_cell(rows[f"{m['name']}_se"].max(), m, unit) for m in metrics), style="dim")
    return table


def _limits_table(limits: list[Limit], results: Results, rows: pd.DataFrame, failed: set[str]) -> Table:
    metrics, unit = (
        {metric["name"]: metric for metric in results.provenance["metrics"]},
        results.scenario["display_unit"],
    )

    def amount(limit: Limit, value: float, digits: int) -> str:
        is_weight = metrics[limit.metric]["unit"] == "t"
        number = f"{float(f'{value / (TONNES_PER[unit] if is_weight else 1):.{digits}g}'):,.12g}"
        return "missing" if math.isnan(value) else f"{number} {unit}" if is_weight else number

    def breach(limit: Limit, value: float) -> str:
        digits = 4 if amount(limit, value, 4) != amount(limit, limit.value, 4) else 9
        return f"{limit.metric} is {amount(limit, value, digits)}"

    def verdict(row: "pd.Series[Any]") -> list[str]:
        broken = [breach(limit, row[limit.metric]) for limit in limits if not limit.is_met(row[limit.metric])]
        return ["failed", ""] if row["rule"] in failed else ["no" if broken else "yes", "\n".join(broken)]

    stated = (f"{each.metric} {each.side.replace('_', ' ')} {amount(each, each.value, 6)}" for each in limits)
    cells = ([row["rule"], *verdict(row)] for _, row in rows.iterrows())
    return plain_table(f"Limits: {'; '.join(stated)}", ["Rule", "Meets them", "Why not"], cells, text_columns=3)


def _cell(value: float, metric: dict[str, Any], unit: WeightUnit) -> str:
    if math.isnan(value):
        return "-"
    if metric["unit"] == "t":
        return f"{value / TONNES_PER[unit]:,.{2 if TONNES_PER[unit] > 1 else 0}f}"
    if metric["unit"] == "number":
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"

"""A run's tables, for a terminal 80 columns wide."""

import math
import textwrap
from typing import Any

import pandas as pd
from rich.table import Table

from mse.reporting.console import console, plain_table, say
from mse.results import Results
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_METRICS_PER_TABLE = 7


def show_results(results: Results) -> None:
    scenario = results.scenario
    say(scenario["title"] or results.folder.name, style="bold")
    if {"replicates", "years", "burn_in"} <= scenario.keys():
        say("{replicates:,} replicates of {years} years, the first {burn_in} left out.".format_map(scenario))
    for case in results.provenance["cases"]:
        rows = results.metrics[results.metrics["case"] == case["case"]]
        if case["swept"]:
            say(
                f"\nCase {case['case']}: " + ", ".join(f"{k} = {v}" for k, v in case["swept"].items()),
                style="bold",
            )
        for title in ("Conservation", "Economic"):
            metrics = [metric for metric in results.provenance["metrics"] if metric["table"] == title.lower()]
            for start in range(0, len(metrics), _METRICS_PER_TABLE):
                say("")
                console().print(
                    _table(title, metrics[start : start + _METRICS_PER_TABLE], rows, scenario["display_unit"])
                )
    say("\nRisks are shares of years. 'Error' is the column's largest Monte Carlo error.")
    for note in notes(results):
        console().print(note)
    say(f"Results are in {results.folder}")


def notes(results: Results) -> list[str]:
    """What the tables do not show and a reader must know."""
    found = [f"Warning: {warning}" for warning in results.provenance["warnings"]]
    for column, what in (
        ("p_tac_not_landed", "The OFL or a lack of crab kept the catch below the TAC"),
        ("p_estimator_failed", "Warning: the estimator failed and fell back"),
    ):
        worst = results.metrics.sort_values(column, kind="stable").iloc[-1]
        if worst[column] > 0:
            found.append(f"{what} in up to {100 * worst[column]:.2g}% of years ({worst['rule']}): see {column}.")
    return found


def _table(title: str, metrics: list[dict[str, Any]], rows: pd.DataFrame, unit: WeightUnit) -> Table:
    headings = [metric["heading"] + (f" ({unit})" if metric["unit"] == "t" else "") for metric in metrics]
    table = plain_table(
        title,
        ["Rule", *(textwrap.fill(heading, 9, break_long_words=False) for heading in headings)],
        ([row["rule"], *(_cell(row[m["name"]], m, unit) for m in metrics)] for _, row in rows.iterrows()),
    )
    table.add_row("Error", *(_cell(rows[f"{m['name']}_se"].max(), m, unit) for m in metrics), style="dim")
    return table


def _cell(value: float, metric: dict[str, Any], unit: WeightUnit) -> str:
    if math.isnan(value):
        return "-"
    if metric["unit"] == "t":
        return f"{value / TONNES_PER[unit]:,.{2 if TONNES_PER[unit] > 1 else 0}f}"
    return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"

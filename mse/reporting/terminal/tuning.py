"""A tuning's answers, for a terminal 80 columns wide."""

import math
from typing import Any

import pandas as pd

from mse.reporting.terminal.console import console, plain_table, say
from mse.tuning.answers import Tuning
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_ALSO_SHOWN = ("mfb_median", "catch_mean")


def show_tuning(tuning: Tuning) -> None:
    asked = tuning.provenance
    metrics, unit = {metric["name"]: metric for metric in asked["metrics"]}, asked["display_unit"]
    say(f"Tuning {asked['rule']}", style="bold")
    for stage in ("search", "confirmation"):
        say("{}: {replicates:,} replicates, seed {seed}.".format(stage.capitalize(), **asked[stage]))
    for number, labels in enumerate(asked["settings"], start=1):
        answer, goals, fresh, differences = (
            table[table["setting"] == number]
            for table in (tuning.answers, tuning.goals, tuning.confirmation, tuning.differences)
        )
        say("")
        if labels:
            say(", ".join(f"{key} = {value}" for key, value in labels.items()), style="bold")
        console().print(answer["statement"].iloc[0])
        cells = [
            [row["goal"], *(_figure(row, stage, metrics[row["metric"]], unit, True) for stage in ("search", "fresh"))]
            for _, row in goals.iterrows()
        ]
        say("")
        title = "Goals" if answer["outcome"].iloc[0] != "cannot be met" else "Goals, at the nearest values"
        console().print(plain_table(title, ["Goal", "Search", "Fresh replicates"], cells))
        say("")
        named = {*_ALSO_SHOWN, *goals["metric"]}
        shown = [m for m in metrics.values() if m["name"] in named or (m["table"] != "other" and m["period"] is None)]
        _show_metrics(fresh, differences, shown, unit)
    say("\nAfter +/- is the Monte Carlo error. A difference's is paired.")
    for warning in asked["warnings"]:
        console().print(f"Warning: {warning}")
    failed = tuning.confirmation["p_estimator_failed"].max()
    if failed > 0:
        console().print(f"Warning: the estimator failed and fell back in up to {100 * failed:.2g}% of years.")
    if tuning.folder:
        say(f"Results are in {tuning.folder}")


def _show_metrics(
    fresh: pd.DataFrame, differences: pd.DataFrame, metrics: list[dict[str, Any]], unit: WeightUnit
) -> None:
    columns = [row for table in (fresh.iloc[:1], differences) for _, row in table.iterrows()]
    cells = [
        [m["name"] + (f" ({unit})" if m["unit"] == "t" else ""), *(_figure(row, m["name"], m, unit) for row in columns)]
        for m in metrics
    ]
    headings = ["Metric", fresh["rule"].iloc[0], *(f"minus {row['minus']}" for row in columns[1:])]
    console().print(plain_table("On the fresh replicates", headings, cells))


def _figure(row: "pd.Series[Any]", column: str, metric: dict[str, Any], unit: WeightUnit, named: bool = False) -> str:
    """A value and its error, to the error's second digit."""
    per = TONNES_PER[unit] if metric["unit"] == "t" else 1
    value, error = row[column] / per, row[f"{column}_se"] / per
    if math.isnan(value):
        return "-"
    size = error if error > 1e-9 * abs(value) else abs(value) / 100
    digits = min(max(1 - math.floor(math.log10(size)), 0), 6) if size > 0 else 0
    return f"{value:,.{digits}f} +/- {error:,.{digits}f}" + (f" {unit}" if named and metric["unit"] == "t" else "")

"""A comparison of two runs, for a terminal 80 columns wide."""

import math
import textwrap
from typing import Any

import pandas as pd

from mse.comparison.differences import BEYOND, NO_ERROR, Differences
from mse.comparison.matching import describe
from mse.reporting.terminal.console import console, plain_table, say
from mse.tables.writers import decimal_places
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_MOST_ROWS = 60
_MOST_NAMES = 8
_HASH_DIGITS = 12
_LONGEST_VALUE = 100


def show_comparison(comparison: Differences, *, everything: bool = False) -> None:
    for name, run in (("A", comparison.a), ("B", comparison.b)):
        say(f"{name}: {run.folder}", style="bold")
    _show_settings(comparison.settings, everything)
    rows = comparison.metrics
    if not everything:
        in_one_run = rows["a"].isna() != rows["b"].isna()
        rows = rows[rows["verdict"].isin([BEYOND, NO_ERROR]) | (in_one_run & ~_whole_row_missing(rows))]
    shown = rows if everything else rows.head(_MOST_ROWS)
    _show_metrics(comparison, shown)
    say("")
    if len(rows) > len(shown):
        console().print(f"{len(rows) - len(shown):,} more differ. Add --all, or choose with --rules and --metrics.")
    for (kind, reason), names in comparison.left_out.groupby(["kind", "reason"], sort=False)["name"]:
        listed = list(names if everything else names[:_MOST_NAMES])
        more = f"; and {len(names) - len(listed):,} more" if len(names) > len(listed) else ""
        console().print(f"Not compared, {kind}{'s' * (len(names) > 1)} {reason}: {'; '.join(listed)}{more}.")
    console().print(comparison.summary)
    for warning in comparison.warnings:
        console().print(f"Warning: {warning}")


def _whole_row_missing(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Where a rule failed, which one warning says better than a row for each metric."""
    return rows.groupby(["case_a", "case_b", "rule"])["difference"].transform("count") == 0


def _show_settings(settings: pd.DataFrame, everything: bool) -> None:
    say("")
    if settings.empty:
        say("The settings, files and versions are the same.")
        return

    def cell(kind: str, value: str) -> str:
        if not isinstance(value, str):
            return "-"
        if kind == "file":
            return value[:_HASH_DIGITS]
        return value if everything or len(value) <= _LONGEST_VALUE else value[: _LONGEST_VALUE - 3] + "..."

    shown = settings if everything else settings.head(_MOST_ROWS)
    endings = {"setting": "", "file": " (hash)", "version": " (version)"}
    rows = ([name + endings[kind], cell(kind, a), cell(kind, b)] for kind, name, a, b in shown.to_numpy())
    console().print(plain_table("Settings, files and versions that differ", ["", "A", "B"], rows, text_columns=3))
    if len(settings) > len(shown):
        say(f"{len(settings) - len(shown):,} more differ. Add --all to see them.")


def _show_metrics(comparison: Differences, rows: pd.DataFrame) -> None:
    unit = comparison.a.scenario["display_unit"]
    metrics = {metric["name"]: metric for metric in comparison.a.provenance["metrics"]}
    rows = rows.assign(period=[metrics[name]["period"] or "" for name in rows["metric"]])
    in_a, in_b = (run.provenance["cases"][0]["swept"] for run in (comparison.a, comparison.b))
    swept = {key: ("A's " if key not in in_b else "B's " if key not in in_a else "") + key for key in in_a | in_b}
    for _, of_case in rows.groupby(["case_a", "case_b"], sort=False):
        if swept:
            console().print("\n" + describe({name: of_case[key].iloc[0] for key, name in swept.items()}), style="bold")
        for (rule, period), of_rule in of_case.groupby(["rule", "period"], sort=False):
            cells = (_cells(row, metrics[row["metric"]], unit) for row in of_rule.to_dict("records"))
            title = textwrap.fill(f"{rule}, in the period {period}" if period else str(rule), 78)
            say("")
            console().print(plain_table(title, ["Metric", "A", "B", "B - A", "SE", "B is"], cells))


def _cells(row: dict[Any, Any], metric: dict[str, Any], unit: WeightUnit) -> list[str]:
    name = metric["name"].removesuffix(f"_{metric['period']}") if metric["period"] else metric["name"]
    name, scale = (f"{name} ({unit})", TONNES_PER[unit]) if metric["unit"] == "t" else (name, 1)
    a, b, difference, error = (row[column] / scale for column in ("a", "b", "difference", "difference_se"))
    size = max((abs(value) for value in (a, b) if not math.isnan(value)), default=0)
    places = max(decimal_places(size, 3), min(decimal_places(difference, 2), decimal_places(size, 7)))

    def number(value: float, sign: str = "") -> str:
        return "-" if math.isnan(value) else f"{value:{sign},.{places}f}"

    direction = "higher" if difference > 0 else "lower"
    verdict = row["verdict"] if row["verdict"] != BEYOND else direction if pd.isna(row["b_is"]) else row["b_is"]
    return [name, number(a), number(b), number(difference, "+" if difference else ""), number(error), verdict]

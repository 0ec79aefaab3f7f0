"""A run's tables, for a terminal 80 columns wide."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from rich.table import Table

from mse.io import run_layout
from mse.io.stored_run import StoredRun
from mse.metrics.doubts import doubts, unseen_events
from mse.reporting.summaries.comparisons import Run
from mse.reporting.summaries.labels import setting_name
from mse.reporting.terminal.console import console, plain_table, say
from mse.study.decision import Limit
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_WIDTH, _WIDEST_LABEL = 80, 20
_MOST_CASES, _MOST_ROWS, _MOST_KEYS = 12, 60, 4
_TITLES = {"conservation": "Conservation", "economic": "Economic", "own": "Your metrics"}


class _Block(NamedTuple):
    """Rows of the metrics that stand in one table."""

    heading: str
    labels: list[tuple[str, list[str]]]
    """The columns that tell the rows apart."""
    rows: pd.DataFrame
    failed: list[bool]


def show_results(results: StoredRun) -> None:
    scenario = results.scenario
    say(scenario["title"] or results.folder.name, style="bold")
    if {"replicates", "years", "burn_in"} <= scenario.keys():
        say("{replicates:,} replicates of {years} years, the first {burn_in} left out.".format_map(scenario))
    if "stock" in scenario and "stock" not in results.metrics:
        say(f"Stock: {scenario['stock']}.")
    run = Run(results)
    blocks, left_out = _blocks(run)
    for block in blocks:
        if block.heading:
            say(f"\n{block.heading}", style="bold")
        for title, metrics in _groups(results.provenance["metrics"]):
            for table in _tables(title, metrics, block, scenario["display_unit"]):
                say("")
                console().print(table)
        if run.limits:
            say("")
            console().print(_limits_table(run.limits, results, block))
    if left_out:
        say(f"\n{left_out:,} more cases are in metrics.csv.")
    say("\nRisks are shares of years. 'Error' is the column's largest Monte Carlo error.")
    for note in notes(results):
        console().print(note)
    say(f"Results are in {results.folder}")
    if (report := results.folder / run_layout.REPORT).exists():
        say(f"The report is {report}")


def notes(results: StoredRun) -> list[str]:
    """What the tables do not show and a reader must know."""
    found = [f"Warning: {warning}" for warning in (*results.provenance["warnings"], *doubts(results))]
    found += unseen_events(results)
    shares = results.metrics.reindex(columns=["p_tac_not_landed", "p_stopped_by_ofl", "p_estimator_failed"])
    short_of_crab = shares.p_tac_not_landed - shares.p_stopped_by_ofl.fillna(0)
    for column, share, what in (
        ("p_stopped_by_ofl", shares.p_stopped_by_ofl, "The OFL stopped the fleet short of its advice"),
        ("p_tac_not_landed", short_of_crab, "A lack of crab kept the catch below the TAC"),
        ("p_estimator_failed", shares.p_estimator_failed, "Warning: the estimator failed and fell back"),
    ):
        if share.max() > 1e-9:
            percent, rule = float(f"{100 * share.max():.2g}"), results.metrics["rule"].iloc[int(share.argmax())]
            found.append(f"{what} in up to {percent:g}% of years ({rule}): see {column}.")
    return found


def show_replicate(years: pd.DataFrame) -> None:
    """One replicate's trajectory, in tonnes."""
    first, sets_tac = years.iloc[0], years["tac"].notna().any()
    named = {"mmb": "MMB", "mfb": "MFB", "legal_biomass": "Legal", "ofl": "OFL", "tac": "TAC", "catch": "Catch"}
    weights = {column: name for column, name in named.items() if column in years and years[column].notna().any()}
    rows = (
        [str(row["year"]), row["tac_limit"], row["catch_limit"], *(f"{row[column]:,.0f}" for column in weights)]
        + ([] if sets_tac else [f"{row['capture_rate']:.3f}"])
        for _, row in years.iterrows()
    )
    headings = ["Year", f"{'TAC' if sets_tac else 'Advice'} set by", "Catch set by", *weights.values()]
    title = f"{first['rule']}, case {first['case']}, replicate {first['replicate']}: no failure. Weights in tonnes"
    console().print(plain_table(title, headings + ([] if sets_tac else ["Capture rate"]), rows, text_columns=3))


def _blocks(run: Run) -> tuple[list[_Block], int]:
    """A block for each case, or one for all the cases of a lone rule; and how many cases are left out.

    Of a large reference set, the weighted cases are shown.
    """
    table, provenance = run.results.metrics, run.results.provenance
    weighted = provenance["weighted_cases"]
    by_number = {case["case"]: case for case in provenance["cases"] + weighted}
    cases = [by_number[number] for number in table["case"].unique()]
    lone_rule = len(cases) > 1 and table["rule"].nunique() == 1 and len(run.names) <= _MOST_KEYS
    most = _MOST_ROWS if lone_rule else _MOST_CASES
    shown = (weighted if weighted and len(cases) > most else cases)[:most]
    failures = {(failure["case"], failure["rule"]) for failure in provenance["failures"]}

    def block(heading: str, rows: pd.DataFrame, labels: list[tuple[str, list[str]]]) -> _Block:
        lost = [
            any((number, rule) in failures for number in _counted(by_number[case]))
            for case, rule in zip(rows["case"], rows["rule"], strict=True)
        ]
        return _Block(heading, labels, rows, lost)

    if lone_rule:
        rows = table[table["case"].isin([case["case"] for case in shown])]
        labels = [("Case", [str(case["case"]) for case in shown])] + [
            (setting_name(key, run.names).replace("_", " "), [str(case["swept"][key]) for case in shown])
            for key in run.names
        ]
        labels += [("weight", [f"{weight:.3g}" for weight in rows["weight"]])] if "weight" in rows else []
        return [block(f"Rule: {table['rule'].iloc[0]}", rows, labels)], len(cases) - len(shown)
    parts = ((case, table[table["case"] == case["case"]]) for case in shown)
    blocks = [block(_heading(case, rows, run.names), rows, [("Rule", list(rows["rule"]))]) for case, rows in parts]
    return blocks, len(cases) - len(shown)


def _counted(case: dict[str, Any]) -> list[int]:
    """The simulated cases that its figures rest on."""
    numbers, weights = case.get("of_cases", [case["case"]]), case.get("weights", [1])
    return [number for number, weight in zip(numbers, weights, strict=True) if weight]


def _heading(case: dict[str, Any], rows: pd.DataFrame, names: dict[str, str]) -> str:
    if not case["swept"]:
        return ""
    heading = f"Case {case['case']}: " + ", ".join(f"{names[key]} = {value}" for key, value in case["swept"].items())
    if "of_cases" in case:
        return f"{heading} (cases {case['of_cases'][0]} to {case['of_cases'][-1]} together)"
    return f"{heading} (weight {rows['weight'].iloc[0]:.3g})" if "weight" in rows else heading


def _groups(metrics: list[dict[str, Any]]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    for period in dict.fromkeys(metric["period"] for metric in metrics):
        for table, title in _TITLES.items():
            if these := [metric for metric in metrics if (metric["table"], metric["period"]) == (table, period)]:
                yield title + ("" if period is None else ", {} ({}-{})".format(period, *these[0]["years"])), these


def _tables(title: str, metrics: list[dict[str, Any]], block: _Block, unit: WeightUnit) -> Iterator[Table]:
    """As few as hold these metrics within the width. Each column is its heading, its cells and its error."""
    labels = [
        [_wrapped(heading), *cells, "" if place else "Error"] for place, (heading, cells) in enumerate(block.labels)
    ]
    columns = [
        [
            _wrapped(m["heading"] + (f" ({unit})" if m["unit"] == "t" else "")),
            *(
                "failed" if lost else _cell(v, m, unit)
                for v, lost in zip(block.rows[m["name"]], block.failed, strict=True)
            ),
            _cell(block.rows[f"{m['name']}_se"].max(), m, unit),
        ]
        for m in metrics
    ]
    room = _WIDTH + 2 - sum(min(_width(column), _WIDEST_LABEL) for column in labels)
    for size in (math.ceil(len(columns) / count) for count in range(1, len(columns) + 1)):
        parts = [columns[start : start + size] for start in range(0, len(columns), size)]
        if all(sum(map(_width, part)) <= room for part in parts):
            break
    for part in parts:
        headings, *rows, errors = zip(*labels, *part, strict=True)
        table = plain_table(title, headings, rows, text_columns=len(labels))
        table.add_row(*errors, style="dim")
        yield table


def _wrapped(heading: str) -> str:
    return textwrap.fill(heading, 9, break_long_words=False)


def _width(column: list[str]) -> int:
    """With the gap after it."""
    return 2 + max(len(line) for cell in column for line in cell.split("\n"))


def _limits_table(limits: list[Limit], results: StoredRun, block: _Block) -> Table:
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

    def verdict(row: "pd.Series[Any]", failed: bool) -> list[str]:
        broken = [breach(limit, row[limit.metric]) for limit in limits if not limit.is_met(row[limit.metric])]
        return ["failed", ""] if failed else ["no" if broken else "yes", "\n".join(broken)]

    stated = (f"{each.metric} {each.side.replace('_', ' ')} {amount(each, each.value, 6)}" for each in limits)
    cells = (
        [*(names[place] for _, names in block.labels), *verdict(block.rows.iloc[place], failed)]
        for place, failed in enumerate(block.failed)
    )
    headings = [*(_wrapped(heading) for heading, _ in block.labels), "Meets them", "Why not"]
    return plain_table(f"Limits: {'; '.join(stated)}", headings, cells, text_columns=len(headings))


def _cell(value: float, metric: dict[str, Any], unit: WeightUnit) -> str:
    if math.isnan(value):
        return "-"
    if metric["unit"] == "t":
        return f"{value / TONNES_PER[unit]:,.{2 if TONNES_PER[unit] > 1 else int(0 < value < 10)}f}"
    if metric["unit"] == "number":
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"

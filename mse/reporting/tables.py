"""Results as tables under plain headings, for exports and notebooks."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from mse.io.stored_run import StoredRun
from mse.reporting.summaries.labels import measures_of, short_names
from mse.tables.writers import rounded

_MOST_ROWS = 30


def headed_tables(results: StoredRun) -> dict[str, pd.DataFrame]:
    """One for each group of metrics and each period, with the report's headings and units."""
    rows, metrics = results.metrics, results.provenance["metrics"]
    names = short_names(results.provenance["cases"][0]["swept"])
    labels = rows.loc[:, :"rule"].rename(columns=names | {"rule": "Rule", "operating_model": "Operating model"})
    tables: dict[str, dict[Any, Any]] = {}
    for metric, measure in zip(metrics, measures_of(metrics, results.scenario["display_unit"]).values(), strict=True):
        columns = tables.setdefault("_".join(filter(None, [metric["table"], metric["period"]])), dict(labels.items()))
        heading = measure.title
        if heading in columns:  # a user's headings need not be unique
            heading += f" [{measure.name}]"
        columns[heading] = rows[measure.name] * measure.factor
        columns[f"{heading} SE"] = rows[f"{measure.name}_se"] * measure.factor
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def definitions(results: StoredRun) -> pd.DataFrame:
    """The `unit` is that of `metrics`. A heading names its own."""
    metrics = results.provenance["metrics"]
    headings = [measure.title for measure in measures_of(metrics, results.scenario["display_unit"]).values()]
    table = pd.DataFrame(metrics).rename(columns={"name": "metric"}).assign(heading=headings)
    return table[["metric", "unit", "heading", "description", "better"]]


def what_was_run(results: StoredRun) -> str:
    scenario = results.scenario
    size = ""
    if {"replicates", "years", "burn_in"} <= scenario.keys() - scenario.get("sweep", {}).keys():
        size = "{replicates:,} replicates of {years} years, the first {burn_in} left out. ".format_map(scenario)
    return size + "Each figure has its Monte Carlo standard error after the ±."


def overview(
    title: str, sentences: Sequence[str], tables: Mapping[str, pd.DataFrame], warnings: Sequence[str], hint: str
) -> str:
    """HTML of a bounded size, in which all that is given stays text."""
    parts = [f"<h3>{escape(title)}</h3>", *(f"<p>{escape(sentence)}</p>" for sentence in sentences)]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    for heading, table in tables.items():
        if len(table):
            part = f" (the first {_MOST_ROWS} of {len(table):,} rows)" if len(table) > _MOST_ROWS else ""
            parts += [
                f"<h4>{escape(heading)}{part}</h4>",
                rounded(table.head(_MOST_ROWS)).to_html(index=False, border=0),
            ]
    parts.append(f"<p><small>{escape(hint)}</small></p>")
    # Without these classes, a notebook would typeset what lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

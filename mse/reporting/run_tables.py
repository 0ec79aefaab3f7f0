"""A run's tables under plain headings, for exports and notebooks."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from operating_models.inputs.weights import TONNES_PER

if TYPE_CHECKING:
    from mse.results import Results


def headed_tables(results: "Results") -> dict[str, pd.DataFrame]:
    """One for each group of metrics and each period, in the scenario's display unit."""
    rows, unit = results.metrics, results.scenario["display_unit"]
    labels = rows.loc[:, :"rule"].rename(columns={"rule": "Rule", "operating_model": "Operating model"})
    tables: dict[str, dict[Any, Any]] = {}
    for metric in results.provenance["metrics"]:
        name = "_".join(filter(None, [metric["table"], metric["period"]]))
        columns = tables.setdefault(name, dict(labels.items()))
        heading, scale = metric["heading"], 1.0
        if metric["unit"] == "t":
            heading, scale = f"{heading} ({unit})", TONNES_PER[unit]
        elif metric["unit"] == "probability":
            heading += " (share of years)" if metric["table"] != "own" else ""
        if heading in columns:  # a user's headings need not be unique
            heading += f" [{metric['name']}]"
        columns |= {heading: rows[metric["name"]] / scale, f"{heading} SE": rows[f"{metric['name']}_se"] / scale}
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def definitions(results: "Results") -> pd.DataFrame:
    table = pd.DataFrame(results.provenance["metrics"]).rename(columns={"name": "metric"})
    years = [f"{span[0]} to {span[1]}" if isinstance(span, list) else "after the burn-in" for span in table["years"]]
    return table[["metric", "heading", "description", "unit", "better"]].assign(years=years)


def warnings(results: "Results") -> list[str]:
    found = list(results.provenance["warnings"])
    if failed := list(results.failures["rule"].unique()):
        found.append(f"{', '.join(failed)} failed, and the figures are blank in the cases where that happened.")
    if (worst := results.metrics["p_estimator_failed"].max()) > 0:
        found.append(f"The estimator failed and fell back in up to {100 * worst:.2g}% of years.")
    return found


def what_was_run(results: "Results") -> str:
    scenario = results.scenario
    size = ""
    if {"replicates", "years", "burn_in"} <= scenario.keys() - scenario.get("sweep", {}).keys():
        size = "{replicates:,} replicates of {years} years, the first {burn_in} left out. ".format_map(scenario)
    return size + "Each figure has its Monte Carlo standard error after the ±."

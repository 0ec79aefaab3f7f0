"""A stock's tables, for the terminal."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from mse.reporting.terminal.console import console, plain_table, say
from operating_models.summary import StockSummary, main_columns

if TYPE_CHECKING:
    from mse.assessment.results import AssessmentSummary

_YEARS_SHOWN = 10
_HISTORY = {
    "mmb": "MMB (t)",
    "mfb": "MFB (t)",
    "legal_biomass": "Legal (t)",
    "production": "Production (t)",
    "recruits": "Recruits (million)",
    "catch": "Catch (t)",
}


def show_stock(tables: StockSummary) -> None:
    say(f"{tables.title}\n", style="bold")
    say("The year", style="bold")
    for number, event in enumerate(tables.year, start=1):
        say(textwrap.fill(event, console().width, initial_indent=f"{number:>3}. ", subsequent_indent=" " * 5))
    say("")
    recent = tables.history.tail(_YEARS_SHOWN)
    decimals = {name: 0 if recent[name].abs().max() >= 100 else 2 for name in main_columns(tables)}
    rows = (
        [
            str(year["year"]),
            *("-" if math.isnan(year[name]) else f"{year[name]:,.{n}f}" for name, n in decimals.items()),
        ]
        for year in recent.to_dict("records")
    )
    console().print(plain_table("The last years", ["Year", *(_HISTORY[name] for name in decimals)], rows))
    say("")
    points = ([name, unit, _number(name, value)] for name, value, unit in tables.reference_points.to_numpy())
    console().print(plain_table("Reference points", ["Quantity", "Unit", "Value"], points, text_columns=2))
    for warning in tables.warnings:
        console().print(f"Warning: {warning}")


def show_assessment(fitted: "AssessmentSummary") -> None:
    likelihood = ([name, f"{value:,.1f}"] for name, value in fitted.likelihood.to_numpy())
    at_bounds = fitted.parameters[fitted.parameters.at_bound != ""][["parameter", "at_bound", "estimate"]]
    bounds = [[name, side, _number(name, value)] for name, side, value in at_bounds.to_numpy()]
    summary = ([name, unit, _number(name, value)] for name, value, unit in fitted.summary.to_numpy())
    for table in (
        plain_table("Negative log-likelihood", ["Component", "Value"], likelihood),
        plain_table("Parameters at a bound", ["Parameter", "Bound", "Value"], bounds, text_columns=2),
        plain_table("The fit", ["Quantity", "Unit", "Value"], summary, text_columns=2),
    ):
        if table.row_count:
            console().print(table)
            say("")
    show_stock(fitted)


def say_where(out: Path | None) -> None:
    say(f"\nThe full results are in {out}" if out else "\nAdd --out DIR to save the full tables, and figures.")


def _number(name: str, value: float) -> str:
    return f"{value:.0f}" if name == "year" else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"

"""What `mse check` and `mse tac` print."""

import math
import textwrap
from itertools import takewhile
from numbers import Real
from typing import Any

import pandas as pd

from hcrs.advice import CONTROLS
from hcrs.status import ABUNDANCES, COUNTS, WEIGHTS
from mse.checks.checker import CheckResults
from mse.reporting.terminal.console import console, plain_table, say
from operating_models.inputs.weights import TONNES_PER

_STYLES = {"passed": "green", "failed": "bold red"}
_IN_A_SERIES = {
    "year": "Year",
    "row": "Row",
    "male_ratio": "Male ratio",
    "female_ratio": "Female ratio",
    "index_ratio": "Index ratio",
    "rate": "Rate",
    "before_limits": "Before limits",
    "catch_in_crab": "Crab",
    "exploitation_rate": "Exploitation rate",
    "effort": "Effort",
    "tac": "TAC",
    "tac_million_lb": "TAC (M lb)",
    "reason": "Set by",
}


def show_checks(results: CheckResults) -> None:
    say(f"Checks of {results.rule}\n", style="bold")
    for name, outcome, detail in results.checks.to_numpy().tolist():
        say(f"{outcome.upper() if outcome == 'failed' else outcome:<8}{name}", style=_STYLES.get(outcome))
        for line in detail.splitlines():
            # A Status stays on one line, so that it can be copied.
            whole = "Status(" in line or line.startswith(" ")
            say(textwrap.indent(line if whole else textwrap.fill(line, max(console().width - 10, 40)), " " * 10))
    counts = results.checks["outcome"].value_counts()
    say(
        "\n"
        + ", ".join(f"{counts[each]} {each}" for each in ("failed", "passed", "skipped", "waived") if each in counts)
    )


def show_tacs(rule: str, tacs: pd.DataFrame) -> None:
    """One season down the page with all its figures, or a series across it."""
    own = list(takewhile(lambda name: name != "reason", tacs.columns))
    control = next(control for control in CONTROLS if control in own)
    advised = CONTROLS[control].name
    weights = {*WEIGHTS}
    if control == "tac":
        weights |= {"before_limits", "tac", *(name for name in own if name.startswith("limit_"))}
    if len(tacs) > 1:
        tacs = tacs if "year" in tacs else tacs.assign(row=range(1, len(tacs) + 1))
        shown = [name for name in _IN_A_SERIES if name in (*own, "reason") or (name == "row" and "year" not in tacs)]
        rows = [[_figure(name, row[name], weights) for name in shown] for row in tacs.to_dict("records")]
        headings = [_IN_A_SERIES[name] + " (t)" * (name in weights) for name in shown]
        table = plain_table(f"The {advised}s of {rule}", headings, rows, text_columns=0)
        table.columns[-1].justify, table.columns[-1].no_wrap = "left", True
        console().print(table)
        return
    season: dict[Any, Any] = tacs.to_dict("records")[0]
    rows = [
        [name, _figure(name, season[name], weights)]
        + (["t", _pounds(season[name])] if name in weights else ["million"] if name in ABUNDANCES else [])
        for name in own
        if name != "tac_million_lb"
    ]
    table = plain_table(f"The working of {rule}", [""] * 4, rows)
    table.show_header = False
    console().print(table)
    amount = _figure(control, season[control], weights)
    if control == "tac":
        amount += f" t ({_pounds(season[control])})"
    say(f"\n{_IN_A_SERIES[control]}: {amount}, set by {season['reason']}", style="bold")


def _pounds(tonnes: float) -> str:
    return f"{tonnes / TONNES_PER['million lb']:,.3f} million lb"


def _figure(column: str, value: Any, weights: set[str]) -> str:
    if not isinstance(value, Real) or column in (*COUNTS, "row"):
        return str(value)
    if math.isnan(value):
        return ""
    decimals = 1 if column in weights else {"tac_million_lb": 3, "catch_in_crab": 0}.get(column, 4)
    return f"{value:,.{decimals}f}"

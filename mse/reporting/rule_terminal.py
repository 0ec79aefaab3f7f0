"""What `mse check` and `mse tac` print."""

import math
import textwrap
from itertools import takewhile
from numbers import Real
from typing import Any

import pandas as pd

from hcrs.status import COUNTS, WEIGHTS
from mse.reporting.console import console, plain_table, say
from mse.testing.checking import CheckResults
from operating_models.inputs.weights import TONNES_PER

_STYLES = {"passed": "green", "failed": "bold red"}
_IN_A_SERIES = {
    "year": "Year",
    "row": "Row",
    "male_ratio": "Male ratio",
    "female_ratio": "Female ratio",
    "rate": "Rate",
    "before_limits": "Before limits (t)",
    "tac": "TAC (t)",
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
    if len(tacs) > 1:
        tacs = tacs if "year" in tacs else tacs.assign(row=range(1, len(tacs) + 1))
        shown = [name for name in _IN_A_SERIES if name in tacs]
        rows = [list(map(_figure, shown, values)) for values in tacs[shown].to_numpy(dtype=object).tolist()]
        table = plain_table(f"The TACs of {rule}", [_IN_A_SERIES[name] for name in shown], rows, text_columns=0)
        table.columns[-1].justify, table.columns[-1].no_wrap = "left", True
        console().print(table)
        return
    season: dict[Any, Any] = tacs.to_dict("records")[0]
    rows = [
        [name, _figure(name, season[name]), *(["t", _pounds(season[name])] if _is_weight(name) else [])]
        for name in takewhile(lambda name: name != "tac_million_lb", season)
    ]
    table = plain_table(f"The working of {rule}", [""] * 4, rows)
    table.show_header = False
    console().print(table)
    tac = season["tac"]
    say(f"\nTAC: {_figure('tac', tac)} t ({_pounds(tac)}), set by {season['reason']}", style="bold")


def _is_weight(column: str) -> bool:
    return column in (*WEIGHTS, "before_limits", "tac") or column.startswith("limit_")


def _pounds(tonnes: float) -> str:
    return f"{tonnes / TONNES_PER['million lb']:,.3f} million lb"


def _figure(column: str, value: Any) -> str:
    if not isinstance(value, Real) or column in (*COUNTS, "row"):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.1f}" if _is_weight(column) else f"{value:,.3f}" if column == "tac_million_lb" else f"{value:,.4f}"

"""Decision tables: inputs, and the TACs that someone worked out for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hcrs.advice import CONTROLS
from hcrs.rule import Rule
from mse.checks.status_tables import StatusTable
from mse.probes.findings import Finding, amount_text, status_text
from mse.tables.headings import find_weight_column
from mse.tables.reader import Table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import TONNES_PER

_SHOWN = 10


def decision_table(rule: Rule, source: str | Path | pd.DataFrame) -> Finding:
    control = rule.control
    headings = (f"expected_{control}", control, "expected")
    statuses = StatusTable(source, also_expected=headings)
    table = statuses.table
    found = _tacs(table, headings) if control == "tac" else _plain_numbers(table, headings)
    if found is None:
        raise InputError(
            f"{table.name}: there is no column '{control}'. Add the expected {CONTROLS[control].name}s; "
            f"it has: {', '.join(table.columns)}."
        )
    expected, tolerance = found
    reasons = table.texts("expected_reason") if "expected_reason" in table.columns else [""] * len(table)

    rows, lines = [], []
    for row, answer in enumerate(statuses.answers(rule)):
        agrees = abs(answer.amount - expected[row]) <= tolerance[row] and reasons[row] in ("", answer.reason)
        rows.append((table.place(row), expected[row], answer.amount, answer.reason, agrees))
        if not agrees:
            wanted = amount_text(expected[row], control) + (f" ({reasons[row]})" if reasons[row] else "")
            got = answer.fault or f"gave {amount_text(answer.amount, control)} ({answer.reason})"
            lines.append(
                f"{table.place(row)}: expected {wanted}, and the rule {got}.\n"
                f"  {status_text(answer.point, answer.reads)}"
            )
    tables = {"cases": pd.DataFrame(rows, columns=["place", f"expected_{control}", control, "reason", "passed"])}
    if not lines:
        return Finding("passed", f"All {len(table)} rows of {table.name} agree.", tables)
    more = [f"and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    summary = f"{len(lines)} of the {len(table)} rows of {table.name} disagree."
    return Finding("failed", "\n".join([summary, *lines[:_SHOWN], *more]), tables)


def _tacs(table: Table, headings: tuple[str, ...]) -> tuple[Floats, Floats] | None:
    """What is expected, and how nearly."""
    column = find_weight_column(table, *headings)
    if column is None:
        return None
    expected = table.weights(*column)
    # Figures worked by hand are rounded, but a closure is exact.
    tolerance = np.where(expected == 0, 0, np.maximum(0.5, 1e-3 * expected))
    if own := find_weight_column(table, "tolerance"):
        unit = column.unit if own.heading == "tolerance" else own.unit
        for row, cell in enumerate(table.texts(own.heading)):
            if cell.endswith("%"):
                raise table.error(row, own.heading, f"must be a weight, not '{cell}'. Give it in {unit}.")
        given = table.weights(own.heading, unit, missing_ok=True)
        tolerance = np.where(np.isnan(given), tolerance, given + 1e-9 * TONNES_PER[unit])
    return expected, tolerance


def _plain_numbers(table: Table, headings: tuple[str, ...]) -> tuple[Floats, Floats] | None:
    """The same for rates and efforts."""
    heading = next((name for name in headings if name in table.columns), None)
    if heading is None:
        return None
    expected = table.numbers(heading)
    given = table.numbers("tolerance", missing_ok=True) if "tolerance" in table.columns else np.nan
    return expected, np.where(np.isnan(given), 1e-3 * expected, given + 1e-9)

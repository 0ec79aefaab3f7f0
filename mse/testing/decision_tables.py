"""Decision tables: inputs, and the TACs that someone worked out for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hcrs.rule import Rule
from mse.tables.headings import find_weight_column
from mse.testing.examples import status_text, tonnes_text
from mse.testing.findings import Finding
from mse.testing.status_tables import StatusTable
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import TONNES_PER

_EXPECTED = ("expected_tac", "tac", "expected")
_SHOWN = 10


def decision_table(rule: Rule, source: str | Path | pd.DataFrame) -> Finding:
    statuses = StatusTable(source, also_expected=_EXPECTED)
    table = statuses.table
    column = find_weight_column(table, *_EXPECTED)
    if column is None:
        raise InputError(
            f"{table.name}: there is no column 'tac'. Add the expected TACs; it has: {', '.join(table.columns)}."
        )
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
    reasons = table.texts("expected_reason") if "expected_reason" in table.columns else [""] * len(table)

    rows, lines = [], []
    for row, answer in enumerate(statuses.answers(rule)):
        agrees = abs(answer.tac - expected[row]) <= tolerance[row] and reasons[row] in ("", answer.reason)
        rows.append((table.place(row), expected[row], answer.tac, answer.reason, agrees))
        if not agrees:
            wanted = tonnes_text(expected[row]) + (f" ({reasons[row]})" if reasons[row] else "")
            got = answer.fault or f"gave {tonnes_text(answer.tac)} ({answer.reason})"
            lines.append(
                f"{table.place(row)}: expected {wanted}, and the rule {got}.\n"
                f"  {status_text(answer.point, answer.reads)}"
            )
    tables = {"cases": pd.DataFrame(rows, columns=["place", "expected_tac", "tac", "reason", "passed"])}
    if not lines:
        return Finding("passed", f"All {len(table)} rows of {table.name} agree.", tables)
    more = [f"and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    summary = f"{len(lines)} of the {len(table)} rows of {table.name} disagree."
    return Finding("failed", "\n".join([summary, *lines[:_SHOWN], *more]), tables)

"""`mse.tac`: a rule applied to real estimates, with its working."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from hcrs.advice import CONTROLS
from hcrs.rule import RuleFunction
from hcrs.status import QUANTITIES
from mse.checks.status_tables import StatusTable, doubts
from mse.errors import RunError
from mse.io.folders import save_new_files
from mse.probes.answers import Answer
from mse.probes.findings import status_text
from mse.study.lone_rule import find_rule
from mse.tables.writers import to_csv
from operating_models.inputs.errors import InputError, warn
from operating_models.inputs.weights import TONNES_PER

_TAKEN = (*QUANTITIES, *CONTROLS, "tac_million_lb", "reason")
_RATIOS = {"mature_males": "male_ratio", "mmb": "male_ratio", "mfb": "female_ratio"}


def tac(
    rule: str | RuleFunction,
    table: str | Path | pd.DataFrame,
    *,
    out: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The TAC for each row of estimates.

    Args:
        rule: a preset's name, `"file.py:function"`, `"scenario:rule"`, or a function.
        table: its columns are the quantities of a `Status`. Only those that the rule reads are needed.
        out: a CSV file to write the result to.
        changes: other values for the rule's parameters and modifiers.

    Returns:
        For each row: the quantities that the rule read, its ratios and rate, `before_limits` and each
        `limit_` that it set, then `tac`, `tac_million_lb` and `reason`. Weights are in tonnes. The table's
        other columns follow as text. A rule that sets no TAC has `exploitation_rate` or `effort` in its place.
        `attrs["unread"]` lists the columns that had no bearing on the result.

    Raises:
        InputError: the table lacks something that the rule reads.
        RunError: the rule gave no TAC for some row.
    """
    if out is not None and Path(out).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"--out: {out} would be CSV, not a workbook. End its name with .csv.")
    subject, statuses = find_rule(rule, changes), StatusTable(table)
    answers, years = statuses.answers(subject.rule), statuses.years()
    for row, answer in enumerate(answers):
        if answer.advice is None:
            raise RunError(
                f"{statuses.table.name}: {statuses.table.place(row)}: {subject.name} {answer.fault}. "
                f"Correct it for {status_text(answer.point, answer.reads)}."
            )
    for doubt in doubts(statuses, answers):
        warn(doubt)
    reads = [name for name in QUANTITIES if any(name in answer.reads for answer in answers)]
    result = pd.DataFrame(
        ({} if years is None else {"year": years}) | {name: [a.point.get(name) for a in answers] for name in reads}
    ).reindex(range(len(answers)))
    working = pd.DataFrame([_working(answer) for answer in answers], index=result.index)
    result = result.join(working.rename(columns=lambda name: f"rule_{name}" if name in _TAKEN else name))
    result[subject.rule.control] = [answer.amount for answer in answers]
    if subject.rule.control == "tac":
        result["tac_million_lb"] = result["tac"] / TONNES_PER["million lb"]
    result["reason"] = [answer.reason for answer in answers]
    shown = [statuses.headings.get(name) for name in ("year", *reads)]
    for heading in statuses.table.columns:
        if heading not in shown:
            result[f"given_{heading}" if heading in result else heading] = statuses.table.as_typed(heading)
    result.attrs["unread"] = [statuses.table.headings[heading] for heading in statuses.unread(reads)]
    if out is not None:
        save_new_files(Path(out).parent, {Path(out).name: to_csv(result, "%.12g")})
    return result


def _working(answer: Answer) -> dict[str, Any]:
    """The rule's own working. A rule that shows none still gets its ratios."""
    advice, point = answer.advice, answer.point
    assert advice is not None
    working: dict[str, Any] = {
        ratio: point[name] / point[f"{name}_average"]
        for name, ratio in _RATIOS.items()
        if {name, f"{name}_average"} <= answer.reads
    }
    working |= {name: float(value) if isinstance(value, Real) else value for name, value in advice.working.items()}
    if len(advice.steps) > 1:
        working["before_limits"] = float(advice.steps[0][2])
    working |= {f"limit_{reason}": float(limit) for reason, limit in advice.caps}
    if advice.control != "tac":
        return working
    if "retained_weight_kg" in answer.reads and point["retained_weight_kg"] > 0:
        working["catch_in_crab"] = 1000 * answer.amount / point["retained_weight_kg"]
    if "mmb" in answer.reads and point["mmb"] > 0:
        working["tac_over_mmb"] = answer.amount / point["mmb"]
    return working

"""How two records differ: where in the inputs the TAC changed, by how much, and what that did to the metrics."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from hcrs.advice import CONTROLS, Control
from hcrs.status import QUANTITIES, REFERENCE_LEVELS
from mse.checks.baselines import Record
from mse.probes.findings import Finding, amount_text, status_text, value_text
from mse.probes.inputs import TYPICAL

# Above the rounding in a baseline file, and the differences between machines.
_SAME_TAC = 1e-8
_SAME_METRIC = 1e-4
_RANGES_SHOWN = 3


def differences(old: Record, new: Record, old_name: str, reads: set[str]) -> Finding:
    """Both records are of the same inputs. `reads` are the quantities worth showing."""
    decisions = pd.DataFrame([{**TYPICAL, **old.usual, **decision.inputs} for decision in old.decisions])
    for side, record in (("old", old), ("new", new)):
        decisions[f"{side}_tac"] = [decision.amount for decision in record.decisions]
        decisions[f"{side}_reason"] = [decision.reason for decision in record.decisions]
    decisions["change"] = decisions["new_tac"] - decisions["old_tac"]
    changed = ~np.isclose(decisions["new_tac"], decisions["old_tac"], rtol=_SAME_TAC, atol=1e-9, equal_nan=True)
    metrics = pd.DataFrame(
        [(name, value, new.metrics[name]) for name, value in old.metrics.items() if name in new.metrics],
        columns=["metric", "old", "new"],
    ).astype({"old": float, "new": float})
    metrics["change"] = metrics["new"] - metrics["old"]
    moved = metrics[~np.isclose(metrics["new"], metrics["old"], rtol=_SAME_METRIC, atol=1e-9, equal_nan=True)]
    names = {"old_tac": f"old_{old.control}", "new_tac": f"new_{new.control}"}
    tables = {"changes": decisions[changed].rename(columns=names).reset_index(drop=True), "metrics": metrics}
    advised = CONTROLS[new.control].name
    failures = [
        f"The {side} rule failed in the loop: {r.loop_failure}"
        for side, r in (("old", old), ("new", new))
        if r.loop_failure
    ]

    if old.control != new.control:
        lines = [f"The rule advises {CONTROLS[new.control].noun}, and {old_name} {CONTROLS[old.control].noun}."]
        del tables["changes"]
    elif changed.any():
        lines = [f"The {advised} differs from {old_name} for {changed.sum():,} of {len(decisions):,} inputs."]
        lines += [*_where(decisions, pd.Series(changed)), *_how_much(decisions[changed], reads, new.control)]
    elif len(moved) or failures:
        lines = [
            f"The {advised} is as in {old_name} for all {len(decisions):,} inputs, but the closed loop differs.",
            "The rule changed between those inputs or in its average_years, or the scenario or crab-mse changed.",
        ]
    else:
        detail = f"As {old_name} for all {len(decisions):,} inputs, and in {len(metrics)} metrics."
        return Finding("passed", detail, tables)
    return Finding("failed", "\n".join([*lines, *(failures or _metric_lines(moved, new))]), tables)


def _where(decisions: pd.DataFrame, changed: "pd.Series[bool]") -> Iterator[str]:
    """For each quantity that confines the changes, the values that they keep to."""
    # A ratio is only what it seems at the usual averages.
    usual = (decisions[list(REFERENCE_LEVELS)] == decisions[list(REFERENCE_LEVELS)].mode().iloc[0]).all(axis=1)
    if changed[usual].any():
        decisions, changed = decisions[usual], changed[usual]
    limits = []
    for name in QUANTITIES:
        values = decisions[name]
        ever = changed.groupby(values).any()
        # Most quantities are varied at a few points only. That says little, unless their usual value shows no change.
        common = values.value_counts(normalize=True).loc[lambda share: share > 0.1].index
        if ever.all() or (name not in ("mmb", "mfb") and ever[common].all()):
            continue
        on_a_changed_line = changed.groupby([decisions[other] for other in QUANTITIES if other != name]).transform(
            "any"
        )
        ever = ever[ever.index.isin(values[on_a_changed_line])]
        runs = [[value for value, _ in run] for hit, run in groupby(ever.items(), lambda pair: pair[1]) if hit]
        runs = [[runs[0][0], runs[-1][-1]]] if len(runs) > _RANGES_SHOWN else runs
        if (runs[0][0], runs[0][-1]) != (ever.index[0], ever.index[-1]):
            limits.append(f"{name} is " + ", or ".join(_range_text(name, run, list(ever.index)) for run in runs))
    for position, limit in enumerate(limits):
        yield f"{'And' if position else 'Among those, only'} where {limit}."
    if not limits:
        yield "The changes are spread over all of them."


def _range_text(name: str, run: list[Any], tried: list[float]) -> str:
    low, high = value_text(name, run[0]), value_text(name, run[-1])
    if run[0] == run[-1]:
        return low
    if run[-1] == tried[-1]:
        return f"{low} or more"
    return f"{high} or less" if run[0] == tried[0] else f"from {low} to {high}"


def _how_much(changes: pd.DataFrame, reads: set[str], control: Control) -> Iterator[str]:
    change = changes["change"]
    both_open = changes[(changes["old_tac"] > 0) & (changes["new_tac"] > 0)]
    if len(both_open):
        percent = 100 * both_open["change"] / both_open["old_tac"]
        span = " to ".join(dict.fromkeys(f"{value:+.3g}%" for value in (percent.min(), percent.max())))
        yield f"Where both are open, it changes by {span}."
    for verb, side in (("closes", "new_tac"), ("opens", "old_tac")):
        if count := int(((changes[side] == 0) & change.notna()).sum()):
            yield f"It now {verb} the fishery for {count:,} of them."
    examples = (
        ("Largest rise", change[change > 0].nlargest(1)),
        ("Largest fall", change[change < 0].nsmallest(1)),
        (f"One gives no {CONTROLS[control].name}", change[change.isna()].head(1)),
    )
    if reads & {"mmb", "mfb"}:  # the old rule may have read the other
        reads = reads | {"mmb", "mfb"}
    for label, chosen in examples:
        for row in changes.loc[chosen.index].to_dict("records"):
            yield f"{label}: from {amount_text(row['old_tac'], control)} to {amount_text(row['new_tac'], control)}, at"
            yield "  " + status_text({name: row[name] for name in QUANTITIES}, reads)


def _metric_lines(moved: pd.DataFrame, new: Record) -> Iterator[str]:
    if moved.empty:
        yield f"No metric moved in {new.loop}."
        return
    yield f"In {new.loop}:"
    width = max(map(len, moved["metric"]))
    yield f"  {'':<{width}} {'old':>9} {'new':>9} {'change':>9}"
    for name, *values in moved.to_numpy().tolist():
        before, after, change = (_figure(value, sign) for value, sign in zip(values, ("", "", "+"), strict=True))
        yield f"  {name:<{width}} {before:>9} {after:>9} {change:>9}"


def _figure(value: float, sign: str) -> str:
    return "-" if math.isnan(value) else f"{value:{sign},.0f}" if abs(value) >= 100 else f"{value:{sign}.3g}"

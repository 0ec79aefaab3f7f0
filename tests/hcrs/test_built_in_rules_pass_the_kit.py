"""Every built-in rule passes every check, and its table in `worked/`, whose last column holds the arithmetic."""

from pathlib import Path

import pandas as pd
import pytest

import mse.checks.checker
from hcrs.presets import PRESETS

TABLES = [pd.read_csv(path, comment="#") for path in sorted(Path(__file__).with_name("worked").glob("*.csv"))]


@pytest.mark.parametrize("rule", PRESETS)
def test_built_in_rule(rule):
    (table,) = [table[table["rule"] == rule] for table in TABLES if rule in set(table["rule"])]
    results = mse.checks.checker.check(rule, cases=table.assign(tolerance=0))
    assert results.passed, results
    outcomes = results.checks.set_index("check")["outcome"]
    assert list(outcomes.index[outcomes == "waived"]) == (["never_lower"] if rule == "state_snow" else [])
    assert outcomes["same_in_a_block"] == outcomes["decision_table"] == "passed"
    closes_on_one_sex = rule.startswith(("HCR", "state", "golden_king")) and rule not in (
        "state_snow",
        "state_bristol_bay",
    )
    assert (outcomes["closed_below_threshold"] == "passed") == closes_on_one_sex

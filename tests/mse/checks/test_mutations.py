"""Realistic faults, seeded one at a time into plain versions of three of the paper's rules. The kit catches each."""
# ruff: noqa: E501 (one fault on each line)

from pathlib import Path

import pandas as pd
import pytest

from mse.checks.checker import check

HEAD = "import random\nimport numpy as np\nfrom hcrs import elementwise, promises\nSEEN = []\n"
RULES = {
    "HCR4_1": """
@promises(male_threshold=0.25, elm_cap=0.5)
def rule(status):
    m, f = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    if m < 0.25:
        return 0.0
    top = 0.05 + 0.15 * min(max((f - 0.25) / 0.75, 0), 1)
    rate = top if m >= 1 else 0.05 + (top - 0.05) * (m - 0.25) / 0.75
    return min(rate * status.mmb, 0.5 * status.elm)
""",
    "HCR5": """
@promises(male_threshold=0.25, elm_cap=0.5)
def rule(status, tops=[0.05, 0.1, 0.15, 0.2]):
    m, f = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    if m < 0.25:
        return 0.0
    if f < 0.3:
        top = tops[0]
    elif 0.3 <= f < 0.5:
        top = tops[1]
    elif 0.5 <= f < 0.7:
        top = tops[2]
    elif f >= 0.7:
        top = tops[3]
    return min((0.05 + (top - 0.05) * min((m - 0.25) / 0.75, 1)) * status.mmb, 0.5 * status.elm)
""",
    "HCR7": """
@elementwise
@promises(male_threshold=0.25, female_threshold=0.4)
def rule(status):
    m, f = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    tac = 0.9 * np.minimum(m, 1) * status.catch_at_f35
    tac = np.where(status.last_tac == 0, tac / 2, tac)
    return np.where((m < 0.25) | (f < 0.4), 0.0, tac)
""",
}

# fmt: off
FAULTS = {  # the rule, its text before and after, and a check that must fail
    "a branch missing above average": ("HCR5", "elif f >= 0.7", "elif 0.7 <= f < 1", "gives_a_tac"),
    "a gap exactly at a threshold": ("HCR5", "0.5 <= f < 0.7", "0.5 < f < 0.7", "gives_a_tac"),
    "a missing return": ("HCR4_1", "return 0.0", "return", "gives_a_tac"),
    "division by an empty stock": ("HCR4_1", "    if m <", "    share = status.elm / status.mmb\n    if m <", "gives_a_tac"),
    "a misspelt quantity in one branch": ("HCR5", "top = tops[0]", "top = tops[0] + 0 * status.mfb_avg", "gives_a_tac"),
    "a ramp with no floor": ("HCR4_1", "max((f - 0.25) / 0.75, 0)", "(f - 0.5) / 0.5", "gives_a_tac"),
    "a flipped closure": ("HCR4_1", "m < 0.25", "m > 0.25", "closed_below_threshold"),
    "a dropped closure": ("HCR4_1", "m < 0.25", "m < 0", "closed_below_threshold"),
    "a threshold slightly low": ("HCR5", "m < 0.25", "m < 0.24", "closed_below_threshold"),
    "the wrong sex closes": ("HCR5", "m < 0.25", "f < 0.25", "closed_below_threshold"),
    "and for or": ("HCR7", ") | (", ") & (", "closed_below_threshold"),
    "blocks out of order": ("HCR5", "0.1, 0.15", "0.15, 0.1", "never_lower"),
    "an inverted ratio": ("HCR7", "np.minimum(m, 1)", "np.minimum(1 / (m + 1e-9), 1)", "never_lower"),
    "a wrong intercept, too high": ("HCR4_1", "(m - 0.25) / 0.75", "m / 0.75", "never_lower"),
    "max for min in the cap": ("HCR4_1", "return min(", "return max(", "within_elm_cap"),
    "a dropped cap": ("HCR4_1", "min(rate * status.mmb, 0.5 * status.elm)", "rate * status.mmb", "within_elm_cap"),
    "a cap on the wrong biomass": ("HCR5", "0.5 * status.elm", "0.5 * status.mmb", "within_elm_cap"),
    "the TAC in pounds": ("HCR7", "0.0, tac)", "0.0, tac * 2204.62)", "less_than_the_stock"),
    "a percentage for a share": ("HCR7", "0.9 *", "90 *", "less_than_the_stock"),
    "an average in pounds, typed in": ("HCR4_1", "/ status.mfb_average", "/ 51.8e6", "same_in_any_unit"),
    "a memory of earlier calls": ("HCR4_1", "    top =", "    SEEN.append(f)\n    f = sum(SEEN[-3:]) / 3\n    top =", "same_answer_twice"),
    "a random number": ("HCR4_1", "min(rate *", "min(random.uniform(0.999, 1) * rate *", "same_answer_twice"),
    "writing to the Status": ("HCR4_1", "    top =", "    status.elm *= 1\n    top =", "leaves_inputs_alone"),
    "changing a parameter": ("HCR5", "    if f < 0.3", "    tops[3] = min(tops[3], 0.19)\n    if f < 0.3", "leaves_inputs_alone"),
    "the block's minimum for each one's": ("HCR7", "np.minimum(m, 1)", "np.min(np.append(m, 1))", "same_in_a_block"),
    "an if on an array": ("HCR7", "np.where(status.last_tac == 0, tac / 2, tac)", "tac / 2 if status.last_tac == 0 else tac", "same_in_a_block"),
    "a flipped inequality on the ramp": ("HCR4_1", "m >= 1", "m <= 1", "decision_table"),
    "a wrong intercept, too low": ("HCR4_1", "else 0.05 + (top", "else 0.0375 + (top", "decision_table"),
    "max for min, as Eq 12 misprints": ("HCR7", "np.minimum(m, 1)", "np.maximum(m, 1)", "decision_table"),
    "closed at the threshold too": ("HCR4_1", "m < 0.25", "m <= 0.25", "decision_table"),
    "0.22 for 0.2, as Table 4 misprints": ("HCR4_1", "0.15 *", "0.17 *", "decision_table"),
    "the sexes' averages swapped": ("HCR5", "/ status.mfb_average", "/ status.mmb_average", "decision_table"),
    "no halving after a closure": ("HCR7", "tac / 2", "tac", "decision_table"),
    "the TAC in kilotonnes": ("HCR7", "0.0, tac)", "0.0, tac / 1000)", "decision_table"),
    "a block's edge moved a little": ("HCR5", "f < 0.7:\n        top = tops[2]", "f < 0.69:\n        top = tops[2]\n    elif f < 0.7:\n        top = tops[3]", "baseline"),
    "a ceiling left in from a trial": ("HCR4_1", "0.5 * status.elm)", "0.5 * status.elm, 0.5 * status.mmb_average)", "baseline"),
}
# fmt: on

TABLES = [pd.read_csv(path, comment="#") for path in sorted(Path(__file__).parents[2].glob("hcrs/worked/*.csv"))]


def check_source(name, source, **options):
    Path("rule.py").write_text(HEAD + source)
    (table,) = [table[table["rule"] == name] for table in TABLES if name in set(table["rule"])]
    return check("rule.py:rule", cases=table.drop(columns="expected_reason"), **options)


@pytest.mark.parametrize("name", RULES)
def test_the_unchanged_rules_pass_and_match_the_built_in_ones(name):
    results = check_source(name, RULES[name], against=name)
    assert results.passed, results


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught(fault):
    name, before, after, catcher = FAULTS[fault]
    assert RULES[name].count(before) == 1
    baseline = "baseline.toml" if catcher == "baseline" else None
    if baseline:
        assert check_source(name, RULES[name], baseline=baseline, update=True).passed
    results = check_source(name, RULES[name].replace(before, after), baseline=baseline)
    assert results.checks.set_index("check").loc[catcher, "outcome"] == "failed", results

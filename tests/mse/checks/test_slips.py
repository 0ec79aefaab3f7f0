"""Slips of unit and scale that would give a plausible wrong TAC."""

from pathlib import Path

import numpy as np
import pytest

from hcrs import advises
from mse.checks.checker import check


def tac(cli, table, *arguments):
    Path("t.csv").write_text(table)
    status, _, err = cli("tac", arguments[0], "t.csv", *arguments[1:])
    return status, " ".join(err.split())


def test_a_percentage_is_refused_as_max_increase(cli):
    table = "mmb,last_tac\n1000,50\n"
    status, err = tac(cli, table, "constant_rate", "--set", "max_increase=15")
    assert status == 2
    assert "for 15%, write 0.15. For no limit" in err
    for allowed in ("2", "inf"):
        assert tac(cli, table, "constant_rate", "--set", f"max_increase={allowed}") == (0, "")


@pytest.mark.parametrize(
    ("reads", "table", "warning"),
    [
        ("mmb / s.mmb_average", "MMB (kt),MMB average\n40,50000\n", "none on 'mmb_average', read as tonnes"),
        ("mmb / s.mmb_average", "MMB (kt),MMB average (t),elm\n40,50000,3\n", ""),
        ("mmb / s.mmb_average", "MMB (kt),MMB average\n40,50 kt\n", ""),
        ("mmb / s.mmb_average", "mmb,mmb_average\n40,50\n40000,50\n", "line 3: mmb is 800 times mmb_average"),
        ("mature_males", "mature_males\n5200000\n", "read as 5,200,000 million crab"),
        ("mature_males", "mature_males (crab)\n5200000\n", ""),
    ],
)
def test_doubtful_units_are_warned_of(cli, reads, table, warning):
    Path("my.py").write_text(f"def rule(s):\n    return s.{reads}\n")
    status, err = tac(cli, table, "my.py:rule")
    assert status == 0
    assert warning in err if warning else not err


def test_a_rate_is_not_taken_for_a_tac():
    def rule(status):
        return 0.2 * min(1, status.mmb / status.mmb_average)

    (detail,) = check(rule).checks.query("outcome == 'failed'").detail
    assert "looks like a rate" in detail
    assert check(advises("exploitation_rate")(rule))


def test_a_rule_that_never_answers_passes_nothing():
    assert check(lambda status: status.MMB).checks.outcome.tolist() == ["failed"] + ["skipped"] * 9


@pytest.mark.parametrize("number", [float, np.float64])
def test_a_power_written_as_in_r(number):
    assert "a power is written **" in check(lambda status: number(status.mmb) ^ 2).checks.detail[0]

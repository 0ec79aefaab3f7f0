"""A scenario's rule is held against the scenario's stock."""

from pathlib import Path

import pytest

import mse


@pytest.mark.parametrize(("stock", "outcome"), [("tanner", "passed"), ("golden-king-east", "failed")])
def test_a_rule_that_reads_females_needs_a_stock_with_them(stock, outcome):
    Path("study.toml").write_text(f'stock = "{stock}"\nrules.dimmer.use = "HCR4_1"\n')
    row = mse.check("study.toml:dimmer").checks.set_index("check").loc["suits_the_stock"]
    assert row.outcome == outcome
    assert ("has only males" in row.detail) == (outcome == "failed")

"""`tanner-published` at 1,000 replicates, against Tables 6 and 7."""

import pytest

import mse
from tests.published_tables import PUBLISHED

BUT_HCR7 = [rule for rule in PUBLISHED.index if rule != "HCR7"]


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    results = mse.run("tanner-published", out=tmp_path_factory.mktemp("published"), replicates=1000)
    return results.metrics.set_index("rule")


@pytest.mark.parametrize("rule", BUT_HCR7)
@pytest.mark.parametrize(
    ("metric", "tolerance"),
    [
        ("tac_mean", {"rel": 0.08}),
        ("mmb_july_mean", {"rel": 0.06}),
        ("tac_aav", {"abs": 0.06}),
        ("p_tac_above_10mlb", {"abs": 0.08}),
    ],
)
def test_fourteen_rules(ours, rule, metric, tolerance):
    assert ours.loc[rule, metric] == pytest.approx(PUBLISHED.loc[rule, metric], **tolerance)


@pytest.mark.parametrize(("metric", "tolerance"), [("tac_mean", 0.15), ("mmb_july_mean", 0.10)])
def test_the_status_quo_rule(ours, metric, tolerance):
    assert ours.loc["HCR7", metric] == pytest.approx(PUBLISHED.loc["HCR7", metric], rel=tolerance)


def test_a_catch_held_at_the_true_ofl_is_not_overfishing(ours):
    assert ours.loc["HCR3", "p_tac_not_landed"] > 0.5
    assert (ours["p_overfishing"] == 0).all()

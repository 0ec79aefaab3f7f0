"""The 15 rules against TACs worked out from Heller-Shipley et al. (2021, section 2.4)."""

import numpy as np
import pytest

from hcrs import Advice, Status, preset
from hcrs.presets import PRESETS
from hcrs.status import QUANTITIES, UnavailableQuantity


def status(males, females, **others):
    """With these averages, ratios of 0.625 lie halfway up the ramps."""
    usual = {"elm": 1e5, "abc": 8000, "abc_large_males": 7000, "catch_at_f35": 10_000, "last_tac": 3000}
    return Status(mmb=males * 40_000, mmb_average=40_000, mfb=females * 20_000, mfb_average=20_000, **usual | others)


@pytest.mark.parametrize(
    ("rule", "given", "tac", "reason"),
    [
        ("HCR1", status(0.1, 0.625), 0.125 * 4000, "rate"),
        ("HCR1", status(2, 0.249), 0, "female_threshold"),
        ("HCR1", status(1, 0.25), 0.05 * 40_000, "rate"),
        ("HCR1", status(1, 3, elm=10_000), 5000, "elm_cap"),
        ("HCR2_1", status(0.625, 0), 0.075 * 25_000, "rate"),
        ("HCR2_2", status(0.625, 0), 0.1 * 25_000, "rate"),
        ("HCR2_3", status(2, 0), 0.2 * 80_000, "rate"),
        ("HCR2_4", status(1, 0), 0.225 * 40_000, "rate"),
        ("HCR2_4", status(0.25, 1), 0.05 * 10_000, "rate"),
        ("HCR3", status(1, 1, elm=1), 7000, "abc"),
        ("HCR4_1", status(0.625, 0.625), 0.0875 * 25_000, "rate"),
        ("HCR4_1", status(2, 2), 0.2 * 80_000, "rate"),
        ("HCR4_1", status(2, 0.1), 0.05 * 80_000, "rate"),
        ("HCR4_1", status(2, 2, elm=20_000), 10_000, "elm_cap"),
        ("HCR4_2", status(0.625, 0.625), 0.125 * 25_000, "rate"),
        ("HCR4_3", status(1, 0.625), 0.1625 * 40_000, "rate"),
        ("HCR4_3", status(1, 1, elm=20_000), 9000, "rate"),
        ("HCR4_4", status(1, 1, elm=20_000), 6000, "elm_cap"),
        ("HCR5", status(1, 0.29), 0.05 * 40_000, "rate"),
        ("HCR5", status(1, 0.3), 0.1 * 40_000, "rate"),
        ("HCR5", status(0.625, 0.6), 0.1 * 25_000, "rate"),
        ("HCR5", status(1, 0.7), 0.2 * 40_000, "rate"),
        ("HCR5", status(1, 1.5), 0.2 * 40_000, "rate"),
        ("HCR5", status(1, 1.5, elm=2000), 1000, "elm_cap"),
        ("HCR6_3", status(1, 0), 30_000, "elm_share"),
        ("HCR6_4", status(1, 0), 40_000, "elm_share"),
        ("HCR6_5", status(1, 0), 50_000, "elm_share"),
        ("HCR7", status(2, 1, elm=1), 9000, "catch_at_f35"),
        ("HCR7", status(0.5, 0.4), 4500, "catch_at_f35"),
        ("HCR7", status(0.5, 1, last_tac=0), 2250, "reopening"),
        ("HCR7", status(1, 0.39), 0, "female_threshold"),
    ],
)
def test_worked_examples(rule, given, tac, reason):
    advice = preset(rule)(given)
    assert (advice.tac, advice.reason) == (pytest.approx(tac), reason)


@pytest.mark.parametrize("rule", [name for name in PRESETS if name.startswith("HCR") and name != "HCR1"])
def test_all_but_hcr1_close_below_a_quarter_of_average_mmb(rule):
    closed = preset(rule)(status(0.249, 1))
    assert (closed.tac, closed.reason) == (0, "male_threshold")
    assert preset(rule)(status(0.25, 1)).tac > 0


@pytest.mark.parametrize("rule", [name for name, rule in PRESETS.items() if rule.is_elementwise])
def test_a_block_gets_the_same_answers_as_its_replicates_alone(rule):
    random = np.random.default_rng(1)
    block = {name: random.uniform(0, 2, 200) for name in QUANTITIES} | {"last_tac": random.integers(0, 2, 200) * 1.0}
    alone = [preset(rule)(Status(**{name: float(v[i]) for name, v in block.items()})).tac for i in range(200)]
    assert np.broadcast_to(preset(rule)(Status(**block)).tac, 200).tolist() == alone


def test_a_quantity_that_is_not_there_is_named():
    with pytest.raises(UnavailableQuantity, match="'mfb' is not available"):
        preset("HCR4_1")(Status(mmb=1, mmb_average=1))
    with pytest.raises(UnavailableQuantity, match="Did you mean 'mmb_average'"):
        _ = Status(mmb=1).mmb_avg
    with pytest.raises(TypeError, match="Did you mean 'elm'"):
        Status(ELM=1)


def test_a_status_is_read_only():
    with pytest.raises(AttributeError, match="read-only"):
        Status(mmb=1).mmb = 2


def test_a_missing_cap_is_not_taken_for_no_cap():
    assert np.isnan(Advice(100).capped(np.nan, "cap").tac)

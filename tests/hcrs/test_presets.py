"""What the presets have in common, and the `Status` and `Advice` that they use."""

import numpy as np
import pytest

from hcrs import Advice, Status, preset
from hcrs.presets import PRESETS
from hcrs.status import UnavailableQuantity


def status(males, females, **others):
    usual = {"elm": 1e5, "abc": 8000, "abc_large_males": 7000, "catch_at_f35": 10_000, "last_tac": 3000}
    return Status(mmb=males * 40_000, mmb_average=40_000, mfb=females * 20_000, mfb_average=20_000, **usual | others)


@pytest.mark.parametrize("rule", [name for name in PRESETS if name.startswith("HCR") and name != "HCR1"])
def test_all_but_hcr1_close_below_a_quarter_of_average_mmb(rule):
    closed = preset(rule)(status(0.249, 1))
    assert (closed.tac, closed.reason) == (0, "male_threshold")
    assert preset(rule)(status(0.25, 1)).tac > 0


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

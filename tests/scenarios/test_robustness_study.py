"""`tanner-robustness` compares what it says that it compares."""

import numpy as np
import pytest

import mse
from hcrs import Status, preset
from scenarios.robustness_rules import male_dimmer


@pytest.mark.parametrize("elm", [3000.0, 90000.0])
def test_the_male_dimmer_is_the_female_one_when_the_sexes_are_level(elm):
    for ratio in np.linspace(0, 1.5, 31):
        status = Status(mmb=ratio * 50000, mmb_average=50000, mfb=ratio * 20000, mfb_average=20000, elm=elm)
        assert male_dimmer(status, 0.23) == pytest.approx(preset("HCR4_1", max_rate=0.23)(status).tac)


def test_its_rules_have_the_same_weighted_mean_catch():
    # On a seed that they were not tuned with. The paired error of 200 replicates is 0.2% of the catch.
    results = mse.run("tanner-robustness", replicates=200, seed=2, trajectories=False, workers=1)
    catch = results.overall.set_index("rule").catch_mean
    assert catch.tolist() == pytest.approx(3 * [catch["HCR4_1"]], rel=0.01)
    fullness = results.metrics.query("rule == 'HCR4_1'").set_index("operating_model").clutch_fullness_mean
    assert fullness.strong_limitation < fullness.mild_limitation < fullness.females == 1

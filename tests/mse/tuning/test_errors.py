"""The errors by which a tuning is confirmed, and a tuning of a swept parameter."""

import numpy as np
import pandas as pd
import pytest

from mse.tuning.question import Goal
from mse.tuning.trials import score


@pytest.mark.parametrize(("values", "error"), [(np.inf, 0.0), (25, 2 * np.sqrt(20 / 3) / (4 * 5))])
def test_a_gap_between_medians_allows_for_the_spacing_of_their_values(values, error):
    """Contributions that differ by a constant show no error of their own."""
    other = pd.DataFrame({"metric": [1.0, 3.0, 5.0, 7.0]})
    found = score([Goal("target", "metric", "other")], other + 0.5, {"other": other}, {"metric": values})
    assert (found.gaps[0], found.errors[0]) == pytest.approx((0.5, error))


def test_the_remedy_for_a_swept_parameter_works(cli):
    asked = ["tune", "golden-king", "--rule", "state", "--vary", "max_rate=0.02:0.1", "--target", "catch_mean=900"]
    asked += ["--replicates", 10, "--years", 12, "--workers", 1]
    assert '--set "sweep={}"' in cli(*asked).err
    assert cli(*asked, "--set", "sweep={}").status == 0

"""The stock of docs/new-stock.md, which exists only as the TOML on that page."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import norm

import mse
from tests.manual.pages import saved_files


@pytest.fixture(autouse=True)
def _files():
    for name, text in saved_files("new-stock").items():
        Path(name).write_text(text, encoding="utf-8")


def test_its_first_year_is_what_the_file_says():
    sizes = 65.0 + 10 * np.arange(12)
    below = np.triu(norm.cdf(sizes + 5, sizes[:, None] + 16, 3))
    below[:, -1] = 1
    molts = expit(-0.08 * (sizes - 140))
    step = np.exp(-0.18) * (molts[:, None] * np.diff(below, prepend=0) + np.diag(1 - molts))
    males = np.linalg.solve(np.eye(12) - step.T, 5 * np.pad([0.6, 0.3, 0.1], (0, 9)))
    pots, longline = (expit(np.log(19) * (sizes - half) / width) for half, width in ((120, 25), (100, 30)))
    kept, biomass = np.clip((sizes + 5 - 135) / 10, 0, 1), males * 4e-4 * sizes**3.14
    z = 0.4 * pots * (kept + 0.2 * (1 - kept)) + 0.01 * 0.8 + 0.005 * 0.5 * longline
    first = mse.stock("bay-king.toml").history.iloc[0]
    assert_allclose(first.mmb, np.sum((biomass * np.exp(-0.6 * 0.18 - z))[sizes > 120]))
    assert_allclose(first.catch, np.sum(biomass * np.exp(-0.3 * 0.18) * 0.4 * pots * kept * -np.expm1(-z) / z))


@pytest.mark.parametrize("estimator", ["perfect", "noisy", "survey", "assessment"])
def test_every_estimator_follows_it(estimator):
    years = mse.run("bay-study.toml", estimator=estimator, replicates=2, years=12, workers=1).trajectories
    assert not years.estimator_failed.any()
    assert (years.catch > 0).all()
    ratio = years.elm_estimate / years.elm
    assert ratio.median() == pytest.approx(0.9 if estimator == "survey" else 1, abs=0.15)  # the survey's catchability

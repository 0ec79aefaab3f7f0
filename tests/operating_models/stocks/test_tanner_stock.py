"""The Tanner stock against the original program (TCSAM02) and an independent NumPy version, within 1%."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.kernels.plan import MATURE_WEIGHT
from tests.plain_model import survey_vulnerability


@pytest.fixture(scope="module")
def tables():
    return mse.stock("tanner")


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("mmb_average", 51_765),
        ("mfb_average", 23_515),
        ("mean_recruitment", 223.63),
        ("b35", 30_292),
        ("f35", 0.6991),
        ("ofl", 20_476),
        ("abc", 0.8 * 20_476),
        ("ofl_retained", 17_475),
        ("elm", 20_819),
    ],
)
def test_reference_points(tables, quantity, expected):
    assert tables.reference_points.set_index("quantity").value[quantity] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("ours", "theirs", "factor"),
    [
        ("mmb", "mmb_mating_kt", 1e3),
        ("mfb", "mfb_mating_kt", 1e3),
        ("mmb_july", "mmb_july1_kt", 1e3),
        ("mfb_july", "mfb_july1_kt", 1e3),
        ("catch", "retained_kt", 1e3),
        ("fishing_deaths", "total_fishing_mortality_kt", 1e3),
        ("recruits", "recruits_millions_entering_next_july", 1),
    ],
)
def test_history(tables, reference_data, ours, theirs, factor):
    published = pd.read_csv(reference_data / "tanner/published/history.csv", index_col="model_year")
    history = tables.history.set_index("year")
    assert list(history.index) == list(range(1948, 2018))
    assert_allclose(history.loc[1960:, ours], factor * published.loc[1960:, theirs], rtol=0.01)


def test_numbers_by_sex_and_stage_in_2018(tanner, reference_data):
    published = pd.read_csv(reference_data / "tanner/published/numbers_july2018_millions.csv", index_col="cw_mm")
    assert_allclose(tanner.history.numbers[-1].sum(axis=1), published.sum(), rtol=0.01)


def test_what_the_survey_sees(tanner, reference_data):
    published = pd.read_csv(reference_data / "tanner/published/history.csv", index_col="model_year").loc[1975:]
    seen = (tanner.history.numbers * survey_vulnerability(tanner))[:-1]
    biomass = (seen * tanner.plan.table(MATURE_WEIGHT)).reshape(70, 2, -1).sum(axis=2)[1975 - 1948 :]
    assert_allclose(biomass, 1e3 * published[["pred_survey_mmb_kt", "pred_survey_mfb_kt"]], rtol=0.01)

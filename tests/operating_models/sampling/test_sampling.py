"""Simulated data against the settings of Heller-Shipley et al. (2021, Table 3)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from operating_models.kernels.plan import MATURE_WEIGHT
from operating_models.random_streams import Streams
from operating_models.sampling.design import SamplingDesign
from operating_models.sampling.sampler import Sampler


def history(model, replicates=range(1, 2), sources=("survey", "fishery"), **design):
    sampler = Sampler(SamplingDesign(**design), model.stock, Streams(1, replicates), 1, sources)
    sampler.observe_history([model] * len(replicates))
    return {str(series): observed for series, observed in sampler.series.items()}


@pytest.fixture(scope="module")
def exact(tanner):
    return history(tanner, noise=False)


@pytest.fixture(scope="module")
def noisy(tanner):
    return history(tanner, range(1, 201))


def test_every_series_of_table_3_is_there(exact):
    widths = {name: observed.values.shape[-1] // 32 for name, observed in exact.items()}
    assert {name: width for name, width in widths.items() if width} == {
        "survey sizes, all": 6,
        "directed retained sizes, male": 2,
        "directed total sizes, all": 5,
        "snow_crab total sizes, all": 3,
        "red_king_crab total sizes, all": 3,
        "groundfish total sizes, all": 2,
    }
    assert sum(width == 0 for width in widths.values()) == 4 + 1 + 2 + 2 + 2 + 1


def test_without_noise_the_data_are_the_original_programs_predictions(exact, tanner, real_data):
    published = pd.read_csv(real_data / "published/history.csv", index_col="model_year")
    assert_allclose(
        exact["directed retained biomass, male"].values[0, 17:70, 0], 1e3 * published.retained_kt.loc[1965:], rtol=0.01
    )
    total = sum(observed.values[0, 27:70] for name, observed in exact.items() if "abundance" in name)
    numbers = (total * exact["survey sizes, all"].values[0, 27:70]).reshape(-1, 6, 32)
    mmb = (numbers * tanner.plan.table(MATURE_WEIGHT))[:, :3].sum(axis=(1, 2))
    assert_allclose(mmb, 1e3 * published.pred_survey_mmb_kt.loc[1975:], rtol=0.01)


def test_captures_and_handling_mortality_add_up_to_the_true_deaths(exact, tanner):
    def tonnes(*words):
        return sum(o.values[0, 44:70, 0] for name, o in exact.items() if all(w in name for w in (*words, "biomass")))

    retained, groundfish = tonnes("retained"), tonnes("groundfish")
    deaths = retained + 0.8 * groundfish + 0.321 * (tonnes("total") - groundfish - retained)
    assert_allclose(deaths, tanner.history.deaths[44:].sum(axis=1), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "cv"),
    [
        ("survey abundance, immature male", 0.1627),
        ("survey abundance, mature male", 0.0911),
        ("survey abundance, immature female", 0.1690),
        ("survey abundance, mature female", 0.2006),
        ("directed retained biomass, male", 0.05),
        ("directed total biomass, female", 0.2),
        ("groundfish total biomass, all", 0.2),
    ],
)
def test_each_figure_has_its_cv(exact, noisy, name, cv):
    rows = exact[name].values[0, :, 0] > 0
    ratios = noisy[name].values[:, rows] / exact[name].values[:, rows]
    assert ratios.std() / ratios.mean() == pytest.approx(cv, rel=4 / np.sqrt(2 * ratios.size) + 0.01)
    assert np.median(ratios) == pytest.approx(1, abs=5 * cv / np.sqrt(ratios.size))


def test_a_composition_is_a_multinomial_sample_of_100(exact, noisy):
    shares, sampled = exact["survey sizes, all"].values[0, 27:], noisy["survey sizes, all"].values[:, 27:]
    assert_allclose(100 * sampled, np.round(100 * sampled), atol=1e-9)
    common = shares > 0.005
    scores = ((sampled - shares)[:, common]) / np.sqrt(shares * (1 - shares) / 100)[common]
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.01)


def test_a_closed_season_reports_no_catch_and_no_sizes(noisy):
    assert noisy["directed retained biomass, male"].values[0, 2016 - 1948] == 0
    assert noisy["directed retained biomass, male"].precision[0, 2016 - 1948] > 0
    assert noisy["directed retained sizes, male"].precision[0, 2016 - 1948] == 0


def test_bias_starts_when_asked(tanner, exact):
    biased, name = history(tanner, noise=False, survey_bias=0.3, bias_from=2000), "survey abundance, mature male"
    assert_allclose(biased[name].values[0, 51:54] / exact[name].values[0, 51:54], [[1], [1.3], [1.3]])


def test_a_series_does_not_depend_on_the_block_the_other_series_or_skipped_years(tanner, noisy):
    alone = history(tanner, range(7, 8), ["survey"], skipped_surveys=[1990])
    assert all(name.startswith("survey") for name in alone)
    for name, observed in alone.items():
        assert observed.precision[0, 1990 - 1948] == 0
        assert (observed.values[0, 1991 - 1948 :] == noisy[name].values[6, 1991 - 1948 :]).all()

"""Each past value that a rule is given comes from the same series as its present one."""

from pathlib import Path

import numpy as np
import pytest

from hcrs import elementwise
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from operating_models.random_streams import Streams
from tests.plain_model import PlainModel, survey_vulnerability

EXACT = {"name": "survey", "data": {"noise": False}}


def told(names, estimator, rule=None, years=1, replicates=range(1, 2), **changes):
    """What a rule is told [year, replicate], and the case."""
    seen = []

    @elementwise
    def watcher(status):
        seen.append([getattr(status, name) for name in names])
        return 4000.0

    changes |= {"rules": {"tried": {"use": watcher, **(rule or {})}}, "estimator": estimator, "burn_in": 0}
    case = load_study("tanner", options={"years": years}, changes=changes).cases[0]
    seen.clear()
    simulate(case, "tried", replicates)
    return dict(zip(names, np.array(seen).swapaxes(0, 1), strict=True)), case


def surveyed(model, name):
    """What a survey without error sees in 1948-2018."""
    plain, sex = PlainModel(model.plan), int(name == "mfb")
    seen = model.history.numbers * survey_vulnerability(model)
    weight = plain.exploitable_weight if name == "elm" else plain.mature_weight
    return (seen * weight)[:, plain.sex == sex].sum(axis=(1, 2))


def test_the_median_is_of_the_last_three_surveys(tanner):
    assert surveyed(tanner, "mmb")[-3:] == pytest.approx([56_581, 48_665, 41_391], abs=1)
    given, _ = told(["index_median"], EXACT, {"index": "mmb"})
    assert given["index_median"][0] == pytest.approx(48_665, abs=1)


@pytest.mark.parametrize("index", ["mmb", "mfb", "elm"])
@pytest.mark.parametrize(
    ("settings", "data", "seasons"),
    [
        ({}, {}, [[2016], [2017], [2018]]),
        ({"smoothing": 2}, {}, [[2015, 2016], [2016, 2017], [2017, 2018]]),
        ({}, {"survey_lag": 1}, [[2015], [2016], [2017]]),
        ({}, {"skipped_surveys": [2017]}, [[2016], [2016], [2018]]),
    ],
)
def test_the_surveys_past(tanner, index, settings, data, seasons):
    estimator = EXACT | settings | {"data": EXACT["data"] | data}
    rule = {"index": index, "average_years": [2000, 2009]}
    given, _ = told(["index_median", "index_average", "previous_mfb", "mmb_average"], estimator, rule)
    series, females = (surveyed(tanner, name) for name in (index, "mfb"))
    rows = [np.array(years) - 1948 for years in seasons]
    assert given["index_median"][0] == pytest.approx(np.median([series[each].mean() for each in rows]))
    assert given["previous_mfb"][0] == pytest.approx(females[rows[1]].mean())
    assert given["index_average"][0] == pytest.approx(series[52:62].mean())
    assert given["mmb_average"][0] == pytest.approx(surveyed(tanner, "mmb")[52:62].mean())


def test_each_survey_joins_a_rules_own_average_once(tanner):
    given, _ = told(["mmb", "mmb_average"], EXACT, {"average_years": [2016, 2019]}, years=4)
    series = [*surveyed(tanner, "mmb")[-3:-1], *given["mmb"][:, 0]]
    assert given["mmb_average"][:, 0] == pytest.approx([np.mean(series[:count]) for count in (3, 4, 4, 4)])


def test_a_biased_estimator_was_biased_before_too(tanner):
    given, _ = told(["index_median", "previous_mfb"], {"name": "noisy", "cv": 0, "bias": 0.5}, {"index": "mmb"})
    assert given["index_median"][0] == pytest.approx(1.5 * np.median(tanner.history.mating_biomass[-3:, 0]))
    assert given["previous_mfb"][0] == pytest.approx(1.5 * tanner.history.mating_biomass[-2, 1])


def test_past_errors_run_on_into_the_projection(tanner):
    noisy = {"name": "noisy", "cv": 0.2, "autocorrelation": 0.6}
    given, _ = told(["previous_mfb", "mfb"], noisy, replicates=range(1, 2001))
    errors = np.log([given["previous_mfb"][0], given["mfb"][0]] / tanner.history.mating_biomass[-2:, 1:])
    assert errors.std(axis=1) == pytest.approx(np.sqrt(np.log(1.04)), rel=0.05)
    assert np.corrcoef(errors)[0, 1] == pytest.approx(0.6, abs=0.05)
    alone, _ = told(["previous_mfb"], noisy, replicates=range(7, 8))
    assert alone["previous_mfb"][0, 0] == given["previous_mfb"][0, 6]


@pytest.mark.parametrize("index", ["mmb", "elm"])
def test_a_drawn_stock_has_its_own_past(index):
    draws = {"stock_draws": {"distributions": {"natural_mortality.immature": {"cv": 0.1}}}}
    rule = {"index": index, "average_years": [2000, 2009]}
    given, case = told(["index_median", "index_average"], {"name": "perfect"}, rule, replicates=range(1, 3), **draws)
    for position, model in enumerate(case.drawn.models(Streams(case.scenario.seed, range(1, 3)))):
        elm = (model.history.numbers * PlainModel(model.plan).exploitable_weight).sum(axis=(1, 2))
        series = elm if index == "elm" else model.history.mating_biomass[:, 0]
        assert given["index_median"][0, position] == pytest.approx(np.median(series[-3:]))
        assert given["index_average"][0, position] == pytest.approx(series[52:62].mean())


def test_a_users_estimator_is_asked_about_the_seasons_before():
    Path("own.py").write_text(
        "class Own:\n"
        "    def __init__(self, seed): pass\n"
        "    def estimate(self, data):\n"
        "        return {'mmb': data.survey_indices.year.max(), 'mfb': data.retained_catch.year.max()}\n"
    )
    estimator = {"name": f"{Path('own.py').absolute()}:Own", "data": {"survey_lag": 1}}
    given, _ = told(["index_median", "previous_mfb"], estimator, {"index": "mmb"}, years=2)
    assert given["index_median"][:, 0].tolist() == [2016, 2017]
    assert given["previous_mfb"][:, 0].tolist() == [2016, 2017]


def test_the_assessment_gives_its_own_estimates_of_the_past():
    names = ["mfb", "previous_mfb", "index_median", "mfb_average"]
    given, _ = told(names, {"name": "assessment"}, {"index": "mfb", "median_years": 2, "average_years": [2016, 2017]})
    assert given["previous_mfb"] != pytest.approx(given["mfb"], rel=1e-3)
    for name in names[2:]:
        assert given[name] == pytest.approx((given["mfb"] + given["previous_mfb"]) / 2)

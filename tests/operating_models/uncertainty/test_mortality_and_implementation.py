"""Mortality events, trends and implementation error. Random checks allow four standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.inputs.validation import validate
from operating_models.random_streams import Streams
from operating_models.stocks.loader import find_stock
from operating_models.stocks.schema import Stock
from operating_models.uncertainty.mortality import FutureMortality, Mortality
from tests.plain_model import PlainModel
from tests.small_studies import project

YEARS = np.arange(2018, 2118)
RATES = np.array([0.2305, 0.2651, 0.2651, 0.2305, 0.3188, 0.3188])


def test_events_and_trends_agree_with_the_plain_model_and_the_ofl_does_not_foresee_them(tanner):
    mortality = {
        "events": {
            "heat": {"years": [2021, 2022], "multiplier": 4, "affects": ["immature", "mature_female"]},
            "disease": {"probability": 0.2, "multiplier": 2.5, "affects": ["mature_male"], "years": [2025, 2100]},
        },
        "trends": {"warming": {"years": [2020, 2030], "multiplier": 1.5}},
    }
    ours, usual, points = project({"mortality": mortality}), PlainModel(tanner.plan), tanner.reference_points
    assert ours["mortality_event"][7:].any() and (ours["b35"] == points.b35).all()
    for replicate in range(3):
        numbers = tanner.history.numbers[-1]
        for row, year in enumerate(range(2018, 2048)):
            now = {name: values[row, replicate] for name, values in ours.columns.items()}
            rates = RATES * (1 + 0.05 * np.clip(year - 2020, 0, 10))
            if now["mortality_event"]:
                rates = rates * ([4, 1, 1, 4, 4, 4] if year in (2021, 2022) else [1, 2.5, 2.5, 1, 1, 1])
            plain = PlainModel(tanner.plan._replace(natural_mortality=rates[None]))
            ofl = usual.fish(numbers, usual.f_ofl(numbers, points.b35, points.f35)).deaths.sum()
            rate = plain.rate_for(numbers, now["tac"], ofl, 20.0)
            season = plain.fish(numbers, rate)
            found = [now[name] for name in ("ofl", "capture_rate", "catch", "mmb", "mfb")]
            assert_allclose(found, [ofl, rate, season.catch, *season.mating_biomass], rtol=1e-6)
            numbers = plain.advance(numbers, rate, now["recruits"])


def in_event(**events):
    stock = validate(Stock, find_stock("tanner"))
    return FutureMortality(Mortality.model_validate({"events": events}), stock, Streams(1, range(2000)), YEARS).in_event


@pytest.mark.parametrize("duration", [1, 3])
def test_random_events_take_their_share_of_years(duration):
    events = in_event(heat={"probability": 0.1, "duration": duration, "multiplier": 2})
    assert events[duration:].mean() == pytest.approx(1 - 0.9**duration, abs=4 * np.sqrt(0.2 * duration / events.size))


def test_a_random_event_starts_within_its_years_and_may_outlast_them():
    events = in_event(heat={"probability": 1, "duration": 3, "multiplier": 2, "years": [2030, 2031]})
    assert YEARS[events.any(axis=1)].tolist() == YEARS[events.all(axis=1)].tolist() == [2030, 2031, 2032, 2033]


def test_two_events_are_independent_and_leave_each_other_alone():
    event = {"probability": 0.3, "multiplier": 2}
    heat, disease = in_event(heat=event), in_event(disease=event)
    assert (in_event(disease=event, heat=event) == heat | disease).all()
    assert (heat & disease).mean() == pytest.approx(0.09, abs=4 * np.sqrt(0.09 / heat.size))


def test_implementation_error_has_the_cv_bias_and_autocorrelation_asked_for():
    error = {"cv": 0.2, "bias": -0.1, "autocorrelation": 0.5, "ofl_cap": False}
    changes = {"implementation": error, "rules.HCR6_5": {"share": 0.1, "threshold": 0.0}}
    years = project(changes, 100, 500, "HCR6_5")
    ratio = years["catch"] / years["tac"]
    assert ratio.mean() == pytest.approx(0.9, abs=4 * 0.18 * np.sqrt(3 / ratio.size))
    assert ratio.std() / ratio.mean() == pytest.approx(0.2, abs=0.004)
    assert np.corrcoef(np.log(ratio[1:]).ravel(), np.log(ratio[:-1]).ravel())[0, 1] == pytest.approx(0.5, abs=0.016)


def test_the_ofl_cap_stops_an_overshoot_unless_it_is_off():
    capped, free = (project({"implementation": {"bias": 1.0, "ofl_cap": cap}}) for cap in (True, False))
    assert capped.equals("catch_limit", "ofl").any() and (capped["fishing_deaths"] < capped["ofl"] * (1 + 1e-9)).all()
    landed = free.equals("catch_limit", "tac")
    assert_allclose(free["catch"][landed], 2 * free["tac"][landed])
    assert (free["fishing_deaths"] > 1.05 * free["ofl"]).any()


def test_a_die_off_may_strike_one_sex_of_a_stock_that_tracks_maturity():
    def struck(**affects):
        return project({"mortality.events.heat": {"years": [2019, 2020], "multiplier": 3, **affects}}, 5).columns

    females, everyone, nobody = struck(affects=["female"]), struck(), project({}, 5).columns
    assert_allclose(females["mmb"][:2], nobody["mmb"][:2], rtol=1e-9)
    assert_allclose(females["mfb_july"][2], everyone["mfb_july"][2], rtol=0.005)
    assert (females["mfb_july"][2] < 0.7 * nobody["mfb_july"][2]).all()

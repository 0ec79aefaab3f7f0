"""A stock's values can be dated in the projection. Managers know the dates of regulations, and not those of nature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.assessment.stock_edits import _ending_in
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from mse.tables.stock_files import read_stock
from operating_models.inputs.validation import validate
from operating_models.stocks.schedules import schedules_in
from operating_models.stocks.schema import Stock
from tests.mse.study.small_stocks import BOTH_SEXES, MALES, SEASONAL, written

ESTIMATORS = {
    "perfect": {},
    "noisy": {"cv": 0.1},
    "survey": {"data": {"noise": False}},
    "assessment": {"data": {"noise": False}},
}
LIMIT, DIE_OFF = "fleets.pots.retention.male.size_at_half", "natural_mortality.mature_male"
DATED = {
    "size limit": (LIMIT, "from_2013", 140.0),
    "die-off": (DIE_OFF, "2013-2014", 0.9),
    "bycatch": ("fleets.trawls.capture_rate", "from_2013", 0.2),
    "timing": ("timing.fishery", "from_2013", 0.05),
    "handling": ("fleets.pots.handling_mortality", "2013", 0.9),
}


def study(changes, estimator="perfect", stock=BOTH_SEXES, rule="constant_effort", years=6):
    if "tier3" in stock:  # a target that leaves the fishery open
        stock = stock | {"tier3": {"recruitment_years": [2002, 2009]}}
    scenario = {
        **{"stock": written(stock, "stock.toml"), "stock_changes": changes, "years": years, "burn_in": 0},
        **{"rules": {rule: {}}, "estimator": {"name": estimator} | ESTIMATORS[estimator]},
        "implementation": {"ofl_cap": rule != "constant_effort"},
    }
    return load_study(written(scenario, "scenario.toml"))


def years_of(*given, **named):
    """The columns by year, from 2011."""
    case = study(*given, **named).cases[0]
    return {name: each[:, 0] for name, each in simulate(case, next(iter(case.rules)), range(1, 2)).columns.items()}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("change", DATED)
def test_a_dated_value_acts_from_its_year_and_only_a_regulation_is_foreseen(change, estimator):
    key, period, value = DATED[change]
    usual, dated = years_of({}, estimator), years_of({f"{key}.{period}": value}, estimator)
    for column in ("mmb", "catch", "ofl_estimate", "last_mmb_estimate"):
        assert_allclose(dated[column][:2], usual[column][:2], rtol=1e-9)
    assert not np.isclose(dated["fishing_deaths"][2], usual["fishing_deaths"][2], rtol=1e-4)
    is_foreseen = not np.isclose(dated["ofl_estimate"][2], usual["ofl_estimate"][2], rtol=1e-6)
    assert is_foreseen == (change in ("size limit", "timing"))
    assert not dated["estimator_failed"].any()


@pytest.mark.parametrize("estimator", ["perfect", "survey", "assessment"])
def test_a_size_limit_enters_the_ofl_in_its_year_as_if_it_had_always_been_meant(estimator):
    """With the fishery closed until 2013, the stock is the same there whenever the limit began."""

    def with_limit(period):
        study({f"{LIMIT}.{period}": 140.0}, estimator, rule="constant_rate")
        (case,) = load_study("scenario.toml", changes={"rules.constant_rate.first_tacs": [0, 0]}).cases
        return simulate(case, "constant_rate", range(1, 2)).columns

    dated, always = with_limit("from_2013"), with_limit("future")
    for column in ("f_ofl", "ofl", "ofl_estimate"):
        assert_allclose(dated[column][2:], always[column][2:], rtol=1e-4)
        assert not np.isclose(dated[column][0], always[column][0], rtol=1e-3)


def test_a_die_off_kills_as_a_mortality_event_does_and_then_ends():
    dated = years_of({f"{DIE_OFF}.2013-2014": 0.9})
    study({})
    event = {"years": [2013, 2014], "multiplier": 3, "affects": ["mature_male"]}
    case = load_study("scenario.toml", changes={"mortality.events.a": event}).cases[0]
    for name, column in simulate(case, "constant_effort", range(1, 2)).columns.items():
        if name != "mortality_event":
            assert_allclose(dated[name], column[:, 0], rtol=1e-10, err_msg=name)


CREEP = {"start": 0.8, "end": 1.1, "years": 4}


def test_catchability_that_creeps_up_misleads_the_survey_in_proportion():
    usual, crept = years_of({}, "survey"), years_of({"survey.catchability.male.from_2012": CREEP}, "survey")
    assert_array_equal(crept["mmb"], usual["mmb"])
    assert_allclose(crept["elm_estimate"] / usual["elm_estimate"], np.array([0.8, 0.8, 0.9, 1, 1.1, 1.1]) / 0.8)


def test_it_misleads_an_assessment_too_and_moves_cpue_in_proportion():
    usual, crept = (years_of(each, "assessment") for each in ({}, {"survey.catchability.male.from_2012": CREEP}))
    assert_allclose(crept["elm_estimate"][:2], usual["elm_estimate"][:2])
    assert (crept["elm_estimate"][3:] > usual["elm_estimate"][3:]).all()
    usual, crept = (years_of(each, stock=MALES) for each in ({}, {"cpue.logbooks.catchability.from_2012": CREEP}))
    assert_allclose(crept["fishery_cpue"] / usual["fishery_cpue"], np.array([0.5, 0.8, 0.9, 1, 1.1, 1.1]) / 0.5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_stock_with_seasons_takes_dated_tables_and_shares(estimator):
    changes = {
        "fleets.pots.retention.male.from_2013": [0, 0, 0, 1],
        "fleets.ice.effort_share.from_2014": 0.75,
        "growth.male.matrix.2015": np.eye(4).tolist(),
    }
    usual, dated = (years_of(each, estimator, SEASONAL) for each in ({}, changes))
    assert_allclose(dated["catch"][:2], usual["catch"][:2])
    assert dated["catch"][2] < 0.9 * usual["catch"][2]
    if estimator in ("perfect", "assessment"):
        assert_allclose(dated["ofl_estimate"][:5], dated["ofl"][:5], rtol=0.1)


def test_a_period_that_runs_from_the_history_into_the_projection_ends_when_it_says(reference_data):
    typed, meant = (
        mse.run(reference_data.parent / "faults" / f"period_as_{name}.toml", out=name, workers=1)
        for name in ("typed", "meant")
    )
    assert typed.metrics.tac_mean[0] == pytest.approx(7399, abs=0.5)
    assert_allclose(typed.trajectories.b35, 30_317, atol=0.5)
    for column in ("mmb", "tac", "ofl"):
        assert_allclose(typed.trajectories[column], meant.trajectories[column], rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({f"{LIMIT}.from_2017": 125.0}, f"stock_changes.{LIMIT}.from_2017 has no effect: the projection ends in 2016."),
        (
            {"survey.catchability.male.from_2015": CREEP},
            "stock_changes.survey.catchability.male applies only in part: the projection ends in 2016, "
            "before its values from 2017.",
        ),
    ],
)
def test_a_date_beyond_the_run_draws_a_warning(changes, warning):
    assert study(changes, "survey", rule="constant_rate").warnings == [warning]
    assert study(changes, "survey", rule="constant_rate", years=8).warnings == []


def test_so_does_one_in_the_stock_file():
    stock = BOTH_SEXES | {"timing": {"fishery": {"other_years": 0.3, "2020": 0.1}, "mating": 0.6}}
    assert study({}, stock=stock).warnings == ["timing.fishery.2020 has no effect: the projection ends in 2016."]


@pytest.mark.parametrize(
    ("rates", "remedy"),
    [
        ({"male": 0.3, "female": 0.3}, "by male, female, .* natural_mortality.male.future"),
        ({"all": 0.3, "female": 0.4}, "by female, all, .* natural_mortality.female.future"),
    ],
)
def test_a_date_for_all_crab_is_refused_once_if_groups_have_their_own_rates(rates, remedy):
    with pytest.raises(mse.InputError, match=remedy) as refusal:
        study({"natural_mortality.future": 0.5}, stock=BOTH_SEXES | {"natural_mortality": rates})
    assert "mistakes" not in str(refusal.value)


def test_and_is_taken_if_they_share_one():
    (case,) = study({"natural_mortality.future": 0.5}, stock=MALES).cases
    assert case.model.plan.natural_mortality.tolist() == [[0.5]]


SCHEDULES = [
    {"other_years": 0.1, "2009-2013": 0.2},
    {"other_years": 0.1, "from_2013": 0.2},
    {"to_2005": 0.1, "from_2006": 0.15, "2012-2015": 0.2, "from_2018": 0.05},
    {"other_years": 0.1, "2012": 0.2, "future": 0.05},
    {"other_years": 0.1, "future": 0.05},
    {"to_2012": 0.1, "from_2013": 0.2},
    {"other_years": 0.1, "from_2011": {"start": 0.1, "end": 0.2, "years": 6}},
]


@pytest.mark.parametrize("last", [2008, 2011, 2012, 2014, 2020])
@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("key", [("timing", "fishery"), ("fleets", "trawls", "capture_rate")])
def test_data_that_end_in_another_year_leave_each_date_where_it_was(key, schedule, last):
    document = read_stock(written(BOTH_SEXES, "stock.toml"), {".".join(key): schedule})
    before = validate(Stock, document)
    after = validate(Stock, _ending_in(document, before, last))

    def by_year(stock):
        calendar = stock.calendar(np.arange(stock.history[1] + 1, 2030))
        return dict(zip(calendar.years.tolist(), calendar.values(dict(schedules_in(stock))[key]), strict=True))

    was, now = by_year(before), by_year(after)
    # Added years of a bycatch rate are estimated, and the undated ones go on from the history's last.
    dated = dict(schedules_in(before))[key].dated(before.years)
    named = [year for year in was if any(first <= year <= end for _, first, end in dated)]
    years = [*range(2001, min(last, 2010) + 1), *(y for y in named if y > last or key[0] == "timing")]
    if key[0] == "timing" and last > 2010:
        years = [year for year in was if year in years or year > last or "future" not in schedule]
    assert [now[year] for year in years] == [was[year] for year in years]


def test_added_years_join_the_block_that_is_estimated():
    document = read_stock(
        written(BOTH_SEXES, "stock.toml"), {LIMIT: {"to_2005": 120, "2006-2010": 125, "from_2020": 130}}
    )
    after = validate(Stock, _ending_in(document, validate(Stock, document), 2013))
    periods = after.fleets["pots"].retention["male"].size_at_half.values
    assert periods == {"to_2005": 120, "2006-2013": 125, "from_2020": 130}


def test_reference_points_do_not_take_a_value_that_has_never_applied():
    """The change leaves the file's own M as `other_years`, which first applies in 2101."""
    dated, plain = (
        mse.stock("golden-king-east", changes={f"natural_mortality.male{period}": 0.3}).reference_points.value
        for period in (".to_2100", "")
    )
    assert_allclose(dated, plain, rtol=1e-9)

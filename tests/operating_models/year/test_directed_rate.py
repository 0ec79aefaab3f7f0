"""A directed rate that is spread over seasons, and what managers make of a stock's seasons and future bycatch."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from operating_models.inputs.errors import InputError

# All crab weigh 500 g and are fully selected and kept, and none dies before the second fleet has fished.
STOCK = """
format_version = 1
title = "Crab that are all alike"
history = [2000, 2004]
sizes.edges = [100, 110, 130]
weight.male = [500, 500]
natural_mortality = 0.2
size_at_maturity.male = 0
growth.male.matrix = [[0.5, 0.5], [0, 1]]
recruitment = { shares = [1], millions = 10 }
start = { equilibrium = true, recruits = 10 }
tier4 = { biomass_years = [2000, 2004], gamma = 10 }
survey = { first_year = 2000, catchability.male = 1, selectivity.male.ceiling = 1 }
assessment.estimate."recruitment.millions" = {}

[seasons]
opening = {}
summer = { count = "survey", fleets = "pots", fishing = "exploitation_rate" }
autumn = { fleets = "rings", fishing = "exploitation_rate" }
winter = { natural_mortality = 1, count = "mmb", fleets = "trawl", then = ["molt", "recruitment"] }

[fleets]
pots = { capture_rate = 0.7, handling_mortality = 0, selectivity.male.ceiling = 1, retention.male.ceiling = 1 }
rings = { capture_rate = 0.5, handling_mortality = 0, selectivity.male.ceiling = 1, retention.male.ceiling = 1 }
trawl = { capture_rate = 0.01, handling_mortality = 1, selectivity.male.ceiling = 1 }

[management]
directed_fleet = ["pots", "rings"]
bycatch_years = [2000, 2004]
average_years = [2000, 2004]
exploitable_size = 0
"""
MIXED = {"seasons.autumn.fishing": "instantaneous"}


@pytest.fixture(autouse=True)
def stock_file():
    Path("alike.toml").write_text(STOCK)


def project(rule, changes, estimator="name = 'perfect'"):
    Path("study.toml").write_text(
        "format_version = 1\ntitle = 'Alike'\nstock = 'alike.toml'\nyears = 3\nburn_in = 0\n"
        f"implementation.ofl_cap = false\nestimator = {{ {estimator} }}\nrules.own = {{ {rule} }}\n"
    )
    study = load_study("study.toml", changes={"stock_changes": changes} if changes else {}, to_run=True)
    return simulate(study.cases[0], "own", range(1, 2)).columns


@pytest.mark.parametrize(
    ("rule", "changes", "left"),
    [
        ("use = 'constant_effort', effort = 1", {}, 0.3 * 0.5),
        ("use = 'constant_effort', effort = 2", {}, (0.3 * 0.5) ** 2),
        ("use = 'constant_effort', effort = 0", {}, 1),
        ("use = 'constant_effort', effort = 0.5", MIXED, (0.3 * np.exp(-0.5)) ** 0.5),
        ("use = 'constant_exploitation', rate = 0.9", {}, 0.1),
        ("use = 'constant_exploitation', rate = 0.9", MIXED, 0.1),
        ("use = 'constant_exploitation', rate = 1", {}, 0.01 * (1 - 0.99 * 5 / 7)),
        ("use = 'constant_rate', rate = 0", {}, 1),
    ],
)
def test_effort_and_exploitation_rules_take_their_share_over_two_seasons(rule, changes, left):
    years = project(rule, changes)
    assert_allclose(years["mmb"] / years["mmb_july"], left, rtol=1e-9)


def test_a_tac_may_take_exploitation_rates_that_sum_to_more_than_1():
    Path("rules.py").write_text("def most(status):\n    return 0.95 * status.elm\n")
    years = project("use = 'rules.py:most'", {})
    assert_allclose(years["catch"], 0.95 * years["mmb_july"], rtol=1e-9)


def test_tier_4_f_msy_leaves_the_same_share_however_the_rate_is_spread():
    rate = mse.stock("alike.toml").reference_points.set_index("quantity").value["f_msy"]
    assert (1 - rate * 7 / 12) * (1 - rate * 5 / 12) == pytest.approx(np.exp(-10 * 0.2))


def test_a_survey_after_an_empty_season_opens_the_year():
    changes = {"recruitment.millions": {"to_2002": 3, "from_2003": 20}}
    years = project("use = 'no_fishing'", changes, "name = 'survey', data.noise = false")
    assert_allclose(years["elm_estimate"], years["elm"], rtol=1e-9)


def test_the_assessment_knows_the_bycatch_rate_that_is_given_for_the_future():
    changes = {"fleets.trawl.capture_rate.future": 0.5, "tier4.gamma": 1}
    years = project("use = 'no_fishing'", changes, "name = 'assessment', data.noise = false")
    assert_allclose(years["ofl_estimate"][0], years["ofl"][0], rtol=0.002)


def test_effort_shares_that_are_all_0_are_refused():
    shares = {f"fleets.{name}.effort_share": {"other_years": 1, "from_2010": 0} for name in ("pots", "rings")}
    with pytest.raises(InputError, match="is 0 for every directed fleet in 2010"):
        mse.stock("alike.toml", changes=shares)


def test_exploitation_rates_that_could_pass_1_name_their_fleets():
    changes = {
        "seasons.summer.fleets": ["pots", "trawl"],
        "seasons.winter.fleets": [],
        "fleets.trawl.capture_rate": 0.1,
    }
    with pytest.raises(InputError, match=r"pots and trawl could kill more than all crab.*a season of its own"):
        mse.stock("alike.toml", changes=changes)


def test_an_index_may_be_called_mmb():
    index = {"first_year": 2000, "catchability": 1}
    history = mse.stock("alike.toml", changes={"cpue.mmb": index}).history
    assert_allclose(history.cpue_mmb, history.legal_males * (1 - 0.7 / 2))

"""Features that meet only now and then."""

import copy
import json
import pickle
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import mse
from hcrs import Status, advice
from hcrs.precautionary import three_zones
from mse.loop.closed_loop import simulate
from mse.loop.statuses import Statuses
from mse.runner.shapes import rule_shapes
from mse.study.loader import load_study
from operating_models.uncertainty import implementation


def study_of(scenario, **changes):
    return load_study(scenario, options={"years": 3}, changes={"sweep": {}, "burn_in": 0} | changes)


def test_rules_and_the_true_world_know_the_same_controls():
    assert get_args(advice.Control) == get_args(implementation.Control) == tuple(advice.CONTROLS)


def test_a_multiple_of_no_effort_is_refused():
    closed = {"stock_changes.management.bycatch_years": [1970, 1975], "rules.state": {"use": "constant_effort"}}
    with pytest.raises(mse.InputError, match=r"rules.state: advises a multiple of recent effort, and the fishery was"):
        study_of("golden-king", **closed)


def test_a_fits_draws_set_the_history_and_leave_a_future_value_alone():
    Path("draws.csv").write_text("natural_mortality.male\n0.5\n")
    future = {"stock_changes.natural_mortality.male.future": 0.9}
    drawn = study_of("dungeness", **future, **{"stock_draws.table": str(Path("draws.csv").resolve())})
    typed = study_of("dungeness", **future, **{"stock_changes.natural_mortality.male.other_years": 0.5})
    first, second = (simulate(each.cases[0], "season", range(1, 3))["mmb"] for each in (drawn, typed))
    assert first == pytest.approx(second)


def test_a_scenario_can_give_periods_to_a_value_that_had_none():
    study = study_of("dungeness", **{"stock_changes.natural_mortality.male": {"from_2011": 0.7, "future": 0.9}})
    stock = study.cases[0].model.stock
    assert stock.natural_mortality.male.with_future(stock.years)[-4:].tolist() == [0.6, 0.7, 0.7, 0.9]


@pytest.mark.parametrize("converged", [0, 1])
def test_draws_from_chains_that_did_not_converge_get_a_warning(converged):
    Path("draws.csv").write_text(f"chain,converged,natural_mortality.male\n1,{converged},0.6\n")
    warnings = study_of("dungeness", **{"stock_draws.table": str(Path("draws.csv").resolve())}).warnings
    assert any("did not converge" in warning for warning in warnings) != converged


def test_the_abundance_rule_takes_its_average_from_its_own_years():
    rule = {"use": "golden_king_east", "average_years": [2014, 2023], "max_rate": 0.01}
    case = study_of("golden-king", **{"rules.state": rule, "estimator": {"name": "perfect"}}).cases[0]
    seen = []

    def watching(status, **_):
        seen.append(status.mature_males_average)
        return 0.0

    case.rules["state"] = type(case.rules["state"])(watching, modifiers=case.rules["state"].modifiers)
    simulate(case, "state", range(1, 2))
    mature = case.model.history.numbers[-11:-1, 0, 3:].sum(axis=1)  # from the bin of 118 mm
    assert seen == pytest.approx([mature.mean()] * 3)


def test_an_index_that_is_not_a_number_does_not_pass_for_healthy():
    assert np.isnan(three_zones(Status(index_median=np.nan, index_average=1.0, legal_biomass=100.0)).tac)


def test_the_loops_status_behaves_as_a_plain_one():
    quantities = {"mmb": np.array([1.0, 2.0]), "elm": np.array([3.0, 4.0])}
    _, status = Statuses({"year": 2020}, quantities, {"mmb"}).one_by_one(2)
    plain = Status(year=2020, mmb=2.0, elm=4.0)
    assert hasattr(status, "elm") and not hasattr(status, "mfb")
    assert vars(status) == vars(plain) and hash(status) == hash(plain)
    assert status == copy.copy(status) == copy.deepcopy(status) == pickle.loads(pickle.dumps(status)) == plain


def test_the_index_rules_have_shapes():
    shapes = json.loads(rule_shapes(study_of("precautionary").cases, ()))
    zones, indicators = (
        np.array(shapes["curves"][shapes["cases"]["1"][name]], dtype=float).reshape(3, -1)
        for name in ("three_zones", "three_indicators")
    )
    # Females at 0.3, 0.6 and 1 of their average are critical, half way from 0.4 to 0.8, and healthy.
    assert zones[:, 49] / zones[2, 49] == pytest.approx([0, 0.5, 1], abs=1e-3)
    assert indicators[2, 4] < indicators[2, 99]

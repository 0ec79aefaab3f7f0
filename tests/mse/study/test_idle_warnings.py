"""A setting that does nothing is named, and one that acts anywhere in the study is not."""

import pytest

from mse.io.study_files import BUILT_IN_SCENARIOS
from mse.study.loader import load_study
from operating_models.inputs.documents import built_in_names


def idle(scenario="tanner", **arguments):
    return [text for text in load_study(scenario, **arguments).warnings if "no effect" in text or "in part" in text]


@pytest.mark.parametrize("name", built_in_names(BUILT_IN_SCENARIOS))
def test_no_built_in_study_has_an_idle_setting(name):
    assert idle(name) == []


def test_a_change_to_the_stock_that_the_estimator_never_meets_is_named():
    changes = {"stock_changes.survey.first_year": 1980}
    (found,) = idle(changes=changes, estimator="perfect")
    assert found.startswith("stock_changes.survey.first_year has no effect")
    assert idle(changes=changes | {"sweep": {"estimator.name": ["noisy", "survey"]}}) == []


def test_a_parameter_that_a_rule_never_uses_is_named():
    def forgetful(status, rate=0.1, floor=0.0):
        return rate * status.mmb

    found = idle(rules={"mine": {"use": forgetful, "rate": 0.2, "floor": 5.0}})
    assert found == ["rules.mine.floor has no effect: the rule's function never uses it."]


def test_a_flag_that_set_overrides_is_named():
    with pytest.warns(UserWarning, match="--years has no effect"):
        load_study("tanner", options={"years": 20}, changes={"years": 30})

"""A dated setting of a scenario acts in the years that were typed, or a warning says where it does not."""

import pytest

from mse.study.loader import load_study
from tests.small_studies import project


@pytest.mark.parametrize(
    ("multiplier", "expected"),
    [
        ({"2019-2020": 0.5}, [1, 0.5, 0.5, 1]),
        ({"future": 0.5}, [0.5, 0.5, 0.5, 0.5]),
        ({"2019": 2, "future": 0.5}, [0.5, 2, 0.5, 0.5]),
        ({"to_2019": 2, "other_years": 0.5}, [2, 2, 0.5, 0.5]),
    ],
)
def test_a_recruitment_multiplier_acts_in_its_own_years(multiplier, expected):
    years = project({"recruitment.multiplier": multiplier}, years=4, replicates=1)
    assert years["recruitment_multiplier"][:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("key", "value", "warning"),
    [
        ("recruitment.multiplier", {"2016-2019": 0.5}, "2016-2019 applies only in part: it scales recruitment only"),
        ("recruitment.multiplier", {"from_2038": 0.5}, "from_2038 has no effect: the projection ends in 2037"),
        ("mortality.events.a", {"years": [2038, 2040], "multiplier": 2}, "a has no effect: the projection ends"),
        ("mortality.trends.a", {"years": [2018, 2056], "multiplier": 3}, "its multiplier has reached 2 and not 3"),
        ("estimator", {"name": "survey", "data": {"skipped_surveys": [2020, 2050]}}, "would be simulated in 2050"),
        ("estimator", {"name": "survey", "data": {"survey_bias": 0.2, "bias_from": 2050}}, "bias_from is 2050"),
        ("rules.HCR4_1.first_tacs", [100] * 20, "the rule itself never sets one"),
    ],
)
def test_years_that_the_projection_does_not_have_draw_a_warning(key, value, warning):
    study = load_study("tanner", options={"years": 20}, rules=["HCR4_1"], changes={key: value})
    assert warning in " ".join(study.warnings)

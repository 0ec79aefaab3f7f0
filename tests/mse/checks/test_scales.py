"""`mse check` tells a rule's true slips of scale from what only looks like one."""

import pytest

import mse
from hcrs import Advice, Tonnes, advises


def failures(rule, **changes):
    checks = mse.check(rule, changes=changes).checks
    return dict(checks[checks.outcome == "failed"][["check", "detail"]].to_numpy())


def on_the_median(status, rate=0.1):
    return rate * status.index_median


def on_counted_crab(status, rate=0.1):
    return rate * status.index_median * 1000 * status.retained_weight_kg


def with_a_mean_weight(status, weight_kg=0.6):
    return 0.1 * status.legal_males * 1000 * weight_kg


def with_years_and_a_weight(status, start=2020, end=2030, least=9525):
    return 0.1 * status.mmb if status.mfb > least and start <= status.year <= end else 0


def with_a_floor(status, least: Tonnes = 5000):
    return 0.1 * status.mmb if status.index_median > least else 0


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        (on_the_median, {"index": "mmb"}),
        (on_the_median, {"index": "elm", "max_tac": 9000}),
        (on_the_median, {}),
        (on_counted_crab, {"index": "mature_males"}),
        (with_a_floor, {"index": "mfb"}),
        (with_a_mean_weight, {}),
        (with_years_and_a_weight, {}),
        (lambda s: min(0.3 * s.elm, 2 * s.abc, s.mmb), {}),
        (lambda s, rate=15: min(rate / 100 * s.mmb, 0.5 * s.elm), {}),
        (lambda s: Advice(float("inf")).capped(0.3 * s.elm, "elm"), {}),
    ],
)
def test_no_false_alarm(rule, changes):
    assert failures(rule, **changes) == {}


def test_a_weight_in_the_code_is_still_found_beside_an_index():
    assert "same_in_any_unit" in failures(lambda s: 0.1 * s.mmb * (s.index_median > 9525), index="mfb")


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        (lambda s: min(15 * s.mmb, 0.5 * s.elm), {}),
        (lambda s: Advice(15 * s.mmb).capped(0.5 * s.elm, "elm_cap"), {}),
        (lambda s: min(15 * s.legal_biomass, s.abc), {}),
        (lambda s: min(15 * s.elm, 0.2 * s.mmb), {}),
        (lambda s, most=5000: min(15 * s.mmb, most), {}),
        (lambda s: min((5 if s.mmb < 0.5 * s.mmb_average else 0.2) * s.mmb, 0.5 * s.elm), {}),
        (lambda s: min(15 * s.mature_males, 0.25 * s.legal_males) * 1000 * s.retained_weight_kg, {}),
        (lambda s: min(15 * s.index_median, 0.5 * s.elm), {"index": "mmb"}),
        (lambda s, rate=15: min(rate, 0.3) * s.mmb, {}),
        (advises("exploitation_rate")(lambda s, rate=15: min(rate, 1)), {}),
        (lambda s: 15 * s.mmb, {"max_tac": 5000}),
        (lambda s: 15 * s.mmb, {"max_increase": 0.2}),
        (lambda s: 15 * s.mmb, {"tac_interval": 7}),
        ("HCR4_1", {"elm_cap": 50}),
    ],
)
def test_a_percentage_is_flagged_under_any_cap(rule, changes):
    assert "%" in failures(rule, **changes)["less_than_the_stock"]


@pytest.mark.parametrize(
    "modifiers", [{"tac_interval": 7}, {"first_tacs": [50]}, {"max_decrease": 0.1}, {"min_tac": 9}]
)
def test_no_modifier_hides_a_rate_that_is_given_as_a_tac(modifiers):
    assert "looks like a rate" in failures(lambda s: 0.15, **modifiers)["less_than_the_stock"]

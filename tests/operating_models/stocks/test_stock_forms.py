"""Several ways to write one stock, all of a file's mistakes at once, and dated values."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.objective import Objective
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock
from tests.mse.assessment.problems import simulated_problem

KING = """
format_version = 1
title = "Invented king crab"
history = [2000, 2011]
sizes = { first_edge = 60, width = 10, bins = 12 }
timing = { fishery = 0.3, mating = 0.6 }
start = { equilibrium = true, recruits = 10 }
weight.male = { coefficient = 4e-4, exponent = 3.14 }
weight.female = { coefficient = 3e-3, exponent = 2.67 }
natural_mortality = { male = 0.2, female = 0.2 }
size_at_maturity = { male = 120, female = 90 }
molt_probability = { male = { size_at_half = 140, width = 30 }, female = { ceiling = 1 } }
recruitment = { male_share = 0.5, shares = [0.6, 0.3, 0.1], millions = { to_2005 = 14, from_2006 = 8 } }
tier3.recruitment_years = [2000, 2011]

[growth]
distribution = "normal"
scale = 3
max_bins = 4
male = { increment_at_0 = 16, increment_per_mm = 0 }
female = { increment_at_0 = 22, increment_per_mm = -0.13 }

[fleets.pots]
capture_rate = { to_2004 = 1.4, from_2005 = 0.25 }
handling_mortality = 0.2
selectivity = { male = { size_at_half = 120, width = 25 }, female = { size_at_half = 110, width = 25 } }
retention.male = { size_at_half = 135, width = 5 }

[fleets.trawl]
capture_rate = 0.05
handling_mortality = 0.8
selectivity = { male = { ceiling = 1 }, female = { ceiling = 1 } }

[survey]
first_year = 2000
catchability = { male = 0.9, female = 0.9 }
selectivity = { male = { size_at_half = 70, width = 20 }, female = { size_at_half = 70, width = 20 } }

[management]
directed_fleet = "pots"
bycatch_years = [2008, 2011]
average_years = [2000, 2011]
exploitable_size = 135
"""
FORMS = {
    "two sizes": {"fleets.pots.selectivity.male": {"size_at_half": 120, "size_at_95": 145}},
    "two sizes, falling": {"molt_probability.male": {"size_at_half": 140, "size_at_95": 110}},
    "one mortality": {"natural_mortality": 0.2},
    "one mortality by period": {"natural_mortality": {"to_2003": 0.2, "from_2004": 0.2}},
    "one mortality and an exception": {"natural_mortality": {"all": 0.2, "female": 0.2}},
    "only males skip molts": {"molt_probability": {"male": {"size_at_half": 140, "width": 30}}},
}


@pytest.fixture(autouse=True)
def _king(_in_scratch_folder):
    Path("king.toml").write_text(KING)


def by_landings():
    history = mse.stock("king.toml").history
    pots = {key: value for key, value in tomllib.loads(KING)["fleets"]["pots"].items() if key != "capture_rate"}
    return {"fleets.pots": pots | {"landings": dict(zip(history.year.astype(str), history.catch, strict=True))}}


@pytest.mark.parametrize("form", FORMS)
def test_another_form_of_the_same_stock_has_the_same_history(form):
    usual, other = mse.stock("king.toml"), mse.stock("king.toml", changes=FORMS[form])
    assert_allclose(other.history, usual.history, rtol=1e-12)
    assert_allclose(other.reference_points.value, usual.reference_points.value, rtol=1e-9)


def test_landings_give_back_the_instantaneous_rates_that_landed_them():
    history = mse.stock("king.toml", changes=by_landings()).history
    assert_allclose(history.capture_rate_pots, [1.4] * 5 + [0.25] * 7, rtol=1e-8)


def test_landings_that_no_rate_can_take_are_flagged():
    changes = by_landings() | {"fleets.pots.landings.2005": 1e6}
    assert "cannot give its landings in 2005" in " ".join(mse.stock("king.toml", changes=changes).warnings)


def test_the_assessment_takes_every_form():
    estimated = [
        *("natural_mortality.all", "recruitment.millions", "fleets.trawl.capture_rate"),
        *("fleets.pots.selectivity.male.size_at_half", "fleets.pots.selectivity.male.size_at_95"),
        *("molt_probability.male.size_at_half", "molt_probability.male.size_at_95", "fleets.pots.retention.male.width"),
    ]
    changes = by_landings() | FORMS["only males skip molts"] | FORMS["one mortality"] | FORMS["two sizes"]
    changes |= FORMS["two sizes, falling"] | {"assessment.estimate": {key: {} for key in estimated}}
    truth = build_model(find_stock("king.toml").changed(changes, "the test"))
    problem, free = simulated_problem(truth)
    x = problem.parameters.of_stock()
    objective = Objective(problem, x, free, 13)
    objective(x[free])
    assert_allclose(problem.model.numbers[:13], truth.history.numbers, rtol=1e-7, atol=1e-10)
    point = x[free] + np.random.default_rng(1).normal(0, 0.01, len(free))
    # The stock collapses there and the objective is in the millions, so rounding calls for long steps and five points.
    short, long = (
        np.array([objective(point + nudge)[0] - objective(point - nudge)[0] for nudge in step * np.eye(len(free))])
        for step in (1e-5, 2e-5)
    )
    assert_allclose(objective(point)[1], (8 * short - long) / 12e-5, rtol=1e-5, atol=1e-4)


def test_all_mistakes_are_reported_at_once_each_with_an_example():
    mistakes = {
        "timing.fishery": 0.9,
        "growth.scale": "three",
        "growth.max_bns": 3,
        "fleets.pots.handling_mortality": 20,
        "fleets.pots.selectivity.male": {"size_at_half": 120, "size_at_95": 100},
        "fleets.trawl.capture_rate": {"2003": 0.1},
        "survey.catchability": 0.9,
        "survey.first_year": 1990,
        "management.average_years": [1980, 2011],
        "recruitment.shares": [1.0] * 13,
    }
    with pytest.raises(mse.InputError) as error:
        mse.stock("king.toml", changes=mistakes)
    *lines, count = str(error.value).splitlines()
    assert count == "There are 10 mistakes to correct."
    for key in mistakes:
        assert sum(line.startswith("king.toml") and f": {key}" in line for line in lines) == 1, key
    for example in lines[1::2]:
        assert tomllib.loads(example.removeprefix("    For example: "))


def test_a_first_draft_is_told_everything_in_one_run(reference_data, cli):
    status, _, message = cli("stock", reference_data.parent / "faults" / "first_draft_stock.toml")
    blamed = {line.split(": ")[-2] for line in message.replace("Choose from: ", "").splitlines() if ".toml" in line}
    assert status == 2 and message.count("For example") == 4
    assert blamed == {"growth.max_bins", "molt_probability.male.cv", "recruitment.bins", "survey.catchability"}


def test_a_period_that_reaches_into_the_projection_is_not_stretched():
    model = build_model(find_stock("tanner").changed({"natural_mortality.mature_male.2016-2019": 0.8}, "the test"))
    assert [(era.first_year, era.plan.natural_mortality[0, 1]) for era in model.eras] == [(2018, 0.8), (2020, 0.2651)]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"natural_mortality.male.2010-2011": 0.8}, "To end it in 2011, add future = 0.2"),
        ({"fleets.trawl.capture_rate.from_2011": 0}, "takes the mean of bycatch_years, 0.0375"),
        ({"recruitment.millions": {"2000-2020": 9}}, "2000-2020 applies only up to 2011"),
    ],
)
def test_a_period_that_the_projection_does_not_follow_is_flagged(changes, warning):
    assert warning in " ".join(mse.stock("king.toml", changes=changes).warnings)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "a = {{ {} = 1 }}", "[stock_changes]\n'{}' = 1"])
def test_a_key_of_thousands_of_parts_is_refused(line, cli):
    Path("deep.toml").write_text('stock = "tanner"\nrules.HCR1 = {}\n' + line.format(".".join("a" * 3000)))
    status, _, message = cli("run", "deep.toml")
    assert status == 2 and "more than 32 deep" in message and len(message) < 500

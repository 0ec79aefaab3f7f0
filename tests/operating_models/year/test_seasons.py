"""Stock files whose year is given as seasons: their history, reference points, projection and assessment."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import brentq

import mse
from mse.assessment.objective import Objective
from mse.study.loader import load_study
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock
from tests.mse.assessment.problems import simulated_problem
from tests.plain_model import PlainModel

FILES = {name: Path(__file__).with_name(f"{name}.toml") for name in ("seasonal", "tabulated")}
TAC = 300.0
WRONG_STARTS = {
    "seasonal": {
        "natural_mortality.mature_male": 0.35,
        "growth.male.large.after": 145,
        "fleets.early.capture_rate": {"to_2009": 0.1, "from_2010": 0.1},
        "fleets.late.selectivity.male.size_at_half": 110,
        "start.recruits": 40,
    },
    "tabulated": {
        "natural_mortality.mature_male": 0.12,
        "survey.catchability.male": 0.4,
        "fleets.trawl.capture_rate": 0.1,
    },
}


def model_of(name, **changes):
    return build_model(find_stock(FILES[name]).changed(changes, "the test"))


def run(name, estimator, replicates=2, workers=1, tac=TAC, **changes):
    Path("rules.py").write_text(f"def steady(status):\n    return {tac}\n")
    Path("study.toml").write_text(
        f"format_version = 1\ntitle = 'Seasons'\nstock = '{FILES[name]}'\nyears = 8\nburn_in = 0\n"
        "rules.steady.use = 'rules.py:steady'\n"
    )
    return mse.run(
        "study.toml", estimator=estimator, replicates=replicates, workers=workers, changes=changes
    ).trajectories


def test_a_history_of_tables_is_the_year_written_out_by_hand():
    given, ours = tomllib.loads(FILES["tabulated"].read_text()), model_of("tabulated").history
    pots, rings, trawl = (
        (np.array(fleet["selectivity"]["male"]), np.array(fleet.get("retention", {"male": 0})["male"]))
        for fleet in given["fleets"].values()
    )
    # The groups are immature and then mature crab, each with new and then old shells.
    crab = np.array([[9, 5, 2, 0.5], [0, 0, 0, 0], [0.3, 1, 2, 2], [0, 0.3, 1, 5]])
    m = np.repeat([[0.45, 0.36, 0.3, 0.3], [0.2] * 4], 2, axis=0)
    molting, maturing = np.array(given["molt_probability"]["male"]), np.array(given["maturation"]["male"])
    for row, year in enumerate(range(2000, 2020)):
        grams = np.repeat(
            [[200, 400, 600, 900], given["weight"]["mature_male"]["to_2009" if year < 2010 else "from_2010"]], 2, axis=0
        )
        caught = crab * -np.expm1(-(0.3 if year < 2010 else 0.15) * pots[0])
        landed, tonnes = (caught * pots[1] * grams).sum(), 400 if year < 2010 else 250
        crab = (crab - caught * (pots[1] + 0.25 * (1 - pots[1]))) * np.exp(-0.3 * m)
        crab[0] += [10, 16, 6, 13, 9][row // 4] * np.array([0.8, 0.2, 0, 0])
        mmb = (crab * grams)[2:, 1:].sum()

        def dying(f):
            return 0.5 * m + f * rings[0] * (rings[1] + 0.1 * (1 - rings[1]))

        def excess(f, landable=crab * grams * rings[0] * rings[1], tonnes=tonnes):
            return (landable * f * -np.expm1(-dying(f)) / dying(f)).sum() - tonnes

        immature, mature = (crab * np.exp(-dying(brentq(excess, 0, 5, xtol=1e-14)))).reshape(2, 2, 4).sum(axis=1)
        growth = np.array(given["growth"]["male"]["matrix"]["to_2007" if year < 2008 else "from_2008"])
        grown, stayed = (immature * molting) @ growth, 1 - molting
        crab = np.array(
            [grown * (1 - maturing), immature * stayed, grown * maturing + (mature * molting) @ growth, mature * stayed]
        )
        crab *= (1 - 0.02 * 0.8 * trawl[0]) * np.exp(-0.2 * m)
        assert_allclose(ours.numbers[row + 1], crab, rtol=1e-10)
        assert_allclose([ours.mating_biomass[row, 0], ours.catch[row]], [mmb, landed + tonnes], rtol=1e-10)


def test_tier_4_takes_mean_mmb_and_a_multiple_of_natural_mortality():
    tables = mse.stock(FILES["tabulated"])
    points = tables.reference_points.set_index("quantity").value
    assert points["b_msy"] == pytest.approx(tables.history.set_index("year").mmb.loc[2002:2015].mean())
    assert points["f_msy"] == pytest.approx(1.5 * 0.2)


@pytest.mark.parametrize("selectivity", [1, 0.001])
def test_tier_3_has_its_closed_form_for_crab_that_are_all_alike(selectivity):
    """MMB per recruit is w exp(-M / 4) / (1 - exp(-M - s F)). With a selectivity of 0.001, F35 is in the hundreds."""
    Path("alike.toml").write_text(f"""
        format_version = 1
        title = "Crab that are all alike"
        history = [2000, 2004]
        sizes.edges = [100, 110, 130]
        weight.male = [500, 500]
        natural_mortality = 0.2
        size_at_maturity.male = 0
        growth.male.matrix = [[0.5, 0.5], [0, 1]]
        recruitment = {{ shares = [1], millions = 10 }}
        start = {{ equilibrium = true, recruits = 10 }}
        tier3.recruitment_years = [2000, 2004]
        seasons.closed = {{ natural_mortality = 0.25, then = "molt" }}
        seasons.open = {{ natural_mortality = 0.75, count = "mmb", fleets = "pots", then = "recruitment" }}
        fishing = "continuous"
        [management]
        directed_fleet = "pots"
        bycatch_years = [2000, 2004]
        average_years = [2000, 2004]
        exploitable_size = 0
        [fleets.pots]
        capture_rate = 0
        handling_mortality = 0
        selectivity.male.ceiling = {selectivity}
        retention.male.ceiling = 1
    """)
    points = mse.stock("alike.toml").reference_points.set_index("quantity").value
    unfished, z = 10 * 500 * np.exp(-0.05) / -np.expm1(-0.2), -np.log1p(np.expm1(-0.2) / 0.35)
    ofl = unfished * (z - 0.2) / (z - 0.05) * -np.expm1(0.05 - z)
    expected = [0.35 * unfished, (z - 0.2) / selectivity, ofl]
    assert_allclose(points[["b35", "f35", "ofl"]], expected, rtol=1e-8)


@pytest.mark.parametrize("estimator", ["perfect", "noisy", "survey", "assessment"])
@pytest.mark.parametrize("name", FILES)
def test_two_fleets_land_their_tac_as_in_the_plain_version(name, estimator):
    model, years = model_of(name), run(name, estimator, **{"implementation.ofl_cap": False})
    plain, points = PlainModel(model.plan), model.reference_points
    assert_allclose(plain.rates[:2], {"seasonal": [2 / 3, 1 / 3], "tabulated": [0.75, 0.25]}[name])
    assert_allclose(years.catch, TAC, rtol=1e-9)
    assert not years.estimator_failed.any()
    for _, own in years.groupby("replicate"):
        numbers = model.history.numbers[-1]
        for ours in own.itertuples():
            rate, f_ofl = plain.rate_for(numbers, TAC, np.inf, 20.0), plain.f_ofl(numbers, points.b35, points.f35)
            ofl, year = plain.fish(numbers, f_ofl).deaths.sum(), plain.year(numbers, rate, ours.recruits)
            found = [ours.capture_rate, ours.mmb, ours.fishing_deaths, ours.ofl, ours.fishery_cpue]
            cpue = next(seen.sum() for e, seen in year.seen.items() if model.plan.events[e]["fleet"] >= 0)
            assert_allclose(found, [rate, year.mating_biomass[0], year.deaths.sum(), ofl, cpue], rtol=1e-7)
            numbers = year.numbers


@pytest.mark.parametrize("name", FILES)
def test_with_exact_data_the_assessment_follows_the_stock(name):
    years = run(name, "assessment", 1, **{"estimator.data.noise": False})
    assert_allclose(years.last_mmb_estimate, years.last_mmb, rtol=0.002)
    assert_allclose(years.ofl_estimate, years.ofl, rtol=0.002)


def test_a_closure_does_not_change_how_the_assessment_divides_the_rate_between_fleets():
    years = run("seasonal", "assessment", 1, tac=0.0, **{"estimator.data.noise": False})
    assert not years.catch.any()
    assert_allclose(years.ofl_estimate, years.ofl, rtol=0.002)


def test_a_survey_later_in_the_year_is_not_missed_before_it_is_due():
    data = mse.sample(FILES["tabulated"])
    assert mse.assess(FILES["tabulated"], data=data).warnings == []
    data["survey_indices"] = data["survey_indices"].query("year != 2019")
    assert "for 2019; fitted without" in " ".join(mse.assess(FILES["tabulated"], data=data).warnings)


def test_workers_change_no_digit():
    die_offs = {"mortality.events.heat": {"probability": 0.3, "multiplier": 3}}
    one, two = (run("seasonal", "survey", 130, workers, **die_offs) for workers in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("name", FILES)
def test_the_assessments_gradient_agrees_with_finite_differences(name):
    truth = model_of(name)
    problem, free = simulated_problem(truth)
    x = problem.parameters.of_stock()
    objective = Objective(problem, x, free, 21)
    objective(x[free])
    assert_allclose(problem.model.numbers[:21], truth.history.numbers, rtol=1e-9, atol=1e-12)
    point = x[free] + np.random.default_rng(1).normal(0, 0.01, len(free))
    nudges = 1e-6 * np.eye(len(free))
    differences = [(objective(point + nudge)[0] - objective(point - nudge)[0]) / 2e-6 for nudge in nudges]
    assert_allclose(objective(point)[1], differences, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("name", FILES)
def test_sampling_and_then_assessing_recovers_the_stock(name, cli):
    assert cli("sample", FILES[name], "--out", "data", "--set", "data.noise=false").status == 0
    changes = WRONG_STARTS[name] | {"assessment.composition_constant": 1e-8}
    truth, fitted = (
        mse.stock(FILES[name]),
        mse.assess(FILES[name], data="data", changes=changes, out="fit", formats=["csv"]),
    )
    assert fitted.converged
    for again in (fitted, mse.stock("fit/stock.toml")):
        assert_allclose(again.history.mmb, truth.history.mmb, rtol=0.005)
    assert_allclose(mse.stock("fit/stock.toml").reference_points.value, truth.reference_points.value, rtol=0.01)


@pytest.mark.parametrize(("name", "warns"), [("tabulated", True), ("seasonal", False)])
def test_the_survey_estimator_warns_of_a_survey_in_mid_year(name, warns):
    Path("study.toml").write_text(
        f"format_version = 1\nstock = '{FILES[name]}'\nyears = 3\nburn_in = 0\n"
        "rules.steady = { use = 'constant_effort' }\n"
    )
    case = load_study("study.toml", estimator="survey").cases[0]
    assert any("survey comes later in the year" in warning for warning in case.warnings) == warns

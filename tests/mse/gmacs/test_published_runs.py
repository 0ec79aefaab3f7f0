"""Eight runs of GMACS, against what they printed and against an independent version of its year."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mse
from mse.study.loader import load_study
from mse.tables.stock_files import read_stock
from operating_models.model import build_model
from operating_models.year.projection import Outcome, catch_limits

RUNS = ("bbrkc", "snow", "tanner", "tanner-2022", "aigkc-east", "smbkc")
EXPECTED = {
    "mmb_1990": (25343.35, 616059.9, 126926.2, 94344.35, 5935.70, 4673.85),
    "mmb": (18653.83, 142642.8, 96266.06, 66161.36, 9046.00, 1405.66),
    "catch_1990": (8821.02, 148795.9, 17247.9, 18186.3, 1688.68, 728.72),
    "b0": (53505.49, 506714.3, 141919.8, 95174.05, 19726.28, 5401.00),
    "b_msy": (18726.92, 177350.0, 49671.9, 33310.92, 6904.20, 2934.66),
    "f_msy": (0.404173, 63.7572, 1.66424, 13.2841, 0.547558, 0.23),
    "f_ofl": (0.324983, 25.6592, 1.66424, 13.2841, 0.547558, 0.107659),
    "mmb_over_b_msy": (0.823665, 0.462206, 1.229698, 1.175033, 1.091973, 0.521276),
    "ofl": (5017.68, 27645.40, 43527.9, 23650.64, 2821.52, 129.455),
    "ofl_retained": (4559.84, 15432.6, 35949.3, 15044.5, 2682.44, 128.790),
    "deaths_at_f_ofl": (5061.23, 27734.2, 46430.0, 30167.0, 2847.47, 129.461),
    "males": (22.0352, 1431.69, 2173.76, 1043.33, 9.31882, 1.64258),
    "tenth_year_bycatch_only": (42487.8, 422219, 192206, 94285.8, 17543.3, 4734.10),
    "tenth_year_at_f_msy": (18217.1, 163810, 59835.0, 33919.1, 6898.78, 2846.96),
}
BY_RUN = {run: {name: row[column] for name, row in EXPECTED.items()} for column, run in enumerate(RUNS)} | {
    run: dict(zip(("mmb_1990", "mmb", "b_msy", "f_msy", "mmb_over_b_msy", "ofl"), row, strict=True))
    for run, row in {
        "bbrkc-2025": (24749.9, 19737.6, 18524.41, 0.401866, 0.908856, 5851.79),
        "snow-2025": (378921.3, 136700.3, 184767.5, 35.8633, 0.864410, 44000.68),
    }.items()
}


@pytest.fixture(scope="module")
def imported(reference_data, tmp_path_factory):
    return cache(lambda run: mse.import_gmacs(reference_data / "gmacs" / run, tmp_path_factory.mktemp(run)))


@pytest.mark.parametrize("run", BY_RUN)
def test_the_history_and_the_reference_points(imported, run):
    check, model = pd.read_csv(imported(run).stock.with_name("check.csv")), build_model(read_stock(imported(run).stock))
    history, in_1990 = model.history, 1990 - model.stock.history[0]

    def tenth_year(rate):
        numbers = history.numbers[-1:].copy()
        for _ in range(10):
            numbers = (year := Outcome(numbers, model.plan, catch_limits(rate))).numbers
        return year.mating_biomass[0, 0]

    found = dict(zip(check.quantity, check.rebuilt, strict=True)) | {
        "mmb_1990": history.mating_biomass[in_1990, 0],
        "catch_1990": history.catch[in_1990],
        "males": history.numbers[-1, model.plan.sex == 0].sum(),
        "tenth_year_bycatch_only": tenth_year(0.0),
        "tenth_year_at_f_msy": tenth_year(model.reference_points.f35),
    }
    assert {name: found[name] for name in BY_RUN[run]} == pytest.approx(BY_RUN[run], rel=1e-4)
    assert check.relative_error.max() < 1e-4
    assert check.quantity.str.match("survey|cpue").sum() > 15
    assert check[check.quantity == "b_msy"].printed.isna().item() == (run == "tanner")
    assert not model.warnings


@pytest.mark.parametrize(
    ("name", "run"), [("snow", "snow-2025"), ("bristol-bay-red-king", "bbrkc-2025"), ("st-matthew-blue-king", "smbkc")]
)
def test_the_built_in_stocks_that_were_imported(name, run):
    stock, printed = mse.stock(name), BY_RUN[run]
    found = stock.reference_points.set_index("quantity").value[["b_msy", "f_msy"]].to_dict()
    found |= {"mmb_1990": stock.history.set_index("year").mmb[1990], "mmb": stock.history.mmb.iloc[-1]}
    assert found == pytest.approx({key: printed[key] for key in found}, rel=1e-4)


def test_what_had_to_be_inferred(imported):
    shares = tomllib.loads(imported("tanner").stock.read_text())["recruitment"]["shares"]
    assert shares == pytest.approx([0.306804, 0.361414, 0.196343, 0.084785, 0.050654], abs=1e-6)
    growth = pd.read_csv(imported("bbrkc").stock.with_name("growth.csv"))
    assert growth[growth.sex == "female"].year.unique().tolist() == ["1975-1982", "1983-1993", "1994-2023"]


def test_closed_years_dilute_handling_mortality_only_in_the_reference_points(imported):
    era = build_model(read_stock(imported("smbkc").stock)).eras[0]
    assert (era.known.handling_mortality[0, 0], era.plan.handling_mortality[0, 0]) == (0, 0.2)


@pytest.mark.parametrize("run", ["snow", "bbrkc"])
def test_a_change_to_discards_that_are_deaths_draws_a_warning(imported, run):
    changes = {"stock_changes.fleets.Pot_Fishery.handling_mortality.from_2030": 0.3}
    warnings = load_study(imported(run).scenario, changes=changes).warnings
    assert ("entered as deaths" in " ".join(warnings)) == (run == "snow")


def test_eastern_golden_king_crab_agrees_with_the_built_in_stock(imported):
    ours, theirs = mse.stock("golden-king-east"), mse.stock(imported("aigkc-east").stock)
    past = [each.history.set_index("year").loc[1961:, ["mmb", "catch", "recruits"]] for each in (ours, theirs)]
    np.testing.assert_allclose(*past, rtol=1e-3)
    points = [each.reference_points.set_index("quantity").value[["b_msy", "f_msy", "ofl"]] for each in (ours, theirs)]
    np.testing.assert_allclose(*points, rtol=1e-3)


@pytest.mark.parametrize(
    ("run", "file"),
    [("aigkc-east", "scenario"), ("tanner", "scenario"), ("snow", "survey-scenario"), ("smbkc", "survey-scenario")],
)
def test_the_scenarios_run_as_they_are(imported, run, file):
    results = mse.run(imported(run).scenario.with_stem(file), out="run", replicates=4, years=5, workers=1)
    metrics = results.metrics.set_index("rule")
    assert metrics.tac_mean["no_fishing"] == 0 < metrics.tac_mean["constant_rate"]
    assert not [warning for warning in results.warnings if "no effect" in warning]


def test_the_scenario_has_the_assessments_errors(imported):
    scenario = tomllib.loads(imported("snow").scenario.with_stem("survey-scenario").read_text())
    assert scenario["start_cv"] == pytest.approx(0.03186161 / 0.46220641, abs=1e-4)
    assert scenario["recruitment"] == {"model": "resample", "years": [1982, 2022], "paired_sexes": True}
    data = scenario["estimator"]["data"]
    assert (data["survey_sample_size"], set(data["survey_cv"])) == (100, {"mature_male", "mature_female"})
    assert "# retained_cv = 0.04\n" in imported("snow").scenario.read_text()

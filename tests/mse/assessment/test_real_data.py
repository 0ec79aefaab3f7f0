"""The 2018 federal assessment's data, against what its own program (TCSAM02) makes of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.objective import Objective
from tests.mse.assessment.problems import ROWS, read, real_problem


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("^survey biomass", 216.4),
        ("^survey sizes", 970.7),
        ("(retained|total) sizes", 837.7),
        ("(retained|total) biomass", 101.5),
        ("^growth", 317.8),
    ],
)
def test_each_term_at_the_published_parameters(tanner, real_data, pattern, expected):
    problem, free = real_problem(real_data, tanner)
    x = problem.parameters.of_stock()
    components = pd.Series(Objective(problem, x, free, ROWS).components(x[free]))
    assert components.filter(regex=pattern).sum() == pytest.approx(expected, rel=0.005)


def test_the_tables_and_the_programs_own_files_hold_the_same_data(tanner, real_data):
    (tables, _), (files, warnings) = read(real_data, tanner), read(real_data / "tcsam02", tanner)
    assert tables.series.keys() == files.series.keys() and not warnings
    for series, observed in tables.series.items():
        assert_allclose(files.series[series].values, observed.values, rtol=1e-5, atol=5e-6)  # the tables are rounded
        assert_allclose(files.series[series].precision, observed.precision, rtol=1e-5)
    assert_allclose(np.array(files.molts), np.array(tables.molts))
    assert files.effort == tables.effort


def test_from_zero_deviations_the_fit_finds_the_published_stock(fitted, real_data):
    fit, _ = fitted
    published = pd.read_csv(real_data / "published/history.csv", index_col="model_year")
    assert fit.converged
    assert_allclose(fit.history.set_index("year").mmb.loc[1982:], 1e3 * published.mmb_mating_kt.loc[1982:], rtol=0.02)
    assert fit.reference_points.set_index("quantity").value["b35"] == pytest.approx(30_292, rel=0.03)
    # TCSAM02 counts 357, with a mean beside each of seven sets of deviations that sum to zero.
    assert (len(fit.parameters), (fit.parameters.at_bound != "").sum()) == (357 - 7, 11)
    assert (fit.parameters.se.isna() == (fit.parameters.at_bound != "")).all()


def test_the_standard_error_of_a_derived_quantity_that_is_a_parameter_is_that_parameters(fitted):
    fit, _ = fitted
    assert_allclose(fit.history.recruits_se, fit.parameters.query("group == 'recruitment'").se, rtol=1e-3)


def test_the_residuals_add_up_to_the_likelihood(fitted):
    fit, _ = fitted
    squares = fit.fits.query("quantity == 'biomass'").groupby("series").residual.apply(lambda r: 0.5 * (r**2).sum())
    assert len(squares) == 10
    assert_allclose(squares, fit.likelihood.set_index("component").value[squares.index])


def test_the_written_stock_file_rebuilds_the_fitted_history(fitted):
    _, out = fitted
    assert_allclose(mse.stock(out / "stock.toml").history.mmb, pd.read_csv(out / "history.csv").mmb)
    assert {"parameters.csv", "likelihood.csv", "fits.csv", "summary.csv"} <= {path.name for path in out.iterdir()}


def test_a_peel_is_a_fit_to_data_that_end_earlier(fitted, own_data):
    fit, _ = fitted
    for path in own_data.glob("*.csv"):
        table = pd.read_csv(path)
        if "kind" in table:
            table[table.year - (table.kind == "index") <= 2015].to_csv(path, index=False)
    shorter = mse.assess("tanner", data=own_data)
    peels = fit.retrospective.set_index(["peel", "year"]).mmb
    assert shorter.converged and any("end with model year 2015" in warning for warning in shorter.warnings)
    assert_allclose(peels[2].loc[1982:], shorter.history.set_index("year").mmb.loc[1982:], rtol=0.005)
    rho = (peels[1, 2016] / peels[0, 2016] + peels[2, 2015] / peels[0, 2015]) / 2 - 1
    assert fit.summary.set_index("quantity").value["mohns_rho_mmb"] == pytest.approx(rho)


def test_the_command_holds_fixed_groups_and_overwrites_nothing(cli, real_data):
    fixed = "growth,terminal_molt,selectivity,retention,natural_mortality.immature"
    arguments = ["assess", "tanner", "--data", real_data / "tcsam02", "--out", "fit", "--fix", fixed, "--format", "csv"]
    status, out, _ = cli(*arguments)
    assert status == 0 and "survey sizes" in out and max(map(len, out.splitlines())) <= 80
    parameters = pd.read_csv("fit/parameters.csv")
    assert set(parameters.group) == {"recruitment", "capture_rates", "catchability", "natural_mortality"}
    assert "natural_mortality.immature" not in set(parameters.parameter)
    assert cli(*arguments).status == 2
    assert "Did you mean 'growth'" in cli("assess", "tanner", "--data", real_data, "--fix", "growht").err

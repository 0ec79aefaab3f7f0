"""Golden king crab against the state's assessment, and against the supplement's equations written out plainly."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mse
from hcrs import Status, preset
from mse.assessment.objective import Objective
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock
from tests.mse.assessment.problems import real_problem
from tests.plain_model import PlainModel

SIDES = ["east", "west"]


@pytest.fixture
def published(reference_data):
    return lambda side, name: pd.read_csv(reference_data / "golden-king" / side / f"{name}.csv")


@pytest.mark.parametrize("side", SIDES)
def test_the_history_is_the_states(side, published):
    history, theirs = mse.stock(f"golden-king-{side}").history, published(side, "ref_timeseries")
    assert history.year.tolist() == theirs.year.tolist()
    assert_allclose(history.mmb, theirs.mmb_t, rtol=1e-3)
    landed = published(side, "ref_catch_fit").query("series == 'retained' and unit == 't'")
    assert_allclose(history.set_index("year").catch[landed.year], landed.predicted, rtol=1e-3)
    assert_allclose(history.mature_males * 1000, theirs.mma_1jul_1000, rtol=1e-3)
    assert_allclose(history.legal_males * 1000, theirs.lma_1jul_1000, rtol=1e-3)
    assert history.mfb.isna().all()


@pytest.mark.parametrize(("side", "b35", "f35", "ofl"), [("east", 6904, 0.5476, 2822), ("west", 4494, 0.5451, 894)])
def test_the_reference_points_are_the_states(side, b35, f35, ofl):
    points = mse.stock(f"golden-king-{side}").reference_points.set_index("quantity").value
    assert points.b35 == pytest.approx(b35, rel=0.01)
    assert points.f35 == pytest.approx(f35, rel=0.02)
    assert points.ofl == pytest.approx(ofl, rel=0.03)


@pytest.mark.parametrize(
    ("side", "mature", "mean", "legal", "catch", "reason"),
    [("east", 7244, 6817, 4132, 1033, "legal_cap"), ("west", 3595, 4818, 1629, 407, "legal_cap")],
)
def test_the_states_rule_for_2024(side, mature, mean, legal, catch, reason):
    """In thousands of crab, from the published figures and then from our own stock in the loop."""
    counts = {"mature_males": mature / 1000, "mature_males_average": mean / 1000, "legal_males": legal / 1000}
    advice = preset(f"golden_king_{side}")(Status(**counts, retained_weight_kg=2.0))
    assert (round(advice.tac / 2.0), advice.reason) == (catch, reason)

    weight = mse.stock(f"golden-king-{side}").reference_points.set_index("quantity").value.retained_weight_kg
    Path("study.toml").write_text(
        f'stock = "golden-king-{side}"\nyears = 1\nburn_in = 0\nrules.golden_king_{side} = {{}}\n'
    )
    assert round(mse.run("study.toml", replicates=1, workers=1).trajectories.tac[0] / weight) == catch


@pytest.mark.parametrize(
    ("mature", "thousands", "reason"),
    [(0.99, 0, "male_threshold"), (1.0, 37.5, "rate"), (2.0, 150, "rate"), (8, 1200, "rate")],
)
def test_the_states_rule_below_its_cap(mature, thousands, reason):
    status = Status(mature_males=mature, mature_males_average=4.0, legal_males=0.9 * mature, retained_weight_kg=1.0)
    advice = preset("golden_king_east")(status)
    assert (advice.tac, advice.reason) == (pytest.approx(thousands), reason)


def test_the_likelihood_is_that_of_the_supplement(published, reference_data):
    """Eqs A1-A7 and B5-B12 on the state's own numbers, selectivities and transition matrix."""
    at, years = published("east", "at_size"), published("east", "ref_timeseries").set_index("year")
    given, timing = published("east", "parameters").set_index("parameter").value, published("east", "timing")
    numbers = published("east", "ref_numbers_at_size_1jul").set_index("year")
    predicted = {}
    for year, when in zip(timing.year, timing.y_mid_fishery, strict=True):
        pots = (at.sel_total_pre2005 if year < 2005 else at.sel_total_post2005).to_numpy()
        n, now, kept = numbers.loc[year].to_numpy(), years.loc[year], at.retention.to_numpy()
        z = now.f_directed * pots * (kept + 0.2 * (1 - kept)) + now.groundfish_handling * now.f_groundfish + 1e-30
        exposed = n * np.exp(-when * given.M) * -np.expm1(-z) / z
        predicted[year] = {
            "retained": now.f_directed * pots * kept * exposed,
            "total": now.f_directed * pots * exposed,
            "groundfish_bycatch": now.f_groundfish * exposed,
            "cpue": np.sum(pots * kept * (n - 0.5 * z * exposed)) * np.exp(-when * given.M),
        }
    expected = dict.fromkeys(("catch", "CPUE", "sizes"), 0.0)
    for row in published("east", "catch").itertuples():
        ours = np.sum(predicted[row.year][row.series] * (at.weight_kg if row.unit == "t" else 1))
        expected["catch"] += 0.5 * np.log((ours + 0.001) / (row.value + 0.001)) ** 2 / np.log1p(row.cv**2)
    for row in published("east", "cpue").itertuples():
        sd = np.sqrt(np.log1p(row.cv**2) + np.log1p(given[f"extra_cv_{row.series}"] ** 2))
        ours = given[f"q_{row.series}"] * predicted[row.year]["cpue"]
        expected["CPUE"] -= stats.norm.logpdf(np.log(row.index + 0.001), np.log(ours + 0.001), sd)
    for (series, year), sample in published("east", "size_comps").groupby(["series", "year"]):
        seen, ours = (
            sample.proportion / sample.proportion.sum(),
            predicted[year][series] / predicted[year][series].sum(),
        )
        variance = (seen * (1 - seen) + 0.1 / 17) / (sample.n_input * given[f"n_multiplier_{series}"])
        expected["sizes"] -= np.log((np.exp(-((seen - ours) ** 2) / (2 * variance)) + 0.01) / 1.01).sum()
    transition, expected["tag"] = published("east", "ref_size_transition").iloc[:, 1:].to_numpy(), 0.0
    for row in pd.read_csv(reference_data / "golden-king" / "tag_recaptures.csv").itertuples():
        caught = np.linalg.matrix_power(transition, row.years_at_liberty)[row.release_class - 1] * at.sel_total_pre2005
        expected["tag"] -= row.n * np.log(caught[row.recapture_class - 1] / caught.sum())

    model = build_model(
        find_stock("golden-king-east").changed({'assessment.estimate."start.recruits"': {}}, "the test")
    )
    problem, free = real_problem(reference_data / "golden-king", model)
    x = problem.parameters.of_stock()
    components = pd.Series(Objective(problem, x, free, 65).components(x[free]))
    ours = {name: components.filter(regex=name.replace("catch", "biomass|abundance")).sum() for name in expected}
    assert ours == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("side", "folder"), [("east", ""), ("west", "west")])
def test_the_fit_to_the_real_data_converges_near_the_states(side, folder, published, reference_data):
    fitted = mse.assess(f"golden-king-{side}", data=reference_data / "golden-king" / folder, retrospective=1)
    assert fitted.converged
    assert "tag recaptures" in fitted.likelihood.component.tolist()
    since_1985 = fitted.history.year >= 1985
    assert_allclose(fitted.history.mmb[since_1985], published(side, "ref_timeseries").mmb_t[since_1985], rtol=0.15)
    entered = fitted.history.recruits[fitted.history.year.between(1986, 2011)]
    assert f"recruits = {entered.mean():.5f}"[:-1] in fitted.stock_file  # Eq B2


def test_cpue_is_eq_a7_in_the_loop():
    run = mse.run("golden-king", replicates=2, years=12, workers=1, changes={"sweep": {}, "rules.state.max_rate": 0.0})
    history = mse.stock("golden-king-east").history.set_index("year")
    # With no pot fishery, half of the groundfish fleet's few deaths is all that is taken off.
    model = build_model(find_stock("golden-king-east"))
    landing, surviving = PlainModel(model.plan).retained[0][0], np.exp(-0.4438 * 0.22)
    dying = 1 - np.exp(-0.591 * history.capture_rate_groundfish.loc[2012:].mean())
    expected = 0.43682 * (model.history.numbers[-1, 0] @ landing) * surviving * (1 - 0.5 * dying * surviving)
    assert run.trajectories.fishery_cpue[0] == pytest.approx(expected, rel=1e-9)
    assert run.metrics.cpue_mean.isna().all()  # no pots, so no catch per pot

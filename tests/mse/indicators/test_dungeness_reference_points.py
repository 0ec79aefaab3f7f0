"""Against Aulthouse et al. (2023), whose tables are read from the paper's text."""

import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from mse import InputError, indicators
from mse.data_limited.dungeness.seasonal import new_female_share_from, postmolt_width

FRASER = str(files("mse.indicators") / "example_data" / "seasonal.csv")
CURVE = {"alpha": 3.040, "beta": 0.2078}


@pytest.fixture(scope="module")
def paper(reference_data):
    return (reference_data.parent / "papers" / "aulthouse-2023-dungeness-reference-points.txt").read_text("utf-8")


@pytest.fixture(scope="module")
def indices(paper):
    """The exponentials of the year effects in Tables E.5 and E.6."""
    effects = np.array(re.findall(r"\| Year(\d{4}) \| (\S+) \|", paper), dtype=float).reshape(3, 32, 2)
    return pd.DataFrame(
        {"year": effects[0, :, 0], "index": np.exp(effects[0, :, 1]), "recruits": np.exp(effects[1, :, 1])}
    )


def figures(table):
    return table.set_index("quantity").value


def series(values, first=2000):
    return pd.DataFrame({"year": np.arange(len(values)) + first, "index": values})


def test_empirical_reference_points(indices):
    result = indicators.reference_points(indices)
    expected = {
        "b_mean": 0.556,
        "b_max": 0.715,
        "lrp_mean": 0.223,
        "usr_mean": 0.445,
        "lrp_max": 0.286,
        "usr_max": 0.572,
    }
    assert figures(result.table).to_dict() == pytest.approx(expected, abs=0.0006)
    assert not result.warnings


def test_the_stock_is_cautious_from_2005_and_never_critical(indices):
    assert list(indicators.status(indices).table.zone) == ["unknown"] * 2 + ["healthy"] * 15 + ["cautious"] * 15


def test_beverton_holt(indices):
    result = indicators.stock_recruit(indices)
    found = figures(result.table)
    assert "poorly determined" in result.warnings[0]  # as the paper also concludes
    assert found["alpha"] == pytest.approx(3.02, abs=0.005)
    assert found["beta"] == pytest.approx(0.226, abs=0.0005)
    assert (found["lrp_stock_recruit"], found["usr_stock_recruit"]) == (found["beta"], 2 * found["beta"])

    def squares(beta):
        spawners, recruits = indices["index"].to_numpy()[:-4], indices.recruits.to_numpy()[4:]
        return 2 * optimize.least_squares(lambda a: np.log(recruits / (a * spawners / (beta + spawners))), 3).cost

    for end in ("beta_lower_95", "beta_upper_95"):
        assert 26 * (squares(found[end]) / squares(found["beta"]) - 1) == pytest.approx(stats.f.ppf(0.95, 1, 26))


def test_all_40_rows_of_table_1(paper):
    published = np.array(re.findall(r"^\| (\d\.\d) \|" + r" ([\d.]+) \|" * 5 + "$", paper, re.MULTILINE), dtype=float)
    result = indicators.seasonal(FRASER, **CURVE, lrp=0.228, usr=0.456)
    ours = result.table.to_numpy()[:, :6]
    assert published.shape == ours.shape == (40, 6)
    assert (np.abs(ours - published).max(axis=0) <= [0, 0.01, 0.5, 0.001, 0.005, 0.5]).all()
    points = figures(result["reference_points"])
    assert (points["lrp_sim_rounded_up"], points["usr_sim_rounded_up"]) == (0.3, 0.5)
    between = np.interp([0.228, 0.456], published[:, 1], published[:, 0])
    assert [points["lrp_sim"], points["usr_sim"]] == pytest.approx(between, abs=0.002)


def test_sensitivities_are_those_of_appendix_d():
    table = indicators.seasonal(FRASER, **CURVE)["sensitivities"].query("initial_female_cpue == 2")
    change = table.pivot(index="parameter", columns="factor", values="female_percent_reduction")
    change = change[1.5] - change[0.5]
    assert change["females_per_legal_male"] < -1
    assert min(change["soft_handling_mortality"], change["hard_handling_mortality"]) > 1
    assert list(change[["natural_mortality", "female_catchability"]]) == pytest.approx([0, 0], abs=0.01)


def test_harmless_handling_changes_nothing_and_deadly_handling_is_a_collapse():
    harmless = indicators.seasonal(FRASER, **CURVE, soft_handling_mortality=0, hard_handling_mortality=0).table
    assert list(harmless.final_female_cpue) == pytest.approx(list(harmless.initial_female_cpue))
    assert list(harmless.settled_female_cpue) == pytest.approx(list(harmless.initial_female_cpue))
    deadly = indicators.seasonal(FRASER, **CURVE, soft_handling_mortality=1, hard_handling_mortality=1)
    assert deadly.table.final_female_cpue[0] == 0
    assert "die out" in deadly.warnings[0]


def test_new_females_are_those_that_molted_from_109_mm_or_less():
    assert round(postmolt_width(109)) == 127
    assert new_female_share_from(np.repeat([109, 110, 127, 128], [4, 10, 11, 75])) == pytest.approx(0.0525)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(index=3), "no period 4"),
        (lambda table: table.assign(female_share=100 * table.female_share), "less than 1"),
        (lambda table: table.assign(period=1), "twice"),
    ],
)
def test_bad_seasons(change, message):
    with pytest.raises(InputError, match=message):
        indicators.seasonal(change(pd.read_csv(FRASER, comment="#")), **CURVE)


def test_each_draw_is_judged_by_its_own_reference_points():
    # The last years are 0.3, 0.6 and 1 times their draw's mean, whatever its scale.
    shapes = [[1.7] * 5 + [0.3] * 5] * 20 + [[1.4] * 5 + [0.6] * 5] * 50 + [[1.0] * 10] * 30
    scales = np.random.default_rng(1).lognormal(0, 1, 100)
    draws = pd.concat(series(scale * np.array(shapes[n])).assign(draw=n) for n, scale in enumerate(scales))
    last = indicators.status(draws).table.iloc[-1]
    assert [last.p_critical, last.p_cautious, last.p_healthy] == pytest.approx([0.2, 0.5, 0.3])
    assert last.zone == "cautious"
    assert last.running_median_lower_95 == pytest.approx(0.3 * np.median(scales))
    assert figures(indicators.reference_points(draws).table)["lrp_mean"] == pytest.approx(0.4 * np.median(scales))
    with pytest.raises(InputError, match="draw 99 lacks 2009"):
        indicators.status(draws.iloc[:-1])


def test_a_limit_is_breached_only_below_it():
    zones = indicators.status(series([0.99, 1, 1.99, 2]), window=1, lrp=1, usr=2).table.zone
    assert list(zones) == ["critical", "cautious", "cautious", "healthy"]


def test_a_productive_period():
    result = indicators.reference_points(series([2.0] * 10 + [1.0] * 10), years=(2000, 2009))
    assert figures(result.table)["lrp_mean"] == pytest.approx(0.8)


def test_no_window_reaches_across_a_gap():
    table = series(np.ones(14)).drop(index=5)
    result = indicators.status(table)
    assert list(result.table.query("zone == 'unknown'").year) == [2000, 2001, 2005, 2006, 2007]
    assert "gaps, in 2005" in result.warnings[0]
    assert "gaps, in 2005" in indicators.reference_points(table).warnings[0]


@pytest.mark.parametrize("method", [indicators.reference_points, indicators.status])
def test_short_series(method):
    assert "too short" in method(series([1, 2, 3, 2])).warnings[0]
    with pytest.raises(InputError, match="too short"):
        method(series([1, 2]))


def pairs(curve, noise=0.0):
    spawners = np.linspace(0.2, 2, 20)
    return series(spawners).assign(recruits=curve(spawners) * np.exp(noise * (-1) ** np.arange(20)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pairs(lambda s: 2 * s), "no asymptote"),
        (pairs(lambda s: 3 - s), "do not rise"),
        (pairs(np.sqrt)[:4], "too short"),
    ],
)
def test_curves_that_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        indicators.stock_recruit(table, lag=0)


@pytest.mark.parametrize(
    ("beta", "noise", "message"), [(8, 0.3, "no asymptote"), (4, 0.01, "no asymptote"), (0.03, -0.3, "flat")]
)
def test_curves_that_give_no_reference_points(beta, noise, message):
    result = indicators.stock_recruit(pairs(lambda s: s / (beta + s), noise), lag=0)
    assert message in result.warnings[0]
    assert np.isnan(figures(result.table)["lrp_stock_recruit"])


def test_draws_of_recruits_that_differ_in_scale_move_alpha_and_not_beta():
    table = pairs(lambda s: s / (0.5 + s))
    draws = pd.concat(series(table.recruits * scale).assign(draw=scale) for scale in range(1, 202))
    found = figures(indicators.stock_recruit(table, recruits=draws, lag=0).table)
    ends = [f"{name}_draws_{end}_95" for name in ("alpha", "beta") for end in ("lower", "upper")]
    assert list(found[ends]) == pytest.approx([6, 196, 0.5, 0.5], rel=0.01)

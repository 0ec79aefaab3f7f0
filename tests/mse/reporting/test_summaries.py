"""The report's numbers, against plain calculations from the stored run."""

import numpy as np
import pandas as pd
import pytest
import vl_convert
from scipy import stats

from mse.comparison.errors import paired
from mse.reporting.charts.trade_offs import trade_off
from mse.reporting.summaries.comparisons import Run
from mse.reporting.summaries.paired import differences, inseparable
from mse.reporting.summaries.rules import Shapes, reason_shares
from mse.reporting.summaries.sweeps import worlds, worst_cases
from mse.reporting.summaries.years import summarise_years


def test_a_swept_rule_becomes_variants_and_the_others_appear_once(awkward):
    weighted, base, poor = Run(awkward).comparisons
    assert (weighted.is_weighted, base.label, poor.label) == (True, "base", "poor")
    assert sorted(option.label for option in weighted.finished) == [
        "</script><img src=x>",
        "HCR2_3",
        "[bold]=1+1",
        "gentle (max_rate 0.1)",
        "gentle (max_rate 0.15)",
    ]
    assert [option.label for option in weighted.options if option.failed] == ["broken"]


def test_differences_are_paired_t_intervals_of_the_replicates_own_means(awkward):
    run = Run(awkward)
    poor = run.comparisons[2]
    found = differences(run, poor, run.reference(poor), "tac_mean").set_index("rule").loc["gentle (max_rate 0.15)"]
    means = awkward.trajectories.query("year >= 2028 and case == 4").groupby(["rule", "replicate"])["tac"].mean()
    low, high = stats.ttest_rel(means["gentle"], means["HCR2_3"]).confidence_interval()
    assert [found["difference"] - found["margin"], found["difference"] + found["margin"]] == pytest.approx([low, high])


def test_differences_of_medians_have_the_error_that_mse_compare_gives(plain):
    run = Run(plain)
    found = differences(run, run.comparisons[0], run.comparisons[0].options[0], "mfb_median")["margin"].iloc[0]
    a, b = (plain.contributions.query(f"rule == '{rule}'")[["mfb_median"]].to_numpy() for rule in ("HCR2_1", "HCR2_3"))
    either_way = [stats.t.ppf(0.975, 9) * paired(*pair, 20).se[0] for pair in ((a, b), (b, a))]
    assert found == pytest.approx(np.sqrt(np.mean(np.square(either_way))))


def test_only_rules_that_differ_by_chance_alone_are_inseparable():
    shared, noise = np.array([5.0, 9, 1, 7]), np.array([1.0, -1, 1, -0.9])
    catch = np.array([shared, shared + noise, shared + 50 + noise, shared + 50 + noise])
    assert inseparable([catch, np.zeros((4, 4))]) == [(0, 1)]
    assert inseparable([catch, np.arange(4.0)[:, None] + np.zeros(4)]) == []


@pytest.mark.parametrize(("metric", "sign"), [("tac_mean", 1), ("mmb_over_bmsy", 1), ("discards_mean", -1)])
def test_worst_case_and_regret(awkward, metric, sign):
    run = Run(awkward)
    found = worst_cases(run, metric).set_index("rule")
    rows = awkward.metrics.query("operating_model != 'weighted'").assign(gain=lambda table: sign * table[metric])
    best, ours = (part.groupby("operating_model")["gain"].max() for part in (rows, rows.query("rule == 'HCR2_3'")))
    assert found.loc["HCR2_3", "worst"] == pytest.approx(sign * ours.min())
    assert found.loc["HCR2_3", "regret"] == pytest.approx((best - ours).max())
    assert worlds(run)[found.loc["HCR2_3", "worst_in"]].label == ours.idxmin()
    assert found.loc["broken", ["worst", "regret"]].isna().all()


def test_the_summary_of_years_matches_the_trajectories_and_the_metrics(plain):
    run = Run(plain)
    ((_, found),) = summarise_years(run, [run.option(run.comparisons[0], "HCR6_5")])
    years, metrics = plain.trajectories.query("rule == 'HCR6_5'"), plain.metrics.set_index("rule").loc["HCR6_5"]
    assert found.fans["mmb"][4] == pytest.approx(years.groupby("year")["mmb"].quantile(0.95).to_numpy())
    assert found.fans["catch"][6] == pytest.approx(years.query("replicate == 2")["catch"].to_numpy())
    errors = 100 * (years["last_mmb_estimate"] / years["last_mmb"] - 1)
    assert found.fans["last_mmb_error"][2] == pytest.approx(errors.groupby(years["year"]).median().to_numpy())
    _, low, overfishing, both = found.kobe_shares
    assert low + both == pytest.approx(100 * metrics["p_below_bmsy"])
    assert overfishing + both == pytest.approx(100 * metrics["p_overfishing"])
    shares = reason_shares({"HCR6_5": found}, "catch_limit").set_index("reason")["share"]
    assert shares["The OFL"] == pytest.approx(100 * (years.query("year >= 2028")["catch_limit"] == "ofl").mean())


def test_a_stored_shape_is_the_papers(plain):
    """HCR2_1 in Fig. 6B: closed below 25% of average, then from 5% up to 10% at the average."""
    run = Run(plain)
    shapes = Shapes(run)
    males = np.array(shapes.male_ratios)
    expected = np.where(males < 0.25, 0, np.interp(males, [0.25, 1], [5, 10]))
    assert shapes.rates(run.comparisons[0].options[0]) == pytest.approx(np.tile(expected, (3, 1)), abs=1e-3)


@pytest.mark.parametrize(("x_sign", "front"), [(-1, "abcf"), (1, "e"), (0, "")])
def test_the_pareto_front_keeps_ties_and_follows_each_metrics_direction(x_sign, front):
    rows = pd.DataFrame({"rule": list("abcdefg"), "x": [1, 2, 2, 2, 4, 3, 3], "y": [1, 3, 3, 2, 5, 5, 1]})
    rows = rows.assign(x_margin=0, y_margin=0, x_sign=x_sign, y_sign=1, out=False, chosen=False)
    drawing = vl_convert.vegalite_to_svg(trade_off(rows, "x", "y", with_limits=False).to_dict())
    labels = [part.partition('"')[0] for part in drawing.split('aria-label="')]
    on_front = [label for label in labels if "kind: On the Pareto front" in label]
    assert "".join(sorted(label.partition("Rule: ")[2][0] for label in on_front)) == front

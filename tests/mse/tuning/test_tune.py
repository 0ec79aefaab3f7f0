"""`mse tune` from end to end. Its answers are checked by closed forms, and by runs of their own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mse
from mse.tuning.tuner import tune

STUDY = """
stock = "tanner"
years = 20
burn_in = 5
replicates = 12
[rules]
HCR4_1 = {}
male = { use = "HCR2_3", min_rate = 0.06 }
mine = { use = "mine.py:rule" }
"""
MODELS = "[operating_models.good]\nweight = 3\n[operating_models.poor]\nrecruitment.multiplier = 0.4\n"
RULE = """
def rule(status, a: float = 1.0, b: float = 1.0, k: int = 1):
    assert a < 500, "too large"
    return a * b * k * (1 if status.year % 2 else 1 + b)
"""
RATE = {"rule": "male", "vary": {"max_rate": (0.06, 0.4)}}


def study(extra=""):
    Path("study").mkdir(exist_ok=True)
    Path("study/mine.py").write_text(RULE)
    Path("study/s.toml").write_text(STUDY + extra)
    return "study/s.toml"


def run_male(scenario, max_rate, **options):
    return mse.run(scenario, rules=["male", "HCR4_1"], changes={"rules.male.max_rate": max_rate}, workers=1, **options)


def test_a_target_is_met_and_confirmed_on_other_replicates():
    tuning = tune(study(), **RATE, target={"catch_mean": "7 kt"}, workers=1)
    goal, rate = tuning.goals.iloc[0], tuning.parameters["max_rate"]
    same, fresh = (run_male(study(), rate, **each).metrics.iloc[0] for each in ({}, tuning.provenance["confirmation"]))
    assert tuning.met and tuning.provenance["confirmation"] == {"replicates": 48, "seed": 1_000_001}
    assert abs(same.catch_mean - 7000) < 0.02 * same.catch_mean_se
    expected = [same.catch_mean, same.catch_mean_se, fresh.catch_mean, fresh.catch_mean_se]
    assert goal[["search", "search_se", "fresh", "fresh_se"]].tolist() == pytest.approx(expected)
    assert tuning.confirmation.mmb_median[0] == pytest.approx(fresh.mmb_median)
    assert tuning.candidates.sort_values("max_rate").mmb_july_mean.is_monotonic_decreasing  # common random numbers


def test_a_reference_set_is_tuned_by_its_weights():
    rate = tune(study(MODELS), **RATE, target={"catch_mean": 6000}, workers=1).parameters["max_rate"]
    rows = run_male(study(MODELS), rate).metrics.query("rule == 'male'").set_index("operating_model")
    assert 0.75 * rows.catch_mean.good + 0.25 * rows.catch_mean.poor == pytest.approx(6000, abs=10)
    assert rows.catch_mean.good > 6300


def test_each_model_can_be_matched_to_another_rule_with_paired_errors():
    tuning = tune(study(MODELS), **RATE, target={"catch_mean": "HCR4_1"}, each_model=True, workers=1)
    assert tuning.met and tuning.answers.operating_model.tolist() == ["good", "poor"]
    results = run_male(study(MODELS), tuning.answers.max_rate[1], **tuning.provenance["confirmation"])
    years = results.read_trajectories(cases=[2]).query("year >= 2023")
    catch = years.groupby(["rule", "replicate"]).catch.mean()
    gaps, reported = catch["male"] - catch["HCR4_1"], tuning.differences.iloc[1]
    assert [reported.catch_mean, reported.catch_mean_se] == pytest.approx([gaps.mean(), gaps.std() / np.sqrt(48)])
    with pytest.raises(mse.InputError, match="tuned in 2 settings"):
        _ = tuning.parameters


def test_a_sweep_is_tuned_value_by_value():
    # The 15 evaluated years, 2023-2037, hold 7 even ones, so the mean TAC is a b (1 + 7 b / 15).
    scenario = study('[sweep]\n"rules.mine.b" = [1.0, 3.0]\n"rules.male.max_rate" = [0.1, 0.2]\n')
    answers = tune(scenario, rule="mine", vary={"a": (0, 400)}, target={"tac_mean": 440}, workers=1).answers
    assert answers["rules.mine.b"].tolist() == [1, 3] and set(answers.outcome) == {"met"}
    assert answers.a.tolist() == pytest.approx([300, 440 / 7.2], rel=1e-4)


def test_several_parameters_for_the_best_metric_under_a_limit():
    # The TAC changes by b after an odd year and by b / (1 + b) after an even one, so tac_aav is 0.75 at b = 1.
    vary = {"b": (0.1, 3), "k": (1, 4)}
    options = {"maximise": "tac_mean", "at_most": {"tac_aav": 0.75}, "replicates": 2, "workers": 1}
    tuning = tune(study(), rule="mine", vary=vary, **options)
    assert tuning.parameters == {"b": pytest.approx(1, abs=0.005), "k": 4}
    assert "k is at an end of its range" in tuning.answers.statement[0]


def test_values_that_a_rule_refuses_together_are_listed_and_passed_over():
    vary = {"min_rate": (0.0, 0.2), "max_rate": (0.05, 0.3)}
    tuning = tune(study(), rule="HCR4_1", vary=vary, minimise="tac_aav", candidates=30, replicates=2, workers=1)
    tried = tuning.candidates
    assert ((tried.refused != "") == (tried.min_rate > tried.max_rate)).all() and tried.tac_aav.isna().any()
    assert "stopped at its limit of 30 candidates" in tuning.answers.statement[0]


def test_an_answer_that_fresh_replicates_contradict_is_not_met():
    def lucky(years):
        return years["tac"].mean() * (1 if years["replicate"].max() <= 12 else 2)

    tuning = tune(study(), rule="mine", vary={"a": (0, 99)}, target={"lucky": 50}, metrics=[lucky], workers=1)
    assert not tuning.met and tuning.answers.outcome[0] == "not confirmed" and not tuning.goals.met[0]
    with pytest.raises(mse.RunError, match="Not confirmed"):
        _ = tuning.parameters


def test_the_answer_is_the_same_on_two_workers():
    one, two = (tune(study(), **RATE, target={"catch_mean": 7000}, workers=workers) for workers in (1, 2))
    assert_frame_equal(one.candidates, two.candidates, check_exact=True)
    assert_frame_equal(one.goals, two.goals, check_exact=True)


def test_the_command_keeps_its_work_and_goes_on_from_it(cli):
    command = ["tune", study(), "--rule", "mine", "--vary", "a=0:0.4 kt", "--out", "kept", "--workers", 1]
    first = cli(*command, "--target", "tac_mean=440")
    assert first.status == 0 and "a = 300.0 gives tac_mean = 440" in first.out
    assert max(map(len, first.out.splitlines())) <= 80
    assert pd.read_csv("kept/answers.csv").loc[0, ["a", "outcome"]].tolist() == [300, "met"]
    assert mse.load("kept/setting1/confirmation").scenario["rules"]["mine_tuned"]["a"] == 300
    written = {path: path.stat().st_mtime_ns for path in Path("kept/setting1").rglob("metrics.csv")}
    assert cli(*command, "--target", "tac_mean=440").out == first.out
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert "holds another tuning" in cli(*command, "--target", "tac_mean=400").err
    Path("study/mine.py").write_text(RULE.replace("a * b", "2 * a * b"))
    assert cli(*command, "--target", "tac_mean=440").status == 2


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("--target tac_mean=1kt", "cannot be met with a from 0 to 150. There tac_mean runs from 0 to 220."),
        ("--minimise tac_mean --at-least tac_mean=500 --candidates 20", "nearest is a = 150.0, where tac_mean is 220"),
    ],
)
def test_a_goal_out_of_reach_is_said_plainly(cli, goal, message):
    outcome = cli("tune", study(), "--rule", "mine", "--vary", "a=0:150", *goal.split(), "--workers", 1)
    assert outcome.status == 1 and message in " ".join(outcome.out.split())


def test_a_rule_that_fails_is_reported_with_the_values_tried(cli):
    outcome = cli("tune", study(), "--rule", "mine", "--vary", "a=0:800", "--target", "tac_mean=9", "--workers", 1)
    assert outcome.status == 1 and "Rule 'mine' with a = 500.0 raised AssertionError: too large" in outcome.err


def test_a_stopped_tuning_does_not_claim_to_have_kept_its_work():
    with pytest.raises(mse.RunError, match=r"Correct the metric.\nNothing was kept"):
        tune(study(), **RATE, target={"bad": 1}, metrics={"bad": lambda years: 1 / 0}, workers=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary max_rate=0.1:0.3", "Give one goal"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0.1 --maximise tac_mean", "Give one goal"),
        ("--vary max_rate=0.1:0.3 --vary min_rate=0:0.1 --target p_closure=0.1", "fixes one parameter"),
        ("--vary max_rate=0.3:0.1 --target p_closure=0.1", "must be below the high end"),
        ("--vary max_rate=0.3 --target p_closure=0.1", "needs a low and a high number"),
        ("--vary max_rate --target p_closure=0.1", "has no value"),
        ("--vary max_rat=0.1:0.3 --target p_closure=0.1", "Did you mean 'max_rate'?"),
        ("--vary max_rate=0.1:2 --target p_closure=0.1", "--vary: max_rate: must be 1 or less"),
        ("--vary max_rate=0:0.3 --target p_closure=0.1", "is below min_rate"),
        ("--vary tac_interval=1:2.5 --target p_closure=0.1", "Give whole numbers"),
        ("--vary max_rate=0.1:0.3 --target p_closur=0.1", "Did you mean 'p_closure'?"),
        ("--vary max_rate=0.1:0.3 --target p_closure=10", "For 10%, give 0.1"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0,1", "must be a number such as 0.1"),
        ("--vary max_rate=0.1:0.3 --target p_closure=HCR41", "--rule or a goal: there is no rule 'HCR41'"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0.1 --replicates 1", "for Monte Carlo errors"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0.1 --each-model", "has no [operating_models]"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0.1 --set sweep.seed=[1,2]", "cannot be swept too"),
        ("--vary max_rate=0.1:0.3 --target p_closure=0.1 --out study", "is not a tuning, so it is left alone"),
    ],
)
def test_a_wrong_question_is_refused(cli, arguments, message):
    outcome = cli("tune", study(), "--rule", "male", *arguments.split())
    assert outcome.status == 2 and message in outcome.err

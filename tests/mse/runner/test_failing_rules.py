"""A rule that fails is reported and can be replayed, and the others finish."""

import re
import shlex
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import mse
from hcrs import Status
from mse.api.replay import replay
from tests.mse.runner.studies import assert_identical, edit, stamps, write_study


@pytest.mark.parametrize(
    ("failing", "words"),
    [("1 / 0", "raised ZeroDivisionError"), ("float('nan')", "returned nan"), ("-5", "returned -5")],
)
def test_a_failure_is_reported_and_replayed_and_can_be_corrected(cli, unbroken, failing, words):
    write_study()
    healthy = unbroken.trajectories.query("case == 3 and rule == 'mine'")
    worst = healthy.loc[healthy.last_mmb_estimate.idxmin()]
    mishap = f"if share == 0.6 and status.mmb <= {float(worst.last_mmb_estimate)!r}: return {failing}\n    if share"
    edit("my_rules.py", "if share", mishap)

    status, out, err = cli("run", "study.toml", "--workers", 1)
    assert status == 1 and "failed" in out and "Traceback" not in err
    place = f"case 3 (rules.mine.share = 0.6), replicate {worst.replicate}, year {worst.year}"
    assert f"Rule 'mine' {words}" in err and place in err
    assert eval(re.search(r"Status\(.*\)", err)[0], {"Status": Status}).mmb == worst.last_mmb_estimate
    results = mse.load("runs/study")
    assert results.failures[["rule", "case"]].to_numpy().tolist() == [["mine", 3]]
    assert results.metrics.loc[5, "p_overfished":"p_estimator_failed_se"].isna().all()
    assert_frame_equal(results.metrics.drop(5), unbroken.metrics.drop(5), check_exact=True)

    edit("my_rules.py", mishap, "if share")
    _, *command = shlex.split(re.search("mse replay .*", err)[0])
    status, _, again = cli(*command)
    assert status == 1 and place in again and (f"return {failing}" in again) == ("raised" in words)
    status, out, _ = cli(*command, "--use", "my_rules.py:mine")
    assert status == 0 and f"{worst.tac:,.0f}" in out

    others = stamps("runs/study", "tallies/*rule0001*")
    assert cli("run", "study.toml", "--workers", 1).status == 0
    assert len(others) == 6 and others.items() <= stamps("runs/study").items()
    assert_identical("runs/study", unbroken)


def test_a_replay_is_the_stored_replicate(unbroken):
    stored = unbroken.trajectories.query("case == 2 and rule == 'mine' and replicate == 4").reset_index(drop=True)
    assert_frame_equal(replay(unbroken.folder, rule="mine", case=2, replicate=4), stored, check_exact=True)
    for wrong, words in [({"rule": "mien"}, "'mine'"), ({"case": 7}, "1 to 6"), ({"replicate": 0}, "1 to 6")]:
        with pytest.raises(mse.InputError, match=words):
            replay(unbroken.folder, **{"rule": "mine", "replicate": 1} | wrong)


def test_the_replicates_that_a_failed_rule_survived_are_never_passed_off_as_its_results():
    options = {"years": 11, "replicates": 1100, "workers": 1}
    healthy = mse.run("tanner", rules={"mine": lambda status: 0}, **options).trajectories
    late = healthy.query("year == 2028 and replicate in (700, 1050)").last_mmb_estimate.tolist()
    rules = {"mine": lambda status: -1 if status.mmb in late else 0, "HCR7": "HCR7"}
    models = {"operating_models": {"base": {}, "poor": {"recruitment.multiplier": 0.5}}}
    with pytest.raises(mse.RunError, match=r"replicate 700, year 2028(?s:.*)mse.replay\(") as failed:
        mse.run("tanner", rules=rules, changes=models, **options)
    results = failed.value.results
    assert results.metrics.query("rule == 'mine'").tac_mean.isna().tolist() == [True, False, True]
    assert results.metrics.query("rule == 'HCR7'").tac_mean.notna().all()
    assert results.read_trajectories(rules=["mine"]).case.unique().tolist() == [2]
    with pytest.raises(mse.RunError, match="replicate 700, year 2028"):
        replay(results.folder, rule="mine", replicate=700, use=rules["mine"])


def test_a_run_whose_only_rule_fails_says_so(cli):
    Path("bad.py").write_text("def rule(status): return None")
    Path("bad.toml").write_text('stock = "tanner"\nrules."[b] 1.5".use = "bad.py:rule"')
    status, _, err = cli("run", "bad.toml")
    assert status == 1 and "returned None" in err and "The rest finished" not in err
    assert "returned None" in cli(*shlex.split(re.search("mse replay .*", err)[0])[1:]).err

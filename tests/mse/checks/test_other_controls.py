"""The kit and `mse tac` on rules that count crab, or that advise a rate or effort."""

import pandas as pd
import pytest

import mse
from hcrs import advises, promises
from mse.errors import RunError
from mse.reporting.terminal.rule import show_tacs
from mse.user_code import isolation


def details(results):
    return {name: (outcome, detail) for name, outcome, detail in results.checks.to_numpy()}


@pytest.mark.parametrize(
    ("rule", "thousands", "catch"),
    [("golden-king:state", (7244, 6817, 4132), 1033), ("golden_king_west", (3595, 4818, 1629), 407)],
)
def test_the_states_examples_of_2024(rule, thousands, catch, capsys):
    headings = ["Mature males (thousands)", "mature_males_average_thousands", "Legal males, in thousands of crab"]
    table = mse.tac(rule, pd.DataFrame([thousands], columns=headings).assign(retained_weight_kg=2))
    (row,) = table.to_dict("records")
    assert round(row["catch_in_crab"] / 1000) == catch
    assert (row["tac"], row["reason"]) == (pytest.approx(0.25 * thousands[2] * 2), "legal_cap")
    show_tacs(rule, table)
    assert f"{250 * thousands[2]:,}" in capsys.readouterr().out


@pytest.mark.parametrize("years", [[2020], [2020, 2021]])
def test_a_rate_is_never_shown_as_a_weight(years, capsys):
    table = mse.tac("dungeness:season", pd.DataFrame({"year": years}))
    assert list(table) == ["year", "exploitation_rate", "reason"]
    show_tacs("season", table)
    shown = capsys.readouterr().out
    assert "0.9000" in shown
    assert not any(word in shown for word in ("TAC", " lb", "(t)"))


def test_faults_of_a_rate_rule():
    @advises("exploitation_rate")
    def faulty(status):
        return 0.8 if status.legal_biomass < 500 else 0.4

    found = details(mse.check(faulty, cases=pd.DataFrame({"legal_biomass": [100], "exploitation_rate": [0.79]})))
    assert "The exploitation rate falls from 0.8 to 0.4 as legal_biomass" in found["never_lower"][1]
    assert found["same_in_any_unit"][0] == "failed"
    assert "expected 0.79, and the rule gave 0.8 (rule)" in found["decision_table"][1]
    assert found["less_than_the_stock"][0] == found["within_elm_cap"][0] == "skipped"
    with pytest.raises(RunError, match="returned 90, not an exploitation rate from 0 to 1"):
        mse.tac(advises("exploitation_rate")(lambda status: 90), pd.DataFrame({"year": [2020]}))


def test_faults_of_a_rule_that_counts_crab():
    @promises(male_threshold=0.25)
    def faulty(status):
        ratio = status.mature_males / status.mature_males_average
        rate = 0 if ratio < 0.2 else 0.15 if ratio < 1.5 else 0.05
        return rate * status.mature_males * 1000 * status.retained_weight_kg

    found = details(mse.check(faulty))
    assert "with mature_males at" in found["closed_below_threshold"][1]
    assert "as mature_males rises" in found["never_lower"][1]
    assert "mature_males at 150 million (1.5 x average)" in found["jumps"][1]
    assert found["same_in_any_unit"][0] == "passed"


def test_a_baseline_of_a_rate_rule_on_a_male_only_stock(tmp_path):
    path = tmp_path / "season.toml"
    assert mse.check("dungeness:season", baseline=path, update=True)
    changed = mse.check("dungeness:season", baseline=path, changes={"rate": 0.45})
    assert "Largest fall: from 0.9 to 0.45" in details(changed)["baseline"][1]
    assert set(changed.changes["new_exploitation_rate"]) == {0.45}
    other = mse.check("constant_effort", baseline=path, changes={"effort": 0.9})
    assert "advises effort, and season.toml an exploitation rate" in details(other)["baseline"][1]


def test_a_rule_that_never_returns(monkeypatch):
    def endless(status):
        while status.mmb == 0:
            pass
        return 0.0

    monkeypatch.setattr(isolation, "SECONDS", 0.5)
    (first, *rest) = details(mse.check(endless)).values()
    assert first[0] == "failed"
    assert "no answer in 0.5 seconds" in first[1]
    assert "mmb=0," in first[1]
    assert {outcome for outcome, _ in rest} == {"skipped"}

"""`mse check` and `mse.testing`, as a user meets them."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hcrs import Status, Tonnes, elementwise, preset, promises
from mse.checks.checker import check
from tests.manual.pages import saved_files

STEPPED = """
def stepped(status, max_rate: float = 0.2):
    if status.mmb < 0.25 * status.mmb_average:
        return 0.0
    return min(max_rate * status.mmb, 0.5 * status.elm)
"""


@pytest.fixture(autouse=True)
def _rule_file(_in_scratch_folder):
    Path("my.py").write_text(STEPPED)


def failures(results):
    return dict(results.checks.query("outcome == 'failed'")[["check", "detail"]].to_numpy())


def flat(text):
    return " ".join(text.split())


def test_the_five_block_hcr5_is_flagged_with_no_baseline(cli):
    status, out, _ = cli("check", "tanner-published:HCR5")
    assert status == 1
    assert re.findall(r"FAILED +(\w+)", out) == ["never_lower"]
    shown = eval(re.search(r"Status\(.*\)", out)[0])
    assert shown.mfb >= shown.mfb_average
    assert all(value % 10_000 == 0 for value in vars(shown).values())
    assert "to 2,500 t" in flat(out)  # 5% of its MMB
    assert cli("check", "tanner-published:HCR5", "--waive", "never_lower").status == 0


def test_a_rule_that_returns_nothing_above_average():
    def rule(status):
        if status.mfb <= status.mfb_average:
            return 0.1 * status.mmb

    detail = failures(check(rule))["gives_a_tac"]
    assert "returned nothing" in detail
    assert detail.endswith("Status(mmb=50_000, mfb=30_000, mfb_average=20_000)")
    assert not check(rule, baseline="b.toml", update=True)
    assert not Path("b.toml").exists()


EDGE = 0.437


def beyond(ratio):
    return ratio > EDGE


@pytest.mark.parametrize(
    "rule",
    [
        lambda s: 0.0 if s.mmb / s.mmb_average < 0.437 else 0.1 * s.mmb if s.mmb / s.mmb_average > 0.437 else None,
        lambda s: None if beyond(s.mfb / s.mfb_average) != (s.mfb / s.mfb_average >= EDGE) else 0.0,
        lambda s: None if s.elm == 12_345 else 0.0,
        lambda s: None if s.year == 2043 else 0.0,
        lambda s: None if s.mmb == 0.37 * s.b35 else 0.0,
        lambda s: 0.0 if s.mmb < s.abc + s.ofl / 7 else 0.1 * s.mmb if s.mmb > s.abc + s.ofl / 7 else None,
    ],
)
def test_a_fault_at_one_exact_threshold_is_found(rule):
    assert "gives_a_tac" in failures(check(rule))


def test_jumps_are_listed_and_kinks_are_not():
    jumps = check("HCR5").jumps
    assert jumps[["quantity", "value"]].to_numpy().tolist() == [
        ["mmb", 12_500], ["mfb", 6000], ["mfb", 10_000], ["mfb", 14_000]
    ]  # fmt: skip
    assert jumps["tac_above"].tolist() == pytest.approx([625, 5000, 7500, 10_000])
    assert check(lambda s: min(0.1 * s.mmb * (s.mmb / s.mmb_average) ** 0.5, s.elm)).jumps.empty


def test_weights_among_the_parameters_change_unit_too():
    def marked(status, least: Tonnes = 5.0, largest=8000, start=2025):
        return 0.0 if status.mmb < least or status.year < start else min(0.1 * status.mmb, largest)

    assert check(marked).passed
    assert check(lambda status: round(0.1 * status.mmb)).passed
    assert list(failures(check(lambda status: min(0.1 * status.mmb, 8000)))) == ["same_in_any_unit"]


def test_a_rule_can_waive_with_a_reason():
    rule = promises(waive={"never_lower": "It follows the sex ratio."})(lambda s: max(0.0, 0.1 * (s.mmb - s.mfb)))
    assert ["never_lower", "waived", "It follows the sex ratio."] in check(rule).checks.to_numpy().tolist()
    with pytest.raises(ValueError, match="cannot be waived"):
        promises(waive={"gives_a_tac": "no"})


def test_an_array_changed_in_place_is_caught():
    @elementwise
    def rule(status):
        tac = status.mmb
        tac *= 0.1
        return tac

    assert "changes status.mmb in place" in failures(check(rule))["same_in_a_block"]


def test_modifiers_keep_a_rules_promises():
    modifiers = {"max_decrease": 0.2, "max_increase": 0.2, "min_tac": "1 million lb", "max_tac": 9000}
    results = check("HCR4_1", changes=modifiers | {"tac_interval": 3, "first_tacs": [4000, 3000]})
    assert results.passed, results


def test_decision_tables(cli):
    header = "Worked for the Board\nMMB (kt);MMB average (kt);ELM;TAC (million lb);Tolerance\n"
    Path("t.csv").write_text(header + "50;50;40000;22,05;\n10;50;40000;0;\n50;50;10000;11;0,05\n")
    assert cli("check", "my.py:stepped", "--cases", "t.csv").status == 0
    Path("t.csv").write_text(header + "50;50;40000;22,05;\n50;50;10000;11;\n")
    status, out, _ = cli("check", "my.py:stepped", "--cases", "t.csv")
    assert status == 1
    assert "line 4: expected 4,989.52 t, and the rule gave 5,000 t" in flat(out)
    wrong_reason = pd.DataFrame({"mmb": [100], "tac": [10], "expected_reason": ["elm_cap"]})
    assert list(failures(check("constant_rate", cases=wrong_reason))) == ["decision_table"]


def test_a_baseline_says_where_how_much_and_with_what_effect(cli):
    assert cli("check", "my.py:stepped", "--baseline", "b.toml", "--update").status == 0
    recorded = Path("b.toml").read_text()
    assert '"mmb=50000 mfb=20000 elm=10000" = [5000, "rule"]\n' in recorded
    assert cli("check", "my.py:stepped", "--baseline", "b.toml").status == 0

    Path("my.py").write_text(
        STEPPED.replace("    return min(", "    return (0.5 if status.mfb < 20_000 else 1) * min(")
    )
    results = check("my.py:stepped", baseline="b.toml", waive=["same_in_any_unit"])
    assert Path("b.toml").read_text() == recorded
    detail = failures(results)["baseline"]
    assert "mmb is 12,500 t (0.25 x average) or more" in detail
    assert "mfb is 16,000 t (0.8 x average) or less" in detail
    assert "changes by -50%." in detail
    assert results.changes["new_tac"].tolist() == pytest.approx((results.changes["old_tac"] / 2).tolist())
    metrics = results.metrics.set_index("metric")["change"]
    assert metrics["tac_mean"] < 0 < metrics["mmb_july_mean"]

    assert check("my.py:stepped", baseline="b.toml", update=True, waive=["same_in_any_unit"]).passed
    assert check("my.py:stepped", baseline="b.toml", waive=["same_in_any_unit"]).passed


def test_a_baseline_of_format_1_still_opens():
    Path("b.toml").write_text(
        'format_version = 1\n[loop]\nscenario = "tanner"\nyears = 12\nburn_in = 10\nreplicates = 2\nseed = 1\n'
        "[metrics]\np_closure = 0\n[usual]\nmmb_average = 1000\nelm = 900\n"
        '[decisions]\n"mmb=200" = [0, "rule"]\n"mmb=500 elm=100" = [50, "rule"]\n"mmb=500" = [100, "rule"]\n'
    )
    assert check("my.py:stepped", baseline="b.toml").passed
    assert len(check("my.py:stepped", baseline="b.toml", changes={"max_rate": 0.15}).changes) == 1


def test_a_baseline_finds_its_scenario_from_any_folder(monkeypatch):
    Path("s.toml").write_text(
        'stock = "tanner"\n[rules]\nmine = { use = "my.py:stepped" }\n[sweep]\n"rules.mine.max_rate" = [0.1, 0.3]\n'
        "[metrics.periods]\nlate = [2100, 2110]\n"
    )
    assert check("s.toml:mine", baseline="baselines/b.toml", update=True).passed
    assert 'scenario = "../s.toml"' in Path("baselines/b.toml").read_text()
    monkeypatch.chdir("baselines")
    assert check("../my.py:stepped", baseline="b.toml").passed


def test_two_rules_are_compared():
    results = check("tanner-published:HCR5", against="HCR5")
    assert "mfb is 20,000 t (1 x average) or more" in failures(results)["comparison"]
    assert (results.changes["mfb"] >= results.changes["mfb_average"]).all()
    for row in results.changes.head(5).to_dict("records"):
        given = Status(**{name: row[name] for name in ("mmb", "mfb", "mmb_average", "mfb_average", "elm")})
        assert (row["old_tac"], row["new_tac"]) == (preset("HCR5")(given).tac, 0.05 * row["mmb"])
    assert "the closed loop differs" in failures(check("state_2011", against=preset("HCR7", elm_cap=0.5)))["comparison"]
    detail = failures(check("HCR7", against=preset("HCR7", reopening_share=1)))["comparison"]
    assert "where last_tac is 0 t." in detail


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["HCR41"], "Did you mean 'HCR4_1'"),
        (["my.py:steped"], "Did you mean 'stepped'"),
        (["my.py"], "a Python file and a name"),
        (["tanner:HCR9"], "there is no rule 'HCR9'"),
        (["HCR1", "--set", "max_rate=0.01"], "HCR1: max_rate: 0.01 is below"),
        (["HCR1", "--update"], "Add --baseline"),
        (["HCR1", "--waive", "gives_a_tac"], "not a check that can be waived"),
        (["no_fishing", "--baseline", "none.toml"], "no such baseline"),
        (["no_fishing", "--baseline", "other.toml", "--update"], "not a baseline"),
        (["no_fishing", "--baseline", "newer.toml"], "Upgrade crab-mse"),
        (["no_fishing", "--cases", "t.csv"], "no column 'tac'"),
    ],
)
def test_bad_input(cli, arguments, message):
    Path("other.toml").write_text('stock = "tanner"\n')
    Path("newer.toml").write_text("format_version = 2\nnew = 1\n[decisions]\n")
    Path("t.csv").write_text("mmb\n1\n")
    status, _, err = cli("check", *arguments)
    assert (status, message in err) == (2, True), err
    assert Path("other.toml").read_text() == 'stock = "tanner"\n'


def test_pytest_names_the_check_that_fails():
    Path("study").mkdir()
    for name, text in saved_files("testing-rules").items():  # the rule is as yet unmended
        Path("study", name).write_text(text)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "study"]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    assert "FAILED study/test_rules.py::test_dimmer[gives_a_tac]" in printed

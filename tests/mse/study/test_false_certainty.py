"""Results that look more certain than they are, or that a swept key does not move, come with a warning."""

from pathlib import Path

import pytest

import mse
from tests.mse.study.small_stocks import BOTH_SEXES, written

STEADY = BOTH_SEXES | {"recruitment": BOTH_SEXES["recruitment"] | {"millions": 10.0}}
IDENTICAL, NO_VARIATION = "All replicates are identical", "Future recruitment has no random variation"


def scenario(stock=BOTH_SEXES, **keys):
    table = {"stock": written(stock, "stock.toml"), "years": 6, "burn_in": 1, "replicates": 5, "rules": {"HCR4_1": {}}}
    return written(table | keys, "scenario.toml")


def warnings_of(stock=BOTH_SEXES, **keys):
    return " ".join(mse.run(scenario(stock, **keys), workers=1).warnings)


def test_one_recruitment_for_all_years_draws_a_warning_in_the_terminal_and_the_report(cli):
    ran = cli("run", scenario(STEADY, replicates=100), "--out", "run", "--workers", 1)
    assert ran.status == 0
    assert mse.load("run").metrics.mmb_median_se[0] == 0
    assert IDENTICAL in " ".join((ran.out + ran.err).split())
    assert cli("report", "run").status == 0
    assert IDENTICAL in Path("run/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "recruitment", [{"years": [2005, 2005]}, {"model": "lognormal", "log_sd": 0.0}, {"multiplier": 0.0}]
)
def test_identical_replicates_are_found_whatever_their_cause(recruitment):
    assert IDENTICAL in warnings_of(recruitment=recruitment)


def test_the_warning_names_the_rule_that_no_noise_reaches():
    found = warnings_of(STEADY, estimator={"name": "noisy"}, rules={"HCR4_1": {}, "no_fishing": {}})
    assert f"{IDENTICAL} under no_fishing," in found
    assert NO_VARIATION in found


def test_an_ordinary_study_has_none_of_these_warnings():
    assert warnings_of() == ""


def test_a_risk_of_0_does_not_prove_a_tight_limit():
    found = warnings_of(rules={"constant_rate": {}}, replicates=20, limits={"p_closure": {"at_most": 0.01}})
    assert "cannot rule out a risk of up to 0.14 " in found  # 1 - 0.05 ** (1 / 20)


def test_a_sweep_and_models_that_move_nothing_are_named():
    models = {"usual": {}, "late": {"recruitment": {"multiplier": {"from_2050": 0.5}}}}
    found = warnings_of(sweep={"rules.HCR4_1.max_tac": [1e8, 1e9]}, operating_models=models)
    assert "Sweeping rules.HCR4_1.max_tac has no effect" in found
    assert "The operating models usual and late give the same results" in found

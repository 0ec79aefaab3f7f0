"""Modifiers and baselines: single decisions worked from docs/rules.md, and then whole projections."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from hcrs import Advice, Status, Tonnes, elementwise, preset, promises
from hcrs.rule import Rule
from mse.io.study_files import StudyFiles
from mse.loop.manager import Manager, RuleFailure
from mse.study.rules import resolve_rule
from operating_models.inputs.errors import KeyProblem


def tenth(status):
    return Advice(0.1 * status.mmb, "rate").capped(0.5 * status.elm, "elm_cap").closed(status.mmb < 1000, "low")


def resolve(use, **keys):
    return resolve_rule("mine", {"use": use, **keys}, StudyFiles(Path()))


USUAL = {"mmb": 10_000, "elm": 1e5, "last_tac": 2000, "years_in_force": 1}


@pytest.mark.parametrize(
    ("modifiers", "given", "tac", "reason"),
    [
        ({"max_increase": 0.2}, {"last_tac": 500}, 600, "max_increase"),
        ({"max_increase": 0.2}, {"last_tac": 900}, 1000, "rate"),
        ({"max_increase": 0.2}, {"last_tac": 0}, 1000, "rate"),
        ({"max_decrease": 0.2}, {}, 1600, "max_decrease"),
        ({"max_decrease": 0.2}, {"mmb": 999}, 0, "low"),
        ({"max_decrease": 0.2}, {"elm": 3000}, 1500, "rule_cap"),
        ({"max_decrease": 0.2}, {"elm": 1000}, 500, "elm_cap"),
        ({"max_decrease": 0.2, "safeguards": False}, {"mmb": 999, "elm": 10}, 1600, "max_decrease"),
        ({"max_decrease": 0.2, "max_tac": 1200}, {}, 1200, "max_tac"),
        ({"max_tac": "1 million lb"}, {}, 453.59237, "max_tac"),
        ({"min_tac": "1.001 kt"}, {}, 0, "min_tac"),
        ({"min_tac": 1000}, {}, 1000, "rate"),
        ({"min_tac": 1000}, {"mmb": 0}, 0, "low"),
        ({"min_tac": 1200, "max_decrease": 0.2}, {}, 1600, "max_decrease"),
        ({"tac_interval": 3}, {"years_in_force": 2}, 2000, "tac_interval"),
        ({"tac_interval": 3}, {"years_in_force": 3}, 1000, "rate"),
        ({"tac_interval": 3}, {"last_tac": 0}, 0, "tac_interval"),
        ({"tac_interval": 3}, {"mmb": 999}, 0, "low"),
        ({"tac_interval": 3}, {"elm": 3000}, 1500, "rule_cap"),
        ({"tac_interval": 3, "safeguards": False}, {"mmb": 999}, 2000, "tac_interval"),
        ({"first_tacs": [100, "3 kt"], "max_tac": 50}, {"mmb": 0}, 3000, "first_tacs"),
        ({"first_tacs": [100]}, {}, 1000, "rate"),
        ({"first_tacs": [0], "tac_interval": 5}, {"last_tac": 0}, 1000, "rate"),
        ({"first_tacs": [0], "tac_interval": 5}, {"years_in_force": 5}, 2000, "tac_interval"),
        ({"first_tacs": [0], "tac_interval": 5}, {"years_in_force": 6}, 1000, "rate"),
        ({"max_increase": 0.2, "min_tac": 800}, {"last_tac": 500}, 800, "max_increase"),
        ({"max_increase": 0.2, "min_tac": 800}, {"last_tac": 700}, 840, "max_increase"),
        ({"max_increase": 0.2, "min_tac": 1001}, {"last_tac": 500}, 0, "min_tac"),
    ],
)
def test_one_decision(modifiers, given, tac, reason):
    advice = resolve(tenth, **modifiers)(Status(**USUAL | given))
    assert (advice.tac, advice.reason) == (pytest.approx(tac), reason)


def test_modifiers_do_not_combine_into_a_closure():
    rules = {
        "one_closed_year": {"use": "HCR4_1", "first_tacs": [0], "tac_interval": 5},
        "slow_rise": {"use": "HCR4_1", "max_increase": 0.2, "min_tac": "4 million lb"},
    }
    run = mse.run("tanner", rules=rules, estimator="perfect", years=7, replicates=1, changes={"burn_in": 0}, workers=1)
    held, rising = (run.trajectories[run.trajectories.rule == name].set_index("year") for name in rules)
    assert held.tac[2018] == 0 and (held.tac.loc[2019:] > 0).all()
    assert held.index[held.tac_limit == "rate"].tolist() == [2019, 2024]
    assert rising.tac.loc[:2019].tolist() == pytest.approx([4 * 453.59237, 4.8 * 453.59237])


CHOICES = {"tac_interval": 3, "max_increase": 0.1, "max_decrease": 0.1, "max_tac": 900, "min_tac": 800}
CHOICES |= {"safeguards": False, "first_tacs": [100, 10]}


@pytest.mark.parametrize("keys", [keys for size in (2, 3) for keys in combinations(CHOICES, size)], ids="+".join)
def test_no_modifiers_together_close_a_healthy_stock(tanner, keys):
    """In the loop and in a table, for a rule that asks for 1,000 t after a small TAC."""
    changes, steady = {key: CHOICES[key] for key in keys}, {"mmb": np.array([1e4]), "elm": np.array([1e5])}
    small = replace(tanner, history=tanner.history._replace(catch=np.array([50.0])))
    manager = Manager(resolve(tenth, **changes), range(1), small)
    tacs = [manager.advise(year, steady).amount[0] for year in range(2018, 2026)]
    table = pd.DataFrame({"year": range(2018, 2026), "mmb": 1e4, "elm": 1e5, "years_in_force": range(8)})
    table["last_tac"] = [50.0, *[np.nan] * 7]
    assert mse.tac(tenth, table, changes=changes)["tac"].tolist() == tacs
    assert min(tacs[len(changes.get("first_tacs", ())) :]) >= changes.get("min_tac", 1)


def test_a_promised_cap_holds_a_plain_rule():
    rule = resolve(promises(elm_cap=0.5)(lambda status: 0.1 * status.mmb), max_decrease=0.2)
    assert rule(Status(**USUAL | {"elm": 3000})).tac == 1500


@pytest.mark.parametrize("safeguards", [True, False])
def test_the_loop_decides_as_single_calls_do(tanner, safeguards):
    modifiers = {"max_increase": 0.3, "max_decrease": 0.1, "min_tac": 280, "max_tac": 400, "tac_interval": 2}
    modifiers |= {"first_tacs": [300.0], "safeguards": safeguards}
    rules = [resolve(function, **modifiers) for function in (tenth, elementwise(lambda status: tenth(status)))]
    managers, last, seen = [Manager(rule, range(100), tanner) for rule in rules], np.ones(100), set()
    for season, (mmb, elm) in enumerate(np.random.default_rng(1).uniform(0, [[6000], [1500]], (8, 2, 100))):
        alone = [
            rules[0](Status(mmb=m, elm=e, last_tac=t, years_in_force=season))
            for m, e, t in zip(mmb, elm, last, strict=True)
        ]
        last = [advice.tac for advice in alone]
        for manager in managers:
            decision = manager.advise(2018 + season, {"mmb": mmb, "elm": elm})
            assert decision.amount.tolist() == last
            assert [manager.reasons[code] for code in decision.reason] == [advice.reason for advice in alone]
        seen |= {advice.reason for advice in alone}
    assert seen >= modifiers.keys() - {"safeguards"}


@pytest.mark.parametrize("mark", [elementwise, lambda function: function])
def test_modifiers_do_not_hide_a_fault(tanner, mark):
    rule = Rule(mark(lambda status: status.mmb * np.nan)).changed({"first_tacs": [1.0]})
    with pytest.raises(RuleFailure, match="returned nan"):
        Manager(rule, range(2), tanner).advise(2018, {"mmb": np.ones(2)})


def test_a_parameter_takes_the_place_of_a_modifier():
    assert resolve(lambda status, min_tac=0: min_tac / 2, min_tac="2 kt")(Status()).tac == 1000


def test_weights_in_any_parameter():
    def rule(status, one: Tonnes, many: list[Tonnes], bare, label: str = ""): ...

    settings = resolve(rule, one="2 kt", many=["500 kg", 2], bare=["1,000 t"], label="2 kt").settings
    assert settings == {"one": 2000, "many": [0.5, 2], "bare": [1000], "label": "2 kt"}
    with pytest.raises(ValueError, match="weights in tonnes"):
        preset("constant_catch", tac="5 million lb")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_tac": "5 tons"}, "not a weight"),
        ({"max_decrease": 20}, "1 or less"),
        ({"max_rate": "5 kg"}, "a number"),
        ({"tac_interval": 0}, "1 or more"),
        ({"first_tacs": 5}, "a list"),
        ({"first_tacs": [5, -1]}, "0 or more"),
        ({"max_tac": 1, "min_tac": 2}, "never opens"),
        ({"average_years": [2000]}, "a first and a last year"),
        ({"max_increse": 1}, "Did you mean 'max_increase'"),
    ],
)
def test_bad_keys_are_blamed(keys, message):
    with pytest.raises(KeyProblem, match=message) as caught:
        resolve("HCR4_1", **keys)
    assert caught.value.key[0] == next(iter(keys))


def test_a_scenario_sweeps_modifiers_and_runs_the_baselines():
    Path("s.toml").write_text(
        'stock = "tanner"\nyears = 12\nburn_in = 0\nreplicates = 3\n'
        '[rules]\nno_fishing = {}\nconstant_rate = { rate = 0.05 }\nconstant_catch = { tac = "5 million lb" }\n'
        'HCR4_1 = { first_tacs = ["1 kt"] }\n[sweep]\n"rules.HCR4_1.max_tac" = ["1 million lb", 600]\n'
    )
    results = mse.run("s.toml", out="run", workers=1)
    means = results.metrics.groupby("rule")["tac_mean"].agg(list)
    assert means["no_fishing"] == [0, 0]
    assert means["constant_catch"] == pytest.approx([2267.96185] * 2)
    assert means["HCR4_1"] == pytest.approx([(1000 + 11 * 453.59237) / 12, (1000 + 11 * 600) / 12])
    years = results.trajectories
    assert set(years.query("rule == 'HCR4_1'")["tac_limit"]) == {"first_tacs", "max_tac"}
    rate = years.query("rule == 'constant_rate'")
    np.testing.assert_allclose(rate["tac"], 0.05 * rate["last_mmb"])
    assert mse.run("run/scenario.toml", out="again", workers=1).metrics.equals(results.metrics)

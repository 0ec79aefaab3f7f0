"""Before a run, users' code is tried for anything that would make one replicate depend on another."""

import logging
import sys
import warnings
from pathlib import Path

import pytest

import mse

HEAD = """
import functools, itertools, logging, math, os, random, threading
import numpy as np
from hcrs import Advice, elementwise
seen, kept, rng, count, lock = [], {}, np.random.default_rng(1), itertools.count(), threading.Lock()
ticks = (n for n in range(10**9))
"""
STATEFUL = {
    "list": "def rule(s): seen.append(s.mmb); return 0.15 * sum(seen[-3:]) / len(seen[-3:])",
    "counter": "def rule(s): return 100 * (next(count) % 2)",
    "generator": "def rule(s): return next(ticks)",
    "default": "def rule(s, last=[0]): last[0] = 0.5 * last[0] + 0.05 * s.mmb; return last[0]",
    "closure": "def make(top=0):\n def rule(s):\n  nonlocal top; top = max(top, s.mmb); return 0.1 * top\n"
    " return rule\nrule = make()",
    "object": "class R:\n n = 0\n def __call__(self, s): self.n += 1; return self.n\nrule = R()",
    "class": "class Past:\n top = 0\ndef rule(s): Past.top = max(Past.top, s.mmb); return 0.1 * Past.top",
    "cache in a class": "class Past:\n tacs = {}\ndef rule(s): return Past.tacs.setdefault(s.year, 0.1 * s.mmb)",
    "attribute": "def rule(s): rule.last = 0.5 * getattr(rule, 'last', 0) + 0.05 * s.mmb; return rule.last",
    "cache by year": "def rule(s): return kept.setdefault(s.year, 0.1 * s.mmb)",
    "cache by rounded stock": "def rule(s): return kept.setdefault(round(s.mmb), 0.1 * s.mmb)",
    "first value": "def rule(s): return 0.1 * kept.setdefault('first', s.mmb)",
    "last year's": "def rule(s): kept[s.year] = s.mmb; return 0.1 * kept.get(s.year - 1, s.mmb)",
    "reset each run": "def rule(s):\n if s.years_in_force == 0: seen.clear()\n seen.append(s.mmb); return min(seen)",
    "unseeded": "def rule(s): return s.mmb * np.random.default_rng().uniform(0.1, 0.2)",
    "global random": "def rule(s): return 0 if random.random() < 0.05 else 100",
    "seeded once": "def rule(s): return s.mmb * rng.uniform(0.1, 0.2)",
    "one late year": "def rule(s): seen.append(s.mmb); return np.mean(seen) if s.year == 2041 else 100",
    "after many calls": "def rule(s): return 100 if next(count) < 200 else 50",
    "narrow range": "def rule(s): return next(count) if 0.31 < s.mmb / s.mmb_average < 0.32 else 100",
    "latch": "def rule(s):\n if s.mmb < 0.05 * s.mmb_average: seen.append(1)\n return 0 if seen else 100",
    "with a lock": "def rule(s):\n with lock: return kept.setdefault(s.year, 0.1 * s.mmb)",
}
MIXING = [
    "s.mmb.mean()",
    "np.max(s.mmb)",
    "np.sort(np.atleast_1d(s.mmb))",
    "np.cumsum(s.mmb)",
    "s.mmb[0]",
    "s.mmb / len(s.mmb)",
    "0 * s.mmb if (s.mmb < 0.25 * s.mmb_average).any() else s.mmb",
    "np.where(s.mmb < 0.02 * s.mmb_average, np.median(s.elm), s.mmb)",
    "np.mean(s.mmb) if s.year == 2041 else s.mmb",
]
PURE = {
    "memo": "def rule(s): return kept.setdefault(s.mmb, 0.1 * s.mmb)",
    "lru_cache": "rate = functools.cache(lambda x: x / 10)\ndef rule(s): return rate(round(s.mfb / 2e4, 1)) * s.mmb",
    "classes": "import enum, dataclasses\nZone = enum.Enum('Zone', 'LOW HIGH')\n@dataclasses.dataclass\nclass R:\n"
    " zone: Zone\n def __call__(self, s): return 100 * (self.zone is Zone.HIGH)\nrule = R(Zone.HIGH)",
    "logging": "def rule(s): seen.append(s); print(s.year); logging.error('asked'); return 100",
    "raises when odd": "def rule(s): return 100 * math.log(s.mmb / 1000) / s.elm",
    "seeded by year": "def rule(s): return np.random.default_rng(s.year).uniform(0, 100)",
    "arrays only": "@elementwise\ndef rule(s): return (0.1 * s.mmb).clip(0, 5000)",
    "numbers only": "@elementwise\ndef rule(s): return 0 if s.mmb < 5000 else 100",
    "a shortcut": "@elementwise\ndef rule(s): return 0.1 * s.mmb if np.any(s.mmb > 0) else 0",
    "across quantities": "@elementwise\ndef rule(s): return 0.1 * np.mean([s.mmb, s.elm], axis=0)",
}


def study(code, extra="", stock="tanner"):
    Path("rules.py").write_text(HEAD + code)
    top = f'stock = "{stock}"\nyears = 30\nreplicates = 2\nrules.mine.use = "rules.py:rule"\n'
    Path("study.toml").write_text(top + extra)
    return "study.toml"


def assert_refused(cli, scenario, *words):
    status, _, err = cli("run", scenario, "--workers", 1)
    assert status == 2 and all(word in " ".join(err.split()) for word in words), err
    assert not Path("runs").exists()


@pytest.fixture(params=[True, False], ids=["forked", "in process"])
def _either_way(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr("mse.user_code.isolation._CAN_FORK", False)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("kind", STATEFUL)
def test_hidden_state_is_refused(cli, kind):
    assert_refused(cli, study(STATEFUL[kind]), "study.toml: rules.mine", "between calls", "status.last_tac")


@pytest.mark.parametrize("formula", MIXING)
def test_mixing_replicates_is_refused(cli, formula):
    scenario = study(f"@elementwise\ndef rule(s): return 0.1 * ({formula})")
    assert_refused(cli, scenario, "rules.mine", "in a block", "remove @elementwise")


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("kind", PURE)
def test_a_pure_rule_runs(kind):
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert mse.run(study(PURE[kind]), workers=1).metrics.tac_mean[0] > 0


def test_state_in_one_case_of_a_sweep_is_found_behind_a_modifier(cli):
    code = "def rule(s, rate=0.1, lag=0): return rate * s.mmb + (lag == 7) * next(count)"
    sweep = f'rules.mine.max_tac = 1\nsweep."rules.mine.lag" = {list(range(10))}\nsweep."rules.mine.rate" = [0.1, 0.2]'
    assert_refused(cli, study(code, sweep), "rules.mine.lag = 7")


def test_what_one_case_leaves_for_the_next_is_found(cli):
    code = "def rule(s, rate=0.1): return kept.setdefault('rate', rate) * s.mmb"
    assert_refused(cli, study(code, 'sweep."rules.mine.rate" = [0.1, 0.2]'), "between calls")


def test_an_earlier_check_does_not_hide_a_remembered_first_value(cli):
    assert_refused(cli, study(STATEFUL["first value"], stock="golden-king-east"), "between calls")


def test_tuning_and_replaying_refuse_it_too():
    run = mse.run(study("def rule(s, rate=0.1): return 100"), workers=1)
    scenario = study("def rule(s, rate=0.1): return rate * next(count)")
    with pytest.raises(mse.InputError, match="between calls"):
        mse.tune(scenario, rule="mine", vary={"rate": (0, 1)}, maximise="tac_mean", out="tuned", workers=1)
    assert not Path("tuned").exists()
    with pytest.raises(mse.InputError, match="between calls"):
        mse.replay(run.folder, rule="mine", replicate=1, use="rules.py:rule")


def test_mse_check_finds_a_cache_by_year_and_still_compares():
    study(STATEFUL["cache by year"])
    outcomes = mse.check("rules.py:rule", against="HCR4_1").checks.set_index("check").outcome
    assert outcomes["same_answer_twice"] == outcomes["comparison"] == "failed"


@pytest.mark.usefixtures("_either_way")
def test_the_trial_leaves_no_trace(capfd, caplog):
    years = []

    def rule(status):
        years.append(status.year)
        print("asked")
        logging.warning("asked")
        return 100

    mse.run("tanner", rules=[rule], years=2, replicates=1, changes={"burn_in": 0}, workers=1)
    assert years[:2] == [2018, 2019]  # and afterwards it is asked for the figure of its shape
    assert capfd.readouterr().out.count("asked") == len(caplog.records) == 2


def test_a_trial_of_a_copy_leaves_the_users_class_alone():
    from mse.user_code.serialization import separate_copy

    class Counter:
        calls = 0

        def __call__(self):
            Counter.calls += 1
            return Counter.calls

    assert [separate_copy(Counter())() for _ in range(2)] == [1, 1] and Counter()() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the trial shares the run's process")
@pytest.mark.parametrize("mishap", ["os._exit(1)", "threading.Event().wait()"])
def test_a_rule_that_crashes_or_hangs_on_odd_inputs_still_runs(monkeypatch, mishap):
    monkeypatch.setattr("mse.user_code.isolation.SECONDS", 1)
    with pytest.warns(UserWarning, match="when it was tried for hidden state"):
        results = mse.run(study(f"def rule(s): return 100 if s.mmb else {mishap}"), workers=1)
    assert results.metrics.tac_mean[0] == 100


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the trial shares the run's process")
@pytest.mark.parametrize("first", ["100", "os._exit(1)"])
def test_every_faulty_rule_is_named_whatever_another_does(cli, first):
    code = f"def rule(s): return {first}\ndef counts(s): return next(count)\ndef draws(s): return rng.uniform()"
    others = 'rules.counts.use = "rules.py:counts"\nrules.draws.use = "rules.py:draws"'
    assert_refused(cli, study(code, others), "rules.counts: the rule keeps", "rules.draws: the rule keeps")


OWN = """
def rule(s): return 0.1 * s.mmb
class Own:
    needs = "survey"
    def __init__(self, seed): self.own, self.rng = [], np.random.default_rng(seed); {start}
    def estimate(self, data):
        latest = data.survey_indices.value.iloc[-1]
        seen.append(latest); self.own.append(latest)
        return {{"mmb": {estimate}}}
"""


@pytest.mark.parametrize(
    ("start", "estimate"), [("", "np.mean(seen[-3:])"), ("np.random.seed(seed)", "np.random.uniform()")]
)
def test_an_estimator_whose_instances_share_state_is_refused(cli, start, estimate):
    scenario = study(OWN.format(start=start, estimate=estimate), 'estimator.name = "rules.py:Own"')
    assert_refused(cli, scenario, "estimator", "Keep its state in self")


def test_an_estimator_may_keep_its_own_state_and_is_warned_of_chance():
    setting = 'estimator.name = "rules.py:Own"'
    with warnings.catch_warnings(action="error", category=UserWarning):
        mse.run(study(OWN.format(start="", estimate="np.mean(self.own) * self.rng.uniform()"), setting), workers=1)
    with pytest.warns(UserWarning, match="cannot be repeated"):
        mse.run(study(OWN.format(start="", estimate="random.random()"), setting), workers=1)


def test_a_metric_with_a_memory_is_refused(cli):
    code = "def rule(s): return 100\ndef lowest(years): seen.append(years.mmb.mean()); return np.mean(seen)"
    assert_refused(cli, study(code, 'metrics.own.lowest.use = "rules.py:lowest"'), "metrics.own.lowest")

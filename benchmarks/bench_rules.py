"""Plain Python rules in the closed loop on one core, beside a built-in one, and the time that a check takes."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.measuring import Figure, command_usage, cpu_seconds
from hcrs import Advice, Status, preset
from hcrs.rule import Rule
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study

UNIT = "replicate-years/s"


def stepped(status: Status, max_rate: float = 0.2) -> float:
    if status.mmb < 0.25 * status.mmb_average:
        return 0.0
    return min(max_rate * status.mmb, 0.5 * status.elm)


def with_reasons(status: Status, max_rate: float = 0.2) -> Advice:
    advice = Advice(max_rate * status.mmb, "rate").capped(0.5 * status.elm, "elm_cap")
    return advice.closed(status.mmb < 0.25 * status.mmb_average, "male_threshold")


def speed(rule: Rule) -> float:
    case = replace(load_study("tanner", estimator="perfect", rules=["HCR4_1"]).cases[0], rules={"rule": rule})
    replicates = range(1, 1001)
    return len(replicates) * case.scenario.years / cpu_seconds(lambda: simulate(case, "rule", replicates))


def measure() -> Iterator[Figure]:
    modifiers = {"max_increase": 0.2, "max_decrease": 0.2, "min_tac": 500, "max_tac": 15_000, "tac_interval": 2}
    yield Figure("HCR4_1, built in", speed(preset("HCR4_1")), UNIT)
    yield Figure("A plain Python rule", speed(Rule(stepped)), UNIT, at_least=100_000)
    yield Figure("The same, with five modifiers", speed(Rule(stepped).changed(modifiers)), UNIT, at_least=100_000)
    yield Figure("The same, returning an Advice", speed(Rule(with_reasons)), UNIT, at_least=100_000)
    yield Figure("mse --help", command_usage(["--help"]).seconds, "s", at_most=0.5)
    yield Figure("mse check state_2017", command_usage(["check", "state_2017"]).seconds, "s", at_most=10)
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["check", "state_2017", "--baseline", Path(folder, "baseline.toml")]
        command_usage([*arguments, "--update"])
        yield Figure("The same, with a baseline", command_usage(arguments).seconds, "s", at_most=10)

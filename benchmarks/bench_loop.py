"""The whole closed loop on one core, with HCR4_1, beside the plain NumPy version and the other crabs."""

from collections.abc import Iterator

from benchmarks.measuring import Figure, cpu_seconds
from mse.loop.closed_loop import simulate
from mse.runner.units import units_of
from mse.study.loader import load_study
from tests.plain_model import project_hcr4_1

UNIT = "replicate-years/s"


def speed(estimator: str, scenario: str = "tanner", rule: str = "HCR4_1") -> float:
    case = load_study(
        scenario, options={"replicates": 4000, "years": 100}, estimator=estimator, changes={"sweep": {}}
    ).cases[0]
    units = list(units_of(case, rule))

    def work() -> None:
        for unit in units:
            simulate(case, unit.rule, unit.replicates)

    return sum(unit.replicate_years for unit in units) / cpu_seconds(work)


def measure() -> Iterator[Figure]:
    case = load_study("tanner", estimator="perfect").cases[0]
    recruits = simulate(case, "HCR4_1", range(1, 6))["recruits"]
    plain = recruits.size / cpu_seconds(lambda: [list(project_hcr4_1(case.model, each)) for each in recruits.T])
    yield Figure("Plain NumPy, perfect", plain, UNIT)
    perfect = speed("perfect")
    yield Figure("Kernels, perfect", perfect, UNIT, at_least=1_000_000)
    yield Figure("Kernels over plain NumPy", perfect / plain, "times")
    yield Figure("Kernels, noisy", speed("noisy"), UNIT)
    yield Figure("Golden king crab, perfect", speed("perfect", "golden-king", "state"), UNIT, at_least=round(perfect))
    yield Figure("Dungeness crab, perfect", speed("perfect", "dungeness", "season"), UNIT, at_least=round(perfect))

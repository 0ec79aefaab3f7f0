"""Small Tanner crab studies, simulated in this process with no run folder."""

from mse.loop.closed_loop import simulate
from mse.study.loader import load_study


def case_with(changes, years=30):
    changes = {"estimator": {"name": "perfect"}, "burn_in": 0} | changes
    return load_study("tanner", options={"years": years}, rules=["HCR4_1", "HCR6_5"], changes=changes).cases[0]


def project(changes, years=30, replicates=3, rule="HCR4_1"):
    """The trajectories, whose columns are [year, replicate]."""
    return simulate(case_with(changes, years), rule, range(1, replicates + 1))


def every_year(study):
    """The trajectories of each case and rule, with their columns by name."""
    return [
        simulate(case, rule, range(1, case.scenario.replicates + 1)).columns
        for case in study.cases
        for rule in case.rules
    ]

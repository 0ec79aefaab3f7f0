"""The simulated year, repeated."""

from mse.estimators.quantities import OnDemand
from mse.estimators.running_index import Past, RunningIndex
from mse.loop.manager import Manager
from mse.loop.recorder import Recorder
from mse.metrics.trajectories import Trajectories
from mse.study.cases import Case
from operating_models.random_streams import Streams
from operating_models.traps import Observers
from operating_models.world import World


def simulate(case: Case, rule: str, replicates: range) -> Trajectories:
    """Project these replicates, numbered from 1, under one of the case's rules."""
    scenario, model = case.scenario, case.model
    streams = Streams(scenario.seed, replicates)
    world = World(
        model,
        scenario.recruitment,
        scenario.implementation,
        streams,
        scenario.years,
        sperm_limitation=scenario.sperm_limitation,
        mortality=scenario.mortality,
        drawn=case.drawn,
        start_cv=scenario.start_cv,
    )
    observe, estimate = case.estimator.start(model, streams, scenario.years)
    observers = Observers(scenario.traps, scenario.sperm_limitation, world, streams, scenario.years)
    modifiers, control = case.rules[rule].modifiers, case.rules[rule].control
    index = RunningIndex(modifiers, Past(model, scenario.traps, scenario.sperm_limitation)) if modifiers.index else None
    manager = Manager(case.rules[rule], replicates, model, index)
    recorder = Recorder(world, control, replicates, scenario.years)

    for _ in range(scenario.years):
        data, indicators = observe(world), observers.observe(world)
        estimates = estimate(data)
        decision = manager.advise(world.year, estimates.quantities, OnDemand(indicators), estimates.hindsight)
        limits = world.implement(control, decision.amount, estimates.quantities.get("ofl"))
        result = world.advance(limits)
        recorder.add(estimates, decision, result)

    return recorder.trajectories(manager.reasons)

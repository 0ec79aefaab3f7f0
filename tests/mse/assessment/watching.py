"""Looking inside the assessment as the loop runs it, to set its warm refits beside cold ones."""

from mse.assessment.appraisal import appraise
from mse.assessment.estimation import fit_cold_start, without_deviations
from mse.loop.manager import Manager
from mse.study.loader import load_study
from operating_models.random_streams import Streams
from operating_models.world import World


def trackers_of(rule, replicate, years):
    """Yields the replicate's tracker after each year's refit."""
    case, replicates = load_study("tanner-assessment").cases[0], range(replicate, replicate + 1)
    streams = Streams(case.scenario.seed, replicates)
    world = World(case.model, case.scenario.recruitment, case.scenario.implementation, streams, years)
    observe, estimate = case.estimator.start(case.model, streams, years)
    manager = Manager(case.rules[rule], replicates, case.model)
    for _ in range(years):
        quantities = estimate(observe(world)).quantities
        yield estimate.__self__.trackers[0]
        world.advance(world.implement("tac", manager.advise(world.year, quantities).amount, quantities["ofl"]))


def cold_mmb(tracker):
    """MMB by year from a far stricter fit that uses none of the tracker's estimates or curvature."""
    problem, free, parameters = tracker.problem, tracker.free, tracker.problem.parameters
    start = without_deviations(parameters, parameters.of_stock())
    for future in free[free >= parameters.past]:
        key = parameters.slots.slots[parameters.slot[future]].key
        start[future] = next(
            start[b.parameters[0]] for b in parameters.blocks if b.key.startswith(".".join(key) + ".from")
        )
    optimum = fit_cold_start(problem, start, free, tracker.rows, tolerance=0.001)
    assert optimum.converged
    return appraise(problem.model, parameters.values(optimum.x), tracker.rows).mating_biomass[:, 0]

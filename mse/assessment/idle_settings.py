"""Warnings about settings of an assessment that are valid, but do nothing with this stock and these data."""

from collections.abc import Collection, Iterator

import numpy as np

from mse.assessment.likelihoods import LogisticNormal, Multinomial, Normal
from mse.assessment.objective import Problem
from mse.assessment.parameters import Parameters, fixed_slots
from mse.assessment.settings import AssessmentSettings
from operating_models.stocks.fisheries import POST_SEASON, SURVEY

_FEWEST_VALUES = {"deviation_sd": 2, "step_sd": 2, "bend_sd": 3}


def idle_settings(problem: Problem, settings: AssessmentSettings, fixed: Collection[str]) -> list[str]:
    found = (*_of_likelihoods(problem, settings), *_of_estimates(problem.parameters, settings))
    warnings = [f"{setting} has no effect: {why}." for setting, why in found]
    return warnings + idle_fixing(problem.parameters, settings, fixed)


def idle_fixing(parameters: Parameters, settings: AssessmentSettings, fixed: Collection[str]) -> list[str]:
    estimated = _varied(Parameters(parameters.slots, settings)) if fixed else []
    idle = [name for name in fixed if not fixed_slots(parameters.slots, [name])[estimated].any()]
    return [f"Fixing '{name}' has no effect: the stock file does not estimate it." for name in idle]


def unestimated_years(parameters: Parameters, first_added: int) -> list[str]:
    """A warning if years beyond the stock file's have values that no key of `[assessment.estimate]` reaches."""
    slots = parameters.slots
    rows = slice(first_added - slots.stock.history[0], slots.past)
    added = np.setdiff1d(np.column_stack([slots.recruits, slots.fishing])[rows], _varied(parameters))
    keys = {".".join(slots.slots[s].key) for s in added if slots.values[s] > 0 and slots.slots[s].key[-1] != "landings"}
    return [
        f"{key} is not estimated from {first_added} on, and stays at the mean of the file's last five values above 0."
        for key in sorted(keys)
    ]


def _varied(parameters: Parameters) -> list[int]:
    return [*parameters.slot[: parameters.past].tolist(), *(s for link in parameters.links for s in link.slots)]


def _of_likelihoods(problem: Problem, settings: AssessmentSettings) -> Iterator[tuple[str, str]]:
    stock, given = problem.model.slots.stock, settings.model_fields_set
    sizes = [t for t in problem.terms if t.series.quantity == "sizes" and not isinstance(t.likelihood, LogisticNormal)]
    catches = [t for t in problem.terms if t.series.quantity != "sizes" and t.series.kind != "index"]
    catches = [t for t in catches if not (t.series.kind == "retained" and stock.fleets[t.series.fleet].landings)]
    for name, applies, why in (
        ("catch_sd", any(isinstance(t.likelihood, Normal) for t in catches), "no catch by weight has normal errors"),
        ("catch_likelihood", catches, "there are no catches but exact landings"),
        ("composition_likelihood", sizes, "there are no size compositions without a size_sd"),
        ("composition_constant", any(isinstance(t.likelihood, Multinomial) for t in sizes), "no sizes are multinomial"),
    ):
        if name in given and not applies:
            yield f"assessment.{name}", why
    for kind in sorted(settings.sample_size_multiplier.keys() - {term.series.kind for term in sizes}):
        yield f"assessment.sample_size_multiplier.{kind}", "there are no such size compositions without a size_sd"
    for typed, name in settings.data_names.items():
        if name not in (SURVEY, POST_SEASON, *stock.fleets, *stock.cpue):
            yield f"assessment.data_names.{typed}", f"the stock has no fleet, survey or index '{name}'"


def _of_estimates(parameters: Parameters, settings: AssessmentSettings) -> Iterator[tuple[str, str]]:
    counts = {block.key: len(block.parameters) for block in parameters.blocks}
    for key, entry in settings.estimate.items():
        if entry.follows or parameters.is_fixed(key):
            continue
        if key not in counts:
            yield f'assessment.estimate."{key}"', "it names no year of the fit, or only values of 0, which stay 0"
        for name, fewest in _FEWEST_VALUES.items():
            if getattr(entry, name) and 0 < counts.get(key, 0) < fewest:
                yield f'assessment.estimate."{key}".{name}', f"it needs at least {fewest} values"

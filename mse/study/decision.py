"""What a scenario says about choosing among its rules. None of it affects the simulation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from operating_models.inputs.documents import flatten
from operating_models.inputs.errors import KeyProblem, raise_all, suggest
from operating_models.inputs.validation import NonNegative, Problems, Settings
from operating_models.inputs.weights import to_tonnes

_SIDES = ("at_least", "at_most")


def _as_choices(table: Any) -> Any:
    choices = flatten(table) if isinstance(table, dict) else table
    for key in ("replicates", "years", "burn_in", "seed") if isinstance(choices, dict) else ():
        if key in choices:
            raise ValueError(f"'{key}' is no choice of managers': options must meet the same futures. Remove it.")
    return choices


class ReportSettings(Settings):
    """The scenario's `[report]` table: where the page's controls start."""

    examples = (
        'reference = "HCR4_1", weights = { tac_mean = 2, p_closure = 1 }',
        'choices = { "implementation.ofl_cap" = true }',
    )

    reference: str = ""
    """The rule that the others are compared with. The default is the first."""
    choices: Annotated[dict[str, Any], BeforeValidator(_as_choices)] = Field(default_factory=dict)
    """Swept keys that managers choose, as they do a rule's own, each with its value in the reference."""
    weights: dict[str, NonNegative] = Field(default_factory=dict)
    """By metric, for the score that ranks the rules which meet the limits."""


class Limit(NamedTuple):
    metric: str
    side: str
    """Either "at_least" or "at_most"."""
    value: float
    """In the metric's stored unit."""

    def is_met(self, value: float) -> bool:
        """A missing value meets no limit."""
        return value >= self.value if self.side == "at_least" else value <= self.value


def read_limits(table: Mapping[str, Any], units: Mapping[str, str]) -> list[Limit]:
    """The scenario's `[limits]`, given each metric's unit. A `KeyProblem` blames a key inside that table."""
    limits, problems = [], []
    for metric, entry in table.items():
        if metric not in units:
            problems.append(KeyProblem(metric, f"there is no such metric. {suggest(metric, units)}"))
        elif not isinstance(entry, dict) or not entry:
            message = "must say which side it limits. Write it like { at_most = 0.1 }, or use at_least."
            problems.append(KeyProblem(metric, message))
        else:
            values = {}
            for side, typed in entry.items():
                try:
                    if side not in _SIDES:
                        raise ValueError(f"unknown key. {suggest(side, _SIDES)}")
                    values[side] = _in_stored_unit(typed, units[metric])
                except ValueError as error:
                    problems.append(KeyProblem((metric, side), str(error)))
            if values.get("at_least", -math.inf) > values.get("at_most", math.inf):
                problems.append(KeyProblem(metric, "at_least is above at_most, so no rule could meet both. Swap them."))
            limits += [Limit(metric, side, value) for side, value in values.items()]
    raise_all(problems)
    return limits


def weight_problems(weights: Mapping[str, float], better: Mapping[str, str | None]) -> Problems:
    """Each blames a key inside `[report.weights]`."""
    for metric in weights:
        if metric not in better:
            yield KeyProblem(metric, f"there is no such metric. {suggest(metric, better)}")
        elif better[metric] is None:
            yield KeyProblem(
                metric, 'cannot be scored until its entry in [metrics.own] has better = "higher" or "lower".'
            )


def _in_stored_unit(typed: Any, unit: str) -> float:
    if unit == "t":
        return to_tonnes(typed)
    if isinstance(typed, bool) or not isinstance(typed, int | float) or not math.isfinite(typed):
        raise ValueError(f"must be a number, not {typed!r:.60}.")
    if unit == "probability" and not 0 <= typed <= 1:
        raise ValueError(f"must be a share from 0 to 1, not {typed}. Write 10% as 0.1.")
    return float(typed)

"""What a user asks of `mse tune`: the parameters to vary, and the goals to meet."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple

from mse.metrics.definitions import Metric
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.weights import is_weight, to_tonnes

MAX_PARAMETERS = 8

Kind = Literal["target", "at_most", "at_least", "maximise", "minimise"]


class Range(NamedTuple):
    parameter: str
    low: float
    high: float
    whole: bool = False

    def rounded(self, value: float) -> float:
        """A value that can be typed in full, so that what is reported is exactly what was run."""
        if self.whole:
            return round(min(max(value, self.low), self.high))
        return float(min(max(round(value, 5 - math.floor(math.log10(self.high - self.low))), self.low), self.high))


class Goal(NamedTuple):
    kind: Kind
    metric: str
    level: float | str | None = None
    """A number, or the name of a rule whose value of the metric it is. An objective has none."""

    @property
    def option(self) -> str:
        return "--" + self.kind.replace("_", "-")

    @property
    def sign(self) -> int:
        """Turns metric - level into something that is better when lower."""
        return -1 if self.kind in ("at_least", "maximise") else 1

    def __str__(self) -> str:
        if self.level is None:
            return f"{'highest' if self.kind == 'maximise' else 'lowest'} {self.metric}"
        relation = {"target": "=", "at_most": "<=", "at_least": ">="}[self.kind]
        level = f"{self.level}'s" if isinstance(self.level, str) else f"{self.level:,.6g}"
        return f"{self.metric} {relation} {level}"


@dataclass(frozen=True)
class Question:
    rule: str
    ranges: tuple[Range, ...]
    goals: tuple[Goal, ...]
    """A target alone, or an objective and then its limits."""

    @property
    def benchmarks(self) -> list[str]:
        """The rules that goals refer to."""
        return list(dict.fromkeys(goal.level for goal in self.goals if isinstance(goal.level, str)))

    def check_metrics(self, metrics: Sequence[Metric]) -> None:
        units = {metric.name: metric.unit for metric in metrics}
        for goal in self.goals:
            if goal.metric not in units:
                raise InputError(f"{goal.option}: there is no metric '{goal.metric}'. {suggest(goal.metric, units)}")
            if units[goal.metric] == "probability" and isinstance(goal.level, float) and not 0 <= goal.level <= 1:
                raise InputError(f"{goal.option}: {goal.metric} is a share, not {goal.level:g}. For 10%, give 0.1.")


def ask(rule: str, vary: Any, levels: Mapping[Kind, Any], objectives: Mapping[Kind, str | None]) -> Question:
    """The question, with all checked that does not need the scenario."""
    ranges = tuple(_range(name, ends) for name, ends in _pairs(vary, "--vary", "{'max_rate': (0.1, 0.3)}"))
    if not 1 <= len(ranges) <= MAX_PARAMETERS:
        raise InputError(f"--vary: give 1 to {MAX_PARAMETERS} of the rule's parameters, such as max_rate=0.1:0.3.")
    goals = [Goal(kind, metric) for kind, metric in objectives.items() if metric is not None]
    for kind, given in levels.items():
        option = Goal(kind, "").option
        goals += [Goal(kind, m, _level(v, f"{option}: {m}")) for m, v in _pairs(given, option, "{'p_closure': 0.1}")]
    if sum(goal.kind in ("target", *objectives) for goal in goals) != 1:
        raise InputError("Give one goal: --target METRIC=VALUE, --maximise METRIC or --minimise METRIC.")
    if any(goal.kind == "target" for goal in goals) and (len(goals) > 1 or len(ranges) > 1):
        raise InputError(
            "--target: fixes one parameter, and leaves no room for limits or a second parameter. "
            "Use --maximise or --minimise, with the target as --at-most or --at-least."
        )
    return Question(rule, ranges, tuple(goals))


def _pairs(given: Any, option: str, example: str) -> list[tuple[str, Any]]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{option}: must be a dict, such as {example}, not {given!r:.60}.")
    return list((given or {}).items())


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        return to_tonnes(value) if is_weight(value) else None
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) else None


def _level(value: Any, place: str) -> float | str:
    number = _number(value)
    if number is None and not (isinstance(value, str) and re.search(r"[^\W\d]", value)):
        raise InputError(f"{place}: must be a number such as 0.1, a weight or a rule's name, not {value!r:.60}.")
    return str(value) if number is None else number


def _range(name: str, ends: Any) -> Range:
    low, high = map(_number, ends) if isinstance(ends, list | tuple) and len(ends) == 2 else (None, None)
    if low is None or high is None:
        raise InputError(f"--vary: {name}: needs a low and a high number, as in {name}=0.1:0.3, not {ends!r:.60}.")
    if not 0 < high - low < math.inf:
        raise InputError(f"--vary: {name}: the low end, {low:g}, must be below the high end, {high:g}.")
    return Range(name, low, high)

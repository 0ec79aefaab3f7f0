"""Which cases a scenario has: every combination of its swept values, under each named operating model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from mse.study.changes import changed, scenario_key
from mse.study.outline import Outline
from mse.study.schema import Scenario
from operating_models.inputs.documents import Document, join_key
from operating_models.inputs.errors import suggest
from operating_models.inputs.validation import validate

MAX_CASES = 10_000
MAX_REPLICATE_YEARS = 50_000_000_000

MODEL_COLUMN = "operating_model"
WEIGHTED = "weighted"
"""What stands for an operating model's name in the rows that weigh them all."""

_FIXED_FOR_A_RUN = (*Outline.model_fields, "title", "display_unit", "metrics")
# Weighted results pair replicate with replicate, under the same rules.
_SHARED_BY_MODELS = (*_FIXED_FOR_A_RUN, "replicates", "years", "burn_in", "seed", "rules")


class Variant(NamedTuple):
    """A case before it is validated."""

    number: int
    swept: dict[str, Any]
    document: Document


class WeightedCase(NamedTuple):
    """The reference set at one combination of the swept values. It is numbered after the simulated cases."""

    number: int
    weights: dict[int, float]
    """By case number. They add up to 1."""


@dataclass(frozen=True)
class Sweep:
    document: Document
    values: dict[str, list[Any]]
    models: dict[str, dict[str, Any]]
    """Each named operating model's changes, by dotted key."""
    weights: list[float]

    @property
    def case_count(self) -> int:
        return math.prod(map(len, self.values.values())) * max(1, len(self.models))

    @property
    def changed_tables(self) -> set[str]:
        """The top-level keys that can differ between cases."""
        keys = [key for changes in (self.values, *self.models.values()) for key in changes]
        return {scenario_key(key, self.document.name)[0] for key in keys}

    def variants(self) -> Iterator[Variant]:
        models = [
            ({MODEL_COLUMN: name}, changed(self.document, changes, f"operating model '{name}'"))
            for name, changes in self.models.items()
        ]
        combinations = product(product(*self.values.values()), models or [({}, self.document)])
        for number, (values, (label, document)) in enumerate(combinations, start=1):
            swept = dict(zip(self.values, values, strict=True))
            yield Variant(number, swept | label, changed(document, swept, "its sweep"))

    def departures(self, variant: Variant) -> int:
        """How many of its swept keys are past their first values."""
        return sum(variant.swept[key] is not values[0] for key, values in self.values.items())

    def weighted_cases(self) -> list[WeightedCase]:
        if not self.models:
            return []
        shares = [weight / sum(self.weights) for weight in self.weights]
        firsts = range(1, self.case_count + 1, len(shares))
        return [
            WeightedCase(number, dict(enumerate(shares, start=first)))
            for number, first in enumerate(firsts, start=self.case_count + 1)
        ]


def read_sweep(document: Document) -> Sweep:
    """The scenario's `[sweep]` and `[operating_models]`, checked against each other and the size limits."""
    outline = validate(Outline, document)
    models = {name: _dotted(entry.model_extra or {}) for name, entry in outline.operating_models.items()}
    sweep = Sweep(document, outline.sweep, models, [entry.weight for entry in outline.operating_models.values()])
    _check_size(sweep)
    for key in sweep.values:
        _check_swept_key(sweep, key)
    for name in models:
        _check_model(sweep, name)
    if models and not any(sweep.weights):
        raise document.error(("operating_models",), "every weight is 0. Give at least one model a weight.")
    return sweep


def _dotted(table: Mapping[str, Any], within: tuple[str, ...] = ()) -> dict[str, Any]:
    """An operating model's changes, one for each value, so that the scenario's other keys stand."""
    changes: dict[str, Any] = {}
    for name, value in table.items():
        key = (*within, name) if within else scenario_key(name, "operating_models")
        changes |= _dotted(value, key) if isinstance(value, dict) and value else {join_key(key): value}
    return changes


def _check_size(sweep: Sweep) -> None:
    document, cases = sweep.document, sweep.case_count
    if cases > MAX_CASES:
        raise document.error(("sweep",), f"makes {cases:,} cases; the limit is {MAX_CASES:,}. Sweep fewer values.")
    size = float(cases)
    for key in ("rules", "replicates", "years"):
        values = sweep.values.get(key, [document.table.get(key, Scenario.model_fields[key].default)])
        counts = [len(value) if isinstance(value, dict) else value for value in values]
        if not all(isinstance(count, int) and 0 < count < 2**63 for count in counts):
            return  # validation will say so
        size *= sum(counts) / len(counts)
    if size > MAX_REPLICATE_YEARS:
        raise document.error(
            (),
            f"its cases, rules, replicates and years make {size:,.0f} replicate-years; the limit is "
            f"{MAX_REPLICATE_YEARS:,}. Lower one of them, or split the study.",
        )


def _check_swept_key(sweep: Sweep, key: str) -> None:
    document, values = sweep.document, sweep.values[key]
    parts, rules = scenario_key(key, document.name), document.table.get("rules", {})
    if parts[0] in _FIXED_FOR_A_RUN:
        raise document.error(("sweep", key), "cannot be swept. Set it once, outside [sweep].")
    if parts[0] == "rules" and len(parts) > 2 and isinstance(rules, dict) and parts[1] not in rules:
        raise document.error(("sweep", key), f"there is no rule '{parts[1]}'. {suggest(parts[1], rules)}")
    for other, origin in document.origins.items():
        if other[: len(parts)] == parts:
            remedy = f"Change the sweep, as in --set 'sweep.{key}=[{values[0]!r:.30}]'."
            raise document.error(("sweep", key), f"is swept, so {origin} would be ignored. {remedy}")
    if sum(scenario_key(other, document.name) == parts for other in sweep.values) > 1:
        raise document.error(("sweep", key), "is swept twice, under two spellings. Remove one.")
    if any(value in values[:position] for position, value in enumerate(values)):
        raise document.error(("sweep", key), "lists a value twice. Remove the repeat.")


def _check_model(sweep: Sweep, name: str) -> None:
    document = sweep.document
    if name == WEIGHTED or not name.strip():
        raise document.error(("operating_models",), f"a model cannot be called '{name}'. Rename it.")
    swept = [scenario_key(key, document.name) for key in sweep.values]
    for dotted in sweep.models[name]:
        parts = scenario_key(dotted, document.name)
        key = ("operating_models", name, *parts)
        if parts[0] not in Scenario.model_fields:
            known = ["weight", "description", *(k for k in Scenario.model_fields if k not in _SHARED_BY_MODELS)]
            raise document.error(key[:3], f"unknown key. {suggest(parts[0], known)}")
        if parts[0] in _SHARED_BY_MODELS:
            raise document.error(key, "must be the same in every operating model. Set it once, or sweep it.")
        if any(parts[: len(other)] == other for other in swept):
            raise document.error(key, "is swept too, so this value would be ignored. Set it in one place.")

"""Which cases a scenario has: every combination of its swept values, under each named operating model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from mse.study.changes import changed, scenario_key
from mse.study.schema import Outline, Scenario
from operating_models.inputs.documents import Document, flatten, join_key
from operating_models.inputs.errors import KeyProblem, raise_all, suggest
from operating_models.inputs.validation import Mistakes, Problems

MAX_CASES = 10_000
MAX_REPLICATE_YEARS = 50_000_000_000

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


def read_sweep(document: Document, mistakes: Mistakes | None = None) -> Sweep:
    """The scenario's `[sweep]` and `[operating_models]`, checked against each other and the size limits.

    Given `mistakes`, it notes them there, and leaves out of the sweep whatever could not be applied.
    """
    noted = Mistakes() if mistakes is None else mistakes
    blaming, outline = partial(noted.blaming, Scenario, document), noted.validate(Outline, document)
    values: dict[str, list[Any]] = {}
    models: dict[str, dict[str, Any]] = {}
    given = {key: each for key, each in swept_values(document).items() if isinstance(each, list) and each}
    for key in given:
        with blaming("sweep", key):
            _check_swept_key(document, key)
            changed(document, {key: given[key][0]}, "its sweep")
            values[key] = given[key]
            raise_all(_repeats(document, key, values))
    entries = getattr(outline, "operating_models", {})
    for name, entry in entries.items():
        models[name] = {}
        with blaming("operating_models"):
            if name == WEIGHTED or not name.strip():
                raise KeyProblem((), f"a model cannot be called '{name}'. Rename it.")
        with noted.noting():
            for key, value in _dotted(entry.model_extra or {}).items():
                with blaming("operating_models", name):
                    _check_change(scenario_key(key, document.name), [scenario_key(k, document.name) for k in values])
                    changed(document, {key: value}, f"operating model '{name}'")
                    models[name][key] = value
    sweep = Sweep(document, values, models, [getattr(entry, "weight", 1.0) for entry in entries.values()])
    with blaming("operating_models"):
        if models and not any(sweep.weights):
            raise KeyProblem((), "every weight is 0. Give at least one model a weight.")
    with blaming():
        _check_size(sweep)
    if mistakes is None:
        noted.report()
    return sweep if sweep.case_count <= MAX_CASES else replace(sweep, values={k: v[:1] for k, v in values.items()})


def swept_values(document: Document) -> dict[str, Any]:
    """The scenario's `[sweep]` by dotted key, not yet checked."""
    table = document.table.get("sweep")
    return flatten(table) if isinstance(table, dict) else {}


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
        raise KeyProblem("sweep", f"makes {cases:,} cases; the limit is {MAX_CASES:,}. Sweep fewer values.")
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


def _check_swept_key(document: Document, key: str) -> None:
    parts, rules = scenario_key(key, document.name), document.table.get("rules", {})
    if parts[0] in _FIXED_FOR_A_RUN:
        raise KeyProblem((), "cannot be swept. Set it once, outside [sweep].")
    if parts[0] == "rules" and len(parts) > 2 and isinstance(rules, dict) and parts[1] not in rules:
        raise KeyProblem((), f"there is no rule '{parts[1]}'. {suggest(parts[1], rules)}")


def _repeats(document: Document, key: str, swept: Mapping[str, list[Any]]) -> Problems:
    parts, values = scenario_key(key, document.name), swept[key]
    for other, origin in document.origins.items():
        if other[: len(parts)] == parts:
            remedy = f"Change the sweep, as in --set 'sweep.{key}=[{values[0]!r:.30}]'."
            yield KeyProblem((), f"is swept, so {origin} would be ignored. {remedy}")
    if sum(scenario_key(other, document.name) == parts for other in swept) > 1:
        yield KeyProblem((), "is swept twice, under two spellings. Remove one.")
    if len(values) <= MAX_CASES and any(value in values[:position] for position, value in enumerate(values)):
        yield KeyProblem((), "lists a value twice. Remove the repeat.")


def _check_change(key: tuple[str, ...], swept: list[tuple[str, ...]]) -> None:
    """One of an operating model's."""
    if key[0] not in Scenario.model_fields:
        known = ["weight", "description", *(k for k in Scenario.model_fields if k not in _SHARED_BY_MODELS)]
        raise KeyProblem(key[0], f"unknown key. {suggest(key[0], known)}")
    if key[0] in _SHARED_BY_MODELS:
        raise KeyProblem(key, "must be the same in every operating model. Set it once, or sweep it.", meant=())
    if any(key[: len(other)] == other for other in swept):
        raise KeyProblem(key, "is swept too, so this value would be ignored. Set it in one place.", meant=())

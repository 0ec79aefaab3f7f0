"""Reading a scenario, applying the command line's changes, and expanding its sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import scenarios
from hcrs.presets import PRESETS
from mse.study.cases import Case, CaseBuilder
from mse.study.files import StudyFiles
from mse.study.outline import Outline
from mse.study.user_code import names_user_code
from operating_models.inputs.documents import Document, find_document, split_key
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.validation import validate

MAX_CASES = 10_000
_FIXED_FOR_A_RUN = ("format_version", "title", "display_unit", "metrics", "sweep", "files")


@dataclass(frozen=True)
class Study:
    name: str
    """The scenario's name or file stem."""
    cases: list[Case]
    sweep: dict[str, list[Any]]
    files: StudyFiles

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for case in self.cases for warning in case.model.warnings))

    def settings(self) -> dict[str, Any]:
        """The scenario as a table, with every default filled in that all its cases share."""
        tables = [_storable(case.scenario.model_dump(exclude={"sweep", "files"})) for case in self.cases]
        return _shared(tables) | ({"sweep": self.sweep} if self.sweep else {})


def load_study(
    scenario: str | Path,
    *,
    options: Mapping[str, Any] | None = None,
    estimator: str | None = None,
    rules: Sequence[str] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Study:
    """Check everything that can be checked before work starts.

    `options` are top-level keys that have a flag of their own, and `changes` are dotted keys.
    """
    document = find_document(scenario, "scenario", scenarios.FOLDER, Path())
    for key, value in (options or {}).items():
        if value is not None:
            document = document.changed({key: value}, f"--{key}")
    if estimator is not None:
        document = _with_estimator(document, estimator)
    document = document.changed(changes or {}, "--set")
    if rules is not None:
        document = _with_rules(document, rules)
    sweep = _sweep(document)
    files = StudyFiles(document.folder, validate(Outline, document).files)
    builder = CaseBuilder(files)
    combinations = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    cases = [
        builder.build(number, swept, document.changed(swept, "its sweep"))
        for number, swept in enumerate(combinations, start=1)
    ]
    return Study(Path(scenario).stem, cases, sweep, files)


def _sweep(document: Document) -> dict[str, list[Any]]:
    sweep = validate(Outline, document).sweep
    for key, values in sweep.items():
        parts = split_key(key, document.name)
        if parts[0] in _FIXED_FOR_A_RUN:
            raise document.error(("sweep", key), "cannot be swept. Set it once, outside [sweep].")
        rules = document.table.get("rules", {})
        if parts[0] == "rules" and len(parts) > 2 and isinstance(rules, dict) and parts[1] not in rules:
            raise document.error(("sweep", key), f"there is no rule '{parts[1]}'. {suggest(parts[1], rules)}")
        for changed, origin in document.origins.items():
            if changed == parts[: len(changed)]:
                raise document.error(("sweep", key), f"is swept, so {origin} would be ignored. Change the sweep.")
        if any(value in values[:position] for position, value in enumerate(values)):
            raise document.error(("sweep", key), "lists a value twice. Remove the repeat.")
    cases = math.prod(len(values) for values in sweep.values())
    if cases > MAX_CASES:
        raise document.error(("sweep",), f"makes {cases:,} cases; the limit is {MAX_CASES:,}. Sweep fewer values.")
    return sweep


def _with_estimator(document: Document, name: str) -> Document:
    """Another estimator takes other settings, so the file's are kept only for the file's own."""
    table = document.table.get("estimator")
    if isinstance(table, dict) and table.get("name", "perfect") == name:
        return document
    return document.changed({"estimator": {"name": _from_working_folder(name)}}, "--estimator")


def _with_rules(document: Document, names: Sequence[str]) -> Document:
    """Keep just these rules, in this order. A preset that the scenario lacks is added."""
    rules = document.table.get("rules", {})
    if not isinstance(rules, dict):
        return document  # validation will say so
    for name in names:
        if name not in rules and name not in PRESETS:
            raise InputError(
                f"{document.name}: --rules: there is no rule '{name}'. {suggest(name, {**rules, **PRESETS})}"
            )
    dropped = {name for name in rules if name not in names}
    sweep = {
        key: values
        for key, values in validate(Outline, document).sweep.items()
        if not ((parts := split_key(key, document.name))[0] == "rules" and set(parts[1:2]) & dropped)
    }
    return replace(
        document,
        table=document.table | {"rules": {name: rules.get(name, {}) for name in names}, "sweep": sweep},
    )


def _from_working_folder(reference: str) -> str:
    """A path on the command line starts from the working folder, not from the scenario's."""
    return Path(reference).absolute().as_posix() if names_user_code(reference) else reference


def _storable(value: Any) -> Any:
    """The value as TOML can hold it; `None` for a default that it cannot, which then stays in the code."""
    if isinstance(value, dict):
        stored = {key: _storable(inner) for key, inner in value.items()}
        return {key: inner for key, inner in stored.items() if inner is not None and isinstance(key, str)}
    if isinstance(value, list | tuple):
        items = [_storable(item) for item in value]
        return None if any(item is None for item in items) else items
    return value if isinstance(value, str | int | float) else None


def _shared(tables: list[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for key, value in tables[0].items():
        others = [table.get(key) for table in tables]
        if all(isinstance(other, dict) for other in others):
            shared[key] = _shared([table[key] for table in tables])
        elif all(other == value for other in others):
            shared[key] = value
    return shared

"""A study's settings as TOML can hold them: for scenario.toml, and for comparing one run with another."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from mse.study.cases import Case
from mse.study.changes import STOCK_KEYED
from mse.study.schema import Outline
from mse.user_code.fingerprints import fingerprint
from operating_models.inputs.documents import Document, join_key
from operating_models.inputs.errors import Key

_MARK = "<given from Python: "


def marked(value: Any) -> Any:
    """Typed settings, with a mark in place of each function or other object that a file cannot hold."""
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: marked(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [marked(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return f"{_MARK}{getattr(value, '__name__', type(value).__name__)}, fingerprint {fingerprint(value)}>"


def marks(value: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Each mark in these settings, and where it is."""
    if isinstance(value, dict | list):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from marks(inner, (*key, part))
    elif isinstance(value, str) and value.startswith(_MARK):
        yield key, value


def refuse_marks(document: Document) -> None:
    for key, _ in marks(document.table):
        dotted = join_key(tuple(takewhile(lambda part: isinstance(part, str), key)))
        raise document.error(
            key,
            f"was given from Python, and a file cannot hold it. Give it again, as changes={{{dotted!r}: ...}}, "
            "or put it in a Python file and name it here.",
        )


def case_settings(case: Case, typed: dict[str, Any]) -> dict[str, Any]:
    """One case's settings, with its defaults filled in. `typed` is the `marked` scenario."""
    table = case.scenario.model_dump(exclude={*Outline.model_fields, "rules"}) | {"rules": case.scenario.rules}
    return _with_marks(_storable(table), {key: typed[key] for key in table if key in typed})


def scenario_table(cases: list[Case], typed: dict[str, Any], changed_tables: set[str]) -> dict[str, Any]:
    """The scenario, with every default filled in that all its cases share."""
    shared = case_settings(cases[0], typed)
    for case in cases[1:]:
        shared = _shared(shared, case_settings(case, typed))
    for table_name in changed_tables & {path[0] for path in STOCK_KEYED}:
        shared[table_name] = {}  # the cases spell its keys otherwise than they were typed
    table = _merged(shared, {key: typed[key] for key in typed if key in changed_tables})
    outline = cases[0].scenario.model_dump(include=set(Outline.model_fields) - {"files"})
    return {"format_version": None} | table | {key: value for key, value in marked(outline).items() if value != {}}


def _storable(value: Any) -> Any:
    """The value as TOML can hold it; `None` for a default that it cannot, which then stays in the code."""
    if isinstance(value, dict):
        stored = {key: _storable(inner) for key, inner in value.items()}
        whole = all(isinstance(key, str) for key in stored)
        return {key: inner for key, inner in stored.items() if inner is not None} if whole else None
    if isinstance(value, list | tuple):
        items = [_storable(item) for item in value]
        return None if any(item is None for item in items) else items
    return value if isinstance(value, str | int | float) else None


def _with_marks(table: dict[str, Any], typed: dict[str, Any]) -> dict[str, Any]:
    for key, value in typed.items():
        if any(marks(value)):
            inside = isinstance(value, dict) and isinstance(table.get(key), dict)
            table[key] = _with_marks(table[key], value) if inside else value
    return table


def _shared(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    shared = {}
    for key, value in one.items():
        if isinstance(value, dict) and isinstance(other.get(key), dict):
            shared[key] = _shared(value, other[key])
        elif other.get(key) == value:
            shared[key] = value
    return shared


def _merged(defaults: dict[str, Any], typed: dict[str, Any]) -> dict[str, Any]:
    merged = dict(defaults)
    for key, value in typed.items():
        inside = isinstance(value, dict) and isinstance(defaults.get(key), dict)
        merged[key] = _merged(defaults[key], value) if inside else value
    return merged

"""Changing a scenario's keys, as `--set`, a sweep and a named operating model all do."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from mse.study.schema import Scenario
from operating_models.inputs.documents import Document, flatten, join_key, split_key
from operating_models.inputs.validation import explain

_KIND_KEYS = {"estimator": "name", "recruitment": "model"}
"""The tables whose other keys depend on one of them."""
STOCK_KEYED = (("stock_changes",), ("stock_draws", "distributions"))
"""The tables whose keys are the stock file's, which may be written nested or in quotes."""


def scenario_key(dotted: str, origin: str) -> tuple[str, ...]:
    """The parts of a key. `stock_changes."a.b"` is the same key as `stock_changes.a.b`."""
    key = split_key(dotted, origin)
    table = _stock_keyed_table(key)
    return (*table, *split_key(".".join(key[len(table) :]), origin)) if table else key


def changed(document: Document, changes: Mapping[str, Any], origin: str) -> Document:
    """The scenario with these dotted keys set: whole tables first, and then the keys inside them."""
    keys = {scenario_key(dotted, origin): value for dotted, value in changes.items()}
    for key in sorted(keys, key=len):
        if table := _stock_keyed_table(key):
            document = _with_nested_keys(document, table)
        elif key[1:] == (_KIND_KEYS.get(key[0]),):
            document = _ready_for_kind(document, key[0], keys[key])
        document = document.changed({join_key(key): keys[key]}, origin)
    return document


def _stock_keyed_table(key: tuple[str, ...]) -> tuple[str, ...]:
    return next((table for table in STOCK_KEYED if key[:-1][: len(table)] == table), ())


def _with_nested_keys(document: Document, path: tuple[str, ...]) -> Document:
    """Each key then has one spelling, so that a change replaces the scenario's own."""
    table: Any = document.table
    for part in path:
        table = table.get(part) if isinstance(table, dict) else None
    if not isinstance(table, dict):
        return document
    nested = replace(document, table={}).changed(flatten(table), f"{document.name}: {join_key(path)}").table
    return replace(document.changed({join_key(path): nested}, document.name), origins=document.origins)


def _ready_for_kind(document: Document, name: str, kind: Any) -> Document:
    """Drop the settings that belong to the scenario's own estimator or recruitment, and not to the new one."""
    table = document.table.get(name)
    own_kind = table.get(_KIND_KEYS[name]) if isinstance(table, dict) else None
    if not (isinstance(table, dict) and isinstance(own_kind, str) and isinstance(kind, str)):
        return document
    kept = {
        key: value
        for key, value in table.items()
        if (name, key) in document.origins or _takes(name, kind, key) or not _takes(name, own_kind, key)
    }
    return replace(document, table=document.table | {name: kept})


@cache
def _takes(name: str, kind: str, key: str) -> bool:
    field: Any = Scenario.model_fields[name]
    try:
        TypeAdapter(Annotated[field.annotation, *field.metadata]).validate_python({key: None, _KIND_KEYS[name]: kind})
    except ValidationError as error:
        blamed, message = explain(error)
        return not (blamed == (key,) and message.startswith("unknown key"))
    return True

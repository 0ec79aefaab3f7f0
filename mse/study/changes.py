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


def scenario_key(dotted: str, origin: str) -> tuple[str, ...]:
    """The parts of a key. `stock_changes."a.b"` is the same key as `stock_changes.a.b`."""
    table, *rest = split_key(dotted, origin)
    return (table, *split_key(".".join(rest), origin)) if table == "stock_changes" and rest else (table, *rest)


def changed(document: Document, changes: Mapping[str, Any], origin: str) -> Document:
    """The scenario with these dotted keys set: whole tables first, and then the keys inside them."""
    keys = {scenario_key(dotted, origin): value for dotted, value in changes.items()}
    for key in sorted(keys, key=len):
        if len(key) > 1 and key[0] == "stock_changes":
            document = _with_nested_stock_changes(document)
        elif key[1:] == (_KIND_KEYS.get(key[0]),):
            document = _ready_for_kind(document, key[0], keys[key])
        document = document.changed({join_key(key): keys[key]}, origin)
    return document


def _with_nested_stock_changes(document: Document) -> Document:
    """Each key then has one spelling, so that a change replaces the scenario's own."""
    table = document.table.get("stock_changes", {})
    if not isinstance(table, dict):
        return document
    nested = replace(document, table={}).changed(flatten(table), f"{document.name}: stock_changes").table
    return replace(document, table=document.table | {"stock_changes": nested})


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

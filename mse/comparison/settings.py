"""What differs in how two runs were made."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.io.stored_run import StoredRun
from operating_models.inputs.documents import join_key

_NOT_SETTINGS = ("format_version", "files")  # the copies that `files` names are compared by their hashes


def settings_that_differ(a: StoredRun, b: StoredRun) -> pd.DataFrame:
    """The columns are `kind`, `name`, `a` and `b`. Values are text, and missing where a run has none."""
    ours, theirs = _record(a), _record(b)
    rows = [
        (kind, join_key(key) if kind == "setting" else key[0], _text(one), _text(other))
        for kind in ours
        for key, one, other in _differences(ours[kind], theirs[kind], ())
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "a", "b"])


def _record(run: StoredRun) -> dict[str, dict[str, Any]]:
    made = run.provenance
    return {
        "setting": {key: value for key, value in run.scenario.items() if key not in _NOT_SETTINGS},
        "file": made["sha256"],
        "version": made["versions"] | {"crab-mse code": made["identity"]["code"], "platform": made["platform"]},
    }


def _differences(one: Any, other: Any, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """A table that only one run has, such as a rule, is one difference."""
    if isinstance(one, dict) and isinstance(other, dict):
        for part in one | other:
            yield from _differences(one.get(part), other.get(part), (*key, part))
    elif one != other and not (one in (None, {}) and other in (None, {})):
        yield key, one, other


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)

"""An idle setting, and how several are put into words."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pydantic import BaseModel

from operating_models.inputs.documents import join_key

Path = tuple[str, ...]


class Idle(NamedTuple):
    key: Path
    reason: str
    partly: bool = False
    """Whether some of its value does apply."""


def unless_default(table: BaseModel, at: Path, names: Iterable[str], reason: str) -> Iterator[Idle]:
    """Those of these keys that the table has, at other than their defaults. A stored scenario lists every default."""
    fields = type(table).model_fields
    for name in names:
        if name in fields and getattr(table, name) != fields[name].get_default(call_default_factory=True):
            yield Idle((*at, name), reason)


def sentences(found: Iterable[Idle]) -> list[str]:
    """One for each reason. A key is named once, with the first reason found."""
    first: dict[Path, Idle] = {}
    for idle in found:
        first.setdefault(idle.key, idle)
    by_reason: dict[tuple[str, bool], list[str]] = {}
    for key, reason, partly in first.values():
        by_reason.setdefault((reason, partly), []).append(join_key(key))
    told = []
    for (reason, partly), (*others, last) in by_reason.items():
        keys = f"{', '.join(others)} and {last}" if others else last
        verbs = ("applies only in part", "apply only in part") if partly else ("has no effect", "have no effect")
        told.append(f"{keys} {verbs[bool(others)]}: {reason}.")
    return told

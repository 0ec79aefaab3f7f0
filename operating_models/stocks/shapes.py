"""The shape of the table that a key of a stock file takes, read from the schema."""

from collections.abc import Collection
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from operating_models.inputs.documents import PERIOD
from operating_models.stocks.contents import Contents
from operating_models.stocks.schedules import SizeAxes

_MAIN_KEYS = ("table", "matrix", "all")
"""A curve, a weight, growth or natural mortality that is given as a table stands for this key of its own."""


class Shape(NamedTuple):
    size_axes: int
    """0 for a number, 1 for a list by size, and 2 for a matrix."""
    by_period: bool
    may_stop_short: bool = False
    """Whether the list may cover only the first bins."""
    inner_key: tuple[str, ...] = ()
    """Where the values go, if the key is a table of settings."""
    other_keys: Collection[str] = ()
    """That table's keys."""


def shape_of(key: tuple[str, ...], kind: Any = Contents) -> Shape | None:
    """`None` if the key takes neither a list by size nor a yearly series."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated and (axes := next((each for each in inner if isinstance(each, SizeAxes)), None)):
        is_one_period = len(key) == 1 and axes.count and PERIOD.fullmatch(key[0])
        return Shape(axes.count, by_period=not key) if is_one_period or not key else None
    if origin is list:
        return Shape(1, by_period=False, may_stop_short=True) if not key and _is_float(inner[0]) else None
    if origin is dict:
        return shape_of(key[1:], inner[1]) if key else None
    if origin is not None:  # optional, or annotated
        return shape_of(key, inner[0])
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return None
    fields = kind.model_fields
    if key and key[0] in fields:
        return shape_of(key[1:], fields[key[0]].rebuild_annotation())
    main = next((name for name in _MAIN_KEYS if name in fields), None)
    shape = shape_of((main, *key), kind) if main else None
    return shape._replace(inner_key=(main,), other_keys=tuple(fields)) if shape and main and not key else shape


def _is_float(kind: Any) -> bool:
    return float in (kind, *get_args(kind))

"""An example of the right form for any key of a user's file, taken from the models that validate the file."""

import json
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from operating_models.inputs.documents import join_key, parse_value
from operating_models.inputs.errors import Key


def example_of(model: type[BaseModel] | None, key: Key, value: object = None) -> str | None:
    """A line of TOML that sets this key, to `value` if there is one, or else the nearest table around it."""
    if value is not None:
        return f"{join_key(key)} = {_as_toml(value)}"
    for end in range(len(key), 0, -1):
        if isinstance(key[end - 1], str) and (value := example_value(model, key[:end])) is not None:
            return f"{join_key(key[:end])} = {_as_toml(value)}"
    return None


def example_value(annotation: Any, key: Key) -> Any:
    """A valid value for a key below a type, from a model's `examples` or a default. `None` if there is none."""
    for kind in _alternatives(annotation):
        if get_origin(kind) is dict:
            names, entry = get_args(kind)
            if (value := example_value(entry, key[1:])) is not None and not (key and _refuses(names, key[0])):
                return value if key else {(*get_args(names), "NAME")[0]: value}
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            # A table that names its own kind, as the estimator's does, is any of its subclasses.
            for model in (kind, *_subclasses(kind)) if key else (kind,):
                if (value := _in_model(model, key)) is not None:
                    return value
    return None


def _in_model(model: type[BaseModel], key: Key) -> Any:
    tables = [parse_value(f"{{ {text} }}") for text in getattr(model, "examples", ())]
    for value in tables:
        for part in key:
            value = value.get(part) if isinstance(value, dict) else None
        if value is not None:
            return value
    if not key:  # the required keys, or else the first
        required = [name for name, field in model.model_fields.items() if field.is_required()]
        return {name: _in_model(model, (name,)) for name in required or list(model.model_fields)[:1]}
    if (field := model.model_fields.get(str(key[0]))) is None:
        return None
    if len(key) == 1 and isinstance(field.default, bool | int | float | str) and field.default != "":
        return field.default
    return example_value(field.annotation, key[1:])


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The types in a union, without their annotations."""
    if get_origin(annotation) in (None, dict, list, tuple):
        yield annotation
    else:
        for inner in get_args(annotation):
            yield from _alternatives(inner)


def _subclasses(model: type[BaseModel]) -> list[type[BaseModel]]:
    return [each for child in model.__subclasses__() for each in (child, *_subclasses(child))]


def _refuses(names: Any, name: object) -> bool:
    return bool(get_args(names)) and name not in get_args(names)


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{join_key((name,))} = {_as_toml(inner)}" for name, inner in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    return f"[{', '.join(map(_as_toml, value))}]" if isinstance(value, list | tuple) else json.dumps(value)

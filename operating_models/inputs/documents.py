"""TOML documents: finding one, reading it, changing keys, and remembering where each key came from."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from operating_models.inputs.errors import InputError, Key, suggest
from operating_models.inputs.text import MAX_SETTINGS_BYTES, read_text

MAX_DEPTH = 32
"""How deeply tables and lists may lie within one another. No key of ours needs a quarter of this."""
PERIOD = re.compile(r"future|other_years|(to_|from_|\d+-)?\d+")
"""A key that dates a value."""
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_DEPTH}}}", re.MULTILINE)
_TOO_DEEP = f"has tables more than {MAX_DEPTH} deep. Write keys such as estimator.cv, and remove the extra dots."


@dataclass(frozen=True)
class Document:
    """Nested settings that are not validated yet."""

    table: dict[str, Any]
    name: str
    """What messages call the document: usually its path."""
    folder: Path
    """Where the paths inside it start from."""
    origins: Mapping[Key, str] = field(default_factory=dict)
    """For each key changed since reading, where the change came from."""
    places: Mapping[Key, str] = field(default_factory=dict)
    """For each value that was read from another file, that file and the row."""

    def changed(self, changes: Mapping[str, Any], origin: str) -> "Document":
        """A copy with dotted keys set, such as `{"rules.gentle.max_rate": 0.1}`."""
        table, origins = _copied(self.table), dict(self.origins)
        for dotted, value in changes.items():
            key = split_key(dotted, origin)
            _require_shallow(value, f"{origin}: {dotted}")
            inner = table
            for depth, part in enumerate(key[:-1], start=1):
                if PERIOD.fullmatch(key[depth]) and isinstance(inner.get(part), int | float | list):
                    inner[part] = {"other_years": inner[part]}  # a stock's one value stands for the other periods
                inner = inner.setdefault(part, {})
                if not isinstance(inner, dict):
                    parent = join_key(key[:depth])
                    raise InputError(f"{origin}: {dotted}: '{parent}' is not a table. Set '{parent}' itself.")
            inner[key[-1]] = _copied(value)
            origins[key] = origin
        return replace(self, table=table, origins=origins)

    def error(self, key: Key, message: str) -> InputError:
        """An error that names `key` and whichever file or option set it."""
        source = self.name
        for changed, origin in self.origins.items():
            if key and changed[: len(key)] == key[: len(changed)]:
                source = f"{self.name}, as changed by {origin}"
        return InputError(": ".join(filter(None, (source, join_key(key), self.place(key), message))))

    def place(self, key: Key) -> str:
        """The file and row that a value was read from, or "" if the document itself gives it."""
        return next((self.places[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.places), "")


def read_document(path: Path) -> Document:
    """Read a TOML file. Every TOML file goes through here."""
    text = read_text(path, MAX_SETTINGS_BYTES)
    if long_key := _LONG_KEY.search(text):  # parsing it would take a time that goes with the square of its length
        raise InputError(f"{path}: line {text.count(chr(10), 0, long_key.start()) + 1}: {_TOO_DEEP}")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: holds a number that is too long, or too many brackets. Correct it.") from None
    _require_shallow(table, str(path))
    return Document(table, str(path), path.parent)


def built_in_names(folder: Path) -> list[str]:
    """The names of the TOML files that ship in `folder`."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def find_document(name: str | Path, kind: str, built_in_folder: Path, start: Path) -> Document:
    """Read the built-in file of this name, or else the file at this path from `start`."""
    names = built_in_names(built_in_folder)
    if name in names:
        return replace(read_document(built_in_folder / f"{name}.toml"), name=f"built-in {kind} '{name}'")
    path = start / Path(name).expanduser()
    if path.exists():
        return read_document(path)
    nearby = [str(Path(name).with_name(file.name)) for file in path.parent.glob("*.toml")]
    raise InputError(f"'{name}' is neither a built-in {kind} nor a file. {suggest(name, names + nearby)}")


def split_key(dotted: str, origin: str) -> tuple[str, ...]:
    """The parts of a dotted key. As in TOML, a part that holds a dot goes in double quotes."""
    if dotted.count(".") >= MAX_DEPTH:
        raise InputError(f"{origin}: '{dotted[:40]}...' {_TOO_DEEP}")
    part = r'"([^"]+)"|( *[^." ][^."]*)'
    if not re.fullmatch(rf"(?:{part})(?:\.(?:{part}))*", dotted):
        raise InputError(f"{origin}: '{dotted}' is not a key. Write it like estimator.cv.")
    return tuple(quoted or bare.strip() for quoted, bare in re.findall(part, dotted))


def join_key(key: Key) -> str:
    """A key as users type it. Positions in a list count from 1."""
    parts = (f" (item {p + 1})" if isinstance(p, int) else f'."{p}"' if "." in p else f".{p}" for p in key)
    return "".join(parts).removeprefix(".")


def flatten(table: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as dotted keys, so that `a.b = 1` and `"a.b" = 1` mean the same."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            flat |= {f"{key}.{inner}": leaf for inner, leaf in flatten(value).items()}
        else:
            flat[key] = value
    return flat


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it parses, and otherwise plain text."""
    try:
        return text if _LONG_KEY.search(text) else tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _require_shallow(value: Any, place: str) -> None:
    level = [value]
    for _ in range(MAX_DEPTH):
        nested = {id(each): each for each in level if isinstance(each, dict | list)}.values()
        level = [inner for each in nested for inner in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise InputError(f"{place}: {_TOO_DEEP}")


def _copied(value: Any) -> Any:
    """New tables and lists. What they hold is shared, since it may be a user's object."""
    if isinstance(value, dict):
        return {key: _copied(inner) for key, inner in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotes with straight ones (").'
    if "\u00a0" in line:
        return "That line holds a no-break space, as text from a web page does: retype its spaces."
    if line.startswith("```"):
        return "Remove the ``` lines."
    if "\\" in line:
        return "Write paths with forward slashes, or in 'single quotes'."
    if re.search(r"\d{4}/\d\d", line):
        return "Write a season as its first year: 2018 for 2018/19."
    if "overwrite" in message or "twice" in message:
        return "Give each key and each table once."
    return "Put text in quotes, and write numbers like 1000 or 0.25."

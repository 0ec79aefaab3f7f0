"""Short names for swept keys, and for the options and conditions that they make."""

from collections.abc import Iterable, Mapping
from typing import Any

from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from operating_models.inputs.documents import split_key


def short_names(keys: Iterable[str]) -> dict[str, str]:
    """A key of the stock file keeps as much of its end as says what it is, and tells it from the other keys."""
    paths = {key: [str(part) for part in split_key(key, "sweep")] for key in keys}
    paths = {key: path[:-1] if path[-1] == "future" else path for key, path in paths.items()}
    names = {key: key for key in paths}
    for key, path in paths.items():
        others = [other for other_key, other in paths.items() if other_key != key]
        # One word alone, such as "male", says too little.
        for length in range(1 if "_" in path[-1] else 2, len(path)) if path[0] == "stock_changes" else ():
            if all(other[-length:] != path[-length:] for other in others):
                names[key] = ".".join(path[-length:])
                break
    return names


def owner(key: str) -> str | None:
    """The rule that a swept key belongs to: empty if to all of them, and `None` if to none."""
    parts = split_key(key, "sweep")
    return None if parts[0] != "rules" else str(parts[1]) if len(parts) > 1 else ""


def setting_name(key: str, names: Mapping[str, str]) -> str:
    """Where the rule goes without saying."""
    return names[key] if owner(key) is None else ".".join(map(str, split_key(key, "sweep")[2:])) or "settings"


def option_label(rule: str, settings: Mapping[str, Any], names: Mapping[str, str], *, alone: bool) -> str:
    """The variants of a rule that is `alone` in its study do without its name."""
    listed = ", ".join(f"{setting_name(key, names)} {value}" for key, value in settings.items())
    return (listed if alone else f"{rule} ({listed})") if listed else rule


def conditions_label(conditions: Mapping[str, Any], names: Mapping[str, str]) -> str:
    parts = [f"{names[key]} = {value}" for key, value in conditions.items() if key != MODEL_COLUMN]
    if MODEL_COLUMN in conditions:
        parts.insert(
            0, "All operating models, weighted" if conditions[MODEL_COLUMN] == WEIGHTED else conditions[MODEL_COLUMN]
        )
    return ", ".join(parts)

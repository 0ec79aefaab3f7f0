"""Short names for swept keys, and for the options and conditions that they make."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from operating_models.inputs.documents import split_key

MODEL, WEIGHTED = "operating_model", "weighted"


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
    parts = [f"{names[key]} = {value}" for key, value in conditions.items() if key != MODEL]
    if MODEL in conditions:
        parts.insert(0, "All operating models, weighted" if conditions[MODEL] == WEIGHTED else conditions[MODEL])
    return ", ".join(parts)


def listed(items: Sequence[str], most: int = 6) -> str:
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"

"""Phrases for what a table lacks, or holds in vain."""

from collections.abc import Iterable, Sequence

import numpy as np

_PLURALS = {"is": "are", "has": "have", "repeats": "repeat"}


def spans(years: Iterable[int]) -> str:
    """Like "1991, 1995-1997"."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run))


def counted(rows: int, reason: str) -> str:
    """Like "3 have no value". The reason is worded for one row, and starts with its verb."""
    verb, _, rest = reason.partition(" ")
    return f"{rows:,} {verb if rows == 1 else _PLURALS[verb]} {rest}"


def first_few(names: list[str], most: int = 5) -> str:
    """Like "a, b, c, d, e and 3 more"."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def listed(items: Sequence[str], most: int = 6) -> str:
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"

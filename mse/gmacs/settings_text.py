"""A commented TOML file, with its long tables in CSV files beside it."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from operating_models.arrays import Floats

_MOST_IN_LINE = 4
"""A series with more periods than this goes into a file."""


def _number(value: float) -> str:
    return f"{value + 0.0:.9g}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }" if value else "{}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value) if isinstance(value, str | bool) else _number(value)


def _cells(values: Any) -> str:
    """A line for each row of a number, a list or a matrix."""
    return "\n".join(",".join(map(_number, row)) for row in np.atleast_2d(values).tolist())


class SettingsText:
    def __init__(self, years: Sequence[int] = (), sizes: Sequence[float] = ()) -> None:
        self._years, self._sizes = years, [_number(size) for size in sizes]
        self._lines: list[str] = []
        self._tables: dict[str, list[str]] = defaultdict(list)

    def comment(self, text: str) -> None:
        plain = "".join(letter if letter.isprintable() else " " for letter in text)
        self._lines += textwrap.wrap(plain, 118, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)

    def gap(self) -> None:
        self._lines.append("")

    def table(self, name: str, comment: str = "") -> None:
        self.gap()
        self.comment(comment)
        self._lines.append(f"[{name}]")

    def put(self, key: str, value: Any, comment: str = "") -> None:
        self._lines.append(f"{key} = {_toml(value)}" + f" # {comment}" * bool(comment))

    def by_size(self, file: str, labels: Mapping[str, str], values: Floats) -> dict[str, str]:
        """The reference to a list that does not change over time."""
        lines = self._tables.setdefault(f"{file}.csv", [",".join([*labels, *self._sizes])])
        lines.append(",".join([*labels.values(), _cells(values)]))
        return {"file": f"{file}.csv", **labels}

    def by_year(
        self, file: str, labels: Mapping[str, str], past: Floats, future: Any = None, *, every_year: bool = False
    ) -> Any:
        """The value or reference for numbers, lists or matrices [year, ...]. Years that are alike share a row."""
        periods = {}
        rows = zip(self._years, map(_cells, past), strict=False)
        for (cells, _), alike in groupby(rows, key=lambda row: (row[1], every_year and row[1] != "0" and row[0])):
            first, *others = (year for year, _ in alike)
            periods[f"{first}-{others[-1]}" if others else str(first)] = cells
        later = {} if future is None or _cells(future) == [*periods.values()][-1] else {"future": _cells(future)}
        if past.ndim > 1:
            return self._stored(file, labels, periods | later, past.ndim - 1)
        if len(periods) > _MOST_IN_LINE:
            return self._stored(file, labels, periods, 0) | {period: float(cell) for period, cell in later.items()}
        values = {period: float(cell) for period, cell in (periods | later).items()}
        return values if len(values) > 1 else float(past[0])

    def _stored(self, file: str, labels: Mapping[str, str], periods: Mapping[str, str], axes: int) -> dict[str, str]:
        lines = self._tables[f"{file}.csv"]
        if not lines:
            lines.append(",".join([*labels, "year", *["size"] * (axes == 2), *(self._sizes if axes else ["value"])]))
        for period, cells in periods.items():
            start = ",".join([*labels.values(), period])
            rows = (f"{size},{row}" for size, row in zip(self._sizes, cells.split("\n"), strict=False))
            lines += [f"{start},{row}" for row in (rows if axes == 2 else [cells])]
        return {"file": f"{file}.csv", **labels}

    def files(self, name: str) -> dict[str, bytes]:
        texts = {name: self._lines, **self._tables}
        return {file: "".join(f"{line}\n" for line in lines).encode() for file, lines in texts.items()}

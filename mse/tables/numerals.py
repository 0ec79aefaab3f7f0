"""Numbers and years as people type them."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Literal

from operating_models.inputs.weights import WeightUnit, unit_named

DecimalMark = Literal[".", ","]

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "."})
_SEASON = re.compile(r"(\d{4}) ?[-/_\u2010-\u2014] ?(\d{2}|\d{4})")
_PLAIN = re.compile(r"-?[0-9]{1,300}(?:\.[0-9]*)?")
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z][a-z ]*)\.?", re.IGNORECASE)
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}


def _numeral(mark: DecimalMark) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{_OTHER[mark]} '\u2019])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"(?P<number>[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?)(?P<percent> ?%)?", re.ASCII)


_NUMERALS = {mark: _numeral(mark) for mark in _OTHER}


def as_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.lower() in _MISSING
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def parse_number(cell: object, mark: DecimalMark) -> float | None:
    """The cell's finite value if `mark` is the decimal mark, or `None` if it has none. "15%" is 0.15."""
    if isinstance(cell, str):
        if mark == "." and _PLAIN.fullmatch(cell):  # nearly every cell of a large table
            return float(cell)
        match = _NUMERALS[mark].fullmatch(cell.replace("\u2212", "-"))
        if not match:
            return None
        digits = match["number"].replace(match["gap"], "") if match["gap"] else match["number"]
        cell = float(digits.replace(mark, ".")) / (100 if match["percent"] else 1)
    if isinstance(cell, bool) or not isinstance(cell, Real) or not math.isfinite(cell):
        return None
    return float(cell)


def is_number(cell: object) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(parse_number(cell, mark) is not None for mark in _OTHER)


def split_unit(cell: object) -> tuple[object, WeightUnit | None]:
    """A cell such as "2,5 kt" as its number, still as typed, and its unit of weight. Any other is left whole."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
    unit = unit_named(match[2].lower()) if match else None
    return (match[1], unit) if match and unit else (cell, None)


def marks_shown(cells: Iterable[object]) -> dict[DecimalMark, int]:
    """The decimal marks that these cells prove, each with the first cell that does. "1,234" proves neither."""
    shown: dict[DecimalMark, int] = {}
    for position, cell in enumerate(cells):
        # Once a mark is shown, only the other one, or a repeat of itself, can show any more.
        if isinstance(cell, str) and (cell.count(".") > ("." in shown) or cell.count(",") > ("," in shown)):
            fits = [mark for mark in _OTHER if parse_number(cell, mark) is not None]
            if len(fits) == 1:
                shown.setdefault(fits[0], position)
    return shown


def parse_year(cell: object) -> int | None:
    """A whole year, or the first year of a season such as 2018/19."""
    if isinstance(cell, str) and (season := _SEASON.fullmatch(cell)):
        first = int(season[1])
        return first if str(first + 1).endswith(season[2]) else None
    # A year has no decimals, so "2,018" and "2.018" can only be 2018.
    values = (parse_number(cell, mark) for mark in _OTHER)
    return max((int(v) for v in values if v is not None and v % 1 == 0 and 0 <= v < 1e5), default=None)

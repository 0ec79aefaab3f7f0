"""A folder of input files for TCSAM02, the federal Tanner crab assessment program (Stockhausen 2018).

Only the data are read, and whether each series or row is switched off. Other weights, the parameters and the options
are not. Beside the layout of 2018, the current one starts each row with a use flag, and has two more settings for
sizes: a series' tail compression, and each row's Dirichlet-multinomial parameter.
"""

import math
import re
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessment.data.records import Effort, Molt, Place, Record, Records, Unused, category, label
from mse.assessment.data.tables import contents
from operating_models.inputs.errors import InputError
from operating_models.inputs.text import read_text
from operating_models.inputs.weights import TONNES_PER

_UNITS = {
    "abundance": {"ones": 1e-6, "thousands": 1e-3, "millions": 1.0, "billions": 1e3},
    "biomass": {
        "gm": 1e-6,
        "kg": 1e-3,
        "mt": 1.0,
        "thousands_mt": 1e3,
        "lbs": TONNES_PER["lb"],
        "millions_lbs": TONNES_PER["million lb"],
    },
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ACROSS_SEXES = ("BY_XE", "BY_XME")
_USE_FLAGS = {"1": "", "0": "has a use flag of 0"}
_NO_TAIL_COMPRESSION = "The files' tail compression is not applied: size compositions are fitted in all their bins."


class _Words:
    """A file as TCSAM02 reads it: words in order, with anything after # left out."""

    def __init__(self, path: Path, records: Records) -> None:
        lines = enumerate(read_text(path).split("\n"), start=1)
        self._words = deque((number, word) for number, line in lines for word in line.partition("#")[0].split())
        self._path, self.place = path, Place(str(path))
        self._is_current: bool | None = None
        records.files.append(path)

    def peek(self, ahead: int = 0) -> str:
        return self._words[ahead][1] if ahead < len(self._words) else ""

    def is_current(self, seems_so: bool) -> bool:
        """Whether the file has the current layout. Its first sign decides, so that a later slip is not read as one."""
        if self._is_current is None:
            self._is_current = seems_so
        return self._is_current

    def word(self, what: str) -> str:
        if not self._words:
            raise InputError(f"{self._path}: ends where {what} should be. Check the counts that come before it.")
        line, word = self._words.popleft()
        self.place = Place(str(self._path), line)
        return word

    def skip(self, count: int) -> None:
        for _ in range(count):
            self.word("a setting")

    def switched_off(self, options: int) -> str:
        """Read a series' options and its weight. If they say that it is not fitted, give the reason."""
        chosen, weight = [self.word("a setting").upper() for _ in range(options)], self.number("a likelihood weight")
        if weight == 0:
            return "has a likelihood weight of 0"
        return "has a likelihood or fitting option of NONE" if "NONE" in chosen else ""

    def row_switched_off(self) -> str:
        """Read a row's use flag, if the layout has one. If it says that the row is not fitted, give the reason."""
        if not self.is_current(self.peek() in _USE_FLAGS):
            return ""
        if (flag := self.word("a use flag")) not in _USE_FLAGS:
            raise self._misplaced(flag, "a use flag of 0 or 1")
        return _USE_FLAGS[flag]

    def choice(self, what: str, choices: dict[str, Any]) -> Any:
        word = self.word(what)
        return label(self.place, what, word, choices)

    def keyword(self, *allowed: str) -> None:
        word = self.word(allowed[0])
        if word.upper() not in allowed:
            raise self._misplaced(word, " or ".join(allowed))

    def flags(self, count: int) -> list[bool]:
        return [self.choice("switch", {"true": True, "false": False}) for _ in range(count)]

    def number(self, what: str) -> float:
        word = self.word(what)
        if not (_NUMBER.fullmatch(word) and math.isfinite(float(word))):
            raise self._misplaced(word, what)
        return float(word)

    def whole(self, what: str, least: int = 0) -> int:
        word = self.word(what)
        if not (word.isascii() and word.isdigit() and len(word) < 10 and int(word) >= least):
            raise self._misplaced(word, what)
        return int(word)

    def end(self) -> None:
        """A count that is too small would leave the last figures unread."""
        for line, word in self._words:
            raise InputError(
                f"{self._path}: line {line}: '{word}' comes after the last of the data. Check the counts and switches "
                "before it, or put # before it."
            )

    def _misplaced(self, word: str, what: str) -> InputError:
        return InputError(f"{self.place}: '{word}' stands where {what} should be. Check it, and the counts before it.")


def datasets_file(folder: Path) -> Path | None:
    """The file that lists the others, if this is a TCSAM02 folder."""
    versioned = [path for path in contents(folder) if re.search(r"datasets.*\.inp$", path.name.lower())]
    found = [path for path in versioned if path.name.lower().endswith("datasets.inp")] or versioned
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}. Keep one.")
    return found[0] if found else None


def read_tcsam02(datasets: Path) -> Records:
    records = Records()
    listing = _Words(datasets, records)
    listing.word("the biological file")
    for what, read in (("fishery", _read_fleet), ("survey", _read_fleet), ("growth", _read_growth)):
        for _ in range(listing.whole(f"the number of {what} files")):
            words = _Words(datasets.parent / listing.word(f"a {what} file").replace("\\", "/"), records)
            read(words, records)
            words.end()
    maturity = _maturity_files(listing, datasets.parent)
    if maturity:
        names = ", ".join(path.name for path in maturity)
        records.warnings.append(f"{datasets}: maturity data are not used, since the model cannot fit them: {names}.")
    records.unused += [Unused(Place(str(path)), "holds maturity data, which the model cannot fit") for path in maturity]
    read_already = {path.resolve() for file in (*records.files, *maturity) for path in (file, file.parent)}
    for path in contents(datasets.parent):
        if path.resolve() not in read_already:
            reason = f"is not among the fishery, survey and growth files in {datasets.name}"
            records.unused.append(Unused(Place(str(path)), reason))
    return records


def _maturity_files(listing: _Words, folder: Path) -> list[Path]:
    """The listing ends with one group of them, or in the current layout with two: chela heights, and ogives."""
    names = [listing.word("a maturity file") for _ in range(listing.whole("the number of maturity files"))]
    if listing.peek().isdigit():
        names += [listing.word("a maturity file") for _ in range(listing.whole("the number of maturity ogive files"))]
    return [folder / name.replace("\\", "/") for name in names]


def _read_fleet(words: _Words, records: Records) -> None:
    words.keyword("FISHERY", "SURVEY")
    fleet = words.word("the fleet's name")
    *has_catch, has_effort = words.flags(5)
    for kind, present in zip(("index", "retained", "discard", "total"), has_catch, strict=True):
        if not present:
            continue
        words.keyword("CATCH_DATA")
        for quantity, given in zip(("abundance", "biomass", "sizes"), words.flags(3), strict=True):
            records.figures += _read_series(words, records, fleet, kind, quantity) if given else []
    if has_effort:
        words.keyword("EFFORT_DATA")
        words.skip(4)  # the years to average, the likelihood, its weight and the unit
        for _ in range(words.whole("the number of years")):
            year, place = words.whole("a year"), words.place
            records.efforts.append(Effort(place, fleet, year, words.number("an effort")))
            records.rows_given += 1


def _read_series(words: _Words, records: Records, fleet: str, kind: Any, quantity: Any) -> list[Record]:
    words.keyword("SIZE_FREQUENCY_DATA" if quantity == "sizes" else f"AGGREGATE_{quantity.upper()}")
    pooling = words.peek().upper()
    excluded = words.switched_off(options=2)  # how it is pooled, and the likelihood
    if kind == "discard":
        kind, excluded = "total", "is of discards, and only retained and total catches are fitted"
    has_size_settings = quantity == "sizes" and words.is_current(bool(_NUMBER.fullmatch(words.peek(1))))
    if has_size_settings:
        tails = [words.number("a tail compression factor") for _ in range(2)]
        if any(tails) and not excluded and _NO_TAIL_COMPRESSION not in records.warnings:
            records.warnings.append(_NO_TAIL_COMPRESSION)
    years = words.whole("the number of years")
    if quantity == "sizes":
        # The unit matters only in the current layout, where the sexes of one composition come from two files.
        unit = words.word("a unit")
        factor = label(words.place, "unit", unit, _UNITS["abundance"]) if has_size_settings else 1.0
        edges = np.array([words.number("a bin's edge") for _ in range(words.whole("the number of edges", 2))])
        if not excluded:
            records.bins[str(words.place)] = (edges[1:] + edges[:-1]) / 2
    else:
        factor = words.choice("unit", _UNITS[quantity])
    # The current files pool the sexes' catches, so only these compositions show how many of the crab were female.
    figures, joint = [], has_size_settings and pooling in _ACROSS_SEXES
    for _ in range(words.whole("the number of categories")):
        labels = [words.word(what) for what in ("a sex", "a maturity", "a shell condition")]
        crab = category(words.place, *labels)
        for _ in range(years):
            switched_off = words.row_switched_off()
            if has_size_settings:
                words.whole("the index of a Dirichlet-multinomial parameter")
            year, place = words.whole("a year"), words.place
            if quantity == "sizes":
                precision, *values = (words.number("a frequency") for _ in edges)
            else:
                values, precision = [words.number("a value")], words.number("a CV")
            scaled, reason = factor * np.array(values), excluded or switched_off
            figures.append(Record(place, fleet, kind, quantity, crab, year, scaled, precision, (), reason, joint))
    records.rows_given += len(figures)
    return figures


def _read_growth(words: _Words, records: Records) -> None:
    words.keyword("GROWTH_DATA")
    words.skip(1)  # its name
    excluded, molts = words.switched_off(options=1), []
    for _ in range(words.whole("the number of sexes")):
        sex = words.word("a sex")
        for _ in range(words.whole("the number of molts")):
            year = words.whole("a year")
            molts.append(Molt(words.place, sex, words.number("a size"), words.number("a size"), year))
    records.rows_given += len(molts)
    records.molts += records.keep(molts, lambda _: excluded)

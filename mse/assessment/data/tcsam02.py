"""A folder of input files for TCSAM02, the federal Tanner crab assessment program (Stockhausen 2018).

Only the data are read, and whether each series is switched off. Other weights, the parameters and the options are not.
"""

import math
import re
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


class _Words:
    """A file as TCSAM02 reads it: words in order, with anything after # left out."""

    def __init__(self, path: Path, records: Records) -> None:
        lines = enumerate(read_text(path).split("\n"), start=1)
        self._words = iter([(number, word) for number, line in lines for word in line.partition("#")[0].split()])
        self._path, self.place = path, Place(str(path))
        records.files.append(path)

    def word(self, what: str) -> str:
        line, word = next(self._words, (0, ""))
        if not word:
            raise InputError(f"{self._path}: ends where {what} should be. Check the counts that come before it.")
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
    found = [path for path in contents(folder) if path.name.lower().endswith("datasets.inp")]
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
    if listing.whole("the number of maturity files"):
        records.warnings.append(f"{listing.place}: maturity data are not used.")
    read_already = {path.resolve() for file in records.files for path in (file, file.parent)}
    for path in contents(datasets.parent):
        if path.resolve() not in read_already:
            reason = f"is not among the fishery, survey and growth files in {datasets.name}"
            records.unused.append(Unused(Place(str(path)), reason))
    return records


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
    excluded = words.switched_off(options=2)  # how it is pooled, and the likelihood
    if kind == "discard":
        kind, excluded = "total", "is of discards, and only retained and total catches are fitted"
    years = words.whole("the number of years")
    if quantity == "sizes":
        words.skip(1)  # the unit, which proportions do not need
        edges = np.array([words.number("a bin's edge") for _ in range(words.whole("the number of edges", 2))])
        if not excluded:
            records.bins[str(words.place)] = (edges[1:] + edges[:-1]) / 2
    else:
        factor = words.choice("unit", _UNITS[quantity])
    figures = []
    for _ in range(words.whole("the number of categories")):
        labels = [words.word(what) for what in ("a sex", "a maturity", "a shell condition")]
        crab = category(words.place, *labels)
        for _ in range(years):
            year, place = words.whole("a year"), words.place
            if quantity == "sizes":
                precision, *values = (words.number("a frequency") for _ in edges)
            else:
                values, precision = [factor * words.number("a value")], words.number("a CV")
            figures.append(Record(place, fleet, kind, quantity, crab, year, np.array(values), precision, (), excluded))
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

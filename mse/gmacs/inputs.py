"""A run's folder, and the opening values of its data and projection files."""

import math
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from mse.gmacs.printout import lines_of
from mse.io.folders import contents
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

Span = tuple[int, int]
STALE = "Put back the input files that this run used, or run GMACS again."


class Files(NamedTuple):
    printout: Path
    data: Path
    projection: Path


def find_files(folder: Path) -> Files:
    """The run's own copies of its inputs come first, because authors edit the originals after a run."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the folder that holds the run's Gmacsall.out.")
    try:
        files = {path.name.lower(): path for path in sorted(contents(folder)) if path.is_file()}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None
    if "gmacsall.out" not in files:
        raise InputError(f"{folder}: has no Gmacsall.out. Give the folder of a finished GMACS run.")

    def find(kind: str, suffix: str, position: int) -> Path:
        if own := files.get(f"gmacs_in{suffix}"):
            return own
        if "gmacs.dat" in files:
            words = _Words(files["gmacs.dat"])
            name = PureWindowsPath([words.text("the names of the input files") for _ in range(3)][position]).name
            if name.lower() not in files:
                raise InputError(f"{words.path}: names the {kind} file {name}, which is not in the folder. Add it.")
            return files[name.lower()]
        if len(found := [path for name, path in files.items() if name.endswith(suffix)]) != 1:
            raise InputError(
                f"{folder}: has no gmacs.dat to name the {kind} file, and {len(found)} files end in {suffix}. "
                "Add the run's gmacs.dat and the files that it names."
            )
        return found[0]

    return Files(files["gmacsall.out"], find("data", ".dat", 0), find("projection", ".prj", 2))


class _Words:
    """An input file as GMACS reads it: a stream of words, without comments or line breaks."""

    def __init__(self, path: Path) -> None:
        self.path, self._line = path, 1
        self._words = ((n, word) for n, line in enumerate(lines_of(path), 1) for word in line.split("#")[0].split())

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: line {self._line}: {message} {STALE}")

    def text(self, what: str) -> str:
        self._line, word = next(self._words, (self._line, ""))
        if not word:
            raise self.error(f"the file ends before {what}, so it seems to be truncated.")
        return word

    def number(self, what: str, low: float = 0, high: float = math.inf) -> float:
        word = self.text(what)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not (low <= value <= high and math.isfinite(value)):
            limits = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            raise self.error(f"{what} must be a number {limits}, not '{word:.40}'.")
        return value

    def whole(self, what: str, low: float = 1, high: float = math.inf) -> int:
        if (value := self.number(what, low, high)) % 1:
            raise self.error(f"{what} must be a whole number, not {value:g}.")
        return int(value)


@dataclass(frozen=True)
class Layout:
    """What the data file says of the model. Seasons count from 0."""

    years: range
    sexes: int
    shells: int
    maturities: int
    recruitment_season: int
    molt_season: int
    mmb_season: int
    printed_season: int
    edges: Floats
    mortality_shares: Floats
    """[year, season]"""
    fleets: list[str]
    is_continuous: list[bool]
    """By season."""


def read_layout(path: Path) -> Layout:
    words = _Words(path)
    first = words.whole("the first year", 1, 9000)
    years = range(first, words.whole("the last year", first + 2, first + 499) + 1)
    seasons, fleets = (words.whole(f"the number of {what}", 1, 100) for what in ("seasons", "fleets"))
    sexes, shells, states = (words.whole(f"the number of {n}", 1, 2) for n in ("sexes", "shell states", "maturities"))
    bins = words.whole("the number of size classes", 2, 200)
    recruitment, molt, mmb, printed = (
        words.whole(f"the season of {what}", 1, seasons) - 1 for what in ("recruitment", "molting", "MMB", "output")
    )
    for _ in range(sexes):
        words.whole("a sex's top size class", 1, bins)
    edges = np.array([words.number("the edge of a size class") for _ in range(bins + 1)])
    rows = 1 if words.whole("the form of the seasons' shares of M", 1, 2) == 1 else len(years)
    shares = np.array([[words.number("a season's share of M", 0, 1) for _ in range(seasons)] for _ in range(rows)])
    names = [words.text("the fleets' names") for _ in range(fleets)]
    kinds = [bool(words.whole("a season's kind", 0, 1)) for _ in range(seasons)]
    by_year = np.broadcast_to(shares, (len(years), seasons))
    return Layout(years, sexes, shells, states, recruitment, molt, mmb, printed, edges, by_year, names, kinds)


class ReferenceYears(NamedTuple):
    """The years that the future is built from. The names are those of the options that override them."""

    recruitment_years: Span
    bycatch_years: Span
    mortality_years: Span
    season_years: Span
    growth_year: Span
    selectivity_years: Span


@dataclass(frozen=True)
class Projection:
    is_directed: list[bool]
    """By fleet."""
    years: ReferenceYears
    target_share: float
    tier: int
    alpha: float
    beta: float
    gamma: float
    abc_share: float


def read_projection(path: Path, layout: Layout) -> Projection:
    words, first, last = _Words(path), layout.years[0], layout.years[-1]

    def year(what: str, codes: dict[int, int]) -> int:
        given = words.whole(what, -1)
        if codes.get(given, given) not in layout.years:
            raise words.error(f"{what}, {given}, is outside the model's years, {first}-{last}.")
        return codes.get(given, given)

    def span(what: str, codes: dict[int, int]) -> Span:
        found = year(f"the first year for {what}", codes), year(f"the last year for {what}", {0: last})
        if found[0] > found[1]:
            raise words.error(f"the years for {what}, {found[0]}-{found[1]}, are in the wrong order.")
        return found

    words.text("its first flag")
    is_directed = [not words.whole(f"the flag of the fleet {name}", 0, 1) for name in layout.fleets]
    recruitment = span("recruitment", {0: first, -1: first + 1})
    for _ in range(2):
        words.text("the years for the sex ratio")
    bycatch, mortality, seasons = span("F", {0: first}), span("M", {0: last}), span("the seasons' shares", {0: last})
    growth = year("the year for growth", {0: last})
    years = ReferenceYears(recruitment, bycatch, mortality, seasons, (growth, growth), span("selectivity", {0: last}))
    target, tier = words.number("the target share of B0", 0, 1), words.whole("the tier")
    if tier not in (3, 4):
        raise InputError(f"{path}: the run is in Tier {tier}, and only Tiers 3 and 4 can be imported.")
    alpha, beta, gamma = words.number("alpha", 0, 1), words.number("beta", 0, 1), words.number("gamma")
    return Projection(is_directed, years, target, tier, alpha, beta, gamma, words.number("the ABC over the OFL", 0, 1))

"""A run's tables as arrays, in the units that GMACS printed."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.gmacs.inputs import STALE, Span, find_files, read_layout, read_projection
from mse.gmacs.printout import RUN_AGAIN, Printout
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.stocks.structure import SEXES


class Catch(NamedTuple):
    """A row of the fit to the catches. Its year, fleet and season are positions."""

    row: int
    fleet: int
    season: int
    sex: str
    kind: str
    units: str
    cv: float
    handling_mortality: float
    predicted: float


class Run:
    """Immature crab come before mature ones, and new shell before old. One state is called mature."""

    def __init__(self, folder: Path) -> None:
        self.files = find_files(folder)
        out = self.printout = Printout(self.files.printout)
        out.rows("spr_cofl_ret")  # the last block that is read, so that a truncated file is named as such
        layout = self.layout = read_layout(self.files.data)
        self._require_same_model()
        self.projection = read_projection(self.files.projection, layout)
        self._require_same_recruitment_years()
        self.years, self.fleets, self.sexes = layout.years, layout.fleets, SEXES[: layout.sexes]
        self.midpoints: Floats = (layout.edges[:-1] + layout.edges[1:]) / 2
        years, sexes, bins, seasons = self.years, self.sexes, len(self.midpoints), len(layout.is_continuous)
        states, shells = ("immature", "mature")[-layout.maturities :], ("new_shell", "old_shell")[: layout.shells]
        one_more = range(years.start, years.stop + 1)

        self.mortality_shares = out.array("m_prop", [years], seasons)
        """[year, season]"""
        if np.abs(self.mortality_shares - layout.mortality_shares).max() > 1e-4:
            raise self._stale(self.files.data, "the seasons' shares of M differ from those")
        printed = years if layout.printed_season else one_more
        self.numbers = out.array("N(sex_maturity_shell_con)", [printed, sexes, states, shells], bins)
        """At the start of the printed season: [year, sex, maturity, shell, size]."""
        self.weight = np.moveaxis(out.array("BiomassByXM", [sexes, (2, 1)[-len(states) :], years], bins), 2, 0)
        self.mortality = out.array("Natural_mortality-by-class", [years, sexes, states], bins)
        """It and the weight are [year, sex, maturity, size]."""
        self.share_mature = out.matrix("maturity", len(sexes), bins)
        rates = out.array("Fully-selected_FM_by_season_sex_and_fishery", [sexes, self.fleets, years], seasons)
        self.capture_rate = rates.transpose(2, 3, 0, 1)
        """[year, season, sex, fleet]"""
        self.selectivity = out.array("slx_capture", [one_more, sexes, self.fleets], bins)
        self.retention = out.array("slx_retaind", [one_more, sexes, self.fleets], bins)
        """Both are [year + 1, sex, fleet, size]."""
        self.molting = out.array("Molt probability", [sexes, years], bins).swapaxes(0, 1)
        self.maturing = np.ones_like(self.molting)
        """Both are [year, sex, size]."""
        if layout.maturities == 2:
            self.maturing = out.array("mature_probability", [sexes, years], bins).swapaxes(0, 1)
        self.growth = [self._growth_matrices(sex, bins) for sex in sexes]
        """For each sex: [matrix, size before, size after]."""
        self.fishes_in_future = out.array("fhitfut", [range(1, seasons + 1)], len(self.fleets)) > 0
        """[season, fleet]"""

        names = ("Year", "SSB", "SD(log(SSB))", *(f"Recruit_{sex}" for sex in sexes))
        summary = np.array(list(out.records("Summary", dict.fromkeys(names, float)))).reshape(-1, len(names))
        if summary[:, 0].tolist() != list(years):
            raise out.error(f"the block 'Summary' does not have a row for each year. {RUN_AGAIN}")
        self.mmb, self.log_mmb_sd, self.recruits = summary[:, 1], float(summary[-1, 2]), summary[:, 3:]

        self.catches = self._catches()
        self.is_open = np.zeros((len(years), seasons, len(self.fleets)), dtype=bool)
        self.handling_mortality = np.zeros((len(years), len(self.fleets)))
        for catch in self.catches:
            self.is_open[catch.row, catch.season, catch.fleet] = True
            self.handling_mortality[catch.row, catch.fleet] = catch.handling_mortality

    def rows(self, span: Span) -> slice:
        return slice(span[0] - self.years[0], span[1] - self.years[0] + 1)

    def fleet(self, name: str) -> int:
        """Its position. As for `season`, a `ValueError` says that there is none."""
        return self.fleets.index(name)

    def name_of(self, fleet: int) -> str:
        """A fleet's name as a key of the stock file, which is also safe in a spreadsheet."""
        names = [re.sub(r"\W", "_", name, flags=re.ASCII) for name in self.fleets]
        name = names[fleet]
        is_taken = re.fullmatch(r"survey|post_season|file|mmb|future|na|nan|(cpue|to|from|other)_.*", name.lower())
        is_unique = [each.lower() for each in names].count(name.lower()) == 1
        return name if name[0].isalpha() and is_unique and not is_taken else f"fleet_{fleet + 1}_{name}"

    def season(self, number: str) -> int:
        return range(1, len(self.layout.is_continuous) + 1).index(int(number))

    @cached_property
    def derived(self) -> Floats:
        """[quantity, value or SE], from mean male recruits on. It is empty if GMACS found no reference points.

        The labels can be shifted against the values, so the first is found by its value.
        """
        out = self.printout
        rows = out.named_values("Derived quatities") if "Derived quatities" in out else []
        values = np.array([out.numbers(row, [*words, "0"][:2]) for _, words, row in rows]).reshape(-1, 2)
        mean = out.first_number("spr_rbar")
        found = np.flatnonzero(np.isclose(values[:, 0], mean, rtol=1e-9, atol=1e-4))
        if not (mean and values[:, 0].any()):
            return values[:0]
        if not found.size:
            raise out.error("no value in 'Derived quatities' equals spr_rbar, so they cannot be told apart. " + STALE)
        values = values[found[0] :]
        return values if len(values) > 3 and values[3, 0] else values[:0]

    def _stale(self, path: Path, difference: str) -> InputError:
        return InputError(f"{path}: {difference} in {self.files.printout.name}, so this file is stale. {STALE}")

    def _require_same_model(self) -> None:
        out, layout = self.printout, self.layout
        first, last = layout.years[0], layout.years[-1]
        years = out.opening("Year_range")
        if years[:1] == [str(first)] and years[-1].isdigit() and int(years[-1]) < last:
            raise out.error(
                f"the model ends in {years[-1]}, and the data in {self.files.data.name} end in {last}. This is a "
                "retrospective run, or the data were updated after it. Import the run that used all the data."
            )
        dimensions: dict[str, Sequence[object]] = {
            "Year_range": [first, last],
            "Number of seasons": [len(layout.is_continuous)],
            "Fleets": layout.fleets,
            "Number of sexes": [layout.sexes],
            "Number of shell conditions": [layout.shells],
            "Number of maturity states": [layout.maturities],
            "Number of size classes": [len(layout.edges) - 1],
        }
        for name, given in dimensions.items():
            if (own := " ".join(map(str, given))) != (printed := " ".join(out.opening(name))):
                raise self._stale(self.files.data, f"'{name}' is {own} here, and {printed}")
        if [f"{edge:.8f}" for edge in layout.edges] != [_padded(edge) for edge in out.opening("size_breaks")]:
            raise self._stale(self.files.data, "the edges of the size classes differ from those")

    def _require_same_recruitment_years(self) -> None:
        out, (first, last) = self.printout, self.projection.years.recruitment_years
        printed = [round(out.first_number(name)) for name in ("spr_syr", "spr_nyr") if name in out]
        if len(printed) == 2 and min(printed) > 0 and printed != [first, last]:
            difference = f"the years for recruitment are {first}-{last} here, and {printed[0]}-{printed[1]}"
            raise self._stale(self.files.projection, difference)

    def _growth_matrices(self, sex: str, bins: int) -> Floats:
        later = takewhile(self.printout.__contains__, (f"growth_matrix_{sex}_{n}" for n in count(2)))
        found = np.array([self.printout.matrix(name, bins, bins).T for name in (f"growth_matrix_{sex}_1", *later)])
        return np.where(found.any(axis=2, keepdims=True), found, np.eye(bins))  # no crab is above its sex's top class

    def _catches(self) -> list[Catch]:
        rows = self.printout.records(
            "Catch_fit_summary",
            {"Year": int, "Fleet": self.fleet, "Season": self.season}
            | dict.fromkeys(("Sex", "Type", "Units"), str.lower)
            | dict.fromkeys(("CV", "HM", "Predicted"), float),
        )
        return [Catch(year - self.years[0], *rest) for year, *rest in rows if year in self.years]


def _padded(number: str) -> str:
    whole, _, decimals = number.partition(".")
    return f"{whole}.{decimals:0<8}"

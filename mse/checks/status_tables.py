"""A table whose rows are each a `Status`, a rule's answers to them, and signs that it is in the wrong units."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hcrs.advice import Advice
from hcrs.modifiers import Modifiers
from hcrs.rule import Rule
from hcrs.status import ABUNDANCES, COUNTS, QUANTITIES, REFERENCE_LEVELS, SHARES, WEIGHTS
from mse.probes.answers import Answer, ask
from mse.probes.inputs import AVERAGE_OF, TYPICAL
from mse.tables.headings import columns_with_units, find_abundance_column, find_weight_column, usual_headings
from mse.tables.merges import unit_in
from mse.tables.reader import Table, read_table
from mse.tables.sheets import NOT_AVAILABLE
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, warn
from operating_models.inputs.weights import unit_named

if TYPE_CHECKING:
    import pandas as pd

_FROM_THE_YEAR_BEFORE = {"previous_mfb": "mfb", "previous_mfb_cv": "mfb_cv"}
_FOLLOWING_ON = ("last_tac", "years_in_force", *_FROM_THE_YEAR_BEFORE)
_FISHERY_LABELS = ("stock", "species", "fishery", "area", "district", "region", "scenario")
"""Columns that tell one series of years from another."""
_SYNONYMS = {"avg": "average", "ave": "average", "mean": "average"} | dict.fromkeys(
    ("prev", "prior", "last"), "previous"
)
_TIMES_THE_AVERAGE = 20
_MILLIONS_OF_CRAB = 100_000


class IndexColumn:
    """The column that the rule's `index` names, or else the one called `index`."""

    def __init__(self, table: Table, modifiers: Modifiers, years: Floats | None) -> None:
        names = (str(modifiers.index), "index")
        column = find_weight_column(table, *names)
        if column is None or years is None:
            raise InputError(
                f"{table.name}: the rule reads an index's running median. Give the columns 'year' and '{names[0]}' "
                f"(or 'index'), or give 'index_median'; it has: {', '.join(table.columns)}."
            )
        self._table, self.heading, self._years, self._window = table, column.heading, years, modifiers.median_years
        self._span = modifiers.average_years
        self.values = table.weights(*column, missing_ok=True)
        for row, (year, value) in enumerate(zip(years, self.values, strict=True)):
            if not value >= 0:
                raise table.error(row, self.heading, "must be 0 or more, for the running median. Fill it in.")
            if row and year != years[row - 1] + 1:
                message = f"{year:.0f} follows {years[row - 1]:.0f}. A running median needs every year, in order."
                raise InputError(f"{table.name}: {table.place(row)}: {message}")
        if len(years) < self._window:
            raise InputError(
                f"{table.name}: the series is too short: the running median needs {self._window} years, and it has "
                f"{len(years)}. Add the years before, or give 'index_median'."
            )

    def average(self) -> float | None:
        """Over the rule's `average_years`, if the table has them all."""
        if self._span is None or not self._years[0] <= self._span[0] <= self._span[1] <= self._years[-1]:
            return None
        return float(self.values[(self._span[0] <= self._years) & (self._years <= self._span[1])].mean())

    def medians(self) -> Floats:
        """NaN in the first rows, which have too few years before them."""
        windows = np.lib.stride_tricks.sliding_window_view(self.values, self._window)
        return np.append(np.full(self._window - 1, np.nan), np.median(windows, axis=1))


class StatusTable:
    """Only what a rule reads has to be there, or to make sense."""

    def __init__(self, source: "str | Path | pd.DataFrame", *, also_expected: Collection[str] = ()) -> None:
        self.table = read_table(source, expected=usual_headings((*QUANTITIES, "season", *also_expected)))
        self.headings: dict[str, str] = {}
        """The column that holds each quantity."""
        self._values: dict[str, Floats] = {}
        self._problems: dict[str, InputError] = {}
        self._sources: dict[str, str] = {}
        """The column from which each other quantity was worked out."""
        self._labels = {name: self.table.as_typed(name) for name in _FISHERY_LABELS if name in self.table.columns}
        for quantity in QUANTITIES:
            try:
                self._read(quantity)
            except InputError as problem:
                self._problems[quantity] = problem

    def years(self) -> list[int] | None:
        return self.table.years(self.headings["year"]).tolist() if "year" in self.headings else None

    def answers(self, rule: Rule) -> list[Answer]:
        """One for each row. An `InputError` names whatever the rule read and the table lacks."""
        if rule.modifiers.average_years:
            self._add_averages(rule.modifiers.average_years)
        answers: list[Answer] = []
        first_season = self._add_running_median(rule) if rule.modifiers.index else 0
        for row in range(len(self.table)):
            point = self._carried(row, answers) | {
                name: int(value) if isinstance(TYPICAL[name], int) and value % 1 == 0 else value
                for name, values in self._values.items()
                if not math.isnan(value := float(values[row]))
            }
            if row < first_season:
                answers.append(Answer(point, set(), Advice(math.nan, "too_few_years")))
                continue
            answer = ask(rule, point)
            self._require(rule, row, answer)
            answers.append(answer)
        reads = [name for name in QUANTITIES if any(name in answer.reads for answer in answers)]
        for doubt in (*self._columns_passed_over(reads), *self._units_passed_over(rule, reads)):
            warn(f"{self.table.name}: {doubt}")
        return answers

    def unread(self, reads: Collection[str]) -> list[str]:
        """The columns that had no bearing on the answers of a rule that read these quantities."""
        behind = [*reads, "year", *(_FROM_THE_YEAR_BEFORE.get(name, name) for name in reads)]
        used = {*self._labels, *map(self.headings.get, behind), *map(self._sources.get, reads)}
        return [heading for heading in self.table.columns if heading not in used]

    def _read(self, quantity: str) -> None:
        table = self.table
        if quantity in WEIGHTS:
            if column := find_weight_column(table, quantity):
                self.headings[quantity] = column.heading
                self._values[quantity] = table.weights(*column, missing_ok=True)
        elif quantity in ABUNDANCES:
            if counted := find_abundance_column(table, quantity):
                self.headings[quantity], millions = counted
                self._values[quantity] = millions * table.numbers(self.headings[quantity], missing_ok=True)
        elif quantity == "year":
            if heading := next((name for name in ("year", "season") if name in table.columns), None):
                self.headings[quantity] = heading
                self._values[quantity] = table.years(heading).astype(float)
        elif table.has(quantity):
            self.headings[quantity] = quantity
            self._values[quantity] = table.numbers(quantity, missing_ok=True)

    def _carried(self, row: int, earlier: list[Answer]) -> dict[str, float]:
        """What an empty cell takes from the row above, if that is the year before."""
        if self._break_before(row) is not None:
            return {}
        before = earlier[-1].point
        carried = {previous: before[name] for previous, name in _FROM_THE_YEAR_BEFORE.items() if name in before}
        if earlier[-1].advice is not None and earlier[-1].advice.control == "tac" and earlier[-1].amount >= 0:
            carried["last_tac"] = earlier[-1].amount
        return carried | ({"years_in_force": before["years_in_force"] + 1} if "years_in_force" in before else {})

    def _break_before(self, row: int) -> str | None:
        """Why a row does not follow on from the one above, or `None` if it does."""
        years = self._values.get("year")
        if row == 0 or years is None:
            return ""
        if years[row] != years[row - 1] + 1:
            return f" The row above is not the year before, {years[row] - 1:.0f}."
        if (row > 1 and years[row - 2] == years[row - 1]) or (row + 1 < len(years) and years[row + 1] == years[row]):
            return " A year has several rows, so there is no telling which of them this one follows."
        for name, labels in self._labels.items():
            if labels[row] not in ("", labels[row - 1]):
                return f" The row above is of another {name}."
        return None

    def _several_series(self, name: str) -> InputError | None:
        """A quantity that is worked out from the rows of one district must not be given to another."""
        for column, labels in self._labels.items():
            first = next(filter(None, labels), "")
            if other := next((label for label in labels if label not in ("", first)), None):
                message = (
                    f"'{other}' is not '{first}', so {name} cannot be worked out from the rows. "
                    f"Give each {column} a table of its own, or add the column '{name}'."
                )
                return self.table.error(labels.index(other), column, message)
        return None

    def _columns_passed_over(self, reads: list[str]) -> Iterator[str]:
        """What the user may have meant the rule to read, where it was given something else."""
        table = self.table
        unread = [heading for heading in table.columns if heading not in self.headings.values()]
        for name in reads:
            heading = self.headings.get(name)
            if heading is None:
                for near in (other for other in unread if _words(name) <= _words(other)):
                    yield (
                        f"{name} was worked out from the rows, and the column '{table.headings[near]}' was "
                        f"not read. If that is {name}, head it so."
                    )
                continue
            typed = table.as_typed(heading)
            if name in _FOLLOWING_ON and NOT_AVAILABLE in typed:
                yield (
                    f"{table.place(typed.index(NOT_AVAILABLE))}, column '{heading}': {NOT_AVAILABLE} counts as an "
                    "empty cell, which follows on from the year before. If a lookup has failed, type the value."
                )
            for other in columns_with_units(table, name) if name in WEIGHTS and heading == name else ():
                yield f"'{name}' was read, in tonnes, and '{table.headings[other.heading]}' was not. Keep one."

    def _units_passed_over(self, rule: Rule, reads: list[str]) -> Iterator[str]:
        """A unit holds for its own column alone."""
        table = self.table
        bare = [n for n in reads if self.headings.get(n) == n and any(c[-1:].isdigit() for c in table.as_typed(n))]
        weights = [name for name in bare if name in WEIGHTS]
        for title in table.titles if weights else ():
            if (unit := unit_in(title)) and unit != "%" and unit_named(unit.lower()) != "t":
                yield (
                    f"'{title}', above the header, names a unit, but '{weights[0]}' was read as tonnes. "
                    "Put the unit in each heading."
                )
        counts = [self.headings[name] for name in reads if name in ABUNDANCES and self.headings.get(name, name) != name]
        for name in (name for name in bare if name in ABUNDANCES and counts):
            yield f"'{counts[0]}' names its unit, but there is none on '{name}', read as millions. Add its unit."
        if "index_average" in bare and rule.modifiers.index and "index_median" not in self.headings:
            index = find_weight_column(table, rule.modifiers.index, "index")
            if index and index.unit != "t":
                yield f"'{index.heading}' was converted to tonnes, and 'index_average' was not. Give both in one unit."

    def _add_averages(self, span: Sequence[int]) -> None:
        """Work out an average that has no column, if the table holds each of the rule's years once."""
        years = self._values.get("year", np.empty(0))
        rows = np.flatnonzero((span[0] <= years) & (years <= span[1]))
        if sorted(years[rows]) != list(range(span[0], span[1] + 1)):
            return
        for name in ("mmb", "mfb", "mature_males"):
            average = f"{name}_average"
            if average in self.headings or name not in self._values:
                continue
            unusable = rows[~(self._values[name][rows] >= 0)]
            self._sources[average] = self.headings[name]
            if mixed := self._several_series(average):
                self._problems[average] = mixed
            elif unusable.size:
                message = f"must be 0 or more, for the average over {span[0]}-{span[1]}. Fill it in."
                self._problems[average] = self.table.error(unusable[0], self.headings[name], message)
            else:
                self._values[average] = np.full(len(years), self._values[name][rows].mean())

    def _add_running_median(self, rule: Rule) -> int:
        """Unless the table gives it. Returns how many rows come before the first that has one."""
        if "index_median" in self.headings:
            return 0
        if mixed := self._several_series("index_median"):
            raise mixed
        index = IndexColumn(self.table, rule.modifiers, self._values.get("year"))
        self._sources["index_median"] = index.heading
        self._values["index_median"] = index.medians()
        if "index_average" not in self.headings and (average := index.average()):
            self._values["index_average"] = np.full(len(self.table), average)
        return rule.modifiers.median_years - 1

    def _require(self, rule: Rule, row: int, answer: Answer) -> None:
        for name in (name for name in QUANTITIES if name in answer.reads):
            value = answer.point.get(name)
            if name in self._problems:
                raise self._problems[name]
            if value is None and _FROM_THE_YEAR_BEFORE.get(name) in self._problems:
                raise self._problems[_FROM_THE_YEAR_BEFORE[name]]
            if value is None and name not in self.headings:
                raise self._missing_columns(rule, row, answer)
            if value is None:
                why = self._break_before(row) or "" if name in _FOLLOWING_ON else ""
                raise self.table.error(
                    row, self.headings[name], f"there is no value, and the rule reads it.{why} Add one."
                )
            if name in COUNTS and value % 1:
                raise self.table.error(row, name, f"must be a whole number, not {value:g}.")
            if value < 0 or (value == 0 and name in REFERENCE_LEVELS):
                least = "more than 0" if name in REFERENCE_LEVELS else "0 or more"
                raise self.table.error(row, self.headings.get(name, name), f"must be {least}, not {value:g}.")
            if value > 1 and name in SHARES:
                raise self.table.error(row, name, f"must be a share, such as 0.3 for 30%, not {value:g}.")

    def _missing_columns(self, rule: Rule, row: int, answer: Answer) -> InputError:
        # The rule stopped at the first. With stand-ins it goes on, so that all are named at once.
        reads = answer.reads | ask(rule, {**TYPICAL, **answer.point}).reads
        missing = [name for name in QUANTITIES if name in reads and name not in (*answer.point, *self.headings)]
        hint = ""
        if (span := rule.modifiers.average_years) and any(name.endswith("_average") for name in missing):
            hint = f" An average can also be worked out from one row for each year of {span[0]}-{span[1]}."
        return InputError(
            f"{self.table.name}: {self.table.place(row)}: the rule reads {', '.join(map(repr, missing))}, which the "
            f"table lacks. Add or rename a column; it has: {', '.join(self.table.columns)}.{hint}"
        )


def _words(heading: str) -> set[str]:
    return {_SYNONYMS.get(word, word) for word in re.findall("[a-z]+", heading)}


def doubts(statuses: StatusTable, answers: Sequence[Answer]) -> Iterator[str]:
    """About what the rule read. Each is given once, at the first row that raises it."""
    table, headings = statuses.table, statuses.headings
    weights = [name for name in WEIGHTS if name in headings and any(name in answer.reads for answer in answers)]
    with_unit = [headings[name] for name in weights if headings[name] != name]
    bare = [name for name in weights if headings[name] == name and any(c[-1:].isdigit() for c in table.texts(name))]
    if with_unit and bare:
        yield (
            f"{table.name}: '{with_unit[0]}' names its unit, but there is none on {', '.join(map(repr, bare))}, "
            f"read as tonnes. Put the unit in each heading, as in '{bare[0]} (t)'."
        )
    said = set()
    for row, answer in enumerate(answers):
        for name, doubt in _doubtful_values(answer):
            if name not in said:
                said.add(name)
                yield f"{table.name}: {table.place(row)}: {doubt}"


def _doubtful_values(answer: Answer) -> Iterator[tuple[str, str]]:
    read = {name: value for name, value in answer.point.items() if name in answer.reads}
    for name in ABUNDANCES:
        if read.get(name, 0) > _MILLIONS_OF_CRAB:
            remedy = f"If it counts single crab, head the column '{name} (crab)'."
            yield name, f"{name} is read as {read[name]:,.0f} million crab. {remedy}"
    for name, average in AVERAGE_OF.items():
        if name in read and average in read:
            ratio = read[name] / read[average]
            if ratio > _TIMES_THE_AVERAGE:
                yield name, f"{name} is {ratio:,.0f} times {average}. Check the unit of each."

"""A table whose rows are each a `Status`, and a rule's answers to them."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hcrs.advice import Advice
from hcrs.rule import Rule
from hcrs.status import ABUNDANCES, QUANTITIES, REFERENCE_LEVELS, SHARES, WEIGHTS
from mse.tables.headings import find_abundance_column, find_weight_column, usual_headings
from mse.tables.reading import read_table
from mse.testing.asking import Answer, ask
from mse.testing.index_columns import IndexColumn
from mse.testing.inputs import TYPICAL
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FROM_THE_YEAR_BEFORE = {"previous_mfb": "mfb", "previous_mfb_cv": "mfb_cv"}


class StatusTable:
    """Only what a rule reads has to be there, or to make sense."""

    def __init__(self, source: "str | Path | pd.DataFrame", *, also_expected: Collection[str] = ()) -> None:
        self.table = read_table(source, expected=usual_headings((*QUANTITIES, "season", *also_expected)))
        self.headings: dict[str, str] = {}
        """The column that holds each quantity."""
        self._values: dict[str, Floats] = {}
        self._problems: dict[str, InputError] = {}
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
        return answers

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
        years = self._values.get("year")
        if row == 0 or years is None or years[row] != years[row - 1] + 1:
            return {}
        before = earlier[-1].point
        carried = {previous: before[name] for previous, name in _FROM_THE_YEAR_BEFORE.items() if name in before}
        if earlier[-1].advice is not None and earlier[-1].advice.control == "tac" and earlier[-1].amount >= 0:
            carried["last_tac"] = earlier[-1].amount
        return carried | ({"years_in_force": before["years_in_force"] + 1} if "years_in_force" in before else {})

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
            if unusable.size:
                message = f"must be 0 or more, for the average over {span[0]}-{span[1]}. Fill it in."
                self._problems[average] = self.table.error(unusable[0], self.headings[name], message)
            else:
                self._values[average] = np.full(len(years), self._values[name][rows].mean())

    def _add_running_median(self, rule: Rule) -> int:
        """Unless the table gives it. Returns how many rows come before the first that has one."""
        if "index_median" in self.headings:
            return 0
        index = IndexColumn(self.table, rule.modifiers, self._values.get("year"))
        self._values["index_median"] = index.medians()
        if "index_average" not in self.headings and (average := index.average()):
            self._values["index_average"] = np.full(len(self.table), average)
        return rule.modifiers.median_years - 1

    def _require(self, rule: Rule, row: int, answer: Answer) -> None:
        for name in (name for name in QUANTITIES if name in answer.reads):
            value = answer.point.get(name)
            if name in self._problems:
                raise self._problems[name]
            if value is None and name not in self.headings:
                raise self._missing_columns(rule, row, answer)
            if value is None:
                raise self.table.error(row, self.headings[name], "there is no value, and the rule reads it. Add one.")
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

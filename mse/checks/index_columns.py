"""The running median and the average of an index, from a table's rows."""

import numpy as np

from hcrs.modifiers import Modifiers
from mse.tables.headings import find_weight_column
from mse.tables.reader import Table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError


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

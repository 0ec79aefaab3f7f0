"""An index by year, with or without posterior draws."""

from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.bayes.convergence import CONVERGED, from_converged_chains
from mse.data_limited.columns import Columns, InputTable, Source, amounts, read_input, refuse_repeats
from mse.tables.wording import spans
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError


@runtime_checkable
class Fitted(Protocol):
    """What `mse.indicators.cpue` returns."""

    def tables(self) -> dict[str, pd.DataFrame]: ...

    def __getitem__(self, name: str) -> pd.DataFrame: ...


IndexSource = Source | Fitted
"""A table, or what `cpue` returned."""

_LEAST_YEARS, _FEW_YEARS, _FEW_DRAWS, _LONGEST = 3, 10, 100, 300


@dataclass(frozen=True)
class Series:
    name: str
    years: Integers
    """Every year from the first to the last."""
    draws: Floats
    """Draw by year, with NaN in the gaps. A plain index is one draw."""
    converged: bool
    year_of_row: Integers
    """For each row of the table."""

    @property
    def has_draws(self) -> bool:
        return len(self.draws) > 1

    @property
    def median(self) -> Floats:
        middle: Floats = np.median(self.draws, axis=0)
        return middle

    @property
    def known(self) -> Integers:
        years: Integers = self.years[~np.isnan(self.draws[0])]
        return years

    def rows_in(self, years: Integers) -> NDArray[np.bool_]:
        """Which rows of the table hold a value for one of these years."""
        return np.isin(self.year_of_row, np.intersect1d(years, self.known))

    def doubts(self, of_gaps: str) -> list[str]:
        """`of_gaps` says what became of the missing years."""
        found = []
        if len(self.known) < len(self.years):
            found.append(f"The series has gaps, in {spans(np.setdiff1d(self.years, self.known))}. {of_gaps}")
        if not self.converged:
            found.append("The index is from chains that did not converge. Do not use these figures.")
        if 1 < len(self.draws) < _FEW_DRAWS:
            found.append(f"{len(self.draws)} draws are too few for probabilities or intervals. Give 1,000 or more.")
        return found

    def between(self, years: tuple[int, int] | None) -> "Series":
        if years is None:
            return self
        if not self.years[0] <= years[0] <= years[1] <= self.years[-1]:
            raise InputError(f"--years: give a first and a last year within {spans(self.years)}, as {self.name} has.")
        inside = (self.years >= years[0]) & (self.years <= years[1])
        return replace(self, years=self.years[inside], draws=self.draws[:, inside])

    def shortness(self) -> list[str]:
        """A refusal or a warning, if reference points would rest on too few years."""
        count = len(self.known)
        if count < _LEAST_YEARS:
            raise InputError(
                f"{self.name}: the series is too short: reference points need {_LEAST_YEARS} years at the least, and "
                f"it has {count}. Give {_FEW_YEARS} or more."
            )
        if not np.nanmax(self.draws, axis=1).all():
            raise InputError(f"{self.name}: the index is 0 in every year, so it gives no reference points.")
        message = (
            f"The series is too short to trust: {count} years may all be good ones or all poor ones. Treat its "
            f"reference points as provisional until there are {_FEW_YEARS} or more."
        )
        return [message] * (count < _FEW_YEARS)


def read_index(source: IndexSource, columns: Columns, *more_roles: str, argument: str = "") -> InputTable:
    roles = ("year", "index", "draw", CONVERGED, *more_roles)
    if isinstance(source, Fitted) and not isinstance(source, pd.DataFrame):  # whose columns are attributes too
        source = source["draws"]
    return read_input(source, roles, columns, argument=argument)


def read_series(table: InputTable, column: str = "index") -> Series:
    """The columns `year` and `column`, and `draw` if there are draws. An empty cell is a gap."""
    table.require("year", column)
    years, values = table.years("year"), amounts(table, column, missing_ok=True)
    labels = {"draw": table.texts("draw")} if "draw" in table.columns else {}
    refuse_repeats(table, **labels, year=years)
    if np.ptp(years) > _LONGEST:
        raise InputError(f"{table.name}: its years run from {years.min()} to {years.max()}. Correct the stray one.")
    draw_of_row, names = pd.factorize(np.array(labels.get("draw", [""] * len(table))))
    draws = np.full((len(names), np.ptp(years) + 1), np.nan)
    draws[draw_of_row, years - years.min()] = values
    absent = np.isnan(draws)
    if absent.all():
        raise InputError(f"{table.name}: the column '{column}' is empty. Fill it in.")
    if (uneven := absent & ~absent.all(axis=0)).any():
        draw, year = np.argwhere(uneven)[0]
        raise InputError(f"{table.name}: draw {names[draw]} lacks {years.min() + year}, which others have. Add it.")
    return Series(table.name, np.arange(years.min(), years.max() + 1), draws, from_converged_chains(table), years)


def leave_out_gaps(table: InputTable, series: Series) -> None:
    table.leave_out(~series.rows_in(series.years), f"has no {table.heading('index')}")


def with_interval(name: str, draws: Floats, unit: str) -> list[tuple[str, float, str]]:
    """The rows for the ends of a 95% interval."""
    lower, upper = np.quantile(draws, [0.025, 0.975], method="nearest")
    return [(f"{name}_lower_95", lower, unit), (f"{name}_upper_95", upper, unit)]

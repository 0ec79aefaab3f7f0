"""The columns of a user's table that formulas name."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.bayes.nuts import Sampling
from mse.data_limited.columns import refuse_two_spellings
from mse.indicators.mixed.fitting import MixedFit, fit_mixed
from mse.tables.numerals import is_missing, is_number, parse_year
from mse.tables.reader import Table
from operating_models.inputs.errors import InputError


@dataclass(frozen=True)
class ModelRows:
    """The complete rows of a table. The frame's index counts the table's rows."""

    table: Table
    frame: pd.DataFrame
    empty: pd.DataFrame
    """For every row of the table, which cells are empty."""

    def fit(
        self,
        formula: str,
        family: str,
        sampling: Sampling | None,
        trials: str | None = None,
        weights: str | None = None,
    ) -> MixedFit:
        return fit_mixed(
            formula,
            self.frame,
            family=family,
            trials=trials,
            weights=weights,
            sampling=sampling,
            name=self.table.name,
            place=lambda row: self.table.place(self.frame.index[row]),
        )


def model_rows(table: Table, columns: Iterable[str], factors: Collection[str]) -> ModelRows:
    """A column that is mostly numbers must be all numbers, or one slip would make a factor of it."""
    frame = pd.DataFrame({column: _column(table, column, column in factors) for column in dict.fromkeys(columns)})
    empty = frame.isna()
    lacking, names = empty.any(axis=1).to_numpy(), " or ".join(frame.columns[empty.any()])
    if lacking.all():
        raise InputError(f"{table.name}: every row lacks {names}. Fill them in, or leave them out of the formula.")
    frame = frame[~lacking]
    for column in frame.columns:
        values = frame[column]
        if not pd.api.types.is_numeric_dtype(values):
            refuse_two_spellings(table, column, values)
        elif column in factors and (values % 1 == 0).all():
            frame = frame.astype({column: np.int64})
    return ModelRows(table, frame, empty)


def _column(table: Table, column: str, factor: bool) -> "pd.Series[float] | pd.Series[str]":
    texts = pd.Series(table.texts(column), dtype=object)
    frequency = texts.value_counts()
    frequency = frequency[[text.lower() == "none" or not is_missing(text) for text in frequency.index]]  # a bait
    numeric = frequency[[is_number(text) for text in frequency.index]]
    labels = texts.where(texts.isin(frequency.index))
    if len(numeric) < len(frequency) and None not in map(parse_year, frequency.index):  # seasons, such as 2018/19
        return labels.map({text: parse_year(text) for text in frequency.index}).astype(float)
    if factor:  # the areas 29.1 and 29.10 are two
        whole = all(re.fullmatch(r"\d{1,14}(\.0)?", text) for text in frequency.index)
        return labels.astype(float) if whole else labels
    return pd.Series(table.numbers(column, missing_ok=True)) if 2 * numeric.sum() > frequency.sum() else labels

"""A mixed model of a user's table: the columns that a formula names, and `mse.indicators.mixed_model`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.bayes.nuts import Sampling, require_bayes
from mse.data_limited.columns import Columns, Source, read_input, refuse_two_spellings
from mse.data_limited.mixed.diagnostics import check_figures, coefficient_table, diagnostics, doubts, plain_name
from mse.data_limited.mixed.fit import MixedFit, fit_mixed
from mse.data_limited.mixed.formula import names_in, parse_formula, with_table_names
from mse.data_limited.result import Analysis, Figure
from mse.tables.layout import normalise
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


def mixed_model(
    table: Source,
    formula: str,
    *,
    family: str = "gaussian",
    trials: str | None = None,
    weights: str | None = None,
    sampling: Sampling | None = None,
    columns: Columns = None,
) -> Analysis:
    """Sample a generalised linear mixed model.

    Args:
        table: the columns that the formula names.
        formula: as in lme4, such as `count ~ C(year) + poly(soak, 2) + offset(log(traps)) + (1 | area)`.
        family: "gaussian", "binomial" (logit link) or "negative-binomial" (log link).
        trials: for the binomial, the column of which the response counts the successes.
        weights: a column that multiplies a Gaussian row's precision, or any other row's log likelihood.
        columns: your own headings, by the names in the formula.

    Returns:
        The tables `coefficients`, with 90% intervals, `diagnostics`, `draws` and `residuals`.
    """
    require_bayes("a mixed model")
    roles = [normalise(name) for text in (formula, trials, weights) for name in names_in(text or "")]
    rows = read_input(table, roles, columns)
    parse_formula(formula)
    formula, trials, weights = (
        with_table_names(text or "", rows.columns, rows.name, rows.named) for text in (formula, trials, weights)
    )
    complete = model_rows(rows, names_in(f"{formula} + {trials} + {weights}"), parse_formula(formula).factors)
    rows.leave_out_empty(complete.empty)
    fit = complete.fit(formula, family, sampling, trials, weights)
    coefficients = coefficient_table(fit)

    figures = {"coefficients": Figure("coefficient", coefficients, formula, fit.converged)} | check_figures(fit)

    tables = {
        "coefficients": coefficients,
        "diagnostics": diagnostics(fit),
        "draws": fit.draws.rename(columns=plain_name),
        "residuals": fit.residuals.set_axis(complete.frame.index + 1).rename_axis("row").reset_index(),
    }
    return Analysis(
        f"Mixed model ({family}): {formula}",
        tables,
        figures,
        warnings=doubts(fit),
        shown={"coefficients": ["parameter", "median", "lower_90", "upper_90", "r_hat"], "diagnostics": None},
        converged=fit.converged,
        inputs=[rows],
    )

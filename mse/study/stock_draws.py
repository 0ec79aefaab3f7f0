"""The scenario's `[stock_draws]` table: which stock parameters differ between replicates, and how."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from mse.io.study_files import StudyFiles
from operating_models.arrays import Floats
from operating_models.inputs.documents import flatten
from operating_models.inputs.errors import InputError, KeyProblem, raise_all, suggest
from operating_models.inputs.validation import Problems, Settings, check, problems_in, validate
from operating_models.model import build_model
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, schedules_in
from operating_models.stocks.schema import Stock
from operating_models.uncertainty.drawn_stocks import (
    Distribution,
    DrawnParameter,
    DrawnStocks,
    Parameter,
    Recipe,
    RowOrder,
    dotted,
    parameters_of,
    stock_text,
)

MAX_TABLE_VALUES = 2_000_000
"""The table goes to a worker with every unit."""
_SHARED = ("sizes.", "tier3.alpha", "tier3.beta", "tier3.abc_buffer", "tier4.alpha", "tier4.beta", "tier4.abc_buffer")
_COUNTERS = (
    "draw",
    "chain",
    "iteration",
    "sample",
    "replicate",
    ".draw",
    ".chain",
    ".iteration",
    "lp__",
    "x",
    "unnamed:_0",
)
"""Columns that samplers write beside the parameters, and what R and pandas call row names that they read back."""


def _by_parameter(table: Any) -> Any:
    """One entry for each parameter, whether its dotted key was quoted or not."""
    if not isinstance(table, dict):
        return table
    entries: dict[str, dict[str, Any]] = {}
    for key, value in flatten(table).items():
        name, _, setting = key.rpartition(".")
        if setting not in Distribution.model_fields and (key in table or not name):
            raise KeyProblem(key, 'must be a table, such as { distribution = "lognormal", cv = 0.1 }.')
        entries.setdefault(name, {})[setting] = value
    return entries


class StockDraws(Settings):
    examples = (
        'table = "posterior.csv"',
        'distributions = { "natural_mortality.immature" = { cv = 0.1 } }',
    )

    table: str | None = None
    """A file with a column for each parameter and a row for each joint draw."""
    rows: RowOrder = "random"
    distributions: Annotated[dict[str, Distribution], BeforeValidator(_by_parameter)] = Field(default_factory=dict)

    @check
    def _rows_have_a_table(self) -> Problems:
        if self.table is None and self.rows != "random":
            yield KeyProblem("rows", "there is no table to take rows from. Add table, or remove this key.")

    def prepare(self, stock: Stock, files: StudyFiles) -> tuple[DrawnStocks | None, list[str]]:
        """The draws, if any, and warnings. Each parameter's extremes are tried. A `KeyProblem` blames a setting."""
        if self.table is None and not self.distributions:
            return None, []
        known = {each.name: each for each in parameters_of(stock)}
        problems: list[KeyProblem] = []
        columns: tuple[Parameter, ...] = ()
        table, warnings = np.empty((1, 0)), list[str]()
        try:
            if self.table is not None:
                columns, table, warnings = _read(self.table, stock, known, files)
        except InputError as error:
            problems.append(KeyProblem("table", str(error)))
        taken, distributions = set(columns), []
        for name, distribution in self.distributions.items():
            try:
                drawn = DrawnParameter(name, distribution, _parameters(name, distribution, stock, known))
                if twice := taken.intersection(drawn.parameters):
                    raise KeyProblem((), f"{min(each.name for each in twice)} is drawn twice. Remove one.")
                warnings += _try_extremes(drawn, stock)
            except KeyProblem as problem:
                problems += [each.within("distributions", name) for each in problems_in(problem)]
                continue
            taken.update(drawn.parameters)
            distributions.append(drawn)
        raise_all(problems)
        return DrawnStocks(stock, columns, table, self.rows, tuple(distributions)), warnings


def _parameters(
    name: str, distribution: Distribution, stock: Stock, known: dict[str, Parameter]
) -> tuple[Parameter, ...]:
    """The number that `name` stands for, or the numbers of all its periods."""
    by_period = {dotted(key): key for key, _ in schedules_in(stock)}
    if name in known or name not in by_period:
        return (_parameter(name, known, [*by_period]),)
    periods = tuple(each for each in known.values() if each.key[:-1] == by_period[name])
    if len(periods) > 1 and not distribution.is_centred_on_stock:
        raise KeyProblem(
            (),
            f"has a value for each period, and this would give them all one. Name a period, as in "
            f"{periods[-1].name}, or draw around the stock's values with no mean.",
        )
    return periods


def _parameter(name: str, known: dict[str, Parameter], others: Sequence[str] = ()) -> Parameter:
    if name.startswith(_SHARED):
        raise KeyProblem((), "must be the same in every replicate. Sweep it in stock_changes.")
    if name not in known:
        inside = [each for each in known if each.startswith(f"{name}.")]
        hint = f"Name one in it, such as {inside[-1]}." if inside else suggest(name, [*known, *others])
        if hint.startswith("Choose from"):  # there are hundreds
            hint = f"Write its key in the stock file, such as {next(k for k in known if not k.startswith(_SHARED))}."
        raise KeyProblem((), f"not a number of the stock that can be drawn. {hint}")
    return known[name]


def _try_extremes(drawn: DrawnParameter, stock: Stock) -> list[str]:
    keys, warnings = tuple(each.key for each in drawn.parameters), []
    for end, values in zip(("low", "high"), drawn.values(np.array([0.0, 1.0])).tolist(), strict=True):
        try:
            model = build_model(Recipe(stock_text(stock), keys, tuple(values), "the stock refuses").document())
        except InputError as error:
            refusal, remedy = str(error).partition("\n")[0], f"Set {end}, or narrow the distribution."
            raise KeyProblem((), f"can draw {values[-1]:.6g}, which {refusal} {remedy}") from None
        warnings += [f"At the {end}est draws of {drawn.name}: {warning}" for warning in model.warnings]
    return warnings


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def _read(
    typed: str, stock: Stock, known: dict[str, Parameter], files: StudyFiles
) -> tuple[tuple[Parameter, ...], Floats, list[str]]:
    from mse.bayes.convergence import CONVERGED, from_converged_chains
    from mse.tables.reader import read_table

    table = read_table(files.locate(typed), expected=known)
    files.keep(typed)
    # R and the reader both respell a heading's punctuation.
    by_letters = {_letters(name): name for name in known}
    for key, schedule in schedules_in(stock):
        if schedule.values.keys() == {OTHER_YEARS, FUTURE}:  # the history has one value still, and a fit draws that
            by_letters[_letters(dotted(key))] = dotted((*key, OTHER_YEARS))
    headings = [heading for heading in table.columns if heading not in (*_COUNTERS, CONVERGED)]
    if not headings:
        raise InputError(f"{table.name}: no column is a parameter. Head each with its key in the stock file.")
    if len(table) * len(headings) > MAX_TABLE_VALUES:
        raise InputError(f"{table.name}: holds more than the limit of {MAX_TABLE_VALUES:,} values. Thin the draws.")
    columns = []
    for heading in headings:
        try:
            name = by_letters.get(_letters(heading), table.headings[heading])
            if (parameter := _parameter(name, known)) in columns:
                raise KeyProblem((), f"{name} has another column too. Keep one.")
            columns.append(parameter)
        except KeyProblem as problem:
            raise InputError(f"{table.name}: column '{table.headings[heading]}': {problem}") from None
    values = np.column_stack([table.numbers(heading) for heading in headings])
    text, keys = stock_text(stock), tuple(each.key for each in columns)
    for row in sorted({*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()}):
        validate(Stock, Recipe(text, keys, tuple(values[row].tolist()), f"{table.name}: {table.place(row)}").document())
    doubt = f"The draws in {typed} are from chains that did not converge. Sample again with more --draws and --warmup."
    return tuple(columns), values, [] if from_converged_chains(table) else [doubt]

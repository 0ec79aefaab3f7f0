"""A stock whose parameters differ between replicates, each with its own history and reference points."""

import copy
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, Key
from operating_models.inputs.validation import Settings
from operating_models.model import OperatingModel, build_model
from operating_models.random_streams import Streams
from operating_models.stocks.schedules import OTHER_YEARS, Calendar, Schedule
from operating_models.stocks.schema import Stock
from operating_models.truth import Truth, stacked, truth_of
from operating_models.uncertainty.distributions import Distribution
from operating_models.year.planner import Planner

_REMEMBERED = 2000
"""How many rebuilt stocks a process keeps for the next rule. A Tanner crab stock takes about 60 kB."""

RowOrder = Literal["random", "in_order"]


class Parameter(NamedTuple):
    """One number in a stock file."""

    key: Key
    value: float

    @property
    def name(self) -> str:
        return dotted(self.key)


class DrawnParameter(NamedTuple):
    name: str
    """As the scenario gives it. It names the random stream, so other parameters' draws do not disturb it."""
    distribution: Distribution
    parameters: tuple[Parameter, ...]
    """Several for a value given by period. They share each draw's quantile, and so move together."""

    def values(self, shares: Floats) -> Floats:
        """[draw, parameter]"""
        return np.column_stack([self.distribution.quantiles(shares, each.value) for each in self.parameters])


@dataclass(frozen=True)
class DrawnStocks:
    stock: Stock
    """The nominal one."""
    columns: tuple[Parameter, ...]
    table: Floats
    """[row, column]. With no table of draws, it has one row and no columns."""
    rows: RowOrder
    distributions: tuple[DrawnParameter, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.columns, *(each for drawn in self.distributions for each in drawn.parameters))

    def table_rows(self, streams: Streams) -> Integers:
        """Each replicate's row of the table, counted from 0."""
        if self.rows == "in_order":
            return (np.array(streams.replicates, dtype=np.int64) - 1) % len(self.table)
        return (_shares(streams, "row of draws") * len(self.table)).astype(np.int64)

    def values(self, streams: Streams) -> Floats:
        """[replicate, parameter]"""
        drawn = [each.values(_shares(streams, f"stock draw {each.name}")) for each in self.distributions]
        return np.column_stack([self.table[self.table_rows(streams)], *drawn])

    def truth(self, streams: Streams) -> Truth:
        """The block's stocks, with a row for each replicate."""
        return stacked([_remembered_truth(recipe) for recipe in self._recipes(streams)])

    def models(self, streams: Streams) -> Sequence[OperatingModel]:
        """The block's stocks in full. They are large, so each is built when it is first asked for."""
        return _LazyModels(self._recipes(streams))

    def _recipes(self, streams: Streams) -> list["Recipe"]:
        text, keys = stock_text(self.stock), tuple(each.key for each in self.parameters)
        return [
            Recipe(text, keys, tuple(values), f"stock_draws: the stock drawn for replicate {replicate}")
            for replicate, values in zip(streams.replicates, self.values(streams).tolist(), strict=True)
        ]


@dataclass(frozen=True)
class Recipe:
    """A stock with some numbers replaced. Recipes for the same stock are equal, whatever their names."""

    text: str
    keys: tuple[Key, ...]
    values: tuple[float, ...]
    name: str = field(compare=False)
    """What a message calls the stock."""

    def document(self) -> Document:
        """Only the tables that lead to a drawn value are written out. The rest have been validated, and stay so."""
        table = _opened(_stock_of(self.text))
        for key, value in zip(self.keys, self.values, strict=True):
            inner = table
            for part in key[:-1]:
                inner[part] = _opened(inner[part])
                inner = inner[part]
            inner[key[-1]] = value
        return Document(table, self.name, Path())

    def model(self) -> OperatingModel:
        try:
            return build_model(self.document(), self._lay_out)
        except InputError as error:
            drawn = ", ".join(f"{dotted(k)} = {v:.6g}" for k, v in zip(self.keys[:8], self.values, strict=False))
            refusal = str(error).partition("\n")[0]  # an example of the key is no help with a draw
            raise InputError(f"{refusal} It drew {drawn}{', ...' if len(self.keys) > 8 else '.'}") from None

    def _lay_out(self, stock: Stock, calendar: Calendar) -> Planner:
        nominal, slot_of = _layout_of(self.text)
        if not calendar.unforeseen and all(key in slot_of for key in self.keys):
            return nominal.revalued(stock, [slot_of[key] for key in self.keys], self.values)
        return Planner(stock, calendar, keep_empty=any(key[0] in ("timing", "seasons") for key in self.keys))


@lru_cache(maxsize=4)
def _layout_of(text: str) -> tuple[Planner, dict[Key, int]]:
    planner = Planner(stock := _stock_of(text), stock.calendar())
    return planner, {slot.path: position for position, slot in enumerate(planner.slots.slots[: planner.slots.of_stock])}


@lru_cache(maxsize=4)
def _stock_of(text: str) -> Stock:
    return Stock.model_validate(json.loads(text))


def _opened(value: Any) -> Any:
    """A copy that can be changed, in the form that a stock file has."""
    if isinstance(value, Schedule):
        return _opened(value.values[OTHER_YEARS] if list(value.values) == [OTHER_YEARS] else value.values)
    if isinstance(value, Settings):
        return {name: inner for name, inner in value if inner is not None}
    return copy.copy(value)


def stock_text(stock: Stock) -> str:
    """The stock as JSON, with its defaults filled in."""
    return json.dumps(stock.model_dump(exclude_none=True))


def parameters_of(stock: Stock) -> list[Parameter]:
    """Every number of the stock that need not be whole."""

    def below(table: Any, key: Key) -> Iterator[Parameter]:
        if isinstance(table, float):
            yield Parameter(key, table)
        elif isinstance(table, dict | list):
            for part, inner in table.items() if isinstance(table, dict) else enumerate(table):
                yield from below(inner, (*key, part))

    return list(below(json.loads(stock_text(stock)), ()))


def dotted(key: Key) -> str:
    """A parameter's name. Positions in a list count from 1."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in key)


def _shares(streams: Streams, purpose: str) -> Floats:
    return np.asarray(streams.draw(purpose, lambda random: random.random(1))[0])


@lru_cache(maxsize=_REMEMBERED)
def _remembered_truth(recipe: Recipe) -> Truth:
    return truth_of(recipe.model())


class _LazyModels(Sequence[OperatingModel]):
    def __init__(self, recipes: list[Recipe]) -> None:
        self._recipes, self._model = recipes, cache(Recipe.model)

    def __len__(self) -> int:
        return len(self._recipes)

    @overload
    def __getitem__(self, index: int) -> OperatingModel: ...
    @overload
    def __getitem__(self, index: slice) -> list[OperatingModel]: ...
    def __getitem__(self, index: int | slice) -> OperatingModel | list[OperatingModel]:
        if isinstance(index, slice):
            return [self._model(recipe) for recipe in self._recipes[index]]
        return self._model(self._recipes[index])

"""A stock whose parameters differ between replicates, each with its own history and reference points."""

import copy
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, overload

import numpy as np
from pydantic import Field

from operating_models.arrays import Floats, Integers
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, Key, KeyProblem
from operating_models.inputs.validation import NonNegative, Problems, Settings, check
from operating_models.model import OperatingModel, build_model
from operating_models.random_streams import Streams
from operating_models.stocks.schedules import OTHER_YEARS, Calendar, Schedule
from operating_models.stocks.schema import Stock
from operating_models.truth import Truth, stacked, truth_of
from operating_models.year.planner import Planner

TAIL = 1e-6
"""The share cut from each end, so that the most extreme draws can be checked before a run."""
_REMEMBERED = 2000
"""How many rebuilt stocks a process keeps for the next rule. A Tanner crab stock takes about 60 kB."""
RowOrder = Literal["random", "in_order"]


class Distribution(Settings):
    examples = (
        "cv = 0.1",
        "mean = 0.25, sd = 0.02, low = 0.2, high = 0.3",
    )

    distribution: Literal["lognormal", "normal", "beta", "uniform"] = "lognormal"
    mean: float | None = None
    """Before any truncation. The default is the stock's own value."""
    sd: NonNegative | None = None
    cv: Annotated[float, Field(ge=0, le=10)] | None = None
    low: float | None = None
    high: float | None = None
    """The ends of a uniform distribution. The others are truncated there."""

    @check
    def _has_a_spread(self) -> Problems:
        if self.distribution == "uniform":
            if self.low is None or self.high is None or (self.mean, self.sd, self.cv) != (None, None, None):
                example = {"distribution": "uniform", "low": 0.2, "high": 0.3}
                yield KeyProblem((), "a uniform distribution takes low and high, and nothing else.", example=example)
        elif (self.sd is None) == (self.cv is None):
            yield KeyProblem((), "give either sd or cv.")

    @check
    def _ends_in_order(self) -> Problems:
        if self.low is not None and self.high is not None and self.low >= self.high:
            yield KeyProblem("high", f"must be more than low, {self.low:g}.")

    @property
    def is_centred_on_stock(self) -> bool:
        return self.mean is None and self.distribution != "uniform"

    def quantiles(self, shares: Floats, stock_value: float) -> Floats:
        """The values below which these shares of draws fall. A `KeyProblem` blames a setting."""
        shares = np.clip(shares, TAIL, 1 - TAIL)
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        if self.distribution == "uniform":
            return low + (high - low) * shares
        mean = stock_value if self.mean is None else self.mean
        sd = self.sd if self.sd is not None else (self.cv or 0.0) * abs(mean)
        if sd == 0:  # as for a closed season, whose capture rate stays 0
            if not low <= mean <= high:
                raise KeyProblem((), f"its only value, {mean:g}, is not between low and high. Widen them.")
            return np.full(len(shares), mean)
        law = self._law(mean, sd)
        bottom, top = law.cdf(low), law.cdf(high)
        if top - bottom < TAIL:
            raise KeyProblem((), f"has next to no values between low and high: its mean is {mean:g}. Widen them.")
        return np.asarray(np.clip(law.ppf(bottom + (top - bottom) * shares), low, high))

    def _law(self, mean: float, sd: float) -> Any:
        from scipy import stats

        if self.distribution == "normal":
            return stats.norm(mean, sd)
        if self.distribution == "lognormal":
            if mean <= 0:
                raise KeyProblem((), f'a lognormal mean must be above 0, not {mean:g}. Use distribution = "normal".')
            variance = np.log1p((sd / mean) ** 2)
            return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))
        if not 0 < mean < 1:
            raise KeyProblem((), f"a beta mean must be between 0 and 1, not {mean:g}. Use another distribution.")
        concentration = mean * (1 - mean) / sd**2 - 1
        if concentration <= 0:
            limit = np.sqrt(mean * (1 - mean))
            raise KeyProblem((), f"a beta distribution with mean {mean:g} has an SD below {limit:.3g}. Lower it.")
        return stats.beta(mean * concentration, (1 - mean) * concentration)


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
        return _LazyModels(cache(partial(self._recipes, streams)), len(streams.replicates))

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
    def __init__(self, recipes: Callable[[], list[Recipe]], count: int) -> None:
        self._recipes, self._count, self._model = recipes, count, cache(Recipe.model)

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> OperatingModel: ...
    @overload
    def __getitem__(self, index: slice) -> list[OperatingModel]: ...
    def __getitem__(self, index: int | slice) -> OperatingModel | list[OperatingModel]:
        if isinstance(index, slice):
            return [self._model(recipe) for recipe in self._recipes()[index]]
        return self._model(self._recipes()[index])

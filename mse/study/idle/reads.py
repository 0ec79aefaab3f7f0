"""What a rule reads of its `Status` and of its own parameters. Where that is in doubt, it is taken to read it."""

import dis
import inspect
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from types import CodeType
from typing import TYPE_CHECKING, Any

import numpy as np

from hcrs import Status
from hcrs.presets import is_built_in
from hcrs.rule import Rule
from hcrs.status import INDICES, QUANTITIES, SHARES
from mse.estimators.quantities import typical_quantities
from mse.user_code.isolation import isolated
from operating_models.model import OperatingModel

_SIZES = (0.05, 0.35, 0.75, 1.0, 3.0)
"""Multiples of the average stock. A rule may read a quantity in only some states."""


class Reads:
    def __init__(self, rule: Rule, model: OperatingModel) -> None:
        self._rule, self._model = rule, model

    def any_of(self, quantities: Collection[str]) -> bool:
        """Whether the rule's code names one of these, or it reads one when it is tried."""
        return not (self._named.isdisjoint(quantities) and self._tried.isdisjoint(quantities))

    @cached_property
    def _named(self) -> set[str]:
        return {name for code in _code_of(self._rule.function, set()) for name in code.co_names}

    @cached_property
    def _tried(self) -> set[str]:
        model, read = self._model, set[str]()

        class Watched(Status):
            if not TYPE_CHECKING:

                def __getattribute__(self, name: str) -> Any:
                    read.update(QUANTITIES if name == "__dict__" else [name])
                    return super().__getattribute__(name)

        typical = typical_quantities(model, np.tile(_SIZES, (len(model.stock.sexes), 1)))

        def names_read() -> str:
            for position, size in enumerate(_SIZES):
                values = dict.fromkeys(INDICES, size) | dict.fromkeys(SHARES, min(size, 1.0)) | {"index_average": 1.0}
                values |= {name: float(each[position]) for name, each in typical.items()}
                status = object.__new__(Watched)
                object.__getattribute__(status, "__dict__").update(values, year=model.first_year, years_in_force=0)
                with np.errstate(all="ignore"):
                    self._rule(status)
            return " ".join(read)

        try:
            return set(isolated(names_read, trusted=is_built_in(self._rule)).split())
        except (Exception, SystemExit):  # the run reports any fault that it meets, with the replicate and year
            return set(QUANTITIES)


def unused_parameters(rule: Rule) -> list[str]:
    """Those that were given a value, and that the function's body never mentions."""
    if not inspect.isfunction(rule.function) or not rule.parameters:
        return []
    code = rule.function.__code__
    if {"locals", "vars", "eval"} & set(code.co_names):
        return []
    mentioned = set(code.co_cellvars)
    for step in dis.get_instructions(code):
        if "LOAD_FAST" in step.opname:
            mentioned.update(step.argval if isinstance(step.argval, tuple) else [step.argval])
    parameters = inspect.signature(rule.function, follow_wrapped=False).parameters
    rest = next((p.name for p in parameters.values() if p.kind is p.VAR_KEYWORD), None)
    return [name for name in rule.parameters if (name if name in parameters else rest or name) not in mentioned]


def _code_of(function: Callable[..., Any], seen: set[int]) -> Iterator[CodeType]:
    """The function's code, and that of the functions which it names in its own file."""
    function = inspect.unwrap(function)
    if not inspect.isfunction(function) or id(function) in seen:
        return
    seen.add(id(function))
    waiting = [function.__code__]
    for code in waiting:
        yield code
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        for helper in map(function.__globals__.get, code.co_names):
            if inspect.isfunction(helper) and helper.__globals__ is function.__globals__:
                yield from _code_of(helper, seen)

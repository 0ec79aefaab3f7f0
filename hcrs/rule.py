"""A rule: a pure function of a `Status`, with values for its parameters and its modifiers."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from hcrs.advice import CONTROLS, Advice, Control, are_amounts
from hcrs.declarations import ParameterError, Promises
from hcrs.modifiers import MODIFIERS, OF_THE_STATUS, Modifiers
from hcrs.status import Status

RuleFunction = Callable[..., float | Advice]


@dataclass(frozen=True)
class Rule:
    function: RuleFunction = field(hash=False)
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    description: str = ""
    modifiers: Modifiers = field(default_factory=Modifiers, hash=False)

    def __post_init__(self) -> None:
        if self.control != "tac" and (keys := [key for key in self.modifiers.settings if key not in OF_THE_STATUS]):
            message = f"acts on a TAC, and this rule advises {CONTROLS[self.control].noun}. Remove it."
            raise ParameterError(keys[0], message)

    @property
    def control(self) -> Control:
        return getattr(self.function, "control", "tac")

    @property
    def is_elementwise(self) -> bool:
        return bool(getattr(self.function, "elementwise", False))

    @property
    def promises(self) -> Promises:
        return getattr(self.function, "promises", None) or Promises()

    @cached_property
    def is_modified(self) -> bool:
        """Whether any modifier acts on the TAC."""
        return bool(self.modifiers.settings.keys() - {*OF_THE_STATUS, "safeguards"})

    @property
    def arguments(self) -> dict[str, Any]:
        """Every parameter of the function that has a value, defaults included."""
        after_status = list(inspect.signature(self.function).parameters.values())[1:]
        return {p.name: p.default for p in after_status if p.default is not p.empty} | dict(self.parameters)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments, and the modifiers in use."""
        return self.modifiers.settings | self.arguments

    @cached_property
    def modifier_keys(self) -> tuple[str, ...]:
        """The keys that set modifiers. A parameter of the function takes the place of one with its name."""
        own = inspect.signature(self.function).parameters
        return tuple(key for key in MODIFIERS if key not in own)

    @cached_property
    def promised_elm_cap(self) -> float | None:
        return self.promises.limit("elm_cap", self.arguments)

    def changed(self, changes: Mapping[str, Any]) -> "Rule":
        """This rule with other values for some parameters or modifiers."""
        modifiers = {key: changes[key] for key in self.modifier_keys if key in changes}
        parameters = {**self.parameters, **{key: value for key, value in changes.items() if key not in modifiers}}
        return Rule(self.function, parameters, modifiers=replace(self.modifiers, **modifiers))

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached properties, so that a rule pickles the same before and after its first call."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __call__(self, status: Status) -> Advice:
        answer = self.function(status, **self.parameters)
        advice = answer if isinstance(answer, Advice) else Advice(answer)
        advice.control = self.control
        # A modifier must not turn a faulty answer into a plausible one.
        return self.modified(advice, status) if self.is_modified and are_amounts(advice.amount) else advice

    def modified(self, advice: Advice, status: Status) -> Advice:
        """The function's advice, after the modifiers."""
        caps = [limit for _, limit in advice.caps]
        if self.promised_elm_cap is not None and self.modifiers.can_raise_the_tac:
            caps.append(self.promised_elm_cap * status.elm)
        return self.modifiers.apply(advice, status, reduce(np.minimum, caps) if caps else np.inf)

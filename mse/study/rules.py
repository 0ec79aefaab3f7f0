"""From an entry in a scenario's `[rules]` to a rule whose parameters have been checked."""

import contextlib
import inspect
import math
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from hcrs import Status
from hcrs.modifiers import Modifiers
from hcrs.parameters import ParameterError, annotations_of, holds_tonnes, may_hold_tonnes
from hcrs.presets import PRESETS
from hcrs.rule import Rule
from hcrs.status import QUANTITIES
from mse.study.files import StudyFiles
from mse.study.user_code import load_user_code, names_user_code
from operating_models.inputs.errors import KeyProblem, nearest, raise_all, suggest
from operating_models.inputs.validation import explain, problems_in
from operating_models.inputs.weights import is_weight, to_tonnes

if TYPE_CHECKING:
    from operating_models.model import OperatingModel

_MODIFIER_EXAMPLES = {
    **{"average_years": [1982, 2016], "index": "mfb", "median_years": 3, "tac_interval": 2, "safeguards": True},
    **{
        "max_increase": 0.2,
        "max_decrease": 0.2,
        "max_tac": "20 million lb",
        "min_tac": 500,
        "first_tacs": [1000, 1200],
    },
}


def resolve_rule(name: str, entry: Mapping[str, Any], files: StudyFiles) -> Rule:
    """The rule that `name = entry` describes. A `KeyProblem` blames a key inside the entry.

    `use` is a preset's name, `file.py:name`, or from Python a function or a `Rule`.
    """
    changes = dict(entry)
    use = changes.pop("use", name)
    try:
        base = _find(use, files)
    except ValueError as error:
        raise KeyProblem("use" if "use" in entry else (), str(error)) from None
    modifiers = base.modifiers.settings | {key: changes.pop(key) for key in base.modifier_keys if key in changes}
    annotations = annotations_of(Modifiers)
    problems: list[KeyProblem] = []
    modifiers = _each_checked(modifiers, annotations, _MODIFIER_EXAMPLES, problems)
    try:
        parameters = check_parameters(base.function, {**base.parameters, **changes}, other_keys=base.modifier_keys)
    except KeyProblem as problem:
        problems += problems_in(problem)
    raise_all(problems)
    with _blaming_parameters():
        rule = Rule(base.function, parameters, modifiers=Modifiers(**modifiers))
        if any(rule.function is preset.function for preset in PRESETS.values()):
            # A family checks its parameters against each other when it is called.
            rule(Status(**dict.fromkeys(QUANTITIES, 1.0)))
    return base if repr(rule.settings) == repr(base.settings) else rule


def check_average_years(rule: Rule, model: "OperatingModel") -> None:
    """Raise a `KeyProblem` if the stock has no average for the rule's own years."""
    years, (first, last) = rule.modifiers.average_years, model.stock.history
    if years is None:
        return
    if not first <= years[0] <= last:
        raise KeyProblem("average_years", f"must start within the stock's history, {first}-{last}, not in {years[0]}.")
    if not model.history.mating_biomass[model.stock.rows((years[0], min(years[1], last)))].any(axis=0).all():
        raise KeyProblem("average_years", "these years have no mature crab. Choose others.")


def check_parameters(
    function: Callable[..., Any], given: Mapping[str, Any], *, other_keys: Collection[str] = ()
) -> dict[str, Any]:
    """Values for the parameters after the first, checked against the function's signature and annotations.

    `other_keys` may stand in the same table, and are suggested for a misspelt one.
    """
    _, *parameters = inspect.signature(function).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    defaults = {key: p.default for key, p in named.items() if isinstance(p.default, int | float | str)}
    examples, problems = {key: _MODIFIER_EXAMPLES.get(key) for key in other_keys} | defaults, []
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in [key for key in given if key not in named]:
            meant, message = nearest(key, [*named, *other_keys]) or key, suggest(key, [*named, *other_keys])
            problems.append(KeyProblem(key, f"unknown parameter. {message}", (meant,), examples.get(meant)))
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in given and all(p.meant != (key,) for p in problems):
            problems.append(KeyProblem(key, "missing, and it has no default. Add this key."))
    checked = _each_checked(given, annotations_of(function), defaults, problems)
    raise_all(problems)
    return checked


def _each_checked(
    given: Mapping[str, Any], annotations: Mapping[str, Any], examples: Mapping[str, Any], problems: list[KeyProblem]
) -> dict[str, Any]:
    """The valid values. The others are added to `problems`."""
    checked = {}
    for key, value in given.items():
        try:
            checked[key] = _checked(key, value, annotations.get(key, Any))
        except KeyProblem as problem:
            problems.append(KeyProblem(problem.key, str(problem), (key,), examples.get(key)))
    return checked


def _find(use: object, files: StudyFiles) -> Rule:
    if isinstance(use, str):
        if use in PRESETS:
            return PRESETS[use]
        if not names_user_code(use):
            raise ValueError(f"'{use}' is not a built-in rule. {suggest(use, PRESETS)}")
    found = load_user_code(use, files) if isinstance(use, str) else use
    if isinstance(found, Rule):
        return found
    if not callable(found):
        raise ValueError(f'must be text, such as "HCR4_1" or "my_rules.py:stepped", not {use!r}.')
    if not inspect.signature(found).parameters:
        raise ValueError(f"{getattr(use, '__name__', use)} takes no arguments. Give it a first one, for the Status.")
    return Rule(found)


@contextlib.contextmanager
def _blaming_parameters() -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise KeyProblem(error.parameter, str(error)) from None


def _checked(key: str, value: Any, annotation: Any) -> Any:
    if may_hold_tonnes(annotation):
        try:
            value = _in_tonnes(value, must=holds_tonnes(annotation))
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
    if any(isinstance(item, float) and math.isnan(item) for item in (value if isinstance(value, list) else [value])):
        raise KeyProblem(key, "must be a number, not nan.")
    if isinstance(value, list) and typing.get_origin(annotation) is tuple:
        value = tuple(value)
    try:
        return TypeAdapter(annotation, config={"arbitrary_types_allowed": True}).validate_python(value, strict=True)
    except ValidationError as error:
        inner, message = explain(error)
        if error.errors()[0]["type"] in ("is_instance_of", "sequence_str") and typing.get_args(annotation):
            message = f"must be a list in square brackets, not {value!r:.60}."
        raise KeyProblem((key, *(part for part in inner if isinstance(part, int))), message) from None


def _in_tonnes(value: Any, must: bool) -> Any:
    """The value with each typed weight in it as tonnes. With `must`, any other text is an error."""
    if type(value) in (list, tuple):
        return type(value)(_in_tonnes(item, must) for item in value)
    if type(value) is dict:
        return {key: _in_tonnes(item, must) for key, item in value.items()}
    return to_tonnes(value) if isinstance(value, str) and (must or is_weight(value)) else value

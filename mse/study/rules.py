"""From an entry in a scenario's `[rules]` to a rule whose parameters have been checked."""

import contextlib
import inspect
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hcrs import Status
from hcrs.declarations import ParameterError, annotations_of
from hcrs.modifiers import Modifiers
from hcrs.presets import PRESETS, is_built_in
from hcrs.rule import Rule
from hcrs.status import QUANTITIES
from mse.io.study_files import StudyFiles
from mse.user_code.loader import load_user_code, names_user_code
from mse.user_code.parameters import MODIFIER_EXAMPLES, check_parameters, checked_values
from operating_models.inputs.errors import KeyProblem, raise_all, suggest
from operating_models.inputs.validation import problems_in

if TYPE_CHECKING:
    from operating_models.model import OperatingModel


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
    modifiers = checked_values(modifiers, annotations, MODIFIER_EXAMPLES, problems)
    try:
        parameters = check_parameters(base.function, {**base.parameters, **changes}, other_keys=base.modifier_keys)
    except KeyProblem as problem:
        problems += problems_in(problem)
    raise_all(problems)
    with _blaming_parameters():
        rule = Rule(base.function, parameters, modifiers=Modifiers(**modifiers))
        if is_built_in(rule):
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

"""Validating a document against a pydantic model, with one short message when it is wrong."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, Key, KeyProblem, suggest


class Settings(BaseModel):
    """A table in a user's file. It refuses unknown keys, and never turns text into a number."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config.get("extra") != "allow":
            for key in table:
                if key not in cls.model_fields:
                    raise KeyProblem(str(key), f"unknown key. {suggest(key, cls.model_fields)}")
        return table


S = TypeVar("S", bound=Settings)


def validate(model: type[S], document: Document) -> S:
    """The document as `model`, or an `InputError` for its first problem."""
    try:
        return model.model_validate(document.table)
    except ValidationError as error:
        raise blame(document, (), error) from None


def blame(document: Document, table: Key, error: ValidationError | KeyProblem) -> InputError:
    """The `InputError` for a problem found in the document's `table`."""
    key, message = (error.key, str(error)) if isinstance(error, KeyProblem) else explain(error)
    return document.error(table + key, message)


def one_of(choices: Mapping[str, type[S]], key: str, default: str) -> Callable[[Any], S]:
    """A validator for a table whose `key` says which of `choices` it is."""

    def choose(table: Any) -> S:
        if isinstance(table, Settings):
            table = table.model_dump(exclude_none=True)
        if not isinstance(table, dict):
            raise ValueError(f'must be a table, such as {{ {key} = "{default}" }}.')
        name = table.get(key, default)
        if not isinstance(name, str) or name not in choices:
            raise KeyProblem(key, f"'{name}' is unknown. {suggest(name, choices)}")
        return choices[name].model_validate(table)

    return choose


def readable_version(newest: int) -> AfterValidator:
    """A validator for `format_version`."""

    def check(version: int) -> int:
        if not 1 <= version <= newest:
            raise ValueError(f"this crab-mse reads formats up to {newest}, not {version}. Upgrade crab-mse.")
        return version

    return AfterValidator(check)


def _first_and_last(years: Any) -> tuple[int, int]:
    if not (isinstance(years, list | tuple) and len(years) == 2 and all(type(y) is int for y in years)):
        raise ValueError(f"must be a first and a last year, such as [1982, 2017], not {years!r}.")
    if years[0] > years[1]:
        raise ValueError(f"the first year comes after the last. Did you mean [{years[1]}, {years[0]}]?")
    return years[0], years[1]


YearSpan = Annotated[tuple[int, int], BeforeValidator(_first_and_last)]
"""Model years, both ends included."""
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Correlation = Annotated[float, Field(ge=-1, le=1)]

_MUST_BE = {
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "{ge:,.10g} or more",
    "less_than": "less than {lt:g}",
    "less_than_equal": "{le:,.10g} or less",
    "finite_number": "a finite number",
    "float_type": "a number without quotes",
    "int_type": "a whole number without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "too_short": "a list of at least {min_length}",
    "dict_type": "a table",
    "model_type": "a table",
}


def explain(error: ValidationError) -> tuple[Key, str]:
    """The key and a plain message for the first problem that pydantic found."""
    problem = error.errors()[0]
    key = tuple(part for part in problem["loc"] if part != "[key]")
    context, given = problem.get("ctx", {}), problem["input"]
    cause = context.get("error")
    if cause is not None:
        return key + (cause.key if isinstance(cause, KeyProblem) else ()), str(cause)
    if problem["type"] == "missing":
        return key, "missing. Add this key."
    if problem["type"] == "literal_error":
        return key, f"'{given}' is unknown. {suggest(given, context['expected'].split(chr(39))[1::2])}"
    if problem["type"] in _MUST_BE:
        return key, f"must be {_MUST_BE[problem['type']].format(**context)}, not {given!r:.60}."
    return key, f"{problem['msg']}, not {given!r:.60}."

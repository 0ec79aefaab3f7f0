"""Validating a document against a pydantic model, and reporting all its mistakes at once."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from operating_models.inputs.documents import Document, flatten
from operating_models.inputs.errors import InputError, Key, KeyProblem, KeyProblems, nearest, suggest, together
from operating_models.inputs.examples import example_of

Problems = Iterator[KeyProblem]
_Check = TypeVar("_Check", bound=Callable[[Any], Problems | None])
_FOLLOW_ON = (AttributeError, LookupError)
"""What a check raises when it reads a key that was left out for being faulty."""


def check(method: _Check) -> _Check:
    """Mark a method of `Settings` that compares its keys. It yields each `KeyProblem`, or raises a `ValueError`.

    Unlike pydantic's own validators, it runs even if other keys of the table are faulty.
    """
    method.__dict__["is_check"] = True
    return method


class Settings(BaseModel):
    """A table in a user's file. It refuses unknown keys, and never turns text into a number."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)
    examples: ClassVar[tuple[str, ...]] = ()
    """Keys and values in TOML, for messages. The first is a whole table, and the rest show its other keys."""

    @model_validator(mode="wrap")
    @classmethod
    def _find_every_problem(cls, table: Any, handler: ValidatorFunctionWrapHandler) -> Self:
        if not isinstance(table, dict):
            return handler(table)  # type: ignore[no-any-return]
        takes_any = cls.model_config.get("extra") == "allow"
        unknown = [] if takes_any else [key for key in table if key not in cls.model_fields]
        problems = [_unknown(key, cls) for key in unknown]
        misspelt = {problem.meant for problem in problems if problem.meant and problem.meant[0] not in table}
        try:
            settings: Self = handler({key: value for key, value in table.items() if key not in unknown})
        except ValidationError as error:
            problems += [problem for problem in problems_in(error) if problem.key not in misspelt]
            settings = cls._partial(table)
        for (name,) in misspelt:
            settings.__dict__.pop(str(name), None)
        if problems := [*problems, *settings._checked(problems)]:
            raise KeyProblems(problems, settings)
        return settings

    @classmethod
    def _partial(cls, table: dict[str, Any]) -> Self:
        """What is valid of the table. Reading any other key raises an `AttributeError`."""
        given = [name for name in table if name in cls.model_fields]
        settings = cls.model_construct(set(given))
        if settings.model_extra is not None:
            settings.model_extra.update({key: value for key, value in table.items() if key not in given})
        for name in given:
            settings.__dict__.pop(name, None)
            with suppress(ValidationError):
                settings.__dict__[name] = _salvaged(_adapter(cls, name), table[name])
        return settings

    def _checked(self, earlier: list[KeyProblem]) -> list[KeyProblem]:
        """What the table's checks find, apart from what may only follow from the `earlier` problems."""
        found: list[KeyProblem] = []
        for method in _checks(type(self)):
            try:
                found.extend(method(self) or ())
            except ValueError as error:
                if not any(str(error) == str(problem) for problem in (*earlier, *found)):
                    found += problems_in(error)
            except _FOLLOW_ON:
                if not (earlier or found):
                    raise
        return [problem for problem in found if not any(_overlap(problem.key, each.meant) for each in earlier)]


S = TypeVar("S", bound=Settings)


def _unknown(key: object, model: type[Settings]) -> KeyProblem:
    meant = nearest(key, model.model_fields)
    return KeyProblem(str(key), f"unknown key. {suggest(key, model.model_fields)}", (meant,) if meant else ())


def _overlap(key: Key, faulty: Key) -> bool:
    return key[: len(faulty)] == faulty[: len(key)] if faulty else not key


@cache
def _checks(model: type[Settings]) -> list[Callable[[Any], Problems | None]]:
    members = {name: member for base in reversed(model.__mro__) for name, member in vars(base).items()}
    return [member for member in members.values() if inspect.isfunction(member) and "is_check" in member.__dict__]


@cache
def _adapter(model: type[Settings], name: str) -> TypeAdapter[Any]:
    field: Any = model.model_fields[name]
    return TypeAdapter(Annotated[field.annotation, *field.metadata, None])


def _salvaged(adapter: TypeAdapter[Any], value: Any) -> Any:
    """The value, with each faulty table in it replaced by its valid part."""
    try:
        return adapter.validate_python(value, strict=True)
    except ValidationError as error:
        partials = {each["loc"]: getattr(each.get("ctx", {}).get("error"), "partial", None) for each in error.errors()}
        if any(partial is None or len(place) > 1 for place, partial in partials.items()):
            raise
        if () in partials:
            return partials[()]
        valid = adapter.validate_python({key: each for key, each in value.items() if (key,) not in partials})
        return valid | {place[0]: partial for place, partial in partials.items()}


def validate(model: type[S], document: Document) -> S:
    """The document as `model`, or an `InputError` with all its problems."""
    try:
        return model.model_validate(document.table)
    except ValidationError as error:
        raise blame(document, (), error, model) from None


def blame(document: Document, table: Key, error: ValueError, model: type[Settings] | None = None) -> InputError:
    """The `InputError` for the problems found in the document's `table`, with examples from its `model`."""
    errors = []
    for problem in (each.within(*table) for each in problems_in(error)):
        example = None if document.place(problem.key) else example_of(model, problem.meant, problem.example)
        errors.append(
            document.error(problem.key, f"{problem}\n    For example: {example}" if example else str(problem))
        )
    return together(errors)


class Mistakes:
    """Gathers the mistakes that separate steps find in a document, to report them all at once."""

    def __init__(self) -> None:
        self._errors: list[InputError] = []

    def __bool__(self) -> bool:
        return bool(self._errors)

    def validate(self, model: type[S], document: Document) -> S:
        """The document as `model`. If it has mistakes, they are noted and its valid part is returned."""
        try:
            return model.model_validate(document.table)
        except ValidationError as error:
            self._errors.append(blame(document, (), error, model))
            partial: S = error.errors()[0]["ctx"]["error"].partial
            return partial

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note a step's `InputError`. A step that fails on what an earlier mistake left behind is passed over."""
        try:
            yield
        except InputError as error:
            self._errors.append(error)
        except Exception:
            if not self._errors:
                raise

    @contextmanager
    def blaming(self, model: type[Settings], document: Document, *table: str) -> Iterator[None]:
        """Likewise, for a step that may also raise a `KeyProblem` about a key in this table."""
        with self.noting():
            try:
                yield
            except (KeyProblem, ValidationError) as problem:
                raise blame(document, table, problem, model) from None

    def report(self) -> None:
        """Raise one `InputError` with all that has been noted, if anything has."""
        if self._errors:
            raise together(self._errors) from None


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

    def readable(version: int) -> int:
        if not 1 <= version <= newest:
            raise ValueError(f"this crab-mse reads formats up to {newest}, not {version}. Upgrade crab-mse.")
        return version

    return AfterValidator(readable)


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


def problems_in(error: ValueError) -> list[KeyProblem]:
    """Each problem that an error reports, in plain words."""
    if isinstance(error, KeyProblems):
        return list(error.problems)
    if not isinstance(error, ValidationError):
        return [error if isinstance(error, KeyProblem) else KeyProblem((), str(error))]
    found = []
    for detail in error.errors():
        key, cause = tuple(part for part in detail["loc"] if part != "[key]"), detail.get("ctx", {}).get("error")
        found += [each.within(*key) for each in problems_in(cause)] if cause else [KeyProblem(key, _in_words(detail))]
    return found


def explain(error: ValidationError) -> tuple[Key, str]:
    """The key and the message of the first problem."""
    problem = problems_in(error)[0]
    return problem.key, str(problem)


def _in_words(detail: Mapping[str, Any]) -> str:
    context, given = detail.get("ctx", {}), detail["input"]
    if detail["type"] == "missing":
        return "missing. Add this key."
    if detail["type"] == "literal_error":
        return f"'{given}' is unknown. {suggest(given, context['expected'].split(chr(39))[1::2])}"
    if detail["type"] in _MUST_BE:
        return f"must be {_MUST_BE[detail['type']].format(**context)}, not {given!r:.60}."
    return f"{detail['msg']}, not {given!r:.60}."


DottedKeys = BeforeValidator(lambda table: flatten(table) if isinstance(table, dict) else table)

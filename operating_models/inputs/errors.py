"""The errors that bad input raises, and the hints that go in them."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

Key = tuple[str | int, ...]
_MOST_SHOWN = 40


class InputError(Exception):
    """Something that the user gave is wrong. The message names the file, the place and the remedy."""


class InputErrors(InputError):
    """Several mistakes, a line for each."""

    def __init__(self, messages: Sequence[str]) -> None:
        super().__init__(messages)
        self.messages = messages

    def __str__(self) -> str:
        count, shown = len(self.messages), self.messages[:_MOST_SHOWN]
        rest = f" The first {len(shown)} are shown." if len(shown) < count else ""
        return "\n".join((*shown, f"There are {count} mistakes to correct.{rest}"))


class KeyProblem(ValueError):
    """Blames `key`, counted from the table that is being validated."""

    def __init__(self, key: Key | str, message: str, meant: Key | None = None, example: object = None) -> None:
        super().__init__(message)
        self.key: Key = (key,) if isinstance(key, str) else key
        self.meant = self.key if meant is None else meant
        """The key to show an example of, which differs if `key` is misspelt."""
        self.example = example
        """A valid value of that key, where the file's schema cannot give one."""

    def within(self, *table: str | int) -> "KeyProblem":
        """The same problem, as seen from a table further out."""
        return KeyProblem((*table, *self.key), str(self), (*table, *self.meant), self.example)


class KeyProblems(KeyProblem):
    """Several problems in one table. It stands for the first where only one is wanted."""

    def __init__(self, problems: Sequence[KeyProblem], partial: object = None) -> None:
        super().__init__(problems[0].key, str(problems[0]))
        self.problems = problems
        self.partial = partial
        """The table without its faulty keys, so that checking can go on."""

    def within(self, *table: str | int) -> "KeyProblems":
        return KeyProblems([problem.within(*table) for problem in self.problems])


def raise_all(problems: Iterable[KeyProblem]) -> None:
    """Raise these problems as one, if there are any."""
    if found := list(problems):
        raise KeyProblems(found)


def together(errors: Sequence[InputError]) -> InputError:
    """One error that reports all of these."""
    messages = list(dict.fromkeys(message for error in errors for message in getattr(error, "messages", [str(error)])))
    return InputErrors(messages) if len(messages) > 1 else errors[0]


def warn(message: str) -> None:
    """Say how a file was read, where it could have been meant another way."""
    warnings.warn(message, stacklevel=1)


def nearest(typed: object, choices: Iterable[str]) -> str | None:
    """The choice that `typed` is probably a misspelling of."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(typed).lower(), by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[near[0]] if near else None


def suggest(typed: object, choices: Iterable[str]) -> str:
    """A sentence with the nearest valid choice, or with all of them when none is near."""
    choices = list(dict.fromkeys(choices))
    if not choices:
        return "There is nothing to set here: remove it."
    near = nearest(typed, choices)
    return f"Did you mean '{near}'?" if near else f"Choose from: {', '.join(choices)}."

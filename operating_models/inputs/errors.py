"""The errors that bad input raises, and the hints that go in them."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches

Key = tuple[str | int, ...]


class InputError(Exception):
    """Something that the user gave is wrong. The message names the file, the place and the remedy."""


class KeyProblem(ValueError):
    """Raised by a validator to blame `key`, counted from the table that is being validated."""

    def __init__(self, key: Key | str, message: str) -> None:
        super().__init__(message)
        self.key: Key = (key,) if isinstance(key, str) else key


def warn(message: str) -> None:
    """Say how a file was read, where it could have been meant another way."""
    warnings.warn(message, stacklevel=1)


def suggest(typed: object, choices: Iterable[str]) -> str:
    """A sentence with the nearest valid choice, or with all of them when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if not by_lower_case:
        return "There is nothing to set here: remove it."
    near = get_close_matches(str(typed).lower(), by_lower_case, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."

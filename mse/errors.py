"""The errors for work that started and could not finish. Bad input raises `InputError` instead."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.results import Results


class RunError(Exception):
    """A run failed. The message says where, and what to do."""


class RulesFailed(RunError):
    """Some rules failed. The others finished, and are in `results`."""

    def __init__(self, message: str, results: "Results") -> None:
        super().__init__(message)
        self.results = results

    def __reduce__(self) -> tuple[Any, ...]:
        return RulesFailed, (str(self), self.results)

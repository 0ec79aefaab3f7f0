"""The two errors that users catch: `InputError` for bad input, and `RunError` for work that could not finish."""

from operating_models.inputs.errors import InputError

__all__ = ["InputError", "RunError"]


class RunError(Exception):
    """A run failed. The message says where, and what to do."""

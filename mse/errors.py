"""The errors for work that started and could not finish. Bad input raises `InputError` instead."""


class RunError(Exception):
    """A run failed. The message says where, and what to do."""

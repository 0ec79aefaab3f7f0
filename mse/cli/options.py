"""Options that several commands share."""

import warnings
from typing import Annotated, Any

import typer

from operating_models.inputs.documents import parse_value
from operating_models.inputs.errors import InputError

Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: one for each granted core.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any key of the file. May be repeated."),
]
StockName = Annotated[str, typer.Argument(metavar="STOCK", help="A built-in stock, or a stock file.")]


def parse_changes(assignments: list[str] | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set: '{assignment}' has no value. Write KEY=VALUE, such as burn_in=5.")
        key, parsed = key.strip(), parse_value(value.strip())
        if changes.get(key, parsed) != parsed:
            warnings.warn(f"--set {key} is given twice, and its first value has no effect.", stacklevel=2)
        changes[key] = parsed
    return changes

"""How large a table may be. docs/files.md states these."""

from operating_models.inputs.errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
"""A workbook is a zip file."""


def check_size(name: str, rows: int, columns: int) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells"))
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(
                f"{name}: spans {size:,} {what}; the limit is {limit:,}. "
                "Keep only the rows and columns that are needed, and delete any stray cells beyond them."
            )

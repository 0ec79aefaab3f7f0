"""`Gmacsall.out`: its opening lines and its named blocks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

OLDEST_VERSION = (2, 20, 14)
RUN_AGAIN = "Copy the whole file again, or run GMACS again to its end."
_BLOCK = re.compile(r"(?:--)?([^:#]+?) *: *(?:dataframe|matrix|vector)")
_MAX_BYTES = 200_000_000


def lines_of(path: Path) -> list[str]:
    """Comments may be in any encoding, and only ASCII is used, so Latin-1 reads every file."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: is too large to be a file of GMACS. Check that it is the right one.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the file and its permissions.") from None
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        content = content.decode("utf-16", "replace").encode()
    return [line.decode("latin-1") for line in content.removeprefix(b"\xef\xbb\xbf").splitlines()]


class Row(NamedTuple):
    line: int
    words: list[str]


class Printout:
    def __init__(self, path: Path) -> None:
        self.path, self._blocks, self._opening = path, dict[str, list[Row]](), dict[str, list[str]]()
        lines = [line.strip() for line in lines_of(path)]
        rows: list[Row] | None = None
        for number, line in enumerate(lines, start=1):
            if ":" in line and (start := _BLOCK.fullmatch(line)):
                rows = []
                self._blocks.setdefault(start[1], rows)
            elif line.startswith(">EO"):
                rows = None
            elif line and not line.startswith("#"):
                if rows is not None:
                    rows.append(Row(number, line.split()))
                elif not self._blocks:
                    name, _, value = line.partition(":")
                    self._opening.setdefault(name.strip(), value.partition("#")[0].split())
        self._unfinished = rows
        found = re.search(r"version:? *(\d+(?:\.\d+)+)", " ".join(lines[:5]), re.IGNORECASE)
        if found is None:
            raise self.error(f"does not start with a version of GMACS, so it is empty or another file. {RUN_AGAIN}")
        self.version: str = found[1]
        if "Summary" not in self._blocks and tuple(map(int, self.version.split("."))) < OLDEST_VERSION:
            oldest = ".".join(map(str, OLDEST_VERSION))
            raise self.error(
                f"comes from GMACS {self.version}, which does not print the tables that are needed. "
                f"Run the model with version {oldest} or later."
            )

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def __contains__(self, block: str) -> bool:
        return block in self._blocks

    def opening(self, name: str) -> list[str]:
        if name not in self._opening:
            raise self.error(f"has no line '{name}:' near its start. {RUN_AGAIN}")
        return self._opening[name]

    def label(self, name: str) -> str:
        """An opening line of free text, which may be missing."""
        return " ".join(self._opening.get(name, ()))

    def rows(self, block: str) -> list[Row]:
        if block not in self._blocks or self._blocks[block] is self._unfinished:
            raise self.error(
                f"the block '{block}' is missing or unfinished, so the file seems to be truncated. {RUN_AGAIN}"
            )
        return self._blocks[block]

    def numbers(self, row: Row, words: Sequence[str | float], count: int | None = None) -> Floats:
        try:
            values = np.array(words, dtype=float)
        except ValueError:
            raise self.error(f"line {row.line} has text where a number should be. {RUN_AGAIN}") from None
        if count is not None and len(values) != count:
            raise self.error(f"line {row.line} has {len(values)} values, and should have {count}. {RUN_AGAIN}")
        if not np.isfinite(values).all():
            raise self.error(f"line {row.line} has a value that is NaN or infinite. Import a run that converged.")
        return values

    def matrix(self, block: str, rows: int, columns: int) -> Floats:
        if len(found := self.rows(block)) < rows:
            raise self.error(f"the block '{block}' has {len(found)} rows, and should have {rows}. {RUN_AGAIN}")
        return np.array([self.numbers(row, row.words, columns) for row in found[:rows]])

    def array(self, block: str, axes: Sequence[Sequence[object]], width: int) -> Floats:
        """A block whose rows start with a label from each axis: [*axes, width]."""
        by_label = {tuple(row.words[: len(axes)]): row for row in self.rows(block)}
        values = []
        for labels in product(*([str(label) for label in axis] for axis in axes)):
            if (row := by_label.get(labels)) is None:
                raise self.error(f"the block '{block}' has no row for {' '.join(labels)}. {RUN_AGAIN}")
            values.append(self.numbers(row, row.words[len(axes) :], width))
        return np.reshape(values, (*map(len, axes), width))

    def records(self, block: str, columns: Mapping[str, Any]) -> Iterator[list[Any]]:
        """These columns of each row, each through its converter. "Series|index" gives two spellings of a name."""
        header, *rows = self.rows(block) or [Row(0, [])]
        positions = []
        for names in columns:
            if not (found := [header.words.index(name) for name in names.split("|") if name in header.words]):
                raise self.error(f"the block '{block}' has no column '{names}'. This layout cannot be imported.")
            positions.append(found[0])
        for row in rows:
            try:
                values = [kind(row.words[at]) for at, kind in zip(positions, columns.values(), strict=True)]
            except (IndexError, ValueError):
                raise self.error(f"line {row.line} does not fit the header of '{block}'. {RUN_AGAIN}") from None
            self.numbers(row, [value for value in values if isinstance(value, float)])
            yield values

    def named_values(self, block: str) -> list[tuple[str, list[str], Row]]:
        """Rows of the form `NAME: VALUE ...`, each with the last word of its name."""
        parts = ((*" ".join(row.words).rpartition(":")[::2], row) for row in self.rows(block))
        return [(name.split()[-1], values.split(), row) for name, values, row in parts if name.strip() and values]

    def parameter(self, name: str) -> float:
        for found, values, row in self.named_values("Estimated parameters"):
            if found == name:
                return float(self.numbers(row, values[:1])[0])
        raise self.error(f"the block 'Estimated parameters' has no {name}. This layout cannot be imported.")

    def first_number(self, block: str) -> float:
        """Of a vector. It is 0 if GMACS did not work it out."""
        return next((float(self.numbers(row, row.words[:1])[0]) for row in self.rows(block)), 0.0)

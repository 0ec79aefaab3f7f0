"""The user's files that a scenario names: where they are, what they hold, and a run's own copies of them."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.tables.stock_files import TableFiles, with_changes
from operating_models.inputs.documents import Document
from operating_models.inputs.text import read_bytes
from operating_models.stocks.loader import find_stock, stock_names

BUILT_IN_SCENARIOS = Path(__file__).parents[2] / "scenarios"
"""Found by its place and never imported, because many users have a `scenarios` of their own."""


@dataclass
class StudyFiles:
    """Every path in a scenario goes through `locate`, and everything read there through `keep`."""

    folder: Path
    """Where the scenario's paths start from."""
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    contents: dict[str, dict[Path, bytes]] = field(default_factory=dict)
    """For each path as typed, the files that were read, named from that path's parent."""
    modules: dict[str, ModuleType] = field(default_factory=dict)
    """The Python files that have been run. Each is run once, so that all cases get the same code."""
    stock_tables: TableFiles = field(default_factory=TableFiles)

    def locate(self, typed: str) -> Path:
        return self.start(typed) / Path(self.stand_ins.get(typed, typed)).expanduser()

    def start(self, typed: str) -> Path:
        """Where a path starts from. For a built-in scenario, a user's own files are in the working folder."""
        return Path() if self.folder == BUILT_IN_SCENARIOS and not (self.folder / typed).exists() else self.folder

    def keep(self, typed: str, paths: Iterable[Path] = ()) -> None:
        """Remember the file at `typed`, or else `paths`: the files in it or beside it that were read."""
        located = self.locate(typed).absolute()
        kept = self.contents.setdefault(typed, {})
        for path in list(paths) or [located]:
            kept[path.absolute().relative_to(located.parent)] = read_bytes(path)

    def stock(self, typed: str) -> Document:
        """The stock file that a scenario names, as it is written."""
        stock = find_stock(self.stand_ins.get(typed, typed), self.start(typed))
        if typed not in stock_names():
            self.keep(typed)
        return stock

    def changed_stock(self, typed: str, stock: Document, changes: Mapping[str, Any], origin: str) -> Document:
        """That stock with its `stock_changes`, and with the tables that either names read in."""

        def locate(name: str, by_change: bool) -> Path:
            path = Path(name).expanduser()
            if by_change or path.is_absolute() or ".." in path.parts:
                # A copy of this cannot lie beside the stock file's, so it is kept as one of the scenario's own.
                own = name if by_change else (Path(typed).parent / path).as_posix()
                if self.locate(own).is_file():
                    self.keep(own)
                return self.locate(own)
            if typed not in stock_names() and (stock.folder / path).is_file():
                self.keep(typed, [stock.folder / path])
            return stock.folder / path

        return self.stock_tables.fill_in(with_changes(stock, changes, origin), locate)

    def hashes(self, typed_paths: Iterable[str] | None = None) -> dict[str, str]:
        """The SHA-256 of each file that was read, or of those read for these paths."""
        return {
            (Path(typed).parent / name).as_posix(): hashlib.sha256(content).hexdigest()
            for typed in (self.contents if typed_paths is None else typed_paths)
            for name, content in self.contents[typed].items()
        }

    def copies(self, under: str) -> tuple[dict[str, str], dict[Path, bytes]]:
        """The `[files]` table that points to copies in the folder `under`, and the copies to write."""
        table: dict[str, str] = {}
        copies: dict[Path, bytes] = {}
        for typed, kept in self.contents.items():
            # Named by their contents, so that adding to a run never replaces a copy.
            home = Path(under, hashlib.sha256(repr(sorted(self.hashes([typed]).items())).encode()).hexdigest()[:10])
            table[typed] = (home / self.locate(typed).absolute().name).as_posix()
            copies |= {home / name: content for name, content in kept.items()}
        return table, copies

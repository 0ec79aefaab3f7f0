"""What every method returns, and how it is saved."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mse.folders import save_new_files
from operating_models.inputs.errors import InputError


class Indicator:
    """Tables, warnings and figures. `result["name"]` is one table, and `result.table` is the main one.

    Attributes:
        title: what was estimated, and how.
        notes: sentences that help to read the tables.
        warnings: reasons to doubt them.
        converged: false if they rest on chains that did not converge.
    """

    def __init__(
        self,
        title: str,
        tables: Mapping[str, pd.DataFrame],
        figures: Callable[[], Mapping[str, Any]],
        *,
        warnings: Iterable[str] = (),
        notes: Iterable[str] = (),
        shown: Sequence[str] | Mapping[str, Sequence[str] | None] | None = None,
        converged: bool = True,
    ) -> None:
        """The first table is the main one. `shown` names those to print, by default that one, and may pick columns."""
        self.title, self.converged = title, converged
        self.warnings, self.notes = list(dict.fromkeys(warnings)), list(notes)
        self._tables, self._figures = dict(tables), figures
        chosen = shown if isinstance(shown, Mapping) else dict.fromkeys(list(tables)[:1] if shown is None else shown)
        self._shown = {name: tables[name][list(columns or tables[name].columns)] for name, columns in chosen.items()}

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self._tables.values()))

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise KeyError(f"there is no table {name!r}. Choose from: {', '.join(self._tables)}.")
        return self._tables[name]

    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(self._tables)

    def figures(self) -> dict[str, Any]:
        """Altair charts, by name."""
        return dict(self._figures())

    def save(self, out: str | Path, *, formats: Sequence[str] | None = None) -> list[Path]:
        """Write the main table to the CSV file `out`, and the rest beside it. Nothing is overwritten.

        Beside `fit.csv` go `fit_NAME.csv` for each other table and for any warnings, `fit.png` for the first figure
        and `fit_NAME.png` for each other. `formats` replaces "png" with any of "png", "svg", "pdf", "xlsx" and "md".
        """
        from mse.reporting.exporting import files_of

        path, files = Path(out).expanduser(), {}
        for kind in dict.fromkeys(["csv", *check_destination(out, formats)]):
            for position, (name, content) in enumerate(files_of(self, [kind]).items()):
                first = path.name if kind == "csv" else f"{path.stem}.{kind}"
                files[f"{path.stem}_{name}" if position else first] = content
        save_new_files(path.parent, files)
        return [path.parent / name for name in files]

    def __repr__(self) -> str:
        tables = (table.to_string(index=False, max_rows=60) for table in self._shown.values())
        return "\n\n".join([self.title, *tables, *self.notes, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        from mse.reporting.notebook import overview

        hint = f"Tables: {', '.join(self._tables)}. See also .figures() and .save(FILE)."
        return overview(self.title, self.notes, self._shown, self.warnings, hint)


def check_destination(out: str | Path | None, formats: Sequence[str] | None) -> list[str]:
    """The formats to write beside the CSV files. It can be called before the work starts."""
    from mse.reporting.exporting import formats_for

    if out is None and formats is not None:
        raise InputError("--format: there is no file to write to. Add --out FILE.")
    if out is not None and (Path(out).expanduser().is_dir() or Path(out).suffix.lower() not in (".csv", ".txt", "")):
        raise InputError(f"--out: {out} must name a CSV file, such as results.csv. --format adds other kinds.")
    return formats_for(out, formats, ["png"])


def quantities(rows: Iterable[tuple[str, float, str]]) -> pd.DataFrame:
    """A table of single figures."""
    return pd.DataFrame(list(rows), columns=["quantity", "value", "unit"]).astype({"value": float})

"""What every function of `mse.indicators` returns, and how it is saved."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec

import pandas as pd

from mse.api.export import FIGURE_FORMATS, TABLE_FORMATS, files_of, formats_for
from mse.data_limited.columns import InputTable
from mse.data_limited.result import Analysis, Figure
from mse.io.folders import save_new_files
from mse.reporting.tables import overview
from mse.tables.wording import counted
from operating_models.inputs.errors import InputError

Arguments = ParamSpec("Arguments")
_MOST_REASONS = 4


class Indicator:
    """Tables, warnings and figures. `result["name"]` is one table, and `result.table` is the main one.

    The table `unused` lists each given row that no estimate rests on, with its `file`, `row` and `reason`.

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
        inputs: Sequence[InputTable] = (),
    ) -> None:
        """The first table is the main one. `shown` names those to print, by default that one, and may pick columns."""
        self.title, self.converged = title, converged
        unused = pd.DataFrame([row for table in inputs for row in table.unused()], columns=["file", "row", "reason"])
        warnings = [*warnings, *(text for table in inputs for text in table.column_warnings())]
        if len(unused):
            warnings.append(_summary(unused, sum(map(len, inputs))))
        unread = [
            f"Columns of {each.name} that were not read: {', '.join(each.unread())}."
            for each in inputs
            if each.unread()
        ]
        self.warnings, self.notes = list(dict.fromkeys(warnings)), [*unread, *notes]
        self._tables, self._figures = dict(tables) | ({"unused": unused} if inputs else {}), figures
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
        The tables are written before any figure is drawn.
        """
        return [path for paths in saving(self, out, formats) for path in paths]

    def __repr__(self) -> str:
        tables = (table.to_string(index=False, max_rows=60) for table in self._shown.values())
        return "\n\n".join([self.title, *tables, *self.notes, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        hint = f"Tables: {', '.join(self._tables)}. See also .figures() and .save(FILE)."
        return overview(self.title, self.notes, self._shown, self.warnings, hint)


def as_indicator(method: Callable[Arguments, Analysis]) -> Callable[Arguments, Indicator]:
    """The public form of a method, whose result can draw and save."""

    @wraps(method, assigned=("__name__", "__qualname__", "__doc__"))
    def public(*arguments: Arguments.args, **options: Arguments.kwargs) -> Indicator:
        analysis = method(*arguments, **options)
        fields: dict[str, Any] = vars(analysis) | {"figures": partial(_drawn, analysis.figures)}
        return Indicator(**fields)

    public.__module__ = "mse.indicators"  # where pickle looks for it
    return public


def _drawn(figures: Mapping[str, Figure]) -> dict[str, Any]:
    from mse.reporting.charts import indicators, snow_crab

    charts = indicators.CHARTS | snow_crab.CHARTS
    return {name: charts[each.kind](*each.arguments, **each.options) for name, each in figures.items()}


def _summary(unused: pd.DataFrame, given: int) -> str:
    counts = unused["reason"].value_counts()
    parts = [counted(count, str(reason)) for reason, count in counts.iloc[:_MOST_REASONS].items()]
    if others := counts.iloc[_MOST_REASONS:].sum():
        parts.append(counted(others, "has another reason"))
    return (
        f"{len(unused):,} of {given:,} rows {'was' if len(unused) == 1 else 'were'} not used: {', '.join(parts)}. "
        "See the table 'unused', which --out FILE.csv saves as FILE_unused.csv."
    )


def saving(result: Indicator, out: str | Path, formats: Sequence[str] | None) -> Iterator[list[Path]]:
    """Write the tables and yield their paths, and only then the figures, so that one which fails loses no table."""
    path, kinds = Path(out).expanduser(), dict.fromkeys(["csv", *check_destination(out, formats)])
    for group in (TABLE_FORMATS, FIGURE_FORMATS):
        files = {}
        for kind in (kind for kind in kinds if kind in group):
            for position, (name, content) in enumerate(files_of(result, [kind]).items()):
                first = path.name if kind == "csv" else f"{path.stem}.{kind}"
                files[f"{path.stem}_{name}" if position else first] = content
        if files:
            save_new_files(path.parent, files)
            yield [path.parent / name for name in files]


def check_destination(out: str | Path | None, formats: Sequence[str] | None) -> list[str]:
    """The formats to write beside the CSV files. It can be called before the work starts."""
    if out is None and formats is not None:
        raise InputError("--format: there is no file to write to. Add --out FILE.")
    if out is not None and (Path(out).expanduser().is_dir() or Path(out).suffix.lower() not in (".csv", ".txt", "")):
        raise InputError(f"--out: {out} must name a CSV file, such as results.csv. --format adds other kinds.")
    return formats_for(out, formats, ["png"])

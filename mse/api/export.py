"""`mse.export`: tables and figures as files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from mse.api.results import Results, load
from mse.io.folders import save_new_files
from mse.reporting import engine
from mse.tables.writers import markdown_text, to_csv, to_markdown, to_xlsx
from operating_models.inputs.errors import InputError, suggest

TABLE_FORMATS = ("csv", "xlsx", "md")
FIGURE_FORMATS = ("png", "svg", "pdf")

# Windows takes a few names for devices, whatever their extension.
_FILE_NAME = re.compile(r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w. -]{0,98}\w)?")


class HasTables(Protocol):
    def tables(self) -> dict[str, pd.DataFrame]: ...


class _Contents(NamedTuple):
    title: str
    warnings: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]


def export(
    source: HasTables | Mapping[str, Any] | str | Path,
    out: str | Path,
    *,
    formats: Sequence[str] | None = None,
    only: Sequence[str] | None = None,
    **choices: Any,
) -> list[Path]:
    """Write tables and figures into a folder, and return their paths. Nothing is overwritten.

    The tables are written first, so they are kept even if the figures cannot be drawn.

    Args:
        source: a run or its folder; what `compare`, `stock` or `assess` returned; or your own DataFrames and Altair
            charts, by name.
        out: the folder.
        formats: any of "csv", "xlsx" and "md" for tables, and "png", "svg" and "pdf" for figures.
            The default is "xlsx" and "png".
        only: the names of the tables and figures to write.
        choices: what a run's figures show, as for `Results.figures`.
    """
    contents, kinds = _plan(source, formats, only, choices)
    files: dict[str, dict[str, bytes]] = {}
    for group in (TABLE_FORMATS, FIGURE_FORMATS):
        made = {kind: _files(contents, kind) for kind in kinds if kind in group}
        if made:
            save_new_files(out, dict(item for each in made.values() for item in each.items()))
        files |= made
    return [Path(out).expanduser() / name for kind in kinds for name in files[kind]]


def files_of(
    source: Any, formats: Sequence[str] | None, only: Sequence[str] | None = None, **choices: Any
) -> dict[str, bytes]:
    """The files that `export` writes, by name."""
    contents, kinds = _plan(source, formats, only, choices)
    return {name: content for kind in kinds for name, content in _files(contents, kind).items()}


def _plan(
    source: Any, formats: Sequence[str] | None, only: Sequence[str] | None, choices: dict[str, Any]
) -> tuple[_Contents, list[str]]:
    """What to write and in which formats, checked before any of it is written."""
    chosen = ["xlsx", "png"] if formats is None else _known_formats(formats)
    source = load(source) if isinstance(source, str | Path) else source
    with_figures = any(kind in FIGURE_FORMATS for kind in chosen)
    if choices and not (with_figures and isinstance(source, Results)):
        raise InputError(f"--{next(iter(choices))}: only chooses what a run's figures show. Remove it.")
    contents = _contents(source, choices, with_figures=with_figures)
    if only is not None:
        contents = _selected(contents, [only] if isinstance(only, str) else only, chosen)
    kinds = []
    for kind in chosen:
        of_tables = kind in TABLE_FORMATS
        if contents.tables if of_tables else contents.figures:
            kinds.append(kind)
        elif formats is not None:
            raise InputError(f"--format: there are no {'tables' if of_tables else 'figures'} for {kind}. Remove it.")
    return contents, kinds


def _files(contents: _Contents, kind: str) -> dict[str, bytes]:
    return _table_files(contents, kind) if kind in TABLE_FORMATS else _figure_files(contents.figures, kind)


def formats_for(out: str | Path | None, formats: Sequence[str] | None, default: list[str]) -> list[str]:
    """The formats of a command whose `--out` is optional, checked before its work starts."""
    if formats is not None and out is None:
        raise InputError("--format: there is no folder to write to. Add --out DIR.")
    return default if formats is None else _known_formats(formats)


def _known_formats(formats: Sequence[str]) -> list[str]:
    known = [*TABLE_FORMATS, *FIGURE_FORMATS]
    typed = [kind.lower().removeprefix(".") for kind in ([formats] if isinstance(formats, str) else formats)]
    kinds = list(dict.fromkeys("md" if kind == "markdown" else kind for kind in typed))
    for kind in kinds or [""]:
        if kind not in known:
            raise InputError(f"--format: {kind!r} is not a format. Choose from {', '.join(known)}.")
    return kinds


def _contents(source: Any, choices: dict[str, Any], *, with_figures: bool) -> _Contents:
    if isinstance(source, Mapping):
        return _own_contents(source)
    if not hasattr(source, "tables"):
        raise InputError(f"export: cannot take a {type(source).__name__}. Give it a name, as {{'name': ...}}.")
    figures = source.figures(**choices) if with_figures and hasattr(source, "figures") else {}
    return _Contents(source.title, source.warnings, source.tables(), figures)


def _own_contents(items: Mapping[str, Any]) -> _Contents:
    contents = _Contents("", [], {}, {})
    for name, item in items.items():
        if not (isinstance(name, str) and _FILE_NAME.fullmatch(name)):
            raise InputError(
                f"export: {name!r} cannot name a file. Use letters, digits and underscores, "
                "and no name that Windows keeps for a device."
            )
        if sum(str(other).lower() == name.lower() for other in items) > 1:
            raise InputError(f"export: {name!r} differs from another name only in its capitals. Rename one.")
        if isinstance(item, pd.DataFrame):
            contents.tables[name] = _flat(item)
        elif type(item).__module__.startswith("altair."):
            contents.figures[name] = item
        else:
            raise InputError(f"export: {name!r} is a {type(item).__name__}. Give a DataFrame or an Altair chart.")
    return contents


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With one row of headings, and with an index that is more than row numbers as columns."""
    numbered = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    table = table.reset_index(drop=numbered)
    headings = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in table]
    return table.set_axis(headings, axis="columns")


def _selected(contents: _Contents, names: Sequence[str], formats: list[str]) -> _Contents:
    tables = contents.tables if any(kind in TABLE_FORMATS for kind in formats) else {}
    known = [*tables, *contents.figures]
    for name in names:
        if name not in known:
            raise InputError(f"--only: there is no {name!r} to write as {' or '.join(formats)}. {suggest(name, known)}")
    return contents._replace(
        tables={name: tables[name] for name in names if name in tables},
        figures={name: contents.figures[name] for name in names if name in contents.figures},
    )


def _table_files(contents: _Contents, kind: str) -> dict[str, bytes]:
    """Warnings go wherever the tables do, because the files will be read far from the terminal that showed them."""
    tables = contents.tables
    if kind == "md":
        parts = [f"# {markdown_text(contents.title)}\n"] if contents.title else []
        parts += [f"**Warning:** {markdown_text(warning)}\n" for warning in contents.warnings]
        parts += [f"## {markdown_text(name)}\n\n{to_markdown(table)}" for name, table in tables.items()]
        parts += ["A figure after ± is a standard error.\n"] * any(" ± " in part for part in parts)
        return {"tables.md": "\n".join(parts).encode()}
    if contents.warnings:
        tables = tables | {"warnings": pd.DataFrame({"warning": contents.warnings})}
    if kind == "xlsx":
        return {"tables.xlsx": to_xlsx(tables)}
    return {f"{name}.csv": to_csv(table) for name, table in tables.items()}


def _figure_files(figures: Mapping[str, Any], kind: str) -> dict[str, bytes]:
    import altair as alt

    with alt.data_transformers.enable("default", max_rows=None):
        specs = [chart.to_dict(validate=False) for chart in figures.values()]
    vega_lite = ".".join(alt.SCHEMA_VERSION.removeprefix("v").split(".")[:2])
    files = {}
    for name, drawn in zip(figures, engine.draw(specs, kind, vega_lite), strict=True):
        if isinstance(drawn, ValueError):
            reason = " ".join(str(drawn).splitlines()[:2])
            raise InputError(f"{name}: cannot be drawn ({reason}). Correct it, or leave it out.")
        files[f"{name}.{kind}"] = drawn
    return files

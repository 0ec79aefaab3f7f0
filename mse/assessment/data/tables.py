"""A folder of tables. docs/assessment.md describes them.

Data that are not sorted by sex or stage come in shorter tables, where each row names its series.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessment.data.records import LABELS, Effort, Molt, Place, Recapture, Record, Records, Unused, category, label
from mse.io.folders import is_system_file
from mse.tables.layout import normalise
from mse.tables.reader import Table, read_table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import Category, Kind, Quantity

Resolve = Callable[[str, Quantity], tuple[str, Kind]]
"""From the name of a series and what it holds, to its fleet and kind."""
_UNITS = {
    "t": ("biomass", 1.0),
    "kt": ("biomass", 1e3),
    "1000_crab": ("abundance", 1e-3),
    "million_crab": ("abundance", 1.0),
}
FIGURE_TABLES = {"survey_indices": "index", "retained_catch": "retained", "total_catch_by_fleet": "total"}
QUANTITIES = {
    "abundance_millions": ("abundance", 1.0),
    "cpue": ("cpue", 1.0),
    "biomass_kt": ("biomass", 1e3),
    "biomass_t": ("biomass", 1.0),
}
_KINDS = {kind: kind for kind in FIGURE_TABLES.values()}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_NOTES = ("readme", "license", "licence", "simulated")
_HEADINGS = ("fleet", "series", "year", "sex", "value", "input_n", "premolt_mm", "years_at_liberty", "n")
_COLUMNS = {
    **dict.fromkeys(FIGURE_TABLES, "fleet|kind|sex|maturity|shell|year|quantity|value|cv"),
    "size_compositions": r"fleet|kind|sex|maturity|shell|year|input_n|z\d+([.,]\d+)?",
    "growth_increments": "sex|premolt_mm|postmolt_mm|year",
    "tag_recaptures": "release_mid_mm|recapture_mid_mm|years_at_liberty|n|year",
    "effort": "fleet|year|effort.*",
    "catch": "series|year|value|unit|cv|multiplier",
    "cpue": "series|year|index|cv",
    "size_comps": "series|year|n_input|size_mid_mm|proportion",
}
"""A pattern for the columns that are read in each table."""
_MOST_YEARS_AT_LIBERTY = 50
_SIZE_COLUMN = re.compile(r"z(\d+([.,]\d+)?)")


def places(table: Table) -> list[Place]:
    described = (table.place(row).rpartition(" ") for row in range(len(table)))
    return [Place(table.name, int(number), word) for word, _, number in described]


def _rows(table: Table, *columns: Any) -> list[tuple[Any, ...]]:
    """Each row's place, series and year, and then its cell in each of these columns."""
    return list(zip(places(table), table.texts("series"), table.years("year").tolist(), *columns, strict=True))


def cvs(table: Table) -> Floats:
    return table.numbers("cv", missing_ok=True) if table.has("cv") else np.full(len(table), np.nan)


def _read_catch(table: Table, resolve: Resolve, records: Records) -> None:
    records.warnings += table.merged_totals("value")
    values = table.numbers("value", missing_ok=True) * (table.numbers("multiplier") if table.has("multiplier") else 1)
    for place, series, year, value, unit, cv in _rows(table, values, table.texts("unit"), cvs(table)):
        quantity, factor = label(place, "unit", unit, _UNITS)
        figure = np.array([factor * value])
        records.figures.append(Record(place, *resolve(series, quantity), quantity, Category(), year, figure, cv))


def _read_cpue(table: Table, resolve: Resolve, records: Records) -> None:
    for place, series, year, index, cv in _rows(table, table.numbers("index", missing_ok=True), cvs(table)):
        records.figures.append(Record(place, *resolve(series, "cpue"), "cpue", Category(), year, np.array([index]), cv))


def _read_sizes(table: Table, resolve: Resolve, records: Records) -> None:
    sizes = table.numbers("size_mid_mm")
    bins = records.bins[table.name] = np.unique(sizes)
    samples: dict[tuple[str, int], list[tuple[Any, ...]]] = defaultdict(list)
    for place, series, year, *cells in _rows(table, sizes, table.numbers("proportion"), table.numbers("n_input")):
        samples[series.lower(), year].append((place, *cells))
    for (series, year), rows in samples.items():
        own_places, own_sizes, shares, sample_sizes = zip(*rows, strict=True)
        if sorted(own_sizes) != bins.tolist():
            size = next(size for size in bins.tolist() if own_sizes.count(size) != 1)
            problem = f"{series} has {own_sizes.count(size)} rows for {size:g} mm in {year}"
            raise InputError(f"{own_places[0]}: {problem}. Give each bin one row, with 0 if no crab were there.")
        if len(set(sample_sizes)) > 1:
            raise InputError(f"{own_places[0]}: {series} has more than one n_input in {year}. Repeat the sample's own.")
        fleet, kind = resolve(series, "sizes")
        in_order = np.array(shares)[np.argsort(own_sizes)]
        records.figures.append(
            Record(own_places[0], fleet, kind, "sizes", Category(), year, in_order, sample_sizes[0], own_places[1:])
        )


SERIES_TABLES = {"catch": _read_catch, "cpue": _read_cpue, "size_comps": _read_sizes}
TABLES = (*FIGURE_TABLES, "size_compositions", "growth_increments", "tag_recaptures", "effort", *SERIES_TABLES)


def read_tables(folder: Path, resolve: Resolve, shared: Path | None = None) -> Records:
    """Tag recaptures may also be in a `shared` folder, since stocks often have them in common."""
    records, own, common = Records(), contents(folder), contents(shared) if shared else []
    for name in TABLES:
        paths = _named(name, own) or _named(name, common if name == "tag_recaptures" else [])
        if len(paths) > 1:
            raise InputError(f"{folder}: holds both {paths[0].name} and {paths[1].name}. Keep one.")
        for path in paths:
            table = read_table(path, expected=_HEADINGS)
            _read(name, table, resolve, records)
            records.files.append(path)
            if sheet := table.name.removeprefix(str(path)):  # a sheet is named only if the workbook has several
                others = Place(f"{path}, all but {sheet.removeprefix(', ')}")
                records.unused.append(Unused(others, "is not read, as a workbook gives only one table"))
    for path in own + [path for path in common if path.is_file()]:
        if path not in records.files:
            records.unused.append(Unused(Place(str(path)), _why_unread(path, folder)))
    return records


def read_frames(frames: Mapping[str, Any], resolve: Resolve) -> Records:
    """DataFrames under the names that their files would have."""
    records = Records()
    for name in frames:
        if name not in TABLES:
            raise InputError(f"data: '{name}' is not a table of data. {suggest(name, TABLES)}")
    for name in TABLES:
        if name in frames and not getattr(frames[name], "empty", False):
            table = read_table(frames[name], expected=_HEADINGS)
            table.name = table.name if isinstance(frames[name], str | Path) else name
            _read(name, table, resolve, records)
    return records


def contents(folder: Path) -> list[Path]:
    """All in a folder that could be data: not notes, hidden files or what the system leaves there."""
    visible = (path for path in folder.iterdir() if not (is_system_file(path) or path.name.startswith(".")))
    return sorted(path for path in visible if path.stem.lower() not in _NOTES)


def _named(name: str, paths: list[Path]) -> list[Path]:
    return [path for path in paths if normalise(path.stem) == name and path.suffix.lower() in _SUFFIXES]


def _why_unread(path: Path, folder: Path) -> str:
    if path.is_dir():
        return "is a folder"
    if path.parent.resolve() != folder.resolve():
        return "is outside this stock's data_folder"
    if path.suffix.lower() not in _SUFFIXES:
        return f"is not of a type that is read ({', '.join(_SUFFIXES)})"
    hint = suggest(path.stem, TABLES)
    return "has a name that no table of data has" + (f". {hint}" if hint.startswith("Did") else "")


def _read(name: str, table: Table, resolve: Resolve, records: Records) -> None:
    records.rows_given += len(table)
    if name in SERIES_TABLES:
        SERIES_TABLES[name](table, resolve, records)
    else:
        _READERS.get(name, _read_figures)(table, records)
    known = "fleet|year|effort" if name == "effort" and "effort" in table.columns else _COLUMNS[name]
    if unread := [table.headings[column] for column in table.columns if not re.fullmatch(known, column)]:
        records.unread_columns[name] = unread


def _keys(table: Table) -> list[tuple[Place, str, Any, Category, int]]:
    """Each row's place, fleet, kind, category and year."""
    texts = (table.texts(name) for name in ("fleet", "kind", *LABELS))
    return [
        (place, fleet, label(place, "kind", kind, _KINDS), category(place, *labels), int(year))
        for place, fleet, kind, *labels, year in zip(places(table), *texts, table.years("year"), strict=True)
    ]


def _dates(table: Table) -> list[int | None]:
    """Studies of growth need not be dated."""
    if not table.has("year") or not any(table.texts("year")):
        return [None] * len(table)
    return list(table.years("year").tolist())


def _read_figures(table: Table, records: Records) -> None:
    records.warnings += table.merged_totals("value")
    values, quantities = table.numbers("value", missing_ok=True), table.texts("quantity")
    rows = zip(_keys(table), quantities, values, cvs(table), strict=True)
    for (place, fleet, kind, crab, year), typed, value, cv in rows:
        quantity, factor = label(place, "quantity", typed, QUANTITIES)
        records.figures.append(Record(place, fleet, kind, quantity, crab, year, np.array([factor * value]), cv))


def _read_compositions(table: Table, records: Records) -> None:
    sizes = sorted(
        (float(match[1].replace(",", ".")), name) for name in table.columns if (match := _SIZE_COLUMN.fullmatch(name))
    )
    if not sizes:
        raise InputError(f"{table.name}: has no size columns. Name each after its bin's midpoint, such as z27.")
    records.bins[table.name] = np.array([size for size, _ in sizes])
    frequencies = np.column_stack([table.numbers(name, missing_ok=True) for _, name in sizes])
    rows = zip(_keys(table), frequencies, table.numbers("input_n", missing_ok=True), strict=True)
    for (place, fleet, kind, crab, year), frequency, sample_size in rows:
        blank = np.isnan(frequency)
        if blank.any() and not blank.all():
            raise InputError(f"{place}, column '{sizes[blank.argmax()][1]}': is empty. Write 0 if no crab were there.")
        if np.isnan(sample_size) and np.nansum(frequency):
            raise InputError(f"{place}, column 'input_n': is empty. Give the sample size.")
        records.figures.append(Record(place, fleet, kind, "sizes", crab, year, frequency, np.nan_to_num(sample_size)))


def _read_molts(table: Table, records: Records) -> None:
    sizes = (table.numbers(name, missing_ok=True) for name in ("premolt_mm", "postmolt_mm"))
    records.molts += map(Molt, places(table), table.texts("sex"), *sizes, _dates(table))


def _read_tags(table: Table, records: Records) -> None:
    columns = (table.numbers(name) for name in ("release_mid_mm", "recapture_mid_mm", "years_at_liberty", "n"))
    rows = zip(places(table), *columns, _dates(table), strict=True)
    for row, (place, released, recaptured, years, count, year) in enumerate(rows):
        if years != round(years) or not 1 <= years <= _MOST_YEARS_AT_LIBERTY:
            raise table.error(row, "years_at_liberty", f"give a whole number from 1 to {_MOST_YEARS_AT_LIBERTY}.")
        if count < 0:
            raise table.error(row, "n", "give a number of crab, 0 or more.")
        records.tags.append(Recapture(place, released, recaptured, round(years), count, year))


def _read_effort(table: Table, records: Records) -> None:
    column, *others = [name for name in table.columns if name.startswith("effort")] or ["effort"]
    if others and "effort" not in table.columns:
        raise InputError(f"{table.name}: '{column}' and '{others[0]}' could both be the effort. Head one 'effort'.")
    column = "effort" if others else column
    values = table.numbers(column, missing_ok=True).tolist()
    records.efforts += map(Effort, places(table), table.texts("fleet"), table.years("year").tolist(), values)


_READERS = {
    "size_compositions": _read_compositions,
    "growth_increments": _read_molts,
    "tag_recaptures": _read_tags,
    "effort": _read_effort,
}

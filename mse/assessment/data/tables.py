"""A folder of tables. docs/assessment.md describes them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessment.data.records import LABELS, Molt, Recapture, Record, Records, category, label
from mse.assessment.data.series_tables import SERIES_TABLES, Resolve, cvs
from mse.tables.layout import normalise
from mse.tables.reading import Table, read_table
from operating_models.inputs.errors import InputError
from operating_models.sampling.series import Category

FIGURE_TABLES = {"survey_indices": "index", "retained_catch": "retained", "total_catch_by_fleet": "total"}
TABLES = (*FIGURE_TABLES, "size_compositions", "growth_increments", "tag_recaptures", "effort", *SERIES_TABLES)
QUANTITIES = {
    "abundance_millions": ("abundance", 1.0),
    "cpue": ("cpue", 1.0),
    "biomass_kt": ("biomass", 1e3),
    "biomass_t": ("biomass", 1.0),
}
_KINDS = {kind: kind for kind in FIGURE_TABLES.values()}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_HEADINGS = ("fleet", "series", "year", "sex", "value", "input_n", "premolt_mm", "years_at_liberty", "n")
_MOST_YEARS_AT_LIBERTY = 50
_SIZE_COLUMN = re.compile(r"z(\d+([.,]\d+)?)")


def read_tables(folder: Path, resolve: Resolve, shared: Path | None = None) -> Records:
    """Tag recaptures may also be in a `shared` folder, since stocks often have them in common."""
    records, candidates = Records(), _candidates(folder)
    for name in TABLES:
        paths = [path for path in candidates if normalise(path.stem) == name]
        if name == "tag_recaptures" and shared and not paths:
            paths = [path for path in _candidates(shared) if normalise(path.stem) == name]
        if len(paths) > 1:
            raise InputError(f"{folder}: holds both {paths[0].name} and {paths[1].name}. Keep one.")
        if paths:
            table = read_table(paths[0], expected=_HEADINGS)
            if name in SERIES_TABLES:
                SERIES_TABLES[name](table, resolve, records)
            else:
                _READERS.get(name, _read_figures)(table, records)
            records.files += paths
    if records.files and (unread := [path.name for path in candidates if path not in records.files]):
        records.warnings.append(f"Not read, as no table of data has that name: {', '.join(unread)}.")
    return records


def _candidates(folder: Path) -> list[Path]:
    """Not the files that Excel and macOS keep beside a table."""
    return sorted(p for p in folder.iterdir() if p.suffix.lower() in _SUFFIXES and not p.name.startswith(("~$", ".")))


def _keys(table: Table) -> list[tuple[str, str, Any, Category, int]]:
    """Each row's place, fleet, kind, category and year."""
    columns = zip(*(table.texts(name) for name in ("fleet", "kind", *LABELS)), table.years("year"), strict=True)
    keys = []
    for row, (fleet, kind, *labels, year) in enumerate(columns):
        place = f"{table.name}: {table.place(row)}"
        keys.append((place, fleet, label(place, "kind", kind, _KINDS), category(place, *labels), int(year)))
    return keys


def _read_figures(table: Table, records: Records) -> None:
    values, quantities = table.numbers("value", missing_ok=True), table.texts("quantity")
    rows = zip(_keys(table), quantities, values, cvs(table), strict=True)
    for (place, fleet, kind, crab, year), typed, value, cv in rows:
        quantity, factor = label(place, "quantity", typed, QUANTITIES)
        if not np.isnan(value):
            records.figures.append(Record(place, fleet, kind, quantity, crab, year, np.array([factor * value]), cv))


def _read_compositions(table: Table, records: Records) -> None:
    sizes = sorted(
        (float(match[1].replace(",", ".")), name) for name in table.columns if (match := _SIZE_COLUMN.fullmatch(name))
    )
    if not sizes:
        raise InputError(f"{table.name}: has no size columns. Name each after its bin's midpoint, such as z27.")
    records.bins[table.name] = np.array([size for size, _ in sizes])
    frequencies = np.column_stack([table.numbers(name, missing_ok=True) for _, name in sizes])
    rows = zip(_keys(table), frequencies, table.numbers("input_n"), strict=True)
    for (place, fleet, kind, crab, year), frequency, sample_size in rows:
        blank = np.isnan(frequency)
        if blank.any() and not blank.all():
            raise InputError(f"{place}, column '{sizes[blank.argmax()][1]}': is empty. Write 0 if no crab were there.")
        records.figures.append(Record(place, fleet, kind, "sizes", crab, year, np.nan_to_num(frequency), sample_size))


def _read_molts(table: Table, records: Records) -> None:
    rows = zip(table.texts("sex"), table.numbers("premolt_mm"), table.numbers("postmolt_mm"), strict=True)
    records.molts += [Molt(f"{table.name}: {table.place(row)}", *molt) for row, molt in enumerate(rows)]


def _read_tags(table: Table, records: Records) -> None:
    columns = (table.numbers(name) for name in ("release_mid_mm", "recapture_mid_mm", "years_at_liberty", "n"))
    for row, (released, recaptured, years, count) in enumerate(zip(*columns, strict=True)):
        if years != round(years) or not 1 <= years <= _MOST_YEARS_AT_LIBERTY:
            raise table.error(row, "years_at_liberty", f"give a whole number from 1 to {_MOST_YEARS_AT_LIBERTY}.")
        if count < 0:
            raise table.error(row, "n", "give a number of crab, 0 or more.")
        records.tags.append(Recapture(f"{table.name}: {table.place(row)}", released, recaptured, round(years), count))


def _read_effort(table: Table, records: Records) -> None:
    column, *others = [name for name in table.columns if name.startswith("effort")] or ["effort"]
    if others and "effort" not in table.columns:
        raise InputError(f"{table.name}: '{column}' and '{others[0]}' could both be the effort. Head one 'effort'.")
    column = "effort" if others else column
    rows = zip(table.texts("fleet"), table.years("year").tolist(), table.numbers(column), strict=True)
    for row, (fleet, year, effort) in enumerate(rows):
        if effort < 0 or year in records.effort.setdefault(fleet, {}):
            raise table.error(row, column, "give each fleet and year one effort, of 0 or more.")
        records.effort[fleet][year] = effort


_READERS = {
    "size_compositions": _read_compositions,
    "growth_increments": _read_molts,
    "tag_recaptures": _read_tags,
    "effort": _read_effort,
}

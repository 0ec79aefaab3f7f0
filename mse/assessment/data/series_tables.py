"""The shorter tables for data that are not sorted by sex or stage. Each row names its series."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from mse.assessment.data.records import Place, Record, Records, label
from mse.tables.reader import Table
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.sampling.series import Category, Kind, Quantity

Resolve = Callable[[str, Quantity], tuple[str, Kind]]
"""From the name of a series and what it holds, to its fleet and kind."""

_UNITS = {
    "t": ("biomass", 1.0),
    "kt": ("biomass", 1e3),
    "1000_crab": ("abundance", 1e-3),
    "million_crab": ("abundance", 1.0),
}


def places(table: Table) -> list[Place]:
    described = (table.place(row).rpartition(" ") for row in range(len(table)))
    return [Place(table.name, int(number), word) for word, _, number in described]


def _rows(table: Table, *columns: Any) -> list[tuple[Any, ...]]:
    """Each row's place, series and year, and then its cell in each of these columns."""
    return list(zip(places(table), table.texts("series"), table.years("year").tolist(), *columns, strict=True))


def cvs(table: Table) -> Floats:
    return table.numbers("cv", missing_ok=True) if table.has("cv") else np.full(len(table), np.nan)


def _read_catch(table: Table, resolve: Resolve, records: Records) -> None:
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

"""From a folder of real data to the series that are fitted, checked against the stock."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from mse.assessment.data.records import Record, Records, label
from mse.assessment.data.tables import TABLES, read_tables
from mse.assessment.data.tcsam02 import datasets_file, read_tcsam02
from mse.assessment.settings import AssessmentSettings
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import NO_MOLTS, SURVEY, Category, Data, Molts, Observed, Series
from operating_models.stocks.schema import SEXES, Stock

_BIN_TOLERANCE = 0.501
"""In mm. Crab are measured to the whole mm, so a bin written as 25-30 is the model's 24.5-29.5."""


def read_records(folder: Path, stock: Stock, settings: AssessmentSettings) -> Records:
    """All the data in a folder of either kind, under the stock's names for its fleets."""
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Give the folder that holds the data tables or TCSAM02's files.")
    datasets = datasets_file(folder)
    records = read_tcsam02(datasets) if datasets else read_tables(folder)
    if not any(record.quantity != "sizes" for record in records.figures):
        wanted = ", ".join(f"{name}.csv" for name in TABLES[:3])
        raise InputError(f"{folder}: holds no indices or catches. It needs tables such as {wanted}, or Datasets.inp.")
    names = {name: name for name in (SURVEY, *stock.fleets)} | settings.data_names
    known = {typed.lower(): name for typed, name in names.items() if name == SURVEY or name in stock.fleets}

    def fleet_of(place: str, typed: str) -> str:
        if typed.lower() not in known:
            hint = f"{suggest(typed, names)} Or add it to the stock's [assessment.data_names]."
            raise InputError(f"{place}: the stock has no fleet '{typed}'. {hint}")
        return known[typed.lower()]

    records.figures = [record._replace(fleet=fleet_of(record.place, record.fleet)) for record in records.figures]
    records.effort = {fleet_of(f"{folder}: effort", typed): effort for typed, effort in records.effort.items()}
    _check_bins(records, stock)
    for record in records.figures:
        _check_record(record, stock)
    return records


def assemble(records: Records, stock: Stock, settings: AssessmentSettings) -> tuple[Data, list[str]]:
    """The series up to the survey that follows the stock's history, and warnings about them."""
    last, warnings = stock.history[1], list(records.warnings)
    figures = [record for record in records.figures if record.year - (record.kind == "index") <= last]
    pooled: dict[Series, dict[int, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in _those_fitted(figures):
        pooled[_series_of(record, stock)][record.year].append(record)
    data = {}
    for series, years in pooled.items():
        rows = len(stock.years) + 1
        data[series] = observed = Observed(np.zeros((rows, series.width(stock.sizes.bins))), np.zeros(rows))
        for year, parts in years.items():
            _check_no_overlap(parts)
            row = year - stock.history[0]
            if series.quantity == "sizes":
                observed.values[row], observed.precision[row] = _composition(series, parts, warnings)
            else:
                observed.values[row], observed.precision[row] = parts[0].values, _cv(parts[0], settings)
    warnings += _check_seasons(figures, data, stock) + _survey_gaps(data, stock)
    return Data(data, _molts(records), records.effort), warnings


def _check_bins(records: Records, stock: Stock) -> None:
    ours = stock.sizes.midpoints
    for place, theirs in records.bins.items():
        shared = min(len(ours), len(theirs))
        apart = np.flatnonzero(np.abs(theirs[:shared] - ours[:shared]) > _BIN_TOLERANCE)
        if apart.size:
            problem = (
                f"size bin {apart[0] + 1} is centred on {theirs[apart[0]]:g} mm, and the stock's on {ours[apart[0]]:g}"
            )
        elif len(ours) != len(theirs):
            problem = (
                f"has {len(theirs)} size bins, to {theirs[-1]:g} mm, and the stock has {len(ours)}, to {ours[-1]:g}"
            )
        else:
            continue
        raise InputError(f"{place}: {problem}. Rebin the data, or change the stock's [sizes].")


def _check_record(record: Record, stock: Stock) -> None:
    first = stock.survey.first_year if record.fleet == SURVEY else stock.history[0]
    if (record.kind == "index") != (record.fleet == SURVEY):
        problem = "the survey's kind is index, and a fleet's is retained or total. Correct the kind."
    elif record.kind == "retained" and record.fleet != stock.management.directed_fleet:
        problem = f"only {stock.management.directed_fleet} retains crab in this stock. Correct the fleet or the kind."
    elif record.year < first:
        problem = f"{record.year} is before {first}, where the stock file starts this series. Correct one of them."
    elif record.values.min() < 0 or record.precision < 0:
        problem = "holds a negative number. Correct it; to mark a missing figure, leave the row out."
    else:
        return
    raise InputError(f"{record.place}: {problem}")


def _those_fitted(figures: list[Record]) -> list[Record]:
    """Abundance and biomass repeat each other, so prefer the survey's mature biomass and catches by weight."""

    def preferred(record: Record) -> bool:
        return record.quantity == "biomass" and (record.fleet != SURVEY or record.category.maturity == "mature")

    has_preferred = {(record.fleet, record.kind) for record in figures if preferred(record)}
    has_abundance = {(record.fleet, record.kind) for record in figures if record.quantity == "abundance"}

    def fitted(record: Record) -> bool:
        if (record.fleet, record.kind) in has_preferred:
            return preferred(record)
        return record.quantity == "abundance" or (record.fleet, record.kind) not in has_abundance

    return [record for record in figures if record.quantity == "sizes" or fitted(record)]


def _series_of(record: Record, stock: Stock) -> Series:
    """Shell conditions are pooled in compositions. The survey has one, and so has a fleet whose records are pooled."""
    crab = record.category
    categories: tuple[Category, ...]
    if record.quantity != "sizes":
        categories = (crab,)
    elif record.fleet == SURVEY and crab.sex and crab.maturity:
        categories = tuple(Category(sex, maturity) for sex in SEXES for maturity in ("immature", "mature"))
    elif crab.sex and (record.fleet == SURVEY or stock.fleets[record.fleet].records == "pooled"):
        categories = tuple(Category(sex) for sex in SEXES)
    else:
        categories = (Category(crab.sex),)
    return Series(record.fleet, record.kind, record.quantity, categories)


def _check_no_overlap(parts: list[Record]) -> None:
    for position, record in enumerate(parts):
        for earlier in parts[:position]:
            if set(record.category.groups) & set(earlier.category.groups):
                raise InputError(
                    f"{record.place}: counts the same crab in {record.year} as {earlier.place}. Remove one."
                )


def _composition(series: Series, parts: list[Record], warnings: list[str]) -> tuple[Floats, float]:
    frequencies = np.zeros((len(series.categories), len(parts[0].values)))
    positions = [series.category_of_group[record.category.groups[0]] for record in parts]
    for position, record in zip(positions, parts, strict=True):
        frequencies[position] += record.values
    sample_size, place, year = sum(record.precision for record in parts), parts[0].place, parts[0].year
    absent = [str(crab) for position, crab in enumerate(series.categories) if position not in positions]
    if absent:
        problem = f"has no row for {absent[0]} crab"
    elif frequencies.sum() == 0 or sample_size == 0:
        problem = "is empty" if frequencies.sum() == 0 else "has a sample size of 0"
    else:
        return frequencies.ravel() / frequencies.sum(), sample_size
    warnings.append(f"{place}: the composition for {year} ({series}) {problem}, and is left out.")
    return np.zeros(frequencies.size), 0.0


def _cv(record: Record, settings: AssessmentSettings) -> float:
    if record.fleet == SURVEY and record.values[0] == 0:
        raise InputError(f"{record.place}: an index of 0 has no log. Leave the row out if there was no survey.")
    if record.precision > 0:
        return record.precision
    if record.fleet != SURVEY and record.quantity == "biomass" and settings.catch_sd:
        return 1.0  # this only marks the year as observed
    raise InputError(f"{record.place}: has no CV. Give one above 0, such as 0.2.")


def _check_seasons(figures: list[Record], data: dict[Series, Observed], stock: Stock) -> list[str]:
    """A catch in a closed season is an error, and an open season with no catch a warning."""
    warnings = []
    for name, fleet in stock.fleets.items():
        is_open = fleet.capture_rate.by_year(stock.years) > 0
        for record in figures:
            if record.fleet == name and record.values.any() and not is_open[record.year - stock.history[0]]:
                raise InputError(
                    f"{record.place}: has crab in {record.year}, when the stock's fleets.{name}.capture_rate is 0. "
                    "Give that year a rate to start from, or remove the row."
                )
        catches = [seen.precision[:-1] > 0 for s, seen in data.items() if s.fleet == name and s.quantity != "sizes"]
        known = np.any([np.zeros_like(is_open), *catches], axis=0)
        expected = is_open & (stock.years >= (fleet.first_data_year or stock.survey.first_year))
        if (expected & ~known).any():
            years = _listed(stock.years[expected & ~known].tolist())
            warnings.append(f"{name} has no catch for {years}, so its capture rate then rests on the prior.")
    return warnings


def _survey_gaps(data: dict[Series, Observed], stock: Stock) -> list[str]:
    years = np.append(stock.years, stock.history[1] + 1)
    indices = {s: seen for s, seen in data.items() if s.fleet == SURVEY and s.quantity != "sizes"}
    gaps = {s: years[(seen.precision == 0) & (years >= stock.survey.first_year)] for s, seen in indices.items()}
    warnings = [f"No {series} for {_listed(gap.tolist())}; fitted without." for series, gap in gaps.items() if gap.size]
    return warnings if indices else ["There is no survey index, so the stock's size is poorly known."]


def _listed(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _molts(records: Records) -> Molts:
    if not records.molts:
        return NO_MOLTS
    for molt in records.molts:
        if not 0 < molt.before < molt.after:
            raise InputError(f"{molt.place}: the crab must be larger after its molt than before. Correct the sizes.")
    codes: dict[str, int] = {sex: code for code, sex in enumerate(SEXES)}
    sex = np.array([label(molt.place, "sex", molt.sex, codes) for molt in records.molts], dtype=np.int64)
    before, after = np.array([(molt.before, molt.after) for molt in records.molts]).T
    return Molts(sex, before, after - before, np.log(after - before))

"""From a folder of real data to records that have been checked against the stock."""

from pathlib import Path

import numpy as np

from mse.assessment.data.records import Record, Records
from mse.assessment.data.tables import read_tables
from mse.assessment.data.tcsam02 import datasets_file, read_tcsam02
from mse.assessment.settings import AssessmentSettings
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import Kind, Quantity
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schema import Stock

BIN_TOLERANCE = 0.501
"""In mm. Crab are measured to the whole mm, so a bin written as 25-30 is the model's 24.5-29.5."""


def read_records(folder: Path, stock: Stock, settings: AssessmentSettings) -> Records:
    """All the data in a folder of either kind, under the stock's names for its fleets."""
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Give the folder that holds the data tables or TCSAM02's files.")
    if settings.data_folder and (folder / settings.data_folder).is_dir():
        folder = folder / settings.data_folder
    shared = folder.resolve().parent if folder.resolve().name == settings.data_folder else None
    names, datasets = _Names(stock, settings), datasets_file(folder)
    records = read_tcsam02(datasets) if datasets else read_tables(folder, names.series, shared)
    if not any(record.quantity != "sizes" or stock.directed.landings for record in records.figures):
        wanted = "survey_indices.csv, retained_catch.csv or catch.csv"
        raise InputError(f"{folder}: holds no indices or catches. It needs tables such as {wanted}, or Datasets.inp.")
    records.figures = [record._replace(fleet=names.fleet(record.place, record.fleet)) for record in records.figures]
    records.effort = _effort_by_fleet(records, names, f"{folder}: effort")
    _check_bins(records, stock)
    for record in records.figures:
        _check_record(record, stock)
    return records


class _Names:
    """What data files may call the stock's surveys, fleets and CPUE indices."""

    def __init__(self, stock: Stock, settings: AssessmentSettings) -> None:
        own = (*_surveys(stock), *stock.fleets, *stock.cpue)
        self._stock, self._names = stock, {name: name for name in own} | settings.data_names
        self._known = {typed.lower(): name for typed, name in self._names.items() if name in own}

    def fleet(self, place: str, typed: str) -> str:
        if typed.lower() not in self._known:
            hint = f"{suggest(typed, self._names)} Or add it to the stock's [assessment.data_names]."
            raise InputError(f"{place}: the stock has no fleet '{typed}'. {hint}")
        return self._known[typed.lower()]

    def series(self, place: str, typed: str, quantity: Quantity) -> tuple[str, Kind]:
        """`retained` and `total` stand for the directed fleet's catches, and a fleet's name for its total catch."""
        directed = self._stock.management.directed_fleet
        if typed.lower() == "retained":
            return directed, "retained"
        name = directed if typed.lower() == "total" else self.fleet(place, typed)
        fleet = self._stock.fleets.get(name)
        return name, "index" if fleet is None or (quantity == "sizes" and fleet.measures == "selected") else "total"


def _effort_by_fleet(records: Records, names: _Names, place: str) -> dict[str, dict[int, float]]:
    """A fleet may have been typed in more than one way."""
    joined: dict[str, dict[int, float]] = {}
    for typed, effort in records.effort.items():
        own = joined.setdefault(names.fleet(place, typed), {})
        if twice := own.keys() & effort.keys():
            raise InputError(f"{place}: '{typed}' has {min(twice)} under another name too. Keep one.")
        own |= effort
    return joined


def _surveys(stock: Stock) -> tuple[str, ...]:
    return () if stock.survey is None else (SURVEY, POST_SEASON) if stock.survey.post_season else (SURVEY,)


def _check_bins(records: Records, stock: Stock) -> None:
    ours = stock.sizes.midpoints
    for place, theirs in records.bins.items():
        shared = min(len(ours), len(theirs))
        apart = np.flatnonzero(np.abs(theirs[:shared] - ours[:shared]) > BIN_TOLERANCE)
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
    fleet, is_survey = stock.fleets.get(record.fleet), record.fleet in _surveys(stock)
    first = stock.survey.first_year if stock.survey and is_survey else stock.history[0]
    may_be_index = fleet is None or (fleet.measures == "selected" and record.quantity == "sizes")
    if (record.kind == "index" and not may_be_index) or (record.kind != "index" and fleet is None):
        problem = "the kind of a survey or CPUE is index, and a fleet's is retained or total. Correct the kind."
    elif (record.quantity == "cpue") != (record.fleet in stock.cpue):
        indices = ", ".join(stock.cpue) or "it has none"
        problem = f"CPUE is the quantity of the stock's [cpue] indices ({indices}) and of no other. Correct the row."
    elif is_survey and record.quantity != "sizes" and stock.survey and not stock.survey.catchability:
        problem = "the stock's survey has no catchability, so it gives only sizes. Add survey.catchability."
    elif record.kind == "retained" and record.fleet != stock.management.directed_fleet:
        problem = f"only {stock.management.directed_fleet} retains crab in this stock. Correct the fleet or the kind."
    elif record.category.sex not in (None, *stock.sexes):
        problem = "the stock has only males. Remove the row."
    elif not record.category.among(stock.groups):
        remedy = "Pool them with the new-shell ones." if stock.terminal_molt else "Write all for maturity and shell."
        problem = f"the model has no {record.category} crab. {remedy}"
    elif record.year < first:
        problem = f"{record.year} is before {first}, where the stock file starts this series. Correct one of them."
    elif record.values.min() < 0 or record.precision < 0:
        problem = "holds a negative number. Correct it; to mark a missing figure, leave the row out."
    else:
        return
    raise InputError(f"{record.place}: {problem}")

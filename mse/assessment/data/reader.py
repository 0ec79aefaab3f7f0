"""From a folder of real data to records that have been checked against the stock."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessment.data.overlaps import choose
from mse.assessment.data.records import LABELS, NO_VALUE, Effort, Molt, Place, Recapture, Record, Records, label
from mse.assessment.data.tables import read_frames, read_tables
from mse.assessment.data.tcsam02 import datasets_file, read_tcsam02
from mse.assessment.settings import AssessmentSettings
from operating_models.inputs.errors import InputError, suggest
from operating_models.sampling.series import Kind, Quantity
from operating_models.stocks.schema import Stock

BIN_TOLERANCE = 0.501
"""In mm. Crab are measured to the whole mm, so a bin written as 25-30 is the model's 24.5-29.5."""
_NO_FEMALES = "is of females, which this stock does not have"


def read_records(folder: Path, stock: Stock, settings: AssessmentSettings) -> Records:
    """The data in a folder that are to be fitted."""
    return choose(read_sound_records(folder, stock, settings), stock)


def read_sound_records(source: Path | Mapping[str, Any], stock: Stock, settings: AssessmentSettings) -> Records:
    """All that the stock's model could fit, under the stock's names for its fleets. Some may repeat others.

    A row that the model has no place for is listed as unused. One that looks like a mistake is refused.
    """
    names = _Names(stock, settings)
    records = _read_folder(source, names, settings) if isinstance(source, Path) else read_frames(source, names.series)
    records.opening_survey = stock.opening_survey
    figures = records.keep(records.figures, names.objection)
    figures = [record._replace(fleet=names.fleet(record.fleet)) for record in figures]
    _check_bins(records, stock)
    records.figures = records.keep(figures, lambda record: _objection_to_figure(record, stock))
    efforts = records.keep(records.efforts, names.objection)
    efforts = [effort._replace(fleet=names.fleet(effort.fleet)) for effort in efforts]
    records.efforts = records.keep(efforts, lambda effort: _objection_to_effort(effort, stock))
    _check_efforts_differ(records.efforts)
    records.molts = records.keep(records.molts, lambda molt: _objection_to_molt(molt, stock))
    records.tags = records.keep(records.tags, lambda tag: _objection_to_tag(tag, stock))
    if not any(
        record.quantity != "sizes" or any(fleet.landings for fleet in stock.fleets.values())
        for record in records.figures
    ):
        wanted = "survey_indices.csv, retained_catch.csv or catch.csv"
        raise InputError(
            f"{source if isinstance(source, Path) else 'data'}: holds no indices or catches that can be fitted. "
            f"It needs tables such as {wanted}, or Datasets.inp."
            + "".join(f" {first.place} {first.reason.rstrip('.')}." for first in records.unused[-1:])
        )
    return records


def _read_folder(folder: Path, names: "_Names", settings: AssessmentSettings) -> Records:
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Give the folder that holds the data tables or TCSAM02's files.")
    if settings.data_folder and (folder / settings.data_folder).is_dir():
        folder = folder / settings.data_folder
    shared = folder.resolve().parent if folder.resolve().name == settings.data_folder else None
    datasets = datasets_file(folder)
    return read_tcsam02(datasets) if datasets else read_tables(folder, names.series, shared)


class _Names:
    """What data files may call the stock's surveys, fleets and CPUE indices."""

    def __init__(self, stock: Stock, settings: AssessmentSettings) -> None:
        own = (*stock.surveys, *stock.fleets, *stock.cpue)
        self._stock, self._names = stock, {name: name for name in own} | settings.data_names
        self._known = {typed.lower(): name for typed, name in self._names.items() if name in own}

    def fleet(self, typed: str) -> str:
        return self._known.get(typed.lower(), typed)

    def objection(self, entry: Record | Effort) -> str | None:
        """A name that is close to a known one is refused, since to leave out a misspelt catch would close a season."""
        typed, remedy = entry.fleet, "add it to the stock's [assessment.data_names]"
        if typed.lower() in self._known:
            return None
        if typed.upper().startswith("SBS_"):  # the federal files' prefix
            return "is of a side-by-side survey (SBS), which the model cannot fit"
        if isinstance(entry, Record) and entry.excluded:
            return entry.excluded
        hint = suggest(typed, [*self._names, "retained", "total"])
        if hint.startswith("Did") or not typed:
            raise InputError(f"{entry.place}: the stock has no fleet '{typed}'. {hint} Or {remedy}.")
        return f"is of '{typed}', which is no fleet or survey of this stock. If it is one, {remedy}."

    def series(self, typed: str, quantity: Quantity) -> tuple[str, Kind]:
        """`retained` and `total` stand for the directed fleet's catches, and a fleet's name for its total catch."""
        directed = self._stock.directed_fleets[0]
        if typed.lower() == "retained":
            return directed, "retained"
        name = directed if typed.lower() == "total" else self.fleet(typed)
        fleet = self._stock.fleets.get(name)
        return name, "index" if fleet is None or (quantity == "sizes" and fleet.measures == "selected") else "total"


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


def _objection_to_figure(record: Record, stock: Stock) -> str | None:
    first = stock.survey.first_year if stock.survey and record.fleet in stock.surveys else stock.history[0]
    if np.isnan(record.values).all():
        return NO_VALUE
    if record.year < first:
        return f"is before {first}"
    if record.category.sex not in (None, *stock.sexes):
        return _NO_FEMALES
    if record.excluded:
        return None  # it is passed over later, once it has shown whether its fleet fished
    if not record.category.among(stock.groups) and not record.values.any():
        return "is empty, and of a stage that the model does not have"
    _check_record(record, stock)
    if record.kind == "retained" and record.category.sex not in (None, *stock.fleets[record.fleet].retention):
        return "is of a sex that the stock's fleet does not retain"
    if record.kind == "index" and record.quantity != "sizes" and record.values[0] == 0:
        return "has an index of 0, which has no log"
    return None


def _check_record(record: Record, stock: Stock) -> None:
    fleet, is_survey = stock.fleets.get(record.fleet), record.fleet in stock.surveys
    may_be_index = fleet is None or (fleet.measures == "selected" and record.quantity == "sizes")
    if (record.kind == "index" and not may_be_index) or (record.kind != "index" and fleet is None):
        problem = "the kind of a survey or CPUE is index, and a fleet's is retained or total. Correct the kind."
    elif (record.quantity == "cpue") != (record.fleet in stock.cpue):
        indices = ", ".join(stock.cpue) or "it has none"
        problem = f"CPUE is the quantity of the stock's [cpue] indices ({indices}) and of no other. Correct the row."
    elif is_survey and record.quantity != "sizes" and stock.survey and not stock.survey.catchability:
        problem = "the stock's survey has no catchability, so it gives only sizes. Add survey.catchability."
    elif record.kind == "retained" and not (fleet and fleet.retention):
        keeping = [name for name, each in stock.fleets.items() if each.retention]
        problem = f"only {' and '.join(keeping)} retains crab in this stock. Correct the fleet or the kind."
    elif not record.category.among(stock.groups):
        remedy = "Pool them with the new-shell ones." if stock.maturing else "Write all for maturity and shell."
        problem = f"the model has no {record.category} crab. {remedy}"
    elif record.values.min() < 0 or record.precision < 0:
        problem = "holds a negative number. Correct it; to mark a missing figure, leave the row out."
    else:
        return
    raise InputError(f"{record.place}: {problem}")


def _objection_to_effort(effort: Effort, stock: Stock) -> str | None:
    if np.isnan(effort.value):
        return NO_VALUE
    if effort.value < 0:
        raise InputError(f"{effort.place}: the effort is negative. Give one of 0 or more.")
    return f"is before {stock.history[0]}" if effort.year < stock.history[0] else None


def _check_efforts_differ(efforts: list[Effort]) -> None:
    seen: dict[tuple[str, int], Place] = {}
    for place, fleet, year, _ in efforts:
        if (fleet, year) in seen:
            raise InputError(
                f"{place}: {fleet} has an effort for {year} under another name or the same one, in "
                f"{seen[fleet, year]}. Keep one."
            )
        seen[fleet, year] = place


def _objection_to_molt(molt: Molt, stock: Stock) -> str | None:
    if np.isnan(molt.before + molt.after):
        return NO_VALUE
    sex = label(molt.place, "sex", molt.sex, LABELS["sex"])
    if sex is None and len(stock.sexes) > 1:
        return "is of crab of unknown sex"
    if sex not in (None, *stock.sexes):
        return _NO_FEMALES
    if stock.growth.distribution != "gamma" or stock.growth.of(sex or "male").matrix:
        return "is of measured molts, which only gamma growth can fit"
    if not 0 < molt.before < molt.after:
        raise InputError(f"{molt.place}: the crab must be larger after its molt than before. Correct the sizes.")
    return None


def _objection_to_tag(tag: Recapture, stock: Stock) -> str | None:
    if stock.tagging is None:
        return "is of tagged crab, and the stock file has no [tagging]"
    edges, sizes = stock.sizes.edges, (tag.released, tag.recaptured)
    if min(sizes) < edges[0] or max(sizes) > edges[-1]:
        return "has a size outside the stock's bins"
    gaps = np.abs(np.subtract.outer(sizes, stock.sizes.midpoints))
    if gaps.min(axis=1).max() > BIN_TOLERANCE:
        raise InputError(f"{tag.place}: a size is not the midpoint of one of the stock's bins. Rebin the data.")
    before, after = gaps.argmin(axis=1)
    if after < before:
        return "has a smaller size at recapture than at release"
    if not stock.growth.male.matrix and after - before > tag.years * (stock.growth.max_bins or 0):
        return "has more growth than growth.max_bins allows"
    return None if tag.crab else "has no crab"

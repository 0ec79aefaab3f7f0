"""From checked records to the series that are fitted."""

from collections import defaultdict

import numpy as np

from mse.assessment.data.overlaps import compositions
from mse.assessment.data.records import LABELS, Record, Records, label
from mse.assessment.data.seasons import check_seasons
from mse.assessment.settings import AssessmentSettings
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.sampling.design import LANDINGS_CV
from operating_models.sampling.series import NO_MOLTS, Data, Molts, Observed, Series
from operating_models.stocks.fisheries import SURVEY
from operating_models.stocks.schema import Stock


def assemble(records: Records, stock: Stock, settings: AssessmentSettings) -> tuple[Data, list[str]]:
    """The series of the records that have been chosen, and warnings about them."""
    warnings, rows = list(records.warnings), len(stock.years) + 1
    data: dict[Series, Observed] = {}

    def add(series: Series, year: int, values: Floats, precision: float) -> None:
        if series not in data:
            data[series] = Observed(np.zeros((rows, series.width(stock.sizes.bins))), np.zeros(rows))
        row = year - stock.history[0]
        data[series].values[row], data[series].precision[row] = values, precision

    samples: dict[tuple[str, str, int], list[Record]] = defaultdict(list)
    for record in records.keep(records.figures, lambda record: _objection_to_zero(record, stock, settings)):
        if record.quantity == "sizes":
            samples[record.fleet, record.kind, record.year].append(record)
        else:
            series = Series(record.fleet, record.kind, record.quantity, (record.category,))
            add(series, record.year, record.values, _cv(record, stock, settings))
    rescaled = []
    for (_, _, year), sample in samples.items():
        for series, parts in compositions(sample, stock):
            multiplier = settings.sample_size_multiplier.get(series.kind, 1.0)
            add(series, year, _shares(series, parts, stock), multiplier * sum(part.precision for part in parts))
            if len(parts) > 1 and all(_is_shares(part.values) for part in parts):
                rescaled.append(parts[0].place)
    if rescaled:
        warnings.append(
            f"{rescaled[0]}: rows that make one size composition each sum to 1, so their sexes or stages are taken "
            "to be equally common. If they are not, give numbers of crab."
        )
    if records.unread_columns:
        named = (f"{', '.join(map(repr, headings))} in {name}" for name, headings in records.unread_columns.items())
        warnings.append(f"These columns were not read: {'; '.join(named)}.")
    if stock.tagging and not records.tags:
        warnings.append("There are no tag recaptures, so growth rests on the size compositions.")
    warnings += check_seasons(records, data, stock) + _survey_gaps(data, stock)
    return Data(data, _molts(records, stock), _tags(records, stock), records.effort), warnings


def _is_shares(frequencies: Floats) -> bool:
    """A sample of one crab sums to 1 too."""
    return bool(abs(frequencies.sum() - 1) < 0.005 and np.count_nonzero(frequencies) > 1)


def _shares(series: Series, parts: list[Record], stock: Stock) -> Floats:
    frequencies = np.zeros((len(series.categories), len(parts[0].values)))
    for part in parts:
        frequencies[series.category_of(stock.groups)[part.category.among(stock.groups)[0]]] += part.values
    return np.asarray(frequencies.ravel() / frequencies.sum())


def _has_fixed_sd(record: Record, settings: AssessmentSettings) -> bool:
    is_normal = settings.catch_sd is not None and settings.catch_likelihood == "normal"
    return is_normal and record.kind != "index" and record.quantity == "biomass"


def _objection_to_zero(record: Record, stock: Stock, settings: AssessmentSettings) -> str | None:
    """An error that is in proportion to the catch cannot explain a catch of 0 by a fleet that fished."""
    if record.quantity == "sizes" or record.values.any() or _has_fixed_sd(record, settings):
        return None
    fleet = stock.fleets[record.fleet]
    is_open = getattr(fleet, fleet.fishing_key).by_year(stock.years)[record.year - stock.history[0]] > 0
    return "has a catch of 0 in a year that was fished, which a CV cannot describe" if is_open else None


def _cv(record: Record, stock: Stock, settings: AssessmentSettings) -> float:
    if record.kind == "retained" and stock.fleets[record.fleet].landings:
        return LANDINGS_CV
    if record.precision > 0:
        return record.precision
    if record.values[0] == 0 or _has_fixed_sd(record, settings):
        return 1.0  # this only marks the year as observed
    raise InputError(f"{record.place}: has no CV. Give one above 0, such as 0.2.")


def _survey_gaps(data: dict[Series, Observed], stock: Stock) -> list[str]:
    if stock.survey is None or not stock.survey.catchability:
        unfitted = [name for name in stock.cpue if not any(series.fleet == name for series in data)]
        return [f"There are no data for the CPUE index {name}." for name in unfitted]
    years = np.append(stock.years, stock.history[1] + 1)
    due = (years >= stock.survey.first_year) & (years <= stock.history[1] + bool(stock.opening_survey))
    indices = {s: seen for s, seen in data.items() if s.fleet == SURVEY and s.quantity != "sizes"}
    if not indices:
        return ["There is no survey index, so the stock's size is poorly known."]
    warnings = []
    for sex in stock.sexes:
        own = {s: seen.precision > 0 for s, seen in indices.items() if s.categories[0].sex in (None, sex)}
        if not own:
            warnings.append(f"There is no survey index of {sex}s, so their numbers are poorly known.")
        elif (gaps := years[~np.any(list(own.values()), axis=0) & due]).size:
            usual = max(own, key=lambda series: own[series].sum())
            warnings.append(f"No {usual} for {spans(gaps.tolist())}; fitted without.")
    return list(dict.fromkeys(warnings))


def _tags(records: Records, stock: Stock) -> Floats | None:
    if not records.tags:
        return None
    sizes = stock.sizes.midpoints
    counts = np.zeros((max(tag.years for tag in records.tags), len(sizes), len(sizes)))
    for tag in records.tags:
        before, after = (int(np.abs(sizes - size).argmin()) for size in (tag.released, tag.recaptured))
        counts[tag.years - 1, before, after] += tag.crab
    return counts


def _molts(records: Records, stock: Stock) -> Molts:
    if not records.molts:
        return NO_MOLTS
    sexes = [label(molt.place, "sex", molt.sex, LABELS["sex"]) or "male" for molt in records.molts]
    sex = np.array([stock.sexes.index(each) for each in sexes], dtype=np.int64)
    before, after = np.array([(molt.before, molt.after) for molt in records.molts]).T
    return Molts(sex, before, after - before, np.log(after - before))

"""From checked records to the series that are fitted."""

from collections import defaultdict

import numpy as np

from mse.assessment.data.reading import BIN_TOLERANCE
from mse.assessment.data.records import Record, Records, label
from mse.assessment.settings import AssessmentSettings
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.sampling.design import LANDINGS_CV
from operating_models.sampling.series import NO_MOLTS, Category, Data, Molts, Observed, Series
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schema import Stock


def assemble(records: Records, stock: Stock, settings: AssessmentSettings) -> tuple[Data, list[str]]:
    """The series up to the survey that follows the stock's history, and warnings about them."""
    last, warnings = stock.history[1], list(records.warnings)
    figures = [record for record in records.figures if record.year - (record.fleet == SURVEY) <= last]
    pooled: dict[Series, dict[int, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in _those_fitted(figures):
        pooled[_series_of(record, stock)][record.year].append(record)
    data = {}
    for series, years in pooled.items():
        rows = len(stock.years) + 1
        data[series] = observed = Observed(np.zeros((rows, series.width(stock.sizes.bins))), np.zeros(rows))
        for year, parts in years.items():
            _check_no_overlap(parts, stock)
            row = year - stock.history[0]
            if series.quantity == "sizes":
                observed.values[row], observed.precision[row] = _composition(series, parts, stock, warnings)
                observed.precision[row] *= settings.sample_size_multiplier.get(series.kind, 1.0)
            else:
                observed.values[row], observed.precision[row] = parts[0].values, _cv(parts[0], stock, settings)
    warnings += _check_seasons(figures, data, stock) + _survey_gaps(data, stock)
    return Data(data, _molts(records, stock), _tags(records, stock, warnings), records.effort), warnings


def _those_fitted(figures: list[Record]) -> list[Record]:
    """Abundance and biomass repeat each other, so prefer a survey's mature biomass and a year's catch by weight."""

    def source(record: Record) -> tuple[str, str, int | None]:
        return record.fleet, record.kind, None if record.kind == "index" else record.year

    def preferred(record: Record) -> bool:
        return record.quantity == "biomass" and (record.kind != "index" or record.category.maturity == "mature")

    has_preferred = {source(record) for record in figures if preferred(record)}
    has_abundance = {source(record) for record in figures if record.quantity == "abundance"}

    def fitted(record: Record) -> bool:
        if source(record) in has_preferred:
            return preferred(record)
        return record.quantity == "abundance" or source(record) not in has_abundance

    return [record for record in figures if record.quantity == "sizes" or fitted(record)]


def _series_of(record: Record, stock: Stock) -> Series:
    """Shell conditions are pooled in compositions. A survey has one, and so has a fleet whose records are pooled."""
    crab, is_survey = record.category, record.fleet in (SURVEY, POST_SEASON)
    categories: tuple[Category, ...]
    if record.quantity != "sizes":
        categories = (crab,)
    elif is_survey and crab.sex and crab.maturity:
        categories = tuple(Category(sex, maturity) for sex in stock.sexes for maturity in ("immature", "mature"))
    elif crab.sex and (is_survey or stock.fleets[record.fleet].records == "pooled"):
        categories = tuple(Category(sex) for sex in stock.sexes)
    else:
        categories = (Category(crab.sex),)
    return Series(record.fleet, record.kind, record.quantity, categories)


def _check_no_overlap(parts: list[Record], stock: Stock) -> None:
    for position, record in enumerate(parts):
        for earlier in parts[:position]:
            if set(record.category.among(stock.groups)) & set(earlier.category.among(stock.groups)):
                raise InputError(
                    f"{record.place}: counts the same crab in {record.year} as {earlier.place}. Remove one."
                )


def _composition(series: Series, parts: list[Record], stock: Stock, warnings: list[str]) -> tuple[Floats, float]:
    frequencies = np.zeros((len(series.categories), len(parts[0].values)))
    positions = [series.category_of(stock.groups)[record.category.among(stock.groups)[0]] for record in parts]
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


def _cv(record: Record, stock: Stock, settings: AssessmentSettings) -> float:
    if record.kind == "index" and record.values[0] == 0:
        raise InputError(f"{record.place}: an index of 0 has no log. Leave the row out if there was no survey.")
    if record.kind == "retained" and stock.directed.landings:
        return LANDINGS_CV
    if record.precision > 0:
        return record.precision
    if record.kind != "index" and record.quantity == "biomass" and settings.catch_sd:
        return 1.0  # this only marks the year as observed
    raise InputError(f"{record.place}: has no CV. Give one above 0, such as 0.2.")


def _check_seasons(figures: list[Record], data: dict[Series, Observed], stock: Stock) -> list[str]:
    """A catch in a closed season is an error, and an open season with no catch a warning."""
    warnings = []
    for name, fleet in stock.fleets.items():
        is_open = getattr(fleet, fleet.fishing_key).by_year(stock.years) > 0
        for record in figures:
            if record.fleet == name and record.values.any() and not is_open[record.year - stock.history[0]]:
                raise InputError(
                    f"{record.place}: has crab in {record.year}, when the stock's fleets.{name}.{fleet.fishing_key} "
                    "is 0. Give that year a rate to start from, or remove the row."
                )
        catches = [seen.precision[:-1] > 0 for s, seen in data.items() if s.fleet == name and s.quantity != "sizes"]
        known = np.any([np.zeros_like(is_open), *catches], axis=0)
        expected = is_open & (stock.years >= (stock.history[0] if fleet.landings else stock.first_data_year(name)))
        if (expected & ~known).any():
            years = _listed(stock.years[expected & ~known].tolist())
            outcome = (
                "the stock file's landings stand" if fleet.landings else "its capture rate then rests on the prior"
            )
            warnings.append(f"{name} has no catch for {years}, so {outcome}.")
    return warnings


def _survey_gaps(data: dict[Series, Observed], stock: Stock) -> list[str]:
    if stock.survey is None or not stock.survey.catchability:
        unfitted = [name for name in stock.cpue if not any(series.fleet == name for series in data)]
        return [f"There are no data for the CPUE index {name}." for name in unfitted]
    years = np.append(stock.years, stock.history[1] + 1)
    indices = {s: seen for s, seen in data.items() if s.fleet == SURVEY and s.quantity != "sizes"}
    gaps = {s: years[(seen.precision == 0) & (years >= stock.survey.first_year)] for s, seen in indices.items()}
    warnings = [f"No {series} for {_listed(gap.tolist())}; fitted without." for series, gap in gaps.items() if gap.size]
    return warnings if indices else ["There is no survey index, so the stock's size is poorly known."]


def _listed(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _tags(records: Records, stock: Stock, warnings: list[str]) -> Floats | None:
    if not records.tags:
        warnings += ["There are no tag recaptures, so growth rests on the size compositions."] if stock.tagging else []
        return None
    if stock.tagging is None:
        raise InputError(f"{records.tags[0].place}: the stock has no [tagging] table. Add one, or remove these data.")
    sizes, shrunk = stock.sizes.midpoints, 0.0
    counts = np.zeros((max(tag.years for tag in records.tags), len(sizes), len(sizes)))
    for tag in records.tags:
        before, after = (int(np.abs(sizes - size).argmin()) for size in (tag.released, tag.recaptured))
        if max(abs(sizes[before] - tag.released), abs(sizes[after] - tag.recaptured)) > BIN_TOLERANCE:
            raise InputError(f"{tag.place}: a size is not the midpoint of one of the stock's bins. Rebin the data.")
        counts[tag.years - 1, before, after] += tag.crab * (after >= before)
        shrunk += tag.crab * (after < before)
    if shrunk:
        warnings.append(f"{shrunk:g} tagged crab were smaller at recapture, and are left out.")
    return counts


def _molts(records: Records, stock: Stock) -> Molts:
    if not records.molts:
        return NO_MOLTS
    if stock.growth.distribution != "gamma":
        raise InputError(f"{records.molts[0].place}: measured molts can only be fitted with gamma growth. Remove them.")
    for molt in records.molts:
        if not 0 < molt.before < molt.after:
            raise InputError(f"{molt.place}: the crab must be larger after its molt than before. Correct the sizes.")
    codes: dict[str, int] = {sex: code for code, sex in enumerate(stock.sexes)}
    sex = np.array([label(molt.place, "sex", molt.sex, codes) for molt in records.molts], dtype=np.int64)
    before, after = np.array([(molt.before, molt.after) for molt in records.molts]).T
    return Molts(sex, before, after - before, np.log(after - before))

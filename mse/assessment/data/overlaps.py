"""Choosing among figures that count the same crab, so that each crab is fitted once in each year."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mse.assessment.data.records import Effort, Molt, Recapture, Record, Records
from operating_models.inputs.errors import InputError
from operating_models.sampling.series import Category, Series
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schema import Stock

_UNITS = {"biomass": "weight", "abundance": "number"}


def choose(sound: Records, stock: Stock) -> Records:
    """A copy with only what is to be fitted. The rest is listed as unused."""
    records = replace(sound, figures=[], unused=[*sound.unused], warnings=[*sound.warnings], passed_over=[])
    weighed = {record.fleet for record in sound.figures if _is_mature_biomass(record) and not record.excluded}
    rivals: dict[tuple[str, str, bool, int], list[Record]] = defaultdict(list)
    for record in sound.figures:
        rivals[record.fleet, record.kind, record.quantity == "sizes", record.year].append(record)
    reasons: dict[int, str] = {}
    for (fleet, kind, is_sizes, _), own in rivals.items():
        offered = [record for record in own if not record.excluded]
        chosen = _best(offered, "biomass" if kind != "index" or fleet in weighed else "abundance", stock)
        for record in own:
            reasons[id(record)] = record.excluded or _why_not(record, chosen, stock)
        for _, parts in compositions(chosen, stock) if is_sizes else ():
            if not any(part.values.any() for part in parts):
                reasons |= dict.fromkeys(map(id, parts), "is in a size composition with no crab")
            elif not any(part.precision for part in parts):
                reasons |= dict.fromkeys(map(id, parts), "has a sample size of 0")
    records.figures = records.keep(sound.figures, lambda record: reasons[id(record)])
    records.passed_over = [record for record in sound.figures if reasons[id(record)]]
    if not records.figures:
        for record in sound.figures[:1]:
            raise InputError(f"{record.place}: {reasons[id(record)]}, and no other row can be fitted. Add data.")
        raise InputError("--retrospective: leaves no data to fit. Remove fewer years.")
    last = records.last_year

    def too_late(entry: Molt | Recapture | Effort) -> str | None:
        return f"is after {last}, the last year of the fit" if (entry.year or last) > last else None

    records.molts, records.tags = records.keep(sound.molts, too_late), records.keep(sound.tags, too_late)
    records.efforts = records.keep(sound.efforts, too_late)
    return records


def compositions(rows: list[Record], stock: Stock) -> list[tuple[Series, list[Record]]]:
    """The compositions that one fleet's size frequencies of one year make, each with its rows.

    A survey has one, and so has a fleet whose records are pooled or whose file joins the sexes. Other fleets have one
    for each sex.
    """
    made: dict[str | None, list[Record]] = defaultdict(list)
    for row in rows:
        is_joint = row.joins_sexes or row.fleet not in stock.fleets or stock.fleets[row.fleet].records == "pooled"
        made[None if is_joint else row.category.sex].append(row)
    found = []
    for parts in made.values():
        categories = sorted({_pooled(row, parts, stock) for row in parts}, key=lambda crab: crab.among(stock.groups))
        found.append((Series(parts[0].fleet, parts[0].kind, "sizes", tuple(categories)), parts))
    return found


def _pooled(row: Record, parts: list[Record], stock: Stock) -> Category:
    """Rows are added up to a whole sex, or in a survey to its immature and mature crab, if none of them is lacking."""
    sex, is_survey = row.category.sex, row.fleet in (SURVEY, POST_SEASON)
    own = [part.category for part in parts if part.category.sex == sex]
    if not is_survey and own == [Category("female", None, "new")]:
        return Category(sex)  # the federal files' label for females, whose shell condition observers do not record
    by_maturity = is_survey and sex is not None and all(crab.maturity for crab in own)
    whole = Category(sex, row.category.maturity if by_maturity else None)
    given = {group for crab in own for group in crab.among(stock.groups)}
    return whole if given.issuperset(whole.among(stock.groups)) else row.category


def _is_mature_biomass(record: Record) -> bool:
    return (record.kind, record.quantity, record.category.maturity) == ("index", "biomass", "mature")


def _counted(record: Record, stock: Stock) -> frozenset[int]:
    """The groups of crab that can be in a figure."""
    sexes = stock.fleets[record.fleet].retention if record.kind == "retained" else stock.sexes
    return frozenset(g for g in record.category.among(stock.groups) if stock.groups[g].sex in sexes)


def _best(rivals: list[Record], unit: str, stock: Stock) -> list[Record]:
    """The set with no crab in two figures that has the most sexes, mature biomass, stages, of this unit and parts."""
    best: dict[frozenset[int], tuple[tuple[int, ...], list[Record]]] = {frozenset(): ((0, 0, 0, 0), [])}
    for record in rivals:
        own = _counted(record, stock)
        merits = (_is_mature_biomass(record) * len(own), len(own), (record.quantity == unit) * len(own), 1)
        for groups, (score, chosen) in list(best.items()):
            total = tuple(np.add(score, merits).tolist())
            if not groups & own and (groups | own not in best or total > best[groups | own][0]):
                best[groups | own] = total, [*chosen, record]
    return best[max(best, key=lambda groups: (len({stock.groups[g].sex for g in groups}), best[groups][0]))][1]


def _why_not(record: Record, chosen: list[Record], stock: Stock) -> str:
    """The reason for not fitting a figure, or nothing if it is fitted."""
    sexes = {stock.groups[g].sex for g in _counted(record, stock)}
    weighed = {stock.groups[g].sex for each in chosen if _is_mature_biomass(each) for g in _counted(each, stock)}
    if record.category.maturity == "immature" and record.quantity != "sizes" and sexes <= weighed:
        return "is of immature crab in a survey whose mature biomass is fitted"
    if any(record is each for each in chosen):
        return ""
    rivals = [each for each in chosen if _counted(each, stock) & _counted(record, stock)]
    for rival in rivals:
        if rival.quantity == record.quantity and rival.category == record.category:
            raise InputError(f"{record.place}: counts the same crab in {record.year} as {rival.place}. Remove one.")
    if all(rival.quantity != record.quantity for rival in rivals):
        return f"repeats crab that are fitted by {_UNITS[rivals[0].quantity]}"
    return "repeats crab that are fitted in another grouping"

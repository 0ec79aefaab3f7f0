"""In which years each fleet fished, as far as the data show."""

from typing import NamedTuple

import numpy as np

from mse.assessment.data.records import Records
from mse.tables.wording import spans
from operating_models.inputs.errors import InputError
from operating_models.sampling.series import Observed, Series
from operating_models.stocks.schema import Stock


class Seasons(NamedTuple):
    """One fleet's years. The data are silent on any year that is in neither set."""

    fished: set[int]
    idle: set[int]


def seasons_of(records: Records, stock: Stock, name: str) -> Seasons:
    """Crab that were caught or measured are the best evidence, then a catch of 0, and then effort or CPUE."""
    figures = records.figures + records.passed_over
    own, effort = [each for each in figures if each.fleet == name], records.effort.get(name, {})
    caught = {each.year for each in own if each.values.any()}
    # No females, or no crab of one stage, is no sign that there were no others.
    counted: dict[int, set[int]] = {}
    for each in own:
        if each.quantity != "sizes" and not each.excluded:
            counted.setdefault(each.year, set()).update(each.category.among(stock.groups))
    males = {position for position, group in enumerate(stock.groups) if group.sex == "male"}
    empty = {year for year, groups in counted.items() if groups >= males}
    tried = {year for year, value in effort.items() if value > 0}
    tried |= {each.year for each in figures if each.fleet in stock.cpue and stock.fleet_of(each.fleet) == name}
    fished = caught | (tried - empty)
    return Seasons(fished, (empty | effort.keys()) - fished)


def closures(records: Records, stock: Stock) -> tuple[dict[str, set[int]], list[str]]:
    """The years up to the end of the data in which each fleet's rate is to become 0, and what was assumed.

    Where the data are silent, the stock file says whether a fleet fished. Beyond its history, silence is a closure.
    """
    closed, warnings = {}, []
    added = set(range(stock.history[1] + 1, records.last_year + 1))
    for name, fleet in stock.fleets.items():
        (fished, idle), rates = seasons_of(records, stock, name), getattr(fleet, fleet.fishing_key).by_year(stock.years)
        stated = {year for year in idle & {*stock.years[rates > 0].tolist(), *added} if year <= records.last_year}
        silent = added - fished - idle
        if silent and not (fished or idle) and name not in stock.directed_fleets and rates[-1] > 0:
            warnings.append(
                f"The data have no catch or effort of {name} in any year, so it is taken to have gone on fishing in "
                f"{spans(silent)}. If it did not, give it a catch of 0."
            )
            silent = set()
        if stated:
            warnings.append(f"{name} has a catch or effort of 0 in {spans(stated)}, so its rate there is 0.")
        if silent:
            warnings.append(
                f"With no catch or effort of {name}, {spans(silent)} is taken to have been closed to it, with a rate "
                "of 0. If it fished, give its catch or its effort."
            )
        closed[name] = stated | silent
    return closed, warnings


def check_seasons(records: Records, data: dict[Series, Observed], stock: Stock) -> list[str]:
    """A catch in a closed season is an error, and an open season with no catch a warning."""
    warnings = []
    for name, fleet in stock.fleets.items():
        is_open = getattr(fleet, fleet.fishing_key).by_year(stock.years) > 0
        for record in records.figures:
            if record.fleet == name and record.values.any() and not is_open[record.year - stock.history[0]]:
                raise InputError(
                    f"{record.place}: has crab in {record.year}, when the stock's fleets.{name}.{fleet.fishing_key} "
                    "is 0. Give that year a rate to start from, or remove the row."
                )
        catches = [seen.precision[:-1] > 0 for s, seen in data.items() if s.fleet == name and s.quantity != "sizes"]
        known = np.any([np.zeros_like(is_open), *catches], axis=0)
        expected = is_open & (stock.years >= (stock.history[0] if fleet.landings else stock.first_data_year(name)))
        if unknown := stock.years[expected & ~known].tolist():
            outcome = "the stock file's landings stand" if fleet.landings else "its rate rests on the prior or the file"
            warnings.append(
                f"{name} has no catch for {spans(unknown)}. It is taken to have fished, so {outcome}. "
                "If it did not fish, give it a catch of 0."
            )
        fished = seasons_of(records, stock, name).fished
        if doubtful := [year for year, value in records.effort.get(name, {}).items() if not value and year in fished]:
            warnings.append(f"{name} has an effort of 0 in {spans(doubtful)}, but other data show that it fished.")
    return warnings

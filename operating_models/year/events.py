"""The order of a stock's year. This is the one place that states it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.plan import (
    BARANOV,
    CENSUS,
    EXPLOITATION_RATE,
    INDEX,
    MATING_BIOMASS,
    MID_FISHERY_INDEX,
    MOLT,
    MORTALITY,
    OPENING_BIOMASS,
    RECRUITMENT,
    SINGLE_CAPTURE,
)
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.schedules import Calendar
from operating_models.stocks.schema import Stock
from operating_models.stocks.seasons import MMB, Fishing

_FORMS: dict[Fishing, int] = {
    "instantaneous": BARANOV,
    "continuous": BARANOV,
    "exploitation_rate": EXPLOITATION_RATE,
    "single_capture": SINGLE_CAPTURE,
}
_HOW = {
    BARANOV: "in a pulse",
    EXPLOITATION_RATE: "by an exploitation rate",
    SINGLE_CAPTURE: "in a pulse that captures no crab twice",
}


class Event(NamedTuple):
    kind: int
    form: int = 0
    name: str = ""
    """Of a census."""
    mortality_share: Floats | None = None
    """The part of the year's natural mortality, by row."""
    fleets: Mapping[str, Floats] = {}
    """Each one's part of its capture rate, by row."""


def events_of(stock: Stock, calendar: Calendar, *, keep_empty: bool = False) -> list[Event]:
    """The year, with neighbouring stretches of natural mortality merged.

    Stretches of no length are left out unless `keep_empty`, which gives stocks with drawn timing the same events.
    """
    events: list[Event] = []
    for event in _with_censuses(stock, [*(_by_seasons if stock.seasons else _by_timing)(stock, calendar)]):
        if event.mortality_share is None or event.fleets:
            events.append(event)
        elif (earlier := events[-1].mortality_share) is not None and not events[-1].fleets:
            events[-1] = event._replace(mortality_share=earlier + event.mortality_share)
        elif keep_empty or event.mortality_share.any():
            events.append(event)
    return events


def _by_timing(stock: Stock, calendar: Calendar) -> Iterator[Event]:
    assert stock.timing is not None
    fishery, mating = calendar.values(stock.timing.fishery), calendar.values(stock.timing.mating)
    yield Event(MORTALITY, mortality_share=fishery)
    yield Event(MORTALITY, _FORMS[stock.fishing], fleets=dict.fromkeys(stock.fleets, np.ones(len(fishery))))
    yield Event(MORTALITY, mortality_share=mating - fishery)
    yield Event(CENSUS, MATING_BIOMASS, MMB)
    yield Event(MOLT)
    yield Event(MORTALITY, mortality_share=stock.timing.year_end - mating)
    yield Event(RECRUITMENT)


def _by_seasons(stock: Stock, calendar: Calendar) -> Iterator[Event]:
    for season in stock.seasons.values():
        yield from (Event(CENSUS, MATING_BIOMASS if name == MMB else INDEX, name) for name in season.count)
        share, fishing = calendar.values(season.natural_mortality), season.fishing or stock.fishing
        fleets = {name: calendar.values(part) for name, part in season.fleets.items()}
        if fleets:
            yield Event(MORTALITY, _FORMS[fishing], "", share if fishing == "continuous" else None, fleets)
        if not (fleets and fishing == "continuous"):
            yield Event(MORTALITY, mortality_share=share)
        yield from (Event(MOLT if step == "molt" else RECRUITMENT) for step in season.then)


def _with_censuses(stock: Stock, events: list[Event]) -> Iterator[Event]:
    """Add each index that no season counts, at its usual place."""
    counted = {event.name for event in events if (event.kind, event.form) == (CENSUS, INDEX)}
    missing = [name for name in stock.indices if name not in counted]
    yield Event(CENSUS, OPENING_BIOMASS)
    if SURVEY in missing:
        yield Event(CENSUS, INDEX, SURVEY)
    fished: set[str] = set()
    for event in events:
        starting = event.fleets.keys() - fished
        fished |= starting
        yield from (Event(CENSUS, INDEX, name) for name in missing if name in starting)
        yield event
        for name in missing:
            if name in stock.cpue and stock.fleet_of(name) in starting:
                yield Event(CENSUS, MID_FISHERY_INDEX, name)
            elif name == POST_SEASON and (event.kind, event.form) == (CENSUS, MATING_BIOMASS):
                yield Event(CENSUS, INDEX, name)


def year_in_words(stock: Stock) -> list[str]:
    """A sentence for each event of the first projected year."""
    row = len(stock.years)
    return [words for event in events_of(stock, stock.calendar()) if (words := _in_words(stock, event, row))]


def _in_words(stock: Stock, event: Event, row: int) -> str:
    if event.kind == CENSUS:
        return _census_in_words(stock, event)
    if event.kind == MOLT:
        who = "Immature crab" if stock.terminal_molt else "Crab"
        maturing = (
            " A molt to maturity is the last." if stock.terminal_molt else " Some mature." * bool(stock.maturation)
        )
        return f"{who} {'may ' * bool(stock.molt_probability)}molt and grow.{maturing}"
    if event.kind == RECRUITMENT:
        return "Recruits enter."
    share = 0.0 if event.mortality_share is None else event.mortality_share[row]
    natural = f"{100 * share:.3g}% of the year's natural mortality"
    if not event.fleets:
        return f"Crab die of {natural}." * bool(share)
    names = []
    for name, part in event.fleets.items():
        notes = ["under the TAC"] * (name in stock.directed_fleets) + [f"{part[row]:.0%} of its rate"] * bool(
            part[row] < 1
        )
        names.append(f"{name} ({', '.join(notes)})" if notes else name)
    how = _HOW[event.form] if event.mortality_share is None else f"continuously, together with {natural}"
    if len(names) == 1:
        return f"The fleet {names[0]} fishes {how}."
    return f"The fleets {', '.join(names[:-1])} and {names[-1]} fish {how}."


def _census_in_words(stock: Stock, event: Event) -> str:
    if event.form == MATING_BIOMASS:
        size = stock.management.mmb_size
        return f"Crab mate, and MMB is counted{f' from {size:g} mm' if size else ''}."
    if event.name in stock.cpue:
        when = " in the middle of that fishery" * (event.form == MID_FISHERY_INDEX)
        return f"The CPUE index {event.name} is taken{when}."
    if event.name in stock.fleets:
        return f"Observers measure the crab that the fleet {event.name} selects."
    return {SURVEY: "The survey is taken.", POST_SEASON: "The post-season survey is taken."}.get(event.name, "")

"""The stock file's tables on the order of a year: `[timing]` for one fishing pulse, or `[seasons]`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.inputs.validation import Problems, Settings
from operating_models.stocks.schedules import YearlyShare, constant

if TYPE_CHECKING:
    from operating_models.stocks.contents import Contents

_SUM_TOLERANCE = 0.002
MMB = "mmb"
"""What a season calls the census of mature biomass, which stands for mating."""
Fishing = Literal["instantaneous", "continuous", "exploitation_rate", "single_capture"]
"""A pulse that leaves exp(-F) of the crab that it kills; the same together with natural mortality; a pulse that
leaves 1 - F; or a pulse in which no crab is captured twice."""


class Timing(Settings):
    """Years of natural mortality from the start of the model year. The molt follows mating at once."""

    examples = ("fishery = 0.3, mating = 0.6",)

    fishery: YearlyShare
    mating: YearlyShare
    year_end: Annotated[float, Field(gt=0, le=1)] = 1.0


def _whole_fleets(given: Any) -> Any:
    """A list of names gives each fleet's whole capture rate to this season."""
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(names, 1.0) if isinstance(names, list) and all(isinstance(n, str) for n in names) else given


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class Season(Settings):
    """Its counts come first, then its deaths, and then the molt or recruitment. A pulse comes before natural deaths."""

    examples = (
        'natural_mortality = 0.4, count = ["mmb"], fleets = ["pots"], then = ["molt", "recruitment"]',
        'fishing = "continuous"',
    )

    count: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    """MMB, the survey or CPUE indices."""
    natural_mortality: YearlyShare = constant(0.0)
    """Its share of the year's."""
    fleets: Annotated[dict[str, YearlyShare], BeforeValidator(_whole_fleets)] = Field(default_factory=dict)
    """Each one's share of its capture rate."""
    fishing: Fishing | None = None
    """The default is the stock's."""
    then: Annotated[list[Literal["molt", "recruitment"]], BeforeValidator(_listed)] = Field(default_factory=list)


def season_problems(stock: "Contents") -> Problems:
    """Everything must happen once in the year, and the shares of each rate must make up the whole."""
    seasons, countable = stock.seasons, [MMB, *stock.surveys, *stock.cpue]
    for name, season in seasons.items():
        for key, given, known in (("count", season.count, countable), ("fleets", season.fleets, stock.fleets)):
            for unknown in (each for each in given if each not in known):
                yield KeyProblem(("seasons", name, key), f"this stock has no '{unknown}'. {suggest(unknown, known)}")
        if season.fishing and not season.fleets:
            yield KeyProblem(("seasons", name, "fishing"), "no fleet fishes in this season. Remove it.", ())
        landed = [fleet for fleet in season.fleets if fleet in stock.fleets and stock.fleets[fleet].landings]
        if len(landed) > 1:
            remedy = "Give one a capture_rate, or a season of its own."
            yield KeyProblem(("seasons", name, "fleets"), f"{landed[0]} and {landed[1]} both have landings. {remedy}")
    for key, names in (("count", countable), ("then", ["molt", "recruitment"])):
        for what in names:
            found = [name for name, season in seasons.items() for each in getattr(season, key) if each == what]
            if len(found) > 1:
                yield KeyProblem(("seasons", found[1], key), f"'{what}' is in {found[0]} already. Give it once.")
            if not found and (key == "then" or what == MMB):
                yield KeyProblem("seasons", f'none has {what}. Add {key} = ["{what}"] to one of them.', ())
    calendar = stock.calendar()
    wholes = {"natural_mortality": [season.natural_mortality for season in seasons.values()]}
    for name, fleet in stock.fleets.items():
        shares = [season.fleets[name] for season in seasons.values() if name in season.fleets]
        if not shares:
            yield KeyProblem(("fleets", name), "fishes in no season. Add it to the fleets of one.", ())
        elif fleet.landings and len(shares) > 1:
            message = "is for a fleet that fishes in one season. Give capture_rate, or make a fleet for each season."
            yield KeyProblem(("fleets", name, "landings"), message)
        else:
            wholes[f"the fleet {name}"] = shares
    for name, shares in wholes.items():
        total = np.sum([calendar.values(share) for share in shares], axis=0)
        if (wrong := np.abs(total - 1) > _SUM_TOLERANCE).any():
            when = "" if wrong.all() else f" in {calendar.years[wrong][0]}"
            message = f"their shares of {name} sum to {total[wrong][0]:.4g}{when}. Make them sum to 1."
            yield KeyProblem("seasons", message, ())

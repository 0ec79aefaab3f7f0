"""The stock file's tables on the order of a year: `[timing]` for one fishing pulse, or `[seasons]`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from operating_models.inputs.validation import Settings
from operating_models.stocks.schedules import YearlyShare, constant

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

    @property
    def is_empty(self) -> bool:
        """Whether it leaves the stock as it was."""
        return not (self.fleets or self.then or any(self.natural_mortality.values.values()))

"""Settings that any rule can take on top of its own. docs/rules.md states their order."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from hcrs.advice import Advice, choose
from hcrs.declarations import Fraction, ParameterError, Ratio, Tonnes
from hcrs.status import Status

_LARGEST_INCREASE = 5
"""From here up, a share is more likely a percentage."""


@dataclass(frozen=True, kw_only=True)
class Modifiers:
    average_years: Sequence[int] | None = None
    """The first and last year of the long-term averages, if they are not the stock's. Whoever fills in
    the `Status` applies this."""
    index: str | None = None
    """The quantity whose running median and average are `index_median` and `index_average`. Likewise."""
    median_years: Annotated[int, Ge(1), Le(30)] = 3
    """The running median is of this season's value and those before it."""
    tac_interval: Annotated[int, Ge(1)] = 1
    """The TAC is set in the first year after `first_tacs` and every this many years, and held in between."""
    max_increase: Ratio | None = None
    max_decrease: Fraction | None = None
    """As shares of last season's TAC, if that season was open."""
    max_tac: Tonnes | None = None
    min_tac: Tonnes | None = None
    """A smaller TAC does not open the fishery."""
    first_tacs: Sequence[Tonnes] = ()
    """The TACs of the first seasons, whatever the rule says."""
    safeguards: bool = True
    """Whether the rule's closures and caps prevail over `tac_interval` and `max_decrease`."""

    def __post_init__(self) -> None:
        if (share := self.max_increase) is not None and _LARGEST_INCREASE <= share < np.inf:
            message = f"is a share, below {_LARGEST_INCREASE}: for {share:g}%, write {share / 100:g}."
            raise ParameterError("max_increase", f"{message} For no limit, leave it out or write inf.")
        if self.min_tac is not None and self.max_tac is not None and self.max_tac < self.min_tac:
            message = f"{self.max_tac:g} t is below min_tac, {self.min_tac:g} t, so the fishery never opens. Raise it."
            raise ParameterError("max_tac", message)
        if self.median_years != Modifiers.median_years and self.index is None:
            raise ParameterError("median_years", 'does nothing without an index. Add one, such as index = "mfb".')
        years = self.average_years
        if years is not None and (len(years) != 2 or years[0] > years[1]):
            raise ParameterError("average_years", "must be a first and a last year, such as [1982, 2018].")

    @property
    def settings(self) -> dict[str, Any]:
        """The modifiers that are in use."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}

    @property
    def can_raise_the_tac(self) -> bool:
        return self.tac_interval > 1 or self.max_decrease is not None

    def apply(self, advice: Advice, status: Status, ceiling: Any) -> Advice:
        """The rule's advice, modified. `ceiling` is the lowest of the rule's caps. Works on arrays too."""
        if self.can_raise_the_tac:
            ceiling = choose(advice.tac > 0, np.maximum(ceiling, advice.tac), 0.0) if self.safeguards else np.inf
        if self.tac_interval > 1:
            held = (status.years_in_force - len(self.first_tacs)) % self.tac_interval != 0
            advice = _moved(advice, held, status.last_tac, ceiling, "tac_interval")
        if self.max_increase is not None and self.max_increase < np.inf:
            highest = (1 + self.max_increase) * status.last_tac
            if self.min_tac is not None:  # or a limit on the rise would close the fishery
                highest = choose(highest < self.min_tac, self.min_tac, highest)
            advice = advice.replaced((status.last_tac > 0) & (advice.tac > highest), highest, "max_increase")
        if self.max_decrease is not None:
            lowest = (1 - self.max_decrease) * status.last_tac
            advice = _moved(advice, advice.tac < lowest, lowest, ceiling, "max_decrease")
        if self.max_tac is not None:
            advice = advice.capped(self.max_tac, "max_tac")
        if self.min_tac is not None:
            advice = advice.closed((advice.tac > 0) & (advice.tac < self.min_tac), "min_tac")
        for season, tac in enumerate(self.first_tacs):
            advice = advice.replaced(status.years_in_force == season, tac, "first_tacs")
        return advice


MODIFIERS = tuple(field.name for field in fields(Modifiers))
OF_THE_STATUS = ("average_years", "index", "median_years")
"""Those that change what the rule is told, and not its advice."""


def _moved(advice: Advice, when: bool, target: float, ceiling: Any, reason: str) -> Advice:
    """Towards `target`, as far as the ceiling allows. A TAC that does not move keeps its reason."""
    moves = when & (np.minimum(target, ceiling) != advice.tac)
    advice = advice.replaced(moves & (target <= ceiling), target, reason)
    return advice.replaced(moves & (target > ceiling), ceiling, "rule_cap")

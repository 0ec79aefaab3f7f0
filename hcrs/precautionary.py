"""Rules from Canada's precautionary approach. A rate is the share of legal biomass that the TAC is."""

from collections.abc import Sequence
from functools import reduce
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Lt

from hcrs import zones
from hcrs.advice import Advice
from hcrs.declarations import Fraction, ParameterError, elementwise
from hcrs.families import require_in_order
from hcrs.status import Status
from hcrs.zones import Bounds

Level = Annotated[float, Ge(0), Lt(np.inf)]
Indicator = Literal["clutch_fullness", "cpue", "discard_share"]


@elementwise
def three_zones(
    status: Status, limit: Level = 0.4, upper: Level = 0.8, min_rate: Fraction = 0.0, max_rate: Fraction = 0.3
) -> Advice:
    """The rate rises with an index's running median, between two shares of its average (Aulthouse et al. 2023)."""
    require_in_order(min_rate, max_rate)
    ratio = status.index_median / status.index_average
    rate = min_rate + (max_rate - min_rate) * _rising(limit, upper, "upper").position(ratio)
    tac = rate * status.legal_biomass
    advice = Advice(max_rate * status.legal_biomass, "healthy", working={"index_ratio": ratio, "rate": rate})
    # A NaN must not pass for healthy: it becomes the TAC, where it is noticed.
    return advice.replaced((ratio < upper) | (ratio != ratio), tac, "cautious").replaced(ratio < limit, tac, "critical")


@elementwise
def three_indicators(
    status: Status,
    clutch_limit: Fraction = zones.CLUTCH_FULLNESS.limit,
    clutch_upper: Fraction = zones.CLUTCH_FULLNESS.upper,
    cpue_limit: Level = zones.CPUE.limit,
    cpue_upper: Level = zones.CPUE.upper,
    discard_limit: Fraction = zones.DISCARDS.limit,
    discard_upper: Fraction = zones.DISCARDS.upper,
    min_rate: Fraction = zones.REMOVALS.limit,
    max_rate: Fraction = zones.REMOVALS.upper,
    indicators: Sequence[Indicator] = ("clutch_fullness", "cpue", "discard_share"),
) -> Advice:
    """The rate rises with the worst indicator, from its limit to its upper reference (Mullowney et al. 2018)."""
    require_in_order(min_rate, max_rate)
    if discard_upper >= discard_limit:
        message = f"{discard_upper:g} is not below discard_limit, {discard_limit:g}. Fewer discards are better."
        raise ParameterError("discard_upper", message)
    if not indicators:
        raise ParameterError("indicators", 'there are none. Name one or more, such as ["cpue"].')
    bounds = {
        "clutch_fullness": _rising(clutch_limit, clutch_upper, "clutch_upper"),
        "cpue": _rising(cpue_limit, cpue_upper, "cpue_upper"),
        "discard_share": Bounds(discard_limit, discard_upper),
    }
    positions = {name: bounds[name].position(getattr(status, name)) for name in indicators}
    worst = reduce(np.minimum, positions.values())
    rate = min_rate + (max_rate - min_rate) * worst
    tac, working = rate * status.legal_biomass, {f"{name}_position": each for name, each in positions.items()}
    advice = Advice(max_rate * status.legal_biomass, "healthy", working=working | {"rate": rate})
    for name, position in reversed(positions.items()):  # so that a tie goes to the first
        # A NaN must not pass for healthy: it becomes the TAC, where it is noticed.
        advice = advice.replaced(
            ((position == worst) & (position < 1)) | (position != position), tac, f"cautious_{name}"
        )
        advice = advice.replaced(position == 0, tac, f"critical_{name}")
    return advice


def _rising(limit: float, upper: float, parameter: str) -> Bounds:
    if upper <= limit:
        raise ParameterError(parameter, f"{upper:g} is not above the limit, {limit:g}. Raise it, or lower the limit.")
    return Bounds(limit, upper)

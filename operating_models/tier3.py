"""Tier 3 reference points, the overfishing level (OFL) and the acceptable biological catch (ABC)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from operating_models.annual_step import equilibrium_mmb, for_kernels, without_bycatch
from operating_models.arrays import Floats
from operating_models.kernels import fishing
from operating_models.kernels.dynamics import Dynamics
from operating_models.stocks.fisheries import Tier3
from operating_models.stocks.schema import MAX_EXPLOITATION_RATE

MAX_F35 = 20.0
"""Where the search for F35 stops: this kills all but two in a billion fully selected crab."""


class ReferencePoints(NamedTuple):
    """B35 and F35 are NaN for a stock that is not managed under Tier 3."""

    mean_recruitment: float
    """Millions of crab of both sexes."""
    unfished_mmb: float
    """Tonnes at mating, with no fishing of any kind."""
    b35: float
    f35: float
    """The directed capture rate that gives B35 with bycatch on; 0 or the `highest_rate` when none does."""


class Limits(NamedTuple):
    """The coming season's federal limits, by replicate. Weights are in tonnes."""

    f_ofl: Floats
    ofl: Floats
    """All fishing deaths at F_OFL, of both sexes and in all fleets."""
    ofl_retained: Floats
    abc: Floats
    abc_large_males: Floats
    catch_at_f35: Floats
    """Retained."""


def highest_rate(dynamics: Dynamics) -> float:
    return MAX_F35 if dynamics.instantaneous else MAX_EXPLOITATION_RATE


def reference_points(
    dynamics: Dynamics, mean_recruitment: float, tier3: Tier3 | None, guess: float | None = None
) -> ReferencePoints:
    """B35 and F35. They are found per recruit, so F35 is defined even when recruitment is 0.

    A `guess` near F35, such as last year's, makes this several times quicker, and good to six digits.
    """
    unfished = equilibrium_mmb(without_bycatch(dynamics), 0.0, 1.0)
    if tier3 is None:
        return ReferencePoints(mean_recruitment, mean_recruitment * unfished, np.nan, np.nan)
    top = highest_rate(dynamics)

    def surplus(capture_rate: float) -> float:
        return equilibrium_mmb(dynamics, capture_rate, 1.0) - tier3.target_share * unfished

    f35 = (_secant_root(surplus, guess, top) if guess else None) or _bracketed_root(surplus, top)
    unfished *= mean_recruitment
    return ReferencePoints(mean_recruitment, unfished, tier3.target_share * unfished, f35)


def _bracketed_root(surplus: Callable[[float], float], top: float) -> float:
    from scipy.optimize import brentq

    if surplus(0.0) <= 0:
        return 0.0
    return top if surplus(top) >= 0 else float(brentq(surplus, 0.0, top, xtol=1e-10))


def _secant_root(surplus: Callable[[float], float], guess: float, top: float) -> float | None:
    """`None` if the steps leave the range of F35, or do not settle."""
    before, surplus_before, rate = guess, surplus(guess), 1.001 * guess
    for _ in range(8):
        surplus_now = surplus(rate)
        if surplus_now == surplus_before:
            return None
        after = rate - surplus_now * (rate - before) / (surplus_now - surplus_before)
        if not 0 < after < top:
            return None
        # A secant step's error is about the product of its distances from the two points that it came from.
        if abs((after - rate) * (after - before)) < 5e-7 * after**2:
            return after
        before, surplus_before, rate = rate, surplus_now, after
    return None


def limits(numbers: Floats, dynamics: Dynamics, points: ReferencePoints, tier3: Tier3) -> Limits:
    """The OFL and ABC for `numbers` at the start of the year, whether those are true or estimated."""
    levels = np.empty((5, len(numbers)))
    b35, f35 = np.atleast_1d(points.b35), np.atleast_1d(points.f35)
    fishing.overfishing_level(for_kernels(numbers), dynamics, b35, f35, tier3.alpha, tier3.beta, levels)
    f_ofl, ofl, retained, large_males, catch_at_f35 = levels
    acceptable = 1 - tier3.abc_buffer
    return Limits(f_ofl, ofl, retained, acceptable * ofl, acceptable * large_males, catch_at_f35)

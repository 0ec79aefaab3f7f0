"""The capture rate at which a fleet of one population takes its recorded landings."""

import math

from operating_models.arrays import Floats
from operating_models.kernels.catch_equation import LANDED_PER_RATE, RATES, X_FIXED, X_PER_RATE, baranov, fishery_rates
from operating_models.kernels.compiling import inlined
from operating_models.kernels.elementary import one_minus_exp
from operating_models.kernels.plan import (
    EXPLOITATION_RATE,
    MAX_CAPTURE_RATE,
    MAX_EXPLOITATION_RATE,
    WEIGHT,
    Trace,
    YearPlan,
)
from operating_models.kernels.tiles import fill, in_row


@inlined
def solve_for_landings(plan: YearPlan, e: int, row: int, trace: Trace, before: Floats, rounding: float) -> None:
    """If a fleet of this event is given by its landings, replace them in the trace by its rate.

    The limit on an exploitation rate is rounded off over about `rounding`, since a fit cannot settle on a corner.
    """
    event, fleet, sizes = plan.events[e], -1, plan.tables.shape[1]
    for h in range(event["first_haul"], event["end_haul"]):
        if plan.fleets[plan.hauls[h]["fleet"]]["by_landings"]:
            fleet = plan.hauls[h]["fleet"]
    if fleet < 0:
        return
    rates, landable, landings = trace.scratch, trace.scratch[RATES, : len(plan.strata) * sizes], trace.rate[row, fleet]
    fishery_rates(plan, e, row, trace.rate[row], fleet, rates)
    fill(landable, 0.0)
    for g, group in enumerate(plan.groups):
        first, weight = group["stratum"] * sizes, plan.tables[in_row(plan.table_of, row)[WEIGHT] + g]
        for z in range(sizes):
            landable[first + z] += before[g, z] * weight[z] * rates[LANDED_PER_RATE, first + z]
    if event["form"] == EXPLOITATION_RATE:
        rate, per_tonne = _exploitation_rate(landings, landable, rounding)
    else:
        rate, per_tonne = _instantaneous_rate(landings, landable, rates[X_PER_RATE], rates[X_FIXED])
    trace.rate[row, fleet], trace.rate_per_tonne[row, fleet] = rate, per_tonne


@inlined
def _exploitation_rate(landings: float, landable: Floats, rounding: float) -> tuple[float, float]:
    """Hemmera (2014, Appendix A, step 5): landings over legal biomass, within the limit."""
    legal = 1e-150
    for biomass in landable:
        legal += biomass
    wanted = landings / legal
    over = (wanted - MAX_EXPLOITATION_RATE) / (rounding + 1e-150)
    rate = min(wanted, MAX_EXPLOITATION_RATE) - rounding * math.log1p(math.exp(-abs(over)))
    if rate <= 0.0:
        return 0.0, 0.0
    return rate, wanted / (rate * legal * (1.0 + math.exp(min(over, 300.0))))


@inlined
def _instantaneous_rate(landings: float, landable: Floats, x: Floats, x0: Floats) -> tuple[float, float]:
    """Newton's method on the Baranov equation. Catch is increasing and concave in F, so it converges from below."""
    rate = slope = 0.0
    for _ in range(200):
        catch, slope = 0.0, 1e-150
        for c in range(len(landable)):
            exponent = rate * x[c] + x0[c]
            exposure, by_x = baranov(exponent, one_minus_exp(exponent))
            catch += landable[c] * rate * exposure
            slope += landable[c] * (exposure + rate * x[c] * by_x)
        step = (landings - catch) / max(slope, 1e-150)
        rate = min(max(rate + step, 0.0), MAX_CAPTURE_RATE)
        if rate == MAX_CAPTURE_RATE or abs(step) <= 1e-12 * rate + 1e-100:
            break
    return rate, (rate < MAX_CAPTURE_RATE) / slope

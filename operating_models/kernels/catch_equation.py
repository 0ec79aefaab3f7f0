"""The catch equation.

With a share p of the year's natural mortality M, and fleets with capture rate f, capture c and landing l per unit of
it, and handling mortality h, crab die at the rate Z = p M + sum f (l + h (c - l)). A fleet captures the share f c E of
the crab and lands f l E, and 1 - Z E survive. The exposure E is the Baranov factor (1 - exp(-X)) / X, where X is

- Z in the Baranov equation, which with p = 0 is a pulse (Heller-Shipley et al. 2021, Eqs 2, 3 and 9);
- 0 for an exploitation rate, so that E is 1 (Hemmera 2014);
- p M + sum f c if no crab is captured twice, as in the instantaneous seasons of GMACS.
"""

from typing import Any

from operating_models.arrays import Floats
from operating_models.kernels.compiling import formula, fused, inlined, strict, strict_inlined, strict_kernel
from operating_models.kernels.elementary import one_minus_exp_of_each
from operating_models.kernels.plan import (
    BARANOV,
    FIRST_FLEET,
    MORTALITY_AT_SIZE,
    SINGLE_CAPTURE,
    YearPlan,
)
from operating_models.kernels.tiles import (
    VECTOR,
    fill,
    in_row,
)

RATES = 8
X_PER_RATE, KILLED_PER_RATE, LANDED_PER_RATE, X_FIXED, KILLED_FIXED, LANDED_FIXED, Z_FIXED, NONE = range(RATES)
"""The lines of `fishery_rates`. Those `PER_RATE` are multiplied by the rate that is being solved for."""
_NEGLIGIBLE = 1e-13
"""A smaller share of a cell is not counted as landed, which spares the search for a rate the smallest sizes."""
_TINY = 1e-150
"""Added to X, so that it can divide."""
_SERIES_UP_TO = 2.0
_SERIES = (
    1.0,
    -0.49999999999992967,
    0.166666666658097,
    -0.04166666649383685,
    0.008333331971364332,
    -0.0013888833703025595,
    0.00019839960497349148,
    -2.4782110481430015e-05,
    2.736954648936843e-06,
    -2.637556842024544e-07,
    2.0284391673950887e-08,
    -9.146806588959099e-10,
)
_SLOPE_SERIES = (
    -0.4999975418420739,
    0.333242721042576,
    -0.12445345837749691,
    0.03210688803305879,
    -0.005657451801318274,
    0.0005154277861813283,
)
"""Chebyshev economisations of the Taylor series of E and of its derivative, good to 12 and 4 digits."""


@formula
def capture_and_landing(selectivity: Any, retention: Any, kept_are_selected: Any) -> tuple[Any, Any]:
    """Per unit of the capture rate. With `kept_are_selected`, the selectivity applies only to discards."""
    unselected = kept_are_selected * retention * (1.0 - selectivity)
    return selectivity + unselected, selectivity * retention + unselected


@formula
def lethality(capture: Any, landing: Any, handling_mortality: Any) -> Any:
    """Fishing mortality per unit of the capture rate."""
    return landing + handling_mortality * (capture - landing)


@strict_inlined
def exponent_of(form: int, dying: float, dying_or_captured: float) -> float:
    return (dying if form == BARANOV else dying_or_captured if form == SINGLE_CAPTURE else 0.0) + _TINY


@strict_inlined
def baranov(x: float, dying: float) -> tuple[float, float]:
    """The Baranov factor E and its derivative, given that `dying` is 1 - exp(-x)."""
    per_x = 1.0 / x
    return dying * per_x, (1.0 - dying - dying * per_x) * per_x if x > 1e-5 else x * (1 / 3) - 0.5


@strict_inlined
def survival_of(dying: float, exposure: float) -> float:
    survival = 1.0 - dying * exposure
    return 0.0 if survival < 0.0 else survival  # by rounding, at rates in the hundreds


@strict
def fishery_rates(plan: YearPlan, e: int, row: int, capture_rate: Floats, solved: int, rates: Floats) -> None:
    """One row's rates by cell, summed over fleets. The rate of the fleet `solved` is the one that is being solved for,
    and with -1 it is that of the directed fleets."""
    event, table_of, sizes = plan.events[e], in_row(plan.table_of, row), plan.tables.shape[1]
    for line in range(RATES):
        fill(rates[line], 0.0)
    for stratum, g in enumerate(plan.strata):
        sex, first = plan.groups[g]["sex"], stratum * sizes
        for h in range(event["first_haul"], event["end_haul"]):
            f = plan.hauls[h]["fleet"]
            fleet, handling = plan.fleets[f], in_row(plan.handling_mortality, row)[f]
            rate = (1.0 if f == solved else capture_rate[f]) * in_row(plan.haul_share, row)[h]
            line = X_PER_RATE if f == solved or (solved < 0 and fleet["directed"]) else X_FIXED
            selectivity = plan.tables[table_of[FIRST_FLEET + 2 * f] + sex]
            retention = plan.tables[table_of[FIRST_FLEET + 2 * f + 1] + sex]
            for z in range(sizes):
                capture, landing = capture_and_landing(selectivity[z], retention[z], fleet["kept_are_selected"])
                rates[line, first + z] += rate * capture
                rates[line + KILLED_PER_RATE, first + z] += rate * lethality(capture, landing, handling)
                rates[line + LANDED_PER_RATE, first + z] += rate * landing
        natural = in_row(plan.mortality_share, row)[e] * in_row(plan.natural_mortality, row)[g]
        for z in range(sizes):
            c, m = first + z, natural * plan.tables[table_of[MORTALITY_AT_SIZE] + g, z]
            rates[LANDED_PER_RATE, c] *= rates[LANDED_PER_RATE, c] > _NEGLIGIBLE
            rates[Z_FIXED, c] = m + rates[KILLED_FIXED, c]
            rates[X_FIXED, c] = exponent_of(event["form"], rates[Z_FIXED, c], m + rates[X_FIXED, c])
            rates[X_PER_RATE, c] = exponent_of(event["form"], rates[KILLED_PER_RATE, c], rates[X_PER_RATE, c])


@strict_kernel
def tabulate_rates(plan: YearPlan, rates: Floats, room: Floats) -> None:
    """Every `fishery_rates` of a plan, with replicates side by side: [first haul, line, cell, row]."""
    for row in range(rates.shape[3]):
        for e, event in enumerate(plan.events):
            if event["end_haul"] > event["first_haul"]:
                fishery_rates(plan, e, row, in_row(plan.capture_rate, row), -1, room)
                for line in range(RATES):
                    for c in range(rates.shape[2]):
                        rates[event["first_haul"], line, c, row] = room[line, c]


@strict
def exposure_in_tile(f: Floats, per_rate: Floats, fixed: Floats, with_slope: bool, room: Floats) -> None:
    """Put a cell's E into line 0 of `room`, and its derivative into line 1. Lines 2 to 4 are overwritten."""
    x, beyond, a, b = room[2, : len(f)], 0, per_rate[0], fixed[0]
    if len(fixed) > 1:
        for r in range(len(f)):
            x[r] = f[r] * per_rate[r] + fixed[r]
            beyond += x[r] > _SERIES_UP_TO
    else:
        for r in range(len(f)):
            x[r] = f[r] * a + b
            beyond += x[r] > _SERIES_UP_TO
    _sum_series(room[2, : -(-len(f) // VECTOR) * VECTOR], room[0], room[1], with_slope)
    if beyond:
        exposure, slope, dying = room[0], room[1], room[3]
        one_minus_exp_of_each(x, dying, room[4])
        for r in range(len(f)):
            exact, exact_slope = baranov(x[r], dying[r])
            exposure[r] = exact if x[r] > _SERIES_UP_TO else exposure[r]
            slope[r] = exact_slope if x[r] > _SERIES_UP_TO else slope[r]


@fused
def _sum_series(xs: Floats, exposure: Floats, slope: Floats, with_slope: bool) -> None:
    """By Estrin's scheme. It needs no exponential and no division."""
    c, d = _SERIES, _SLOPE_SERIES
    for r in range(len(xs)):
        x, square = xs[r], xs[r] * xs[r]
        low = (c[0] + x * c[1]) + square * (c[2] + x * c[3])
        middle = (c[4] + x * c[5]) + square * (c[6] + x * c[7])
        high = (c[8] + x * c[9]) + square * (c[10] + x * c[11])
        exposure[r] = low + square * square * (middle + square * square * high)
    for r in range(len(xs) * with_slope):
        x, square = xs[r], xs[r] * xs[r]
        slope[r] = (d[0] + x * d[1]) + square * ((d[2] + x * d[3]) + square * (d[4] + x * d[5]))


@inlined
def curves_backward(
    selectivity: float, retention: float, kept_are_selected: int, d_capture: float, d_landing: float
) -> tuple[float, float]:
    """The gradients by the selectivity and the retention of `capture_and_landing`."""
    d_unselected = kept_are_selected * (d_capture + d_landing)
    return (
        d_capture + (d_landing - d_unselected) * retention,
        d_landing * selectivity + d_unselected * (1.0 - selectivity),
    )

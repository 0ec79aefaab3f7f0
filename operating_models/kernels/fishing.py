"""The fishery's pulse, and the capture rates that meet a TAC or the Tier 3 rule.

Equation numbers are those of Heller-Shipley et al. (2021). Each solve looks for the directed capture
rate at which retained catch, fishing deaths or MMB meets a target, and all of them share `_solve`.
"""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import inlined, kernel, row_of
from operating_models.kernels.dynamics import MALE, TO_FISHERY, TO_MATING, Dynamics

CATCH_LIMITS = ("tac", "closed", "ofl", "bycatch_above_ofl", "too_few_crab", "effort")
"""What can set a year's catch."""
_TAC, _CLOSED, _OFL, _BYCATCH_ABOVE_OFL, _TOO_FEW_CRAB, _EFFORT = range(6)

# The rows of a scratch table, with a column for each cell, that describes one replicate's fishery.
_BIOMASS, _SPAWNERS, _DIRECTED, _LANDING, _BYCATCH, _DYING = range(6)

_TOLERANCE = 1e-10
_MAX_STEPS = 200


@kernel
def fish(numbers: Floats, d: Dynamics, rate: Floats, escapement: Floats, catches: Floats) -> None:
    """Fish at the directed capture `rate` [replicate].

    The share that survives goes to `escapement` [replicate, sex, size]. The rows of `catches` get the
    retained catch, and then all fishing deaths of each sex, in tonnes.
    """
    width, instantaneous = d.bycatch_mortality.shape[1], bool(d.instantaneous)
    cells = np.empty((6, width))
    for r in range(len(numbers)):
        _describe(numbers, d, r, cells)
        _record(cells, _outcome(cells, instantaneous, 0, width, rate[r])[0], r, escapement, catches)


@kernel
def land(
    numbers: Floats,
    d: Dynamics,
    tac: Floats,
    ofl: Floats,
    max_rate: Floats,
    rate: Floats,
    limit: Integers,
    escapement: Floats,
    catches: Floats,
) -> None:
    """Fish until the TAC is landed, all fishing deaths reach the OFL, or the rate reaches `max_rate` [row].

    A fishery that is managed by effort has an infinite TAC.
    The directed capture rate goes to `rate`, and what stopped it to `limit`, an index into `CATCH_LIMITS`.
    The other outputs are those of `fish`.
    """
    width, instantaneous = d.bycatch_mortality.shape[1], bool(d.instantaneous)
    cells = np.empty((6, width))
    for r in range(len(numbers)):
        _describe(numbers, d, r, cells)
        f = top = max_rate[row_of(max_rate, r)]
        if tac[r] == np.inf:
            retained, _, deaths, _, _, _ = _outcome(cells, instantaneous, 0, width, f)
            limit[r] = _EFFORT if f > 0.0 else _CLOSED
        else:
            guess, kept = _first_guess(cells, instantaneous, numbers.shape[2], tac[r], top)
            f, retained, deaths, _, met = _solve(cells, instantaneous, kept, 1.0, 0.0, 0.0, 0.0, tac[r], guess, top)
            deaths += _outcome(cells, instantaneous, kept, width, f)[2]
            limit[r] = _CLOSED if tac[r] == 0.0 else _TAC if met else _TOO_FEW_CRAB
        if f > 0.0 and deaths > ofl[r]:
            f, retained, deaths, _, met = _solve(cells, instantaneous, width, 0.0, 1.0, 0.0, 0.0, ofl[r], f, f)
            limit[r] = _OFL if met else _BYCATCH_ABOVE_OFL
        rate[r] = f
        _record(cells, retained, r, escapement, catches)


@kernel
def overfishing_level(
    numbers: Floats, d: Dynamics, b35: Floats, f35: Floats, alpha: float, beta: float, levels: Floats
) -> None:
    """Apply the Tier 3 rule, with `b35` and `f35` [row].

    The rows of `levels` get F_OFL, the OFL, its retained part, its part that is large males, and the
    retained catch at F35.
    """
    width, instantaneous = d.bycatch_mortality.shape[1], bool(d.instantaneous)
    cells = np.empty((6, width))
    males, large_male = numbers.shape[2], d.large_male
    for r in range(len(numbers)):
        _describe(numbers, d, r, cells)
        target, full_rate = b35[row_of(b35, r)], f35[row_of(f35, r)]
        f = full_rate
        retained, _, deaths, _, mmb, _ = _outcome(cells, instantaneous, 0, width, f)
        levels[4, r] = retained
        if mmb < target and full_rate > 0.0:
            # F = F35 (MMB(F) / B35 - alpha) / (1 - alpha), rearranged to rise with F.
            per_rate = (1.0 - alpha) * target / full_rate
            guess = max((mmb - alpha * target) / per_rate, 0.0)
            f, _, _, mmb, _ = _solve(cells, instantaneous, males, 0.0, 0.0, -1.0, per_rate, -alpha * target, guess, f)
            if mmb <= beta * target:
                # The rule drops to 0 at beta, so allow only what leaves the stock there, if anything.
                f = _solve(cells, instantaneous, males, 0.0, 0.0, -1.0, 0.0, -beta * target, 0.0, f)[0]
            retained, _, deaths, _, _, _ = _outcome(cells, instantaneous, 0, width, f)
        large_male_deaths, row = 0.0, row_of(large_male, r)
        for c in range(cells.shape[1]):
            large_male_deaths += cells[_BIOMASS, c] * cells[_DYING, c] * large_male[row, c]
        levels[0, r], levels[1, r], levels[2, r], levels[3, r] = f, deaths, retained, large_male_deaths


@inlined
def _describe(numbers: Floats, d: Dynamics, r: int, cells: Floats) -> None:
    """Fill in one replicate's fishery. Gear does not tell stages apart, so they are pooled."""
    _, groups, sizes = numbers.shape
    directed, landing, bycatch = d.directed_mortality, d.directed_landing, d.bycatch_mortality
    i, j, k = row_of(directed, r), row_of(landing, r), row_of(bycatch, r)
    for c in range(cells.shape[1]):
        cells[_BIOMASS, c] = 0.0
        cells[_SPAWNERS, c] = 0.0
        cells[_DIRECTED, c] = directed[i, c]
        cells[_LANDING, c] = landing[j, c]
        cells[_BYCATCH, c] = bycatch[k, c]
    survival, weight, mature_weight = d.survival, d.weight, d.mature_weight
    m, w, v = row_of(survival, r), row_of(weight, r), row_of(mature_weight, r)
    for g in range(groups):
        first, to_fishery = d.sex[g] * sizes, survival[m, TO_FISHERY, g]
        for z in range(sizes):  # Eq 1
            cells[_BIOMASS, np.uint64(first + z)] += numbers[r, g, z] * to_fishery * weight[w, g, z]
        if d.sex[g] == MALE:
            to_mating = to_fishery * survival[m, TO_MATING, g]
            for z in range(sizes):  # Eq 10a, were there no fishing
                cells[_SPAWNERS, z] += numbers[r, g, z] * to_mating * mature_weight[v, g, z]


@inlined
def _first_guess(cells: Floats, instantaneous: bool, males: int, tac: float, max_rate: float) -> tuple[float, int]:
    """The rate that would land the TAC were all landable crab equally vulnerable; and how many cells to sum.

    Where no female is kept, the males' cells are enough.
    """
    landable = mortality = landable_females = 0.0
    for c in range(cells.shape[1]):
        landable += cells[_BIOMASS, c] * cells[_LANDING, c]
        mortality += cells[_BIOMASS, c] * cells[_LANDING, c] * cells[_DIRECTED, c]
        landable_females += cells[_LANDING, c] * (c >= males)
    kept = cells.shape[1] if landable_females > 0.0 else males
    if mortality == 0.0:
        return 0.0, kept
    if not instantaneous:
        return min(tac / landable, max_rate), kept
    per_rate = mortality / landable
    return min(-np.log1p(-min(tac * per_rate / landable, 0.99)) / per_rate, max_rate), kept


@inlined
def _outcome(
    cells: Floats, instantaneous: bool, start: int, stop: int, f: float
) -> tuple[float, float, float, float, float, float]:
    """Retained catch, fishing deaths and MMB at the directed rate `f`, each followed by its slope in `f`.

    Sums over the cells from `start` to `stop`, and leaves the share of each that dies in the row `_DYING`.
    """
    retained = retained_slope = deaths = deaths_slope = mmb = mmb_slope = 0.0
    if not instantaneous:
        for c in range(np.uint64(start), np.uint64(stop)):
            biomass, spawners, directed = cells[_BIOMASS, c], cells[_SPAWNERS, c], cells[_DIRECTED, c]
            dying = cells[_DYING, c] = f * directed + cells[_BYCATCH, c]
            retained += biomass * cells[_LANDING, c]
            deaths += biomass * dying
            deaths_slope += biomass * directed
            mmb += spawners * (1.0 - dying)
            mmb_slope -= spawners * directed
        return f * retained, retained, deaths, deaths_slope, mmb, mmb_slope
    for c in range(np.uint64(start), np.uint64(stop)):
        biomass, spawners, directed = cells[_BIOMASS, c], cells[_SPAWNERS, c], cells[_DIRECTED, c]
        total = f * directed + cells[_BYCATCH, c] + 1e-150  # Eq 3; never 0, so that it can divide
        dying = one_minus_exp(total)
        cells[_DYING, c] = dying
        surviving, per_total = 1.0 - dying, 1.0 / total
        landable, exposure = biomass * cells[_LANDING, c], dying * per_total
        retained += landable * exposure  # Eq 9a
        retained_slope += landable * (exposure + f * directed * per_total * (surviving - exposure))
        deaths += biomass * dying  # Eq 9b
        deaths_slope += biomass * surviving * directed
        mmb += spawners * surviving
        mmb_slope -= spawners * surviving * directed
    return f * retained, retained_slope, deaths, deaths_slope, mmb, mmb_slope


@inlined
def _solve(
    cells: Floats,
    instantaneous: bool,
    stop: int,
    a: float,
    b: float,
    c: float,
    e: float,
    target: float,
    guess: float,
    top: float,
) -> tuple[float, float, float, float, bool]:
    """The rate f from 0 to `top` at which a retained + b deaths + c MMB + e f, a rising sum, meets `target`.

    Returns f, the three quantities there, and whether the target was met; if not, f is the nearer end.
    The sums run over the first `stop` cells. Newton steps are kept inside a shrinking bracket.
    """
    low, high = -1.0, np.inf  # until a rate on that side of the root has been tried
    f = guess
    for _ in range(_MAX_STEPS):
        retained, retained_slope, deaths, deaths_slope, mmb, mmb_slope = _outcome(cells, instantaneous, 0, stop, f)
        gap = a * retained + b * deaths + c * mmb + e * f - target
        if abs(gap) <= _TOLERANCE * (abs(target) + e * f) + 1e-300 or high - low <= 1e-15 * f:
            return f, retained, deaths, mmb, True
        if (gap > 0.0 and f == 0.0) or (gap < 0.0 and f == top):
            return f, retained, deaths, mmb, False
        if gap < 0.0:
            low = f
        else:
            high = f
        slope = a * retained_slope + b * deaths_slope + c * mmb_slope + e
        f = min(max(f - (gap / slope if slope > 0.0 else gap * np.inf), 0.0), top)
        if not low < f < high:
            f = 0.5 * (max(low, 0.0) + min(high, top))
    raise ArithmeticError("no capture rate was found: the numbers of crab or the target are not finite")


@inlined
def _record(cells: Floats, retained: float, r: int, escapement: Floats, catches: Floats) -> None:
    _, sexes, sizes = escapement.shape
    catches[0, r] = retained
    for s in range(sexes):
        deaths = 0.0
        for z in range(sizes):
            c = np.uint64(s * sizes + z)
            escapement[r, s, z] = 1.0 - cells[_DYING, c]  # Eq 2
            deaths += cells[_BIOMASS, c] * cells[_DYING, c]
        catches[1 + s, r] = deaths


@inlined
def one_minus_exp(x: float) -> float:
    """1 - exp(-x) for x >= 0, to rounding error, in a form that vectorises as the library's does not.

    A Taylor series gives it at x / 128, and y(2x) = y(x) (2 - y(x)) doubles the argument seven times.
    """
    t = min(x, 40.0) * (1 / 128)
    tail = 1 / 720 - t * (1 / 5040 - t * (1 / 40320 - t * (1 / 362880)))
    y = t * (1.0 - t * (1 / 2 - t * (1 / 6 - t * (1 / 24 - t * (1 / 120 - t * tail)))))
    for _ in range(7):
        y *= 2.0 - y
    return min(y, 1.0)

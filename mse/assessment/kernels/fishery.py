"""What each gear catches of a crab that is there in one row, and its adjoint. Cells are sex by size."""

import math

from mse.assessment.kernels.arrays import (
    FIRST_FLEET,
    FISHERY,
    RETAINED,
    TIMES_LANDING,
    Gradients,
    State,
    Structure,
    Yearly,
)
from mse.assessment.kernels.elementary import one_minus_exp
from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined
from operating_models.stocks.schema import MAX_EXPLOITATION_RATE
from operating_models.tier3 import MAX_F35

_ROUNDED_OVER = 0.002
"""The limit on the exploitation rate is rounded off over about this much, since a search cannot settle on a corner."""


@inlined
def catch_shares(s: Structure, curves: Floats, y: Yearly, x: State, r: int) -> None:
    """Fill in the row's `rate`, `pots`, `caught`, `exposure` and `escapement`."""
    fleets, cells, curve_of = y.fishing.shape[1], curves.shape[1], y.curve_of[r]
    capture, landing, rate, handling = x.pots[r, 0], x.pots[r, 1], x.rate[r], y.handling_mortality[r]
    selectivity, retention = curves[curve_of[FIRST_FLEET + s.directed]], curves[curve_of[RETAINED]]
    for c in range(cells):
        unselected = s.kept_are_selected * retention[c] * (1.0 - selectivity[c])
        capture[c], landing[c] = selectivity[c] + unselected, selectivity[c] * retention[c] + unselected
    for f in range(fleets):
        rate[f] = y.fishing[r, f]
    if s.by_landings and s.instantaneous:
        _solve_for_landings(s, curves, y, x, r)
    elif s.by_landings:
        _rate_for_landings(s, x, r)

    total, landed = x.escapement[r], rate[s.directed] * (1.0 - handling[s.directed])
    for c in range(cells):
        total[c] = landed * landing[c] + 1e-150
    for f in range(fleets):
        vulnerability, lethal = capture if f == s.directed else curves[curve_of[FIRST_FLEET + f]], rate[f] * handling[f]
        for c in range(cells):
            total[c] += lethal * vulnerability[c]
    share, slope = x.exposure[0, r], x.exposure[1, r]
    if s.instantaneous:
        for c in range(cells):
            mortality = total[c]
            dying, per_total = one_minus_exp(mortality), 1.0 / mortality
            share[c], total[c] = dying * per_total, 1.0 - dying
            slope[c] = (1.0 - dying - dying * per_total) * per_total if mortality > 1e-5 else mortality / 3 - 0.5
    else:
        for c in range(cells):
            share[c], slope[c], total[c] = 1.0, 0.0, 1.0 - total[c]

    for f in range(fleets):
        vulnerability = capture if f == s.directed else curves[curve_of[FIRST_FLEET + f]]
        out, its_rate = x.caught[FIRST_FLEET + f, r], rate[f]
        for c in range(cells):
            out[c] = its_rate * vulnerability[c] * share[c]
    kept, its_rate = x.caught[RETAINED, r], rate[s.directed]
    for c in range(cells):
        kept[c] = its_rate * landing[c] * share[c]
    for i in range(len(s.index_form)):
        gear, times_landing = FIRST_FLEET + fleets + i, s.index_form[i] == TIMES_LANDING
        own, seen = curves[curve_of[gear]], x.caught[gear, r]
        for c in range(cells):
            seen[c] = own[c] * landing[c] if times_landing else own[c]


@inlined
def _rate_for_landings(s: Structure, x: State, r: int) -> None:
    """Hemmera (2014, Appendix A, step 5): landings over legal biomass, within the limit."""
    (groups, sizes), legal = s.weight.shape, 1e-150
    for g in range(groups):
        for z in range(sizes):
            legal += x.met[FISHERY, r, g, z] * s.weight[g, z] * x.pots[r, 1, s.sex[g] * sizes + z]
    wanted = x.rate[r, s.directed] / legal
    over = (wanted - MAX_EXPLOITATION_RATE) / _ROUNDED_OVER
    x.rate[r, s.directed] = min(wanted, MAX_EXPLOITATION_RATE) - _ROUNDED_OVER * math.log1p(math.exp(-abs(over)))
    x.rate[r, s.directed] = max(x.rate[r, s.directed], 0.0)
    x.legal[r, 0], x.legal[r, 1] = legal, -wanted / legal / (1.0 + math.exp(min(over, 300.0)))


@inlined
def _solve_for_landings(s: Structure, curves: Floats, y: Yearly, x: State, r: int) -> None:
    """Newton's method on the Baranov equation. Catch is concave in F, so it closes in from below."""
    (groups, sizes), handling = s.weight.shape, y.handling_mortality[r]
    landings, rate, slope = x.rate[r, s.directed], 0.0, 0.0
    for _ in range(100):
        catch = slope = 1e-150
        for g in range(groups):
            for z in range(sizes):
                c, total = s.sex[g] * sizes + z, 1e-9
                lethal = x.pots[r, 0, c] * handling[s.directed] + x.pots[r, 1, c] * (1.0 - handling[s.directed])
                for f in range(len(handling)):
                    own = x.rate[r, f] * handling[f] * curves[y.curve_of[r, FIRST_FLEET + f], c]
                    total += rate * lethal if f == s.directed else own
                landable, dying = x.met[FISHERY, r, g, z] * s.weight[g, z] * x.pots[r, 1, c], -math.expm1(-total)
                catch += landable * rate * dying / total
                slope += landable * (dying + rate * lethal * (1.0 - dying - dying / total)) / total
        step = (landings - catch) / slope
        rate = min(max(rate + step, 0.0), MAX_F35)
        if rate == MAX_F35 or abs(step) <= 1e-12 * rate + 1e-100:
            break
    x.rate[r, s.directed], x.legal[r, 1] = rate, (rate < MAX_F35) / slope


@inlined
def _hold_landings(s: Structure, curves: Floats, y: Yearly, x: State, dx: State, r: int) -> None:
    """By the implicit function theorem, the gradient by a solved rate acts as one by the retained catch."""
    (groups, sizes), handling, by_rate = s.weight.shape, y.handling_mortality[r, s.directed], 0.0
    for c in range(curves.shape[1]):
        capture, landing, d_kept = x.pots[r, 0, c], x.pots[r, 1, c], dx.caught[RETAINED, r, c]
        d_share = d_kept * x.caught[RETAINED, r, c]
        for gear in range(FIRST_FLEET, FIRST_FLEET + y.fishing.shape[1]):
            d_share += dx.caught[gear, r, c] * x.caught[gear, r, c]
        d_total = d_share * x.exposure[1, r, c] / x.exposure[0, r, c] - dx.escapement[0, c] * x.escapement[r, c]
        by_rate += (dx.caught[FIRST_FLEET + s.directed, r, c] * capture + d_kept * landing) * x.exposure[0, r, c]
        by_rate += d_total * (capture * handling + landing * (1.0 - handling))
    for g in range(groups):
        for z in range(sizes):
            c, by_catch = s.sex[g] * sizes + z, -by_rate * x.legal[r, 1] * s.weight[g, z]
            dx.met[FISHERY, r, g, z] += by_catch * x.caught[RETAINED, r, c]
            dx.caught[RETAINED, r, c] += by_catch * x.met[FISHERY, r, g, z]


@inlined
def catch_shares_adjoint(s: Structure, curves: Floats, y: Yearly, x: State, dx: State, out: Gradients, r: int) -> None:
    """From the row's gradients by `caught`, which are left as zeros, and by its escapement, in `dx.escapement[0]`.

    Where the rate follows from landings, that adds to the gradient by the numbers that meet the fishery.
    """
    fleets, cells, curve_of = y.fishing.shape[1], curves.shape[1], y.curve_of[r]
    capture, landing, rate, handling = x.pots[r, 0], x.pots[r, 1], x.rate[r], y.handling_mortality[r]
    share, slope, escaping, d_kept = x.exposure[0, r], x.exposure[1, r], x.escapement[r], dx.caught[RETAINED, r]
    d_total, d_capture, d_landing, directed_rate = dx.escapement[0], dx.pots[0, 0], dx.pots[0, 1], rate[s.directed]
    if s.by_landings and s.instantaneous:
        _hold_landings(s, curves, y, x, dx, r)
    for c in range(cells):
        d_dying = d_total[c] * escaping[c] if s.instantaneous else d_total[c]
        d_total[c] = d_kept[c] * directed_rate * landing[c] * slope[c] - d_dying
        d_capture[c] = 0.0
    for f in range(fleets):
        vulnerability = capture if f == s.directed else curves[curve_of[FIRST_FLEET + f]]
        d_out, its_rate = dx.caught[FIRST_FLEET + f, r], rate[f]
        for c in range(cells):
            d_total[c] += d_out[c] * its_rate * vulnerability[c] * slope[c]
    for f in range(fleets):
        vulnerability = capture if f == s.directed else curves[curve_of[FIRST_FLEET + f]]
        d_vulnerability = d_capture if f == s.directed else out.curves[curve_of[FIRST_FLEET + f]]
        d_out, its_rate, lethal, by_rate = dx.caught[FIRST_FLEET + f, r], rate[f], handling[f], 0.0
        for c in range(cells):
            d_captured = d_out[c] * share[c] + d_total[c] * lethal
            by_rate += d_captured * vulnerability[c]
            d_vulnerability[c] += d_captured * its_rate
            d_out[c] = 0.0
        out.rate[r, f] = by_rate
    saved, by_rate = 1.0 - handling[s.directed], 0.0
    for c in range(cells):
        d_landed = d_kept[c] * share[c] + d_total[c] * saved
        by_rate += d_landed * landing[c]
        d_landing[c], d_kept[c] = d_landed * directed_rate, 0.0
    out.rate[r, s.directed] += by_rate

    for i in range(len(s.index_form)):
        gear = FIRST_FLEET + fleets + i
        own, d_own, d_seen = curves[curve_of[gear]], out.curves[curve_of[gear]], dx.caught[gear, r]
        if s.index_form[i] == TIMES_LANDING:
            for c in range(cells):
                d_landing[c] += d_seen[c] * own[c]
                d_seen[c] *= landing[c]
        for c in range(cells):
            d_own[c] += d_seen[c]
            d_seen[c] = 0.0
    if s.by_landings:
        (groups, sizes), d_legal = s.weight.shape, out.rate[r, s.directed] * x.legal[r, 1] * (not s.instantaneous)
        out.rate[r, s.directed] = 0.0  # landings are never estimated
        for g in range(groups):
            for z in range(sizes):
                cell, by_biomass = s.sex[g] * sizes + z, d_legal * s.weight[g, z]
                dx.met[FISHERY, r, g, z] += by_biomass * landing[cell]
                d_landing[cell] += by_biomass * x.met[FISHERY, r, g, z]

    pots, kept = curve_of[FIRST_FLEET + s.directed], curve_of[RETAINED]
    selectivity, retention, d_selectivity, d_retention = curves[pots], curves[kept], out.curves[pots], out.curves[kept]
    for c in range(cells):
        d_unselected = s.kept_are_selected * (d_capture[c] + d_landing[c])
        d_selectivity[c] += d_capture[c] + (d_landing[c] - d_unselected) * retention[c]
        d_retention[c] += d_landing[c] * selectivity[c] + d_unselected * (1.0 - selectivity[c])

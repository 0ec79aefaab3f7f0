"""The annual step of `operating_models.kernels.population`, keeping what its adjoint needs, and that adjoint."""

from mse.assessment.kernels.arrays import (
    FISHERY,
    MATING,
    MID_FISHERY,
    MOLT,
    START,
    Gradients,
    State,
    Structure,
    Tables,
    Yearly,
)
from mse.assessment.kernels.fishery import catch_shares, catch_shares_adjoint
from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import inlined, kernel, lean_kernel
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING, TO_YEAR_END


@lean_kernel
def project(s: Structure, t: Tables, y: Yearly, x: State, after: Floats) -> None:
    """Step each row from its numbers in `x` to `after` [row, group, size], in order, so that the two may overlap."""
    groups, sizes = s.weight.shape
    _, sexes, moves, _ = t.growth.shape
    for r in range(len(y.recruits)):
        survival, member = y.survival[r], y.member[r]
        for g in range(groups):
            crab, meeting, to_fishery = x.met[START, r, g], x.met[FISHERY, r, g], survival[TO_FISHERY, g]
            for z in range(sizes):
                meeting[z] = crab[z] * to_fishery
        catch_shares(s, t.curves, y, x, r)
        _clear(after[r])
        _clear(x.molting[r])
        _clear(x.molted[r])
        for g in range(groups):
            first, to_mating = s.sex[g] * sizes, survival[TO_MATING, g]
            meeting, escaping = x.met[FISHERY, r, g], x.escapement[r, first:]
            can_molt, by_size = s.can_molt[g], t.curves[y.curve_of[r, MOLT], first:]
            molters, aged = x.molting[r, s.sex[g], moves:], after[r, s.stays_as[g]]
            for z in range(sizes):
                mating, molts = meeting[z] * escaping[z] * to_mating, can_molt[z] * by_size[z]
                molters[z] += mating * molts
                aged[z] += mating * (1.0 - molts)
            if s.needs_later_moments:  # the first is as in `measures.in_mid_fishery`
                for z in range(sizes):
                    x.met[MID_FISHERY, r, g, z] = meeting[z] * (
                        1.0 - 0.5 * survival[TO_FISHERY, g] * (1.0 - escaping[z])
                    )
                    x.met[MATING, r, g, z] = meeting[z] * escaping[z] * to_mating
        for sex in range(sexes):
            for move in range(moves):
                chance, below, grown = t.growth[member, sex, move], x.molting[r, sex, moves - move :], x.molted[r, sex]
                for z in range(sizes):
                    grown[z] += chance[z] * below[z]
        for g in range(groups):
            crab, grown = after[r, g], x.molted[r, s.sex[g]]
            staged, share = t.stage_after_molt[member, g], t.recruit_share[member, g]
            to_year_end, through_molt, entering = survival[TO_YEAR_END, g], y.molt_survival[r, g], y.recruits[r]
            for z in range(sizes):
                crab[z] = (crab[z] + grown[z] * staged[z] * through_molt) * to_year_end + entering * share[z]


@lean_kernel
def project_adjoint(
    s: Structure, t: Tables, outward: Floats, y: Yearly, x: State, dx: State, d_next: Floats, out: Gradients
) -> None:
    """Run a chain of rows backwards. `dx.met` and `dx.caught` hold the data's gradients, and are left as zeros.

    `d_next` [2, group, size] starts with the gradient by the numbers after the last row, and ends with that by the
    first row's; its second half is scratch. `outward` [sex, move, size] is growth by the size before the molt.
    `dx.molted` is filled in.
    """
    groups, sizes = s.weight.shape
    sexes, moves, _ = outward.shape
    for r in range(len(y.recruits) - 1, -1, -1):
        survival, padded, d_molting = y.survival[r], dx.molting[0], dx.molted[r]
        _clear(padded)
        _clear(d_molting)
        out.recruits[r] = 0.0
        for g in range(groups):
            d_after, after, share, d_share = (
                d_next[0, g],
                x.met[START, r + 1, g],
                t.recruit_share[0, g],
                out.recruit_share[g],
            )
            d_staged, to_year_end, entering, by_recruits, by_all = (
                d_next[1, g],
                survival[TO_YEAR_END, g],
                y.recruits[r],
                0.0,
                0.0,
            )
            for z in range(sizes):
                by_recruits += d_after[z] * share[z]
                by_all += d_after[z] * after[z]
                d_share[z] += d_after[z] * entering
                d_staged[z] = d_after[z] * to_year_end
            out.recruits[r] += by_recruits
            out.log_survival[r, TO_YEAR_END, g] = by_all - entering * by_recruits
            grown, d_grown, staged = x.molted[r, s.sex[g]], padded[s.sex[g]], t.stage_after_molt[0, g]
            by_staging, through_molt, by_molt = out.stage_after_molt[g], y.molt_survival[r, g], 0.0
            for z in range(sizes):
                by_survivors = d_staged[z] * through_molt
                by_staging[z] += by_survivors * grown[z]
                d_grown[z] += by_survivors * staged[z]
                by_molt += by_survivors * grown[z] * staged[z]
            out.log_molt_survival[r, g] = by_molt
        for sex in range(sexes):
            d_molters = d_molting[sex]
            for move in range(moves):
                chance, above = outward[sex, move], padded[sex, move:]
                for z in range(sizes):
                    d_molters[z] += chance[z] * above[z]
        for c in range(sexes * sizes):
            dx.escapement[0, c] = 0.0
        for g in range(groups):
            _back_to_the_fishery(s, t, y, x, dx, d_molting[s.sex[g]], d_next[1, s.stays_as[g]], out, r, g)
        catch_shares_adjoint(s, t.curves, y, x, dx, out, r)
        for g in range(groups):
            meeting, d_meeting, d_crab, d_before = (
                x.met[FISHERY, r, g],
                dx.met[FISHERY, r, g],
                dx.met[START, r, g],
                d_next[0, g],
            )
            to_fishery, by_fishery = survival[TO_FISHERY, g], 0.0
            for z in range(sizes):
                by_fishery += d_meeting[z] * meeting[z]
                d_before[z] = d_meeting[z] * to_fishery + d_crab[z]
            out.log_survival[r, TO_FISHERY, g] += by_fishery
        for moment in range(len(dx.met)):
            _clear(dx.met[moment, r])
        for sex in range(sexes):
            for z in range(sizes):
                dx.molted[r, sex, z] = padded[sex, z]


@inlined
def _back_to_the_fishery(
    s: Structure,
    t: Tables,
    y: Yearly,
    x: State,
    dx: State,
    d_molters: Floats,
    d_aged: Floats,
    out: Gradients,
    r: int,
    g: int,
) -> None:
    """From the gradients by one group's crab that molt and that do not, to those by its numbers and escapement."""
    sizes, molt_curve = s.weight.shape[1], y.curve_of[r, MOLT]
    first, to_fishery, to_mating = s.sex[g] * sizes, y.survival[r, TO_FISHERY, g], y.survival[r, TO_MATING, g]
    meeting, d_meeting = x.met[FISHERY, r, g], dx.met[FISHERY, r, g]
    escaping, d_escaping = x.escapement[r, first:], dx.escapement[0, first:]
    can_molt, by_size, by_mating, by_fishery = s.can_molt[g], t.curves[molt_curve, first:], 0.0, 0.0
    for z in range(sizes):
        molts = can_molt[z] * by_size[z]
        d_escapees = (d_molters[z] * molts + d_aged[z] * (1.0 - molts)) * to_mating
        by_mating += d_escapees * meeting[z] * escaping[z]
        d_escaping[z] += d_escapees * meeting[z]
        d_meeting[z] += d_escapees * escaping[z]
    if s.molts_by_size:
        d_by_size = out.curves[molt_curve, first:]
        for z in range(sizes):
            d_by_size[z] += (d_molters[z] - d_aged[z]) * can_molt[z] * meeting[z] * escaping[z] * to_mating
    if s.needs_later_moments:
        for z in range(sizes):
            d_mid, d_escapees = dx.met[MID_FISHERY, r, g, z], dx.met[MATING, r, g, z] * to_mating
            taken_off = 0.5 * to_fishery * (1.0 - escaping[z])
            by_mating += d_escapees * meeting[z] * escaping[z]
            by_fishery -= d_mid * meeting[z] * taken_off
            d_escaping[z] += (d_escapees + d_mid * 0.5 * to_fishery) * meeting[z]
            d_meeting[z] += d_escapees * escaping[z] + d_mid * (1.0 - taken_off)
    out.log_survival[r, TO_MATING, g], out.log_survival[r, TO_FISHERY, g] = by_mating, by_fishery


@inlined
def _clear(array: Floats) -> None:
    for i in range(array.shape[0]):
        for j in range(array.shape[1]):
            array[i, j] = 0.0


@kernel
def by_slot(slots: Integers, gradients: Floats, d_values: Floats) -> None:
    """Add each of the gradients to its slot. A slot of -1 is absent."""
    where, amounts = slots.ravel(), gradients.ravel()
    for i in range(len(where)):
        if where[i] >= 0:
            d_values[where[i]] += amounts[i]

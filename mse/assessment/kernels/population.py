"""The annual step of `operating_models.kernels.population`, keeping what its adjoint needs, and that adjoint."""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import inlined, kernel, lean_kernel
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING, TO_YEAR_END, Dynamics


@lean_kernel
def project(
    d: Dynamics,
    biology_of: Integers,
    escapement: Floats,
    recruits: Floats,
    before: Floats,
    after: Floats,
    fished: Floats,
    molting: Floats,
    molted: Floats,
) -> None:
    """Step each row from `before` to `after` [row, group, size], in order, so that the two may overlap.

    `d.survival` has a row for each row, and `biology_of` picks the row of `d.growth` and `d.stage_after_molt`.
    Kept are the numbers that meet the fishery, and by sex those that molt, before and after growing.
    `molting` has zeros in front for the sizes below the first bin.
    """
    rows, groups, sizes = fished.shape
    _, sexes, moves, _ = d.growth.shape
    for r in range(rows):
        survival, growth, staging = d.survival[r], d.growth[biology_of[r]], d.stage_after_molt[biology_of[r]]
        _clear(after[r])
        _clear(molting[r])
        _clear(molted[r])
        for g in range(groups):
            crab, meeting, to_fishery = before[r, g], fished[r, g], survival[TO_FISHERY, g]
            for z in range(sizes):
                meeting[z] = crab[z] * to_fishery
            escaping, molts, to_mating = escapement[r, d.sex[g]], d.molt_probability[0, g], survival[TO_MATING, g]
            molters, aged = molting[r, d.sex[g], moves:], after[r, d.stays_as[g]]
            for z in range(sizes):
                mating = meeting[z] * escaping[z] * to_mating
                molters[z] += mating * molts[z]
                aged[z] += mating * (1.0 - molts[z])
        for s in range(sexes):
            for move in range(moves):
                chance, below, grown = growth[s, move], molting[r, s, moves - move :], molted[r, s]
                for z in range(sizes):
                    grown[z] += chance[z] * below[z]
        for g in range(groups):
            crab, grown, staged, share = after[r, g], molted[r, d.sex[g]], staging[g], d.recruit_share[0, g]
            to_year_end, entering = survival[TO_YEAR_END, g], recruits[r]
            for z in range(sizes):
                crab[z] = (crab[z] + grown[z] * staged[z]) * to_year_end + entering * share[z]


@kernel
def project_adjoint(
    d: Dynamics,
    escapement: Floats,
    recruits: Floats,
    numbers: Floats,
    fished: Floats,
    molting: Floats,
    molted: Floats,
    d_numbers: Floats,
    d_fished: Floats,
    d_escapement: Floats,
    d_molted: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Run a chain of years backwards. `d_numbers` and `d_fished` hold the data's gradients, and are left as zeros.

    Fills `d_escapement` and `d_molted`, and returns the gradients by log survival, recruits and `stage_after_molt`.
    """
    rows, groups, sizes = fished.shape
    _, sexes, moves, _ = d.growth.shape
    growth, staging = d.growth[0], d.stage_after_molt[0]
    d_log_survival, d_recruits, d_staging = np.zeros((rows, 3, groups)), np.zeros(rows), np.zeros((groups, sizes))
    d_next, d_staged, d_molting = np.zeros((groups, sizes)), np.empty((groups, sizes)), np.empty((sexes, sizes))
    # Growth by the size before the molt, so that its transpose also reads forwards.
    outward, padded = np.zeros((sexes, moves, sizes)), np.zeros((sexes, sizes + moves))
    for move in range(moves):
        outward[:, move, : sizes - move] = growth[:, move, move:]

    for r in range(rows - 1, -1, -1):
        survival = d.survival[r]
        _clear(padded)
        _clear(d_molting)
        _clear(d_escapement[r])
        for g in range(groups):
            d_after, after, share = d_next[g], numbers[r + 1, g], d.recruit_share[0, g]
            to_year_end, out, by_recruits, by_all = survival[TO_YEAR_END, g], d_staged[g], 0.0, 0.0
            for z in range(sizes):
                by_recruits += d_after[z] * share[z]
                by_all += d_after[z] * after[z]
                out[z] = d_after[z] * to_year_end
            d_recruits[r] += by_recruits
            d_log_survival[r, TO_YEAR_END, g] = by_all - recruits[r] * by_recruits
            grown, d_grown, staged, by_staging = molted[r, d.sex[g]], padded[d.sex[g]], staging[g], d_staging[g]
            for z in range(sizes):
                by_staging[z] += out[z] * grown[z]
                d_grown[z] += out[z] * staged[z]
        for s in range(sexes):
            d_molters, d_grown, kept = d_molting[s], padded[s], d_molted[r, s]
            for z in range(sizes):
                kept[z] = d_grown[z]
            for move in range(moves):
                chance, above = outward[s, move], padded[s, move:]
                for z in range(sizes):
                    d_molters[z] += chance[z] * above[z]
        for g in range(groups):
            s, to_fishery, to_mating = d.sex[g], survival[TO_FISHERY, g], survival[TO_MATING, g]
            molts, d_molters, d_aged, out = d.molt_probability[0, g], d_molting[s], d_staged[d.stays_as[g]], d_next[g]
            for z in range(sizes):
                out[z] = (d_molters[z] * molts[z] + d_aged[z] * (1.0 - molts[z])) * to_mating  # by the escapees
            meeting, escaping, d_escaping, by_mating = fished[r, g], escapement[r, s], d_escapement[r, s], 0.0
            for z in range(sizes):
                d_escaping[z] += out[z] * meeting[z]
                by_mating += out[z] * meeting[z] * escaping[z]
            d_meeting, d_crab, by_fishery = d_fished[r, g], d_numbers[r, g], 0.0
            for z in range(sizes):
                by_meeting = out[z] * escaping[z] + d_meeting[z]
                by_fishery += by_meeting * meeting[z]
                out[z] = by_meeting * to_fishery + d_crab[z]
            d_log_survival[r, TO_MATING, g], d_log_survival[r, TO_FISHERY, g] = by_mating, by_fishery
        _clear(d_fished[r])
        _clear(d_numbers[r])
    return d_log_survival, d_recruits, d_staging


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

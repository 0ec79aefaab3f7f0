"""Survival, mating, the molt and recruitment. Equation numbers are those of Heller-Shipley et al. (2021)."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined, kernel, row_of
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING, TO_YEAR_END, Dynamics

_MAX_YEARS_TO_EQUILIBRIUM = 100_000


@kernel
def advance(numbers: Floats, d: Dynamics, escapement: Floats, recruits: Floats, mating_biomass: Floats) -> None:
    """Move `numbers` on by a year, in place.

    `escapement` [replicate, sex, size] is the share that survives the fishery, and `recruits` [replicate]
    are in millions. Mature biomass at mating goes to `mating_biomass` [sex, replicate].
    """
    _advance(numbers, d, escapement, recruits, mating_biomass)


@inlined
def _advance(numbers: Floats, d: Dynamics, escapement: Floats, recruits: Floats, mating_biomass: Floats) -> None:
    replicates, groups, sizes = numbers.shape
    _, sexes, moves, _ = d.growth.shape
    unmolted = np.empty((groups, sizes))
    molting = np.empty((sexes, moves + sizes))  # zeros in front stand for sizes below the first bin
    molted = np.empty((sexes, sizes))

    for r in range(replicates):
        unmolted.fill(0.0)
        molting.fill(0.0)
        molted.fill(0.0)
        for s in range(sexes):
            mating_biomass[s, r] = 0.0

        # Eqs 1, 2, 4 and 10: survive to mating. Eq 7: those that do not molt age in place.
        survival = d.survival[row_of(d.survival, r)]
        for g in range(groups):
            s = d.sex[g]
            to_mating = survival[TO_FISHERY, g] * survival[TO_MATING, g]
            crab, escaping, aged, molters = (
                numbers[r, g],
                escapement[r, s],
                unmolted[d.stays_as[g]],
                molting[s, moves:],
            )
            weight = d.mature_weight[row_of(d.mature_weight, r), g]
            molts = d.molt_probability[row_of(d.molt_probability, r), g]
            biomass = 0.0
            for z in range(sizes):
                mating = crab[z] * to_mating * escaping[z]
                biomass += mating * weight[z]
                molters[z] += mating * molts[z]
                aged[z] += mating * (1.0 - molts[z])
            mating_biomass[s, r] += biomass

        # Eq 5: grow.
        growth = d.growth[row_of(d.growth, r)]
        for s in range(sexes):
            for move in range(moves):
                chance, below, grown = growth[s, move], molting[s, moves - move :], molted[s]
                for z in range(sizes):
                    grown[z] += chance[z] * below[z]

        # Eq 8: survive the rest of the year at the new stage's rate, and recruit.
        for g in range(groups):
            crab, aged, grown = numbers[r, g], unmolted[g], molted[d.sex[g]]
            staged = d.stage_after_molt[row_of(d.stage_after_molt, r), g]
            share = d.recruit_share[row_of(d.recruit_share, r), g]
            to_year_end, entering = survival[TO_YEAR_END, g], recruits[r]
            for z in range(sizes):
                crab[z] = (aged[z] + grown[z] * staged[z]) * to_year_end + entering * share[z]


@kernel
def settle(numbers: Floats, d: Dynamics, escapement: Floats, recruits: Floats, mating_biomass: Floats) -> bool:
    """Repeat `advance` until the numbers stop changing, and say whether they did."""
    before = np.empty(numbers.size)
    flat = numbers.reshape(numbers.size)
    for _ in range(_MAX_YEARS_TO_EQUILIBRIUM):
        for i in range(flat.size):
            before[i] = flat[i]
        _advance(numbers, d, escapement, recruits, mating_biomass)
        change = total = 0.0
        for i in range(flat.size):
            change += abs(flat[i] - before[i])
            total += flat[i]
        if change <= 1e-13 * total:
            return True
    return False


@kernel
def weigh(numbers: Floats, d: Dynamics, weight: Floats, biomass: Floats) -> None:
    """Sum `numbers` times `weight` [row, group, size] into `biomass` [sex, replicate]."""
    replicates, groups, sizes = numbers.shape
    biomass[:] = 0.0
    for r in range(replicates):
        w = row_of(weight, r)
        for g in range(groups):
            total = 0.0
            for z in range(sizes):
                total += numbers[r, g, z] * weight[w, g, z]
            biomass[d.sex[g], r] += total

"""Survival, mating, the molt and recruitment. Equation numbers are those of Heller-Shipley et al. (2021)."""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import inlined, kernel
from operating_models.kernels.dynamics import TO_FISHERY, TO_MATING, TO_YEAR_END, Dynamics
from operating_models.kernels.lanes import WIDTH, gather, in_every_lane, load, prefetch, store
from operating_models.kernels.tiles import get, put, row_of, scratch, surviving, tile_width


@kernel
def advance(numbers: Floats, d: Dynamics, escapement: Floats, recruits: Floats, after: Floats, mature: Floats) -> None:
    """Move `numbers` on by a year, into `after`.

    `escapement` [cell, replicate] is the share that survives the fishery, and `recruits` are in millions. The rows of
    `mature` get each sex's mature biomass at mating, and then at the start of the year.
    """
    (_, groups, sizes), (_, sexes, moves, _) = d.weight.shape, d.growth.shape
    unmolted, molting, molted, biomass = (
        scratch(groups * sizes),
        scratch(sexes * sizes),
        scratch(sexes * sizes),
        scratch(2 * sexes),
    )
    survival, weights, molt_probability, growth = d.survival, d.mature_weight, d.molt_probability, d.growth
    staging, shares, replicates, width = d.stage_after_molt, d.recruit_share, numbers.shape[1], tile_width(d)
    for first in range(0, replicates, width):
        tile = (first, min(width, replicates - first))
        _clear(unmolted)
        _clear(molting)
        _clear(biomass)

        # Eqs 1, 2, 4 and 10: survive to mating. Eq 7: those that do not molt age in place.
        w, m = row_of(weights, tile), row_of(molt_probability, tile)
        for g in range(groups):
            s, aged = d.sex[g], d.stays_as[g] * sizes
            to_mating = surviving(survival, TO_FISHERY, g, tile) * surviving(survival, TO_MATING, g, tile)
            at_mating, at_start = get(biomass, s), get(biomass, sexes + s)
            for z in range(sizes):
                crab, molts = load(numbers, g * sizes + z, tile), molt_probability[m, g, z]
                mating = crab * to_mating * load(escapement, s * sizes + z, tile)
                prefetch(numbers, g * sizes + z, tile)
                at_mating += mating * weights[w, g, z]
                at_start += crab * weights[w, g, z]
                if molts > 0.0:
                    put(molting, s * sizes + z, get(molting, s * sizes + z) + mating * molts)
                if molts < 1.0:
                    put(unmolted, aged + z, get(unmolted, aged + z) + mating * (1.0 - molts))
            put(biomass, s, at_mating)
            put(biomass, sexes + s, at_start)
        for row in range(2 * sexes):
            store(mature, row, tile, get(biomass, row))

        # Eq 5: grow.
        k = row_of(growth, tile)
        for s in range(sexes):
            for z in range(sizes):
                grown = in_every_lane(0.0)
                for move in range(min(moves, z + 1)):
                    grown += growth[k, s, move, z] * get(molting, s * sizes + z - move)
                prefetch(escapement, s * sizes + z, tile)
                put(molted, s * sizes + z, grown)

        # Eq 8: survive the rest of the year at the new stage's rate, and recruit.
        entering, i, j = gather(recruits, tile), row_of(staging, tile), row_of(shares, tile)
        for g in range(groups):
            to_year_end, own = surviving(survival, TO_YEAR_END, g, tile), d.sex[g] * sizes
            for z in range(sizes):
                crab = get(unmolted, g * sizes + z) + get(molted, own + z) * staging[i, g, z]
                prefetch(after, g * sizes + z, tile)
                store(after, g * sizes + z, tile, crab * to_year_end + entering * shares[j, g, z])


@inlined
def _clear(room: Floats) -> None:
    for row in range(len(room)):
        put(room, row, 0.0)


@kernel
def settle(d: Dynamics, escapement: Floats, numbers: Floats) -> bool:
    """The `numbers` [group, size] that `advance` leaves as they are, for one replicate and a million recruits a year.

    No crab shrinks, so each size follows from those below it, and from a small linear system in its own groups.
    Says whether there is such an equilibrium.
    """
    (groups, sizes), (_, sexes, moves, _) = numbers.shape, d.growth.shape
    molting, system = np.zeros((sexes, sizes)), np.empty((groups, groups + 1))
    mating = np.empty(groups)
    for z in range(sizes):
        for g in range(groups):
            mating[g] = d.survival[0, TO_FISHERY, g] * d.survival[0, TO_MATING, g] * escapement[d.sex[g] * sizes + z, 0]
        for g in range(groups):
            s, to_year_end, grown = d.sex[g], d.survival[0, TO_YEAR_END, g], 0.0
            for move in range(1, min(moves, z + 1)):
                grown += d.growth[0, s, move, z] * molting[s, z - move]
            system[g, groups] = grown * d.stage_after_molt[0, g, z] * to_year_end + d.recruit_share[0, g, z]
            for h in range(groups):
                molts = d.molt_probability[0, h, z]
                by_molting = (d.sex[h] == s) * molts * d.growth[0, s, 0, z] * d.stage_after_molt[0, g, z]
                system[g, h] = (g == h) - (by_molting + (d.stays_as[h] == g) * (1.0 - molts)) * mating[h] * to_year_end
        for g in range(groups):  # Gauss-Jordan. Crab die, so each diagonal outweighs its column, and none is swapped.
            if not system[g, g] > 1e-9:
                return False
            for h in range(groups):
                if h != g and system[h, g] != 0.0:
                    factor = system[h, g] / system[g, g]
                    for column in range(g, groups + 1):
                        system[h, column] -= factor * system[g, column]
        for g in range(groups):
            numbers[g, z] = system[g, groups] / system[g, g]
            molting[d.sex[g], z] += numbers[g, z] * mating[g] * d.molt_probability[0, g, z]
    return True


@kernel
def weigh(numbers: Floats, sex: Integers, weight: Floats, biomass: Floats) -> None:
    """Add `numbers` times `weight` [row, group, size] to `biomass` [sex, replicate]."""
    (rows, groups, sizes), replicates = weight.shape, numbers.shape[1]
    width = WIDTH if rows == 1 else 1
    for first in range(0, replicates, width):
        tile = (first, min(width, replicates - first))
        w = row_of(weight, tile)
        for g in range(groups):
            total = load(biomass, sex[g], tile)
            for z in range(sizes):
                if weight[w, g, z] != 0.0:
                    total += load(numbers, g * sizes + z, tile) * weight[w, g, z]
            store(biomass, sex[g], tile, total)

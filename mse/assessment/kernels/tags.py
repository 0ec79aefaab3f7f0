"""The likelihood of tag recaptures (Siddeek et al. 2020, Eqs A5, B11 and B12), and its gradient."""

import math

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import kernel

_LEAST_CHANCE = 1e-8
"""Added inside the log, so that one crab that was measured wrongly cannot decide the fit."""


@kernel
def recaptures(
    growth: Floats,
    molts: Floats,
    selectivity: Floats,
    counts: Floats,
    d_growth: Floats,
    d_molts: Floats,
    d_selectivity: Floats,
) -> tuple[float, Floats]:
    """The negative log-likelihood, and the predicted shares in the shape of `counts` [year, release, recapture].

    `growth` is [move, size after]. The gradients are added to the last three arguments.
    """
    (years, sizes, _), moves = counts.shape, len(growth)
    powers, d_powers, shares = np.zeros(counts.shape), np.zeros(counts.shape), np.zeros(counts.shape)
    for i in range(sizes):
        for move in range(min(moves, sizes - i)):
            powers[0, i, i + move] = molts[i] * growth[move, i + move]
        powers[0, i, i] += 1.0 - molts[i]
    value = 0.0
    for year in range(years):
        if year:
            np.dot(powers[year - 1], powers[0], powers[year])
        for i in range(sizes):
            total, pull = 1e-300, 0.0
            for j in range(i, sizes):
                total += powers[year, i, j] * selectivity[j]
            for j in range(sizes):
                share = shares[year, i, j] = powers[year, i, j] * selectivity[j] / total
                if counts[year, i, j] > 0.0:
                    value -= counts[year, i, j] * math.log(share + _LEAST_CHANCE)
                    pull += counts[year, i, j] * share / (share + _LEAST_CHANCE)
            for j in range(i, sizes):
                d_caught = (pull - counts[year, i, j] / (shares[year, i, j] + _LEAST_CHANCE)) / total
                d_powers[year, i, j] = d_caught * selectivity[j]
                d_selectivity[j] += d_caught * powers[year, i, j]
    for year in range(years - 1, 0, -1):
        by_earlier, by_first = np.dot(d_powers[year], powers[0].T), np.dot(powers[year - 1].T, d_powers[year])
        for i in range(sizes):
            for j in range(i, sizes):
                d_powers[year - 1, i, j] += by_earlier[i, j]
                d_powers[0, i, j] += by_first[i, j]
    for i in range(sizes):
        for move in range(min(moves, sizes - i)):
            d_growth[move, i + move] += d_powers[0, i, i + move] * molts[i]
            d_molts[i] += d_powers[0, i, i + move] * growth[move, i + move]
        d_molts[i] -= d_powers[0, i, i]
    return value, shares

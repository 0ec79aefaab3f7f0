"""From a stock's numbers, true or estimated, to the quantities in a `Status`."""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import kernel
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.world import Census


def status_quantities(
    census: Census, dynamics: Dynamics, average_biomass: Floats, b35: float | Floats, mfb_cv: float
) -> dict[str, Floats]:
    """`average_biomass` is by sex. It and `b35` are either shared or given for each replicate."""
    replicates, limits = len(census.elm), census.limits
    by_shell = np.zeros((4, replicates))
    _weigh_by_shell(
        census.numbers, dynamics.sex, dynamics.stays_as, dynamics.mature_weight, dynamics.large_male, by_shell
    )
    return {
        "mmb": census.mating_biomass[0],
        "mfb": census.mating_biomass[1],
        "mfb_cv": np.full(replicates, mfb_cv),
        "mmb_average": np.full(replicates, average_biomass[0]),
        "mfb_average": np.full(replicates, average_biomass[1]),
        "elm": census.elm,
        "mature_new_shell": by_shell[0],
        "mature_old_shell": by_shell[1],
        "legal_new_shell": by_shell[2],
        "legal_old_shell": by_shell[3],
        "b35": np.full(replicates, b35),
        "ofl": limits.ofl,
        "abc": limits.abc,
        "abc_large_males": limits.abc_large_males,
        "catch_at_f35": limits.catch_at_f35,
    }


@kernel
def _weigh_by_shell(
    numbers: Floats, sex: Integers, stays_as: Integers, mature_weight: Floats, large_male: Floats, out: Floats
) -> None:
    """Add up mature males, new and old shell, and then those of exploitable size: `out` is [4, replicate]."""
    replicates, groups, sizes = numbers.shape
    for g in range(groups):
        if sex[g] != MALE or not mature_weight[0, g].any():
            continue
        old = int(stays_as[g] == g)  # a new shell that is not molted becomes an old one
        for r in range(replicates):
            w, s = min(r, len(mature_weight) - 1), min(r, len(large_male) - 1)
            mature = legal = 0.0
            for z in range(sizes):
                biomass = numbers[r, g, z] * mature_weight[w, g, z]
                mature += biomass
                legal += biomass * large_male[s, z]
            out[old, r] += mature
            out[2 + old, r] += legal

"""From a stock's numbers, true or estimated, to the quantities in a `Status`."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.dynamics import Dynamics
from operating_models.world import Census


def status_quantities(
    census: Census, dynamics: Dynamics, average_biomass: Floats, b35: float | Floats, mfb_cv: float
) -> dict[str, Floats]:
    """`average_biomass` is by sex. It and `b35` are either shared or given for each replicate."""
    replicates, limits = len(census.elm), census.limits
    return {
        "mmb": census.mating_biomass[0],
        "mfb": census.mating_biomass[1],
        "mfb_cv": np.full(replicates, mfb_cv),
        "mmb_average": np.full(replicates, average_biomass[0]),
        "mfb_average": np.full(replicates, average_biomass[1]),
        "elm": census.elm,
        "b35": np.full(replicates, b35),
        "ofl": limits.ofl,
        "abc": limits.abc,
        "abc_large_males": limits.abc_large_males,
        "catch_at_f35": limits.catch_at_f35,
    }

"""Random stocks for the kernels: any number of sexes, stages and bins, with a row for each replicate or not."""

import numpy as np
from operating_models.biology import by_size_after

from operating_models.kernels.plan import Dynamics


def random_stock(seed, replicates=3):
    """Returns the dynamics, and numbers for that many replicates."""
    random = np.random.default_rng(seed)
    sexes, stages, sizes = random.integers(1, 3), random.integers(1, 4), random.integers(2, 41)
    groups, moves = sexes * stages, random.integers(1, sizes + 1)
    sex = np.repeat(np.arange(sexes), stages)

    def uniform(*shape, low=0.0, high=1.0):
        return random.uniform(low, high, (random.choice([1, replicates]), *shape))

    def shares(values, axis):
        return values / values.sum(axis=axis, keepdims=True)

    stays_in_range = np.arange(sizes)[:, None] + np.arange(moves) < sizes
    weight = uniform(groups, sizes, low=1, high=2000)
    capture, kept = uniform(sexes * sizes), uniform(sexes * sizes)
    if random.random() < 0.5:
        kept[:, sizes:] = 0  # a male-only fishery
    dynamics = Dynamics(
        sex=sex,
        stays_as=sex * stages + random.integers(0, stages, groups),
        survival=uniform(3, groups, low=0.5, high=0.97),
        molt_probability=uniform(groups, sizes),
        growth=by_size_after(shares(uniform(sexes, sizes, moves, low=0.01) * stays_in_range, -1)),
        stage_after_molt=shares(uniform(sexes, stages, sizes, low=0.01), 2).reshape(-1, groups, sizes),
        recruit_share=shares(uniform(groups, sizes), (1, 2)),
        weight=weight,
        mature_weight=weight * uniform(groups, sizes),
        exploitable_weight=weight * uniform(groups, sizes),
        large_male=uniform(sexes * sizes).round(),
        directed_mortality=capture * (kept + (1 - kept) * random.random()),
        directed_landing=capture * kept,
        bycatch_mortality=uniform(sexes * sizes, high=random.choice([0.0, 0.05, 0.5])),
        instantaneous=np.True_,
    )
    return dynamics, random.lognormal(0, 2, (replicates, groups, sizes))

"""From a stock file to the arrays that the kernels read, for any year of the history or for the future."""

import numpy as np

from operating_models import biology, gear
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.stocks.schema import Stock


def yearly_dynamics(stock: Stock, fleets: gear.Fleets) -> Dynamics:
    """What changes over time has a row for each year of the history, and then one for the future."""
    groups = stock.groups
    sex = np.array([stock.sexes.index(group.sex) for group in groups], dtype=np.int64)
    aged = [group._replace(shell="old") if group.maturity == "mature" else group for group in groups]
    weight = biology.weight_at_size(stock)
    mature_weight = weight * biology.maturity(stock)
    large_male = np.zeros((len(stock.sexes), stock.sizes.bins))
    large_male[MALE] = stock.sizes.midpoints >= stock.management.exploitable_size
    shell_weighting = [stock.management.old_shell_weighting if g.shell == "old" else 1.0 for g in groups]
    lethality = fleets.lethality
    return Dynamics(
        sex=sex,
        stays_as=np.array([groups.index(group) for group in aged], dtype=np.int64),
        survival=biology.survival(stock),
        molt_probability=biology.molt_probability(stock),
        growth=biology.growth(stock)[None],
        stage_after_molt=biology.stage_after_molt(stock) * biology.molt_survival(stock)[:, :, None],
        recruit_share=biology.recruit_shares(stock)[None],
        weight=weight[None],
        mature_weight=mature_weight[None],
        exploitable_weight=(mature_weight * large_male[sex] * np.array(shell_weighting)[:, None])[None],
        large_male=_by_cell(large_male[None]),
        directed_mortality=_by_cell(lethality[:, fleets.directed]),
        directed_landing=_by_cell(fleets.landing),
        bycatch_mortality=bycatch_mortality(fleets.capture_rate, lethality, fleets.directed),
        instantaneous=np.bool_(stock.fishing == "instantaneous"),
    )


def in_years(yearly: Dynamics, rows: slice) -> Dynamics:
    """Some rows of `yearly_dynamics`. Years can stand in for replicates."""
    return Dynamics._make(a[rows] if isinstance(a, np.ndarray) and a.ndim > 1 and len(a) > 1 else a for a in yearly)


def in_year(yearly: Dynamics, row: int) -> Dynamics:
    return in_years(yearly, slice(row, row + 1 or None))


def bycatch_mortality(capture_rate: Floats, lethality: Floats, directed: int) -> Floats:
    """Fishing mortality in all but the directed fleet, from arrays shaped as in `gear.Fleets`: [year, cell]."""
    by_fleet = capture_rate[:, :, None, None] * lethality
    return _by_cell(np.delete(by_fleet, directed, axis=1).sum(axis=1))


def _by_cell(by_sex_and_size: Floats) -> Floats:
    return np.ascontiguousarray(by_sex_and_size.reshape(len(by_sex_and_size), -1))

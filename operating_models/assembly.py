"""From a stock file to the arrays that the kernels read, for any year of the history or for the future."""

import numpy as np

from operating_models import biology, gear
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import MALE, Dynamics
from operating_models.stages import GROUPS
from operating_models.stocks.schema import SEXES, Stock


def yearly_dynamics(stock: Stock, fleets: gear.Fleets) -> Dynamics:
    """The dynamics of the whole history: what changes over time has a row for each year."""
    sex = np.array([SEXES.index(group.sex) for group in GROUPS], dtype=np.int64)
    mature = np.array([group.mature for group in GROUPS])[:, None]
    aged = [group._replace(shell="old") if group.mature else group for group in GROUPS]
    weight = biology.weight_at_size(stock)
    large_male = np.zeros((len(SEXES), stock.sizes.bins))
    large_male[MALE] = stock.sizes.midpoints >= stock.management.exploitable_size
    shell_weighting = [stock.management.old_shell_weighting if g.shell == "old" else 1.0 for g in GROUPS]
    mortality = biology.year_parts(stock)[:, :, None] * biology.natural_mortality(stock)[:, None, :]
    lethality = fleets.lethality
    return Dynamics(
        sex=sex,
        stays_as=np.array([GROUPS.index(group) for group in aged], dtype=np.int64),
        survival=np.exp(-mortality),
        molt_probability=(~mature * np.ones(stock.sizes.bins))[None],
        growth=biology.growth(stock)[None],
        stage_after_molt=biology.stage_after_molt(stock)[None],
        recruit_share=biology.recruit_shares(stock)[None],
        weight=weight[None],
        mature_weight=(weight * mature)[None],
        exploitable_weight=(weight * mature * large_male[sex] * np.array(shell_weighting)[:, None])[None],
        large_male=_by_cell(large_male[None]),
        directed_mortality=_by_cell(lethality[:, fleets.directed]),
        directed_landing=_by_cell((fleets.vulnerability * fleets.retention)[:, fleets.directed]),
        bycatch_mortality=bycatch_mortality(fleets.capture_rate, lethality, fleets.directed),
    )


def in_year(yearly: Dynamics, row: int) -> Dynamics:
    """One year of `yearly_dynamics`."""
    return Dynamics._make(a[row][None] if a.ndim > 1 and len(a) > 1 else a for a in yearly)


def future_dynamics(stock: Stock, fleets: gear.Fleets, yearly: Dynamics) -> Dynamics:
    """The last year's biology and gear, with bycatch at its recent mean capture rates."""
    rates = fleets.capture_rate[stock.rows(stock.management.bycatch_years)].mean(axis=0, keepdims=True)
    bycatch = bycatch_mortality(rates, fleets.lethality[-1:], fleets.directed)
    return in_year(yearly, -1)._replace(bycatch_mortality=bycatch)


def bycatch_mortality(capture_rate: Floats, lethality: Floats, directed: int) -> Floats:
    """Fishing mortality in all but the directed fleet, from arrays shaped as in `gear.Fleets`: [year, cell]."""
    by_fleet = capture_rate[:, :, None, None] * lethality
    return _by_cell(np.delete(by_fleet, directed, axis=1).sum(axis=1))


def _by_cell(by_sex_and_size: Floats) -> Floats:
    return np.ascontiguousarray(by_sex_and_size.reshape(len(by_sex_and_size), -1))

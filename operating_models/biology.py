"""From a stock's biological parameters to arrays by group and size."""

import numpy as np
from scipy.special import expit, gammainc, softmax

from operating_models.arrays import Floats
from operating_models.stages import GROUPS
from operating_models.stocks.schema import SEXES, Stock


def weight_at_size(stock: Stock) -> Floats:
    """Grams per crab, which is tonnes per million crab: [group, size]."""
    curves = [getattr(stock.weight, f"{group.maturity}_{group.sex}") for group in GROUPS]
    return np.array([curve.coefficient * stock.sizes.midpoints**curve.exponent for curve in curves])


def natural_mortality(stock: Stock) -> Floats:
    """M: [year, group]."""
    names = [f"mature_{group.sex}" if group.mature else "immature" for group in GROUPS]
    return np.column_stack([getattr(stock.natural_mortality, name).by_year(stock.years) for name in names])


def year_parts(stock: Stock) -> Floats:
    """The fractions of the year before the fishery, from there to mating, and after: [year, 3]."""
    fishery, mating = stock.timing.fishery.by_year(stock.years), stock.timing.mating.by_year(stock.years)
    return np.column_stack([fishery, mating - fishery, 1 - mating])


def gamma_moves(increments: Floats, scale: float, width: float, max_bins: int) -> Floats:
    """The chance that a molt from each bin's midpoint moves up 0, 1, ... bins: [..., size before, move].

    The top bin takes the tail. Moves of over `max_bins` are dropped and the rest renormalised.
    """
    bins = increments.shape[-1]
    moves = np.arange(min(max_bins, bins - 1) + 1)
    below = gammainc(increments[..., None] / scale, (moves + 0.5) * width / scale)
    below[..., np.arange(bins)[:, None] + moves >= bins - 1] = 1.0
    return np.asarray(np.diff(below, prepend=0.0) / below[..., -1:])


def by_size_after(moves: Floats) -> Floats:
    """From [..., size before, move] to [..., move, size after], the order in which kernels read it."""
    *leading, bins, count = moves.shape
    bands = np.zeros((*leading, count, bins))
    for move in range(count):
        bands[..., move, move:] = moves[..., : bins - move, move]
    return bands


def growth(stock: Stock) -> Floats:
    """The chance of having reached a size by a molt of so many bins: [sex, move, size after]."""
    increments = np.array([getattr(stock.growth, sex).increments(stock.sizes.midpoints) for sex in SEXES])
    return by_size_after(gamma_moves(increments, stock.growth.scale, stock.sizes.width, stock.growth.max_bins))


def stage_after_molt(stock: Stock) -> Floats:
    """The chance that a crab which has just molted to a size is in each group of its sex: [group, size]."""
    chances = np.zeros((len(GROUPS), stock.sizes.bins))
    for row, group in zip(chances, GROUPS, strict=True):
        logits = getattr(stock.terminal_molt, group.sex).logits
        terminal = np.concatenate([expit(np.array(logits, dtype=float)), np.ones(len(row) - len(logits))])
        if group.shell == "new":
            row[:] = terminal if group.mature else 1 - terminal
    return chances


def recruit_shares(stock: Stock) -> Floats:
    """Where a year's recruits go: [group, size], summing to 1."""
    recruitment = stock.recruitment
    above_edge = (stock.sizes.midpoints - stock.sizes.first_edge) / recruitment.size_scale
    shape = recruitment.mean_size_above_edge / recruitment.size_scale
    at_size = softmax((shape - 1) * np.log(above_edge) - above_edge)
    of_sex = {"male": recruitment.male_share, "female": 1 - recruitment.male_share}
    return np.outer([0.0 if group.mature else of_sex[group.sex] for group in GROUPS], at_size)

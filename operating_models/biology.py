"""From a stock's biological parameters to arrays by group and size.

Arrays by year have a row for each year of the history, and then one for the future.
"""

import numpy as np
from scipy.special import expit, gammainc, ndtr, softmax

from operating_models.arrays import Floats
from operating_models.curves import curves_by_sex
from operating_models.stocks.curves import Curve
from operating_models.stocks.life_history import Growth
from operating_models.stocks.schema import Stock


def weight_at_size(stock: Stock) -> Floats:
    """Grams per crab, which is tonnes per million crab: [group, size]."""
    curves = [getattr(stock.weight, group.weight_key) for group in stock.groups]
    weight = np.array([curve.coefficient * stock.sizes.midpoints**curve.exponent for curve in curves])
    weight[:, -1] = [curve.last_bin or last for curve, last in zip(curves, weight[:, -1], strict=True)]
    return weight


def maturity(stock: Stock) -> Floats:
    """1 for mature crab, and otherwise 0: [group, size]."""
    sizes = stock.sizes.midpoints
    return np.array(
        [
            np.full(len(sizes), maturity == "mature") if maturity else sizes >= stock.size_at_maturity[sex]
            for sex, maturity, _ in stock.groups
        ],
        dtype=float,
    )


def natural_mortality(stock: Stock) -> Floats:
    """M: [year, group]."""
    schedules = [getattr(stock.natural_mortality, stock.natural_mortality.key_for(group)) for group in stock.groups]
    return np.column_stack([schedule.with_future(stock.years) for schedule in schedules])


def year_parts(stock: Stock) -> Floats:
    """The fractions of the year before the fishery, from there to mating, and after: [year, 3]."""
    fishery, mating = stock.timing.fishery.with_future(stock.years), stock.timing.mating.with_future(stock.years)
    return np.column_stack([fishery, mating - fishery, stock.timing.year_end - mating])


def survival(stock: Stock) -> Floats:
    """Of natural mortality: [year, part of the year, group]."""
    return np.exp(-year_parts(stock)[:, :, None] * natural_mortality(stock)[:, None, :])


def can_molt(stock: Stock) -> Floats:
    """0 after the terminal molt, and otherwise 1: [group, size]."""
    return np.outer([group.maturity != "mature" for group in stock.groups], np.ones(stock.sizes.bins))


def molt_probability(stock: Stock) -> Floats:
    """[year, group, size], with one row if no curve is given."""
    if not stock.molt_probability:
        return can_molt(stock)[None]
    every_year = dict.fromkeys(stock.sexes, Curve.model_validate({"ceiling": 1}))
    by_sex = curves_by_sex(every_year | stock.molt_probability, stock, falling=True)
    return np.ascontiguousarray(can_molt(stock) * by_sex[:, [stock.sexes.index(g.sex) for g in stock.groups]])


def molt_survival(stock: Stock) -> Floats:
    """The survival of crab that molt over that of crab that do not: [year, group], or one row."""
    if stock.molt_mortality is None:
        return np.ones((1, len(stock.groups)))
    return np.exp(stock.molt_mortality.duration * (natural_mortality(stock) - stock.molt_mortality.rate))


def molt_moves(increments: Floats, growth: Growth, width: float) -> Floats:
    """The chance that a molt from each bin's midpoint moves up 0, 1, ... bins: [..., size before, move].

    No crab shrinks, and the top bin takes the tail. Moves of over `max_bins` are dropped and the rest renormalised.
    """
    bins = increments.shape[-1]
    moves = np.arange(min(growth.max_bins, bins - 1) + 1)
    mean, edges = increments[..., None] / growth.scale, (moves + 0.5) * width / growth.scale
    if growth.distribution == "gamma":
        below = gammainc(mean, edges)
    else:
        below = ndtr(edges - mean) if growth.distribution == "normal" else expit(edges - mean)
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
    increments = np.array([stock.growth.of(sex).increments(stock.sizes.midpoints) for sex in stock.sexes])
    return by_size_after(molt_moves(increments, stock.growth, stock.sizes.width))


def stage_after_molt(stock: Stock) -> Floats:
    """The chance that a crab which has just molted to a size is in each group of its sex: [group, size]."""
    chances = np.ones((len(stock.groups), stock.sizes.bins))
    for row, group in zip(chances, stock.groups, strict=True):
        if group.maturity:
            logits = stock.terminal_molt[group.sex].logits
            row[: len(logits)] = expit(np.array(logits, dtype=float))
            row[:] = (group.shell == "new") * (row if group.maturity == "mature" else 1 - row)
    return chances


def recruit_sizes(stock: Stock) -> Floats:
    """The share of recruits in each bin."""
    recruitment, sizes, shares = stock.recruitment, stock.sizes, np.zeros(stock.sizes.bins)
    scale = recruitment.size_scale or 1.0
    if recruitment.shares:
        shares[: len(recruitment.shares)] = recruitment.shares
    elif recruitment.mean_size and recruitment.bins:
        below = gammainc(recruitment.mean_size / scale, sizes.edges[: recruitment.bins + 1] / scale)
        shares[: recruitment.bins] = np.diff(below)
    elif recruitment.mean_size_above_edge:
        above_edge = (sizes.midpoints - sizes.first_edge) / scale
        shares = softmax((recruitment.mean_size_above_edge / scale - 1) * np.log(above_edge) - above_edge)
    return np.asarray(shares / shares.sum())


def recruit_groups(stock: Stock) -> Floats:
    """The share of recruits in each group."""
    males = stock.recruitment.male_share or 1.0
    return np.array([(g.maturity != "mature") * (males if g.sex == "male" else 1 - males) for g in stock.groups])


def recruit_shares(stock: Stock) -> Floats:
    """Where a year's recruits go: [group, size], summing to 1."""
    return np.outer(recruit_groups(stock), recruit_sizes(stock))


def listed_numbers(stock: Stock) -> Floats:
    """`start.numbers`: [group, size]."""
    numbers = np.zeros((len(stock.groups), stock.sizes.bins))
    for row, group in zip(numbers, stock.groups, strict=True):
        listed = stock.start.numbers.get(group.sex, []) if group.maturity != "mature" else []
        row[: len(listed)] = listed
    return numbers

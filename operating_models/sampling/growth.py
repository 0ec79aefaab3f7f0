"""Simulated studies of growth: measured molts, and tagged crab."""

import numpy as np
from scipy.special import digamma

from operating_models.arrays import Floats
from operating_models.kernels.plan import FIRST_FLEET, GROWTH, MALE, MOLTING
from operating_models.model import OperatingModel
from operating_models.sampling.design import EXACT_PRECISION, SamplingDesign
from operating_models.sampling.series import NO_MOLTS, Molts
from operating_models.stocks.schema import Stock

_AT_LIBERTY = (0.6, 0.25, 0.1, 0.05)
"""The shares of recaptures that come 1, 2, ... years after release."""


def measure_molts(stock: Stock, design: SamplingDesign, random: np.random.Generator) -> Molts:
    """Crab of evenly spread sizes between the two molts that define each sex's gamma growth, if they do."""
    count = design.molts_per_sex if design.noise else min(design.molts_per_sex * EXACT_PRECISION**2, 1000)
    curves, scale = [stock.growth.of(sex) for sex in stock.sexes], stock.growth.scale
    before = [np.linspace(c.small.before, c.large.before, count) for c in curves if c.small and c.large]
    if stock.growth.distribution != "gamma" or len(before) < len(curves) or scale is None:
        return NO_MOLTS
    mean = np.concatenate([curve.increments(sizes) for curve, sizes in zip(curves, before, strict=True)])
    sex = np.repeat(np.arange(len(curves)), count)
    if not design.noise:
        return Molts(sex, np.concatenate(before), mean, digamma(mean / scale) + np.log(scale))
    increment = random.gamma(mean / scale, scale)
    return Molts(sex, np.concatenate(before), increment, np.log(increment))


def recapture_tags(model: OperatingModel, design: SamplingDesign, random: np.random.Generator) -> Floats | None:
    """Siddeek et al. (2020, Eq B12). Crab are tagged at the sizes that the directed fleet catches."""
    stock = model.stock
    if stock.tagging is None:
        return None
    plan = model.history.plan.row(row := stock.tagging.year - stock.history[0])
    selectivity = plan.table(FIRST_FLEET + 2 * list(stock.fleets).index(stock.directed_fleets[0]))[0, MALE]
    transition = size_transition(plan.table(GROWTH)[0, : plan.moves], plan.table(MOLTING)[0, MALE])
    released, chances = model.history.numbers[row, plan.sex == MALE].sum(axis=0) * selectivity, []
    for years, share in enumerate(_AT_LIBERTY, start=1):
        caught = np.linalg.matrix_power(transition, years) * selectivity
        chances.append(share * released[:, None] * caught / (caught.sum(axis=1, keepdims=True) + 1e-300))
    shares = np.array(chances) / np.sum(chances)
    if not design.noise:
        return np.asarray(shares * stock.tagging.recaptures * EXACT_PRECISION**2)
    return random.multinomial(stock.tagging.recaptures, shares.ravel()).reshape(shares.shape).astype(float)


def size_transition(growth: Floats, molt_probability: Floats) -> Floats:
    """Eq A5 [size before, size after], from one sex's `growth` [move, size after]."""
    matrix = np.diag(1 - molt_probability)
    for move, chances in enumerate(growth):
        matrix += molt_probability[:, None] * np.diag(chances[move:], move)
    return matrix

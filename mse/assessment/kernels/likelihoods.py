"""Negative log-likelihoods. Each skips rows of precision 0.

`predicted` [row, figure], and an SD that is given by row, are replaced by the gradients.
"""

import math

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import lean_kernel
from operating_models.kernels.elementary import digamma, log, one_minus_exp

TINY = 1e-200
"""Added to a prediction that may be 0."""


@lean_kernel
def multinomial(predicted: Floats, observed: Floats, sample_size: Floats, constant: float) -> float:
    """-n sum o ln(p + constant), where p is the row's predictions as proportions."""
    rows, width = predicted.shape
    value = 0.0
    for r in range(rows):
        if sample_size[r] > 0.0:
            crab, seen, total = predicted[r], observed[r], TINY
            for i in range(width):
                total += crab[i]
            per_total, fit, pull = 1.0 / total, 0.0, 0.0
            for i in range(width):
                share = crab[i] * per_total
                ratio = seen[i] / (share + constant)
                fit += seen[i] * log(share + constant)
                pull += ratio * share
                crab[i] = ratio
            factor = sample_size[r] * per_total
            for i in range(width):
                crab[i] = factor * (pull - crab[i])
            value -= sample_size[r] * fit
    return value


@lean_kernel
def robust_normal(predicted: Floats, observed: Floats, sample_size: Floats) -> float:
    """0.5 ln(2 pi v) - ln(exp(-(o - p)^2 / 2v) + 0.01), with v = (o (1 - o) + 0.1 / bins) / n."""
    rows, width = predicted.shape
    value = 0.0
    for r in range(rows):
        if sample_size[r] > 0.0:
            crab, seen, total = predicted[r], observed[r], TINY
            for i in range(width):
                total += crab[i]
            per_total, pull = 1.0 / total, 0.0
            for i in range(width):
                share, weight = crab[i] * per_total, sample_size[r] / (seen[i] * (1.0 - seen[i]) + 0.1 / width)
                near = 1.0 - one_minus_exp(0.5 * weight * (seen[i] - share) ** 2)
                value -= 0.5 * log(weight * (near + 0.01) ** 2 / (2 * math.pi))
                crab[i] = weight * (share - seen[i]) * near / (near + 0.01)
                pull += crab[i] * share
            for i in range(width):
                crab[i] = (crab[i] - pull) * per_total
    return value


@lean_kernel
def logistic_normal(predicted: Floats, observed: Floats, given: Floats, sd: Floats) -> float:
    """(bins - 1) ln sd + 0.5 sum (miss / sd)^2, where a miss is ln(p / o) less the row's mean of that."""
    rows, width = predicted.shape
    value = 0.0
    for r in range(rows):
        spread, sd[r] = sd[r], 0.0
        if given[r] > 0.0:
            crab, seen, bins, mean, squares = predicted[r], observed[r], 0.0, 0.0, 0.0
            for i in range(width):
                bins += seen[i] > 0.0
                mean += log((crab[i] + TINY) / seen[i]) if seen[i] > 0.0 else 0.0
            mean /= bins
            for i in range(width):
                miss = (log((crab[i] + TINY) / seen[i]) - mean) / spread if seen[i] > 0.0 else 0.0
                squares += miss * miss
                crab[i] = miss / (spread * (crab[i] + TINY))
            value += (bins - 1.0) * math.log(spread) + 0.5 * squares
            sd[r] = (bins - 1.0 - squares) / spread
    return value


@lean_kernel
def lognormal(predicted: Floats, observed: Floats, cv: Floats, extra_sd: Floats, constant: float) -> float:
    """0.5 (ln o - ln p)^2 / v, with v = ln(1 + CV^2) + extra_sd^2; and 0.5 ln(2 pi v) where there is an extra SD."""
    value = 0.0
    for r in range(len(predicted)):
        extra, extra_sd[r] = extra_sd[r], 0.0
        if cv[r] > 0.0:
            mean, variance = predicted[r, 0] + constant, math.log1p(cv[r] ** 2) + extra * extra
            miss = math.log((observed[r, 0] + constant) / mean)
            value += 0.5 * miss * miss / variance + (0.5 * math.log(2 * math.pi * variance) if extra > 0.0 else 0.0)
            predicted[r, 0] = -miss / (variance * mean)
            extra_sd[r] = (1.0 - miss * miss / variance) * extra / variance
    return value


@lean_kernel
def normal(predicted: Floats, observed: Floats, given: Floats, sd: float) -> float:
    """0.5 ((o - p) / sd)^2."""
    value = 0.0
    for r in range(len(predicted)):
        if given[r] > 0.0:
            miss = (observed[r, 0] - predicted[r, 0]) / sd
            value += 0.5 * miss * miss
            predicted[r, 0] = -miss / sd
    return value


@lean_kernel
def proportional_normal(predicted: Floats, observed: Floats, cv: Floats) -> float:
    """0.5 ((o - p) / (CV p))^2 + ln(p / o). A catch of 0 has no error, and so no likelihood."""
    value = 0.0
    for r in range(len(predicted)):
        mean, predicted[r, 0] = predicted[r, 0] + TINY, 0.0
        if cv[r] > 0.0 and observed[r, 0] > 0.0:
            ratio = observed[r, 0] / mean
            value += 0.5 * ((ratio - 1.0) / cv[r]) ** 2 - math.log(ratio)
            predicted[r, 0] = (1.0 - ratio * (ratio - 1.0) / cv[r] ** 2) / mean
    return value


@lean_kernel
def gamma_increments(
    mean: Floats,
    by_mean: Floats,
    increment: Floats,
    log_increment: Floats,
    slots: Integers,
    values: Floats,
    d_values: Floats,
) -> float:
    """Of measured molts. Its gradient is added to `d_values`, at the `slots` [3, molt] of the mean and the scale."""
    value = 0.0
    for i in range(len(mean)):
        scale = values[slots[2, i]]
        shape, log_ratio = mean[i] / scale, log_increment[i] - math.log(scale)
        by_shape = digamma(shape) - log_ratio
        value += math.lgamma(shape) - shape * log_ratio + log_increment[i] + increment[i] / scale
        d_values[slots[0, i]] += by_shape * by_mean[0, i] / scale
        d_values[slots[1, i]] += by_shape * by_mean[1, i] / scale
        d_values[slots[2, i]] += (shape - increment[i] / scale - by_shape * shape) / scale
    return value

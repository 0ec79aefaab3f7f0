"""The Monte Carlo error of a difference between two runs, and whether the difference exceeds it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from operating_models.arrays import Floats


class Error(NamedTuple):
    """For each metric. NaN where a run has fewer than two replicates."""

    se: Floats
    degrees_of_freedom: Floats


def independent(se_a: Floats, replicates_a: int, se_b: Floats, replicates_b: int) -> Error:
    return _summed((se_a**2, replicates_a - 1), (se_b**2, replicates_b - 1))


def paired(a: Floats, b: Floats, values_in_median: Floats | float = np.inf) -> Error:
    """From contributions, [replicate, metric], where rows at the same position share their random numbers.

    The difference of the means is a sum of independent terms: one for each pair of rows, and one for each row
    that only the longer run has.

    `values_in_median` is how many values each replicate gives to a median, and infinite for a mean. A median's
    contributions only count the values on each side of it, so they miss a change that moves none across. The gap
    between neighbouring values is therefore added, at the size that it has when years are independent, its largest.
    """
    short, long = sorted((a, b), key=len)
    pairs, total = len(short), len(long)
    if pairs < 2:
        return Error(*np.full((2, a.shape[1]), np.nan))
    of_pairs = pairs * np.var(long[:pairs] / total - short / pairs, axis=0, ddof=1)
    of_the_rest = (total - pairs) * np.var(long, axis=0, ddof=1) / total**2
    gap_squared = 4 * np.var(short, axis=0, ddof=1) / (pairs**2 * values_in_median)
    return _summed((of_pairs + gap_squared, pairs - 1), (of_the_rest, total - 1))


def values_in_median(metric: Mapping[str, Any], evaluated_years: int) -> float:
    """How many each replicate gives to a metric, as a run's provenance describes it; infinite for a mean."""
    if metric["statistic"] != "median":
        return np.inf
    if metric["table"] == "own":
        return 1  # it may give as few
    return float(metric["years"][1] - metric["years"][0] + 1 if metric["years"] else evaluated_years)


def _summed(*parts: tuple[Floats, int]) -> Error:
    """Variances with their degrees of freedom, added as Satterthwaite (1946) does."""
    variance = np.sum([part for part, _ in parts], axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        freedom = 1 / np.sum([(part / variance) ** 2 / degrees for part, degrees in parts], axis=0)
    return Error(np.sqrt(variance), np.where(variance == 0, min(degrees for _, degrees in parts), freedom))


def p_values(differences: Floats, error: Error) -> Floats:
    """Two-sided, from Student's t. A difference that every replicate shows alike has 0."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(2 * stdtr(error.degrees_of_freedom, -np.abs(differences) / error.se))


def holm(p: Floats) -> Floats:
    """Adjusted for the number of tests (Holm 1979), which holds however they are correlated. NaN is no test."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted

"""The two searches. They know nothing of crab: they propose points in batches, and are told how each scored.

A batch runs in parallel. Its size is fixed, so that no answer depends on the number of workers.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from mse.tuning.question import Range
from operating_models.arrays import Floats

Point = tuple[float, ...]

_GRID = 9
_BATCH = 8
_CLOSE_ENOUGH = 0.02
"""A target is hit when the gap is this share of its Monte Carlo error."""
_STEP = 1e-3
"""A step this small, as a share of the metric's spread, is the rounding of the parameter and no jump."""
_SMALLEST_RADIUS = 1e-3


class Score(NamedTuple):
    """By goal. Both are NaN for a point that could not be scored."""

    gaps: Floats
    """A target is met at 0, a limit at 0 or less, and an objective is better when lower."""
    errors: Floats


class Found(NamedTuple):
    point: Point | None
    """The best or nearest; `None` if no point could be scored."""
    reached: bool
    converged: bool
    """Whether the search ended before its budget did."""
    crossings: int = 0
    """For a target: in how many places the metric meets or passes it."""


class Ledger:
    """Scores each point once, within a budget."""

    def __init__(self, ranges: Sequence[Range], score: Callable[[list[Point]], list[Score]], budget: int) -> None:
        self.ranges = ranges
        self.scores: dict[Point, Score] = {}
        self._score, self._budget = score, budget

    @property
    def is_spent(self) -> bool:
        return len(self.scores) >= self._budget

    def usable(self) -> dict[Point, Score]:
        return {point: score for point, score in sorted(self.scores.items()) if np.isfinite(score.gaps).all()}

    def add(self, proposals: Iterable[Iterable[float]]) -> bool:
        """Score those that are new, and say whether any were."""
        points = (tuple(r.rounded(float(v)) for r, v in zip(self.ranges, each, strict=True)) for each in proposals)
        new = [point for point in dict.fromkeys(points) if point not in self.scores][: self._budget - len(self.scores)]
        if new:
            self.scores |= zip(new, self._score(new), strict=True)
        return bool(new)


def find_target(ledger: Ledger) -> Found:
    """Scan one parameter's range, and close in on the lowest value at which the gap changes sign."""
    (span,) = ledger.ranges
    width = span.high - span.low
    ledger.add(np.linspace(span.low, span.high, _GRID)[:, None])
    crossings = 0
    while usable := ledger.usable():
        points = list(usable)
        x, (gaps, errors) = np.array(points)[:, 0], np.array(list(usable.values()))[:, :, 0].T
        hit = np.abs(gaps) <= np.maximum(_CLOSE_ENOUGH * errors, 1e-6 * np.ptp(gaps))
        sides = np.where(hit, 0, np.sign(gaps))
        passes = np.append(sides[:-1] * sides[1:] < 0, False)
        crossings = crossings or int(hit.sum() + passes.sum())  # as the scan saw them: close up, noise adds more
        first = int(np.argmax(hit | passes))
        if hit[first]:
            return Found(points[first], True, True, crossings)
        if passes[first]:
            low, high = x[first : first + 2]
            guess = low + (high - low) * gaps[first] / (gaps[first] - gaps[first + 1])
            nearest = first + int(abs(gaps[first + 1]) < abs(gaps[first]))
            proposals = np.clip([guess, *(guess + np.array([-1, 1]) * (high - low) / 16), (low + high) / 2], low, high)
            finest = 1e-5 * width
        else:  # a peak between two points of the scan may yet reach the target
            nearest = int(np.argmin(np.abs(gaps)))
            low, high = x[max(nearest - 1, 0)], x[min(nearest + 1, len(x) - 1)]
            proposals, finest = np.linspace(low, high, 6)[1:-1], 1e-2 * width
        if high - low <= finest or not ledger.add(proposals[:, None]):
            # A share of years moves in steps, so it may pass the target without quite touching it.
            reached = bool(passes[first] and abs(gaps[nearest]) <= max(errors[nearest], _STEP * np.ptp(gaps)))
            return Found(points[nearest], reached, high - low <= finest or not ledger.is_spent, crossings)
    return Found(None, False, True)


def find_best(ledger: Ledger) -> Found:
    """Scan all the ranges, and then search a shrinking box around the best point that keeps to the limits."""
    from scipy.stats import qmc

    low, high = (np.array([getattr(span, end) for span in ledger.ranges]) for end in ("low", "high"))
    count, spread = len(low), qmc.Halton(len(low), scramble=False)
    spread.fast_forward(1)  # past its corner
    corners = list(product((0.0, 1.0), repeat=count)) if count <= 4 else []
    ledger.add(low + (high - low) * np.array([*corners, *spread.random(2 * _BATCH * count - len(corners))]))
    if not ledger.usable():
        return Found(None, False, True)
    scales = np.ptp([score.gaps for score in ledger.usable().values()], axis=0)
    scales[scales == 0] = 1.0
    radius, centre = 0.5, np.full(count, np.inf)
    while True:
        usable = ledger.usable()
        shares = (np.array(list(usable)) - low) / (high - low)
        gaps = np.array([score.gaps for score in usable.values()]) / scales
        best = _best(gaps)
        if np.abs(shares[best] - centre).max() < radius / 2:  # a long step means that there is further to go
            radius *= 0.6
        centre = shares[best]
        if radius < _SMALLEST_RADIUS or ledger.is_spent:
            return Found(list(usable)[best], bool((gaps[best, 1:] <= 0).all()), radius < _SMALLEST_RADIUS)
        cloud = np.clip(centre + radius * (2 * spread.random(512 * _BATCH // 2) - 1), 0, 1)
        predicted = _fit_quadratic((shares - centre) / radius, gaps, (cloud - centre) / radius)
        # Half the batch follows the fitted surfaces, each from its own part of the cloud. Half does not trust them.
        parts = np.split(np.arange(len(cloud)), _BATCH // 2)
        chosen = [*(part[_best(predicted[part])] for part in parts), *range(_BATCH // 2)]
        ledger.add(low + (high - low) * cloud[chosen])


def _best(gaps: Floats) -> int:
    """The row that breaks the limits least, and among those has the best objective."""
    return int(np.lexsort((gaps[:, 0], np.maximum(gaps[:, 1:], 0).sum(axis=1)))[0])


def _fit_quadratic(points: Floats, values: Floats, wanted: Floats) -> Floats:
    """The values at `wanted` on quadratic surfaces fitted to the points nearest the origin."""

    def terms(x: Floats) -> Floats:
        columns = [np.ones(len(x)), *x.T]
        return np.column_stack([one * other for one, other in combinations_with_replacement(columns, 2)])

    design = terms(points)
    near = np.argsort(np.abs(points).max(axis=1), kind="stable")[: 3 * design.shape[1]]
    return np.asarray(terms(wanted) @ np.linalg.lstsq(design[near], values[near], rcond=None)[0])

"""The directed capture rate, which may be spread over several seasons and kinds of fishing."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.plan import EXPLOITATION_RATE, MAX_CAPTURE_RATE, YearPlan

_MAX_STEPS = 100


class DirectedRate:
    """Converts the rate of a projected plan to and from its instantaneous equivalent. Arrays are by row or replicate.

    A season's exploitation rate U counts as -ln(1 - U), and any other rate as itself.
    """

    def __init__(self, plan: YearPlan) -> None:
        self._shares: list[Floats] = []
        """Of the directed rate, in each event that takes it as an exploitation rate."""
        self.highest: Floats = np.array([MAX_CAPTURE_RATE])
        """The rate at which the first of those events reaches its limit."""
        self._is_one_share = not plan.instantaneous and len(set(plan.directed_events)) == 1
        if plan.instantaneous:
            return
        fleet, event = plan.hauls["fleet"], plan.hauls["event"]
        by_haul = plan.capture_rate[:, fleet] * plan.haul_share * plan.fleets["directed"][fleet]
        is_share = plan.events["form"][event] == EXPLOITATION_RATE
        self._shares = [
            by_haul[:, event == e].sum(axis=1) for e in np.intersect1d(event[is_share], plan.directed_events)
        ]
        self._other_share = by_haul[:, ~is_share].sum(axis=1)
        self.highest = plan.highest_rate / np.max(self._shares, axis=0).clip(plan.highest_rate / MAX_CAPTURE_RATE)

    def as_instantaneous(self, rate: Floats) -> Floats:
        if not self._shares:
            return rate
        rate = np.minimum(rate, self.highest)
        return np.asarray(self._other_share * rate - sum(np.log1p(-share * rate) for share in self._shares))

    def from_instantaneous(self, wanted: Floats) -> Floats:
        """Up to `highest`. The equivalent is convex in the rate, so Newton's method converges from above."""
        if self._is_one_share:
            return np.minimum(-np.expm1(-wanted) / self._shares[0], self.highest)
        rate = np.minimum(wanted, self.highest)
        for _ in range(_MAX_STEPS if self._shares else 0):
            slope = self._other_share + sum(share / (1 - share * rate) for share in self._shares)
            step = (self.as_instantaneous(rate) - wanted) / slope
            if not (moves := step > 1e-13 * rate).any():
                break
            rate = np.where(moves, rate - step, rate)
        return np.asarray(rate)

"""The three zones of Canada's precautionary approach: critical, cautious and healthy."""

from typing import Any, NamedTuple

import numpy as np


class Bounds(NamedTuple):
    """An indicator's reference points. Where less is better, the limit is the higher of the two."""

    limit: float
    upper: float

    def position(self, value: Any) -> Any:
        """0 at the limit or worse, 1 at the upper reference or better, and a straight line between them."""
        return np.minimum(np.maximum((value - self.limit) / (self.upper - self.limit), 0.0), 1.0)


CLUTCH_FULLNESS = Bounds(0.6, 0.8)
CPUE = Bounds(5.0, 12.5)
"""In kg per trap."""
DISCARDS = Bounds(0.3, 0.15)
REMOVALS = Bounds(0.24, 0.63)
"""The highest exploitation rate index at the limit, and at the upper reference. All four are those that
Mullowney et al. (2018) give for Newfoundland snow crab."""

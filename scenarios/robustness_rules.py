"""The control rule of `tanner-robustness`, written as a user's would be."""

from typing import Any


def male_dimmer(status: Any, max_rate: float = 0.2) -> float:
    """HCR4_1 with the male ratio in place of the female one: the dimmer's shape, without its females."""
    ratio = status.mmb / status.mmb_average
    if ratio < 0.25:
        return 0.0
    ramp = min((ratio - 0.25) / 0.75, 1.0)
    return float(min((0.05 + (max_rate - 0.05) * ramp * ramp) * status.mmb, 0.5 * status.elm))

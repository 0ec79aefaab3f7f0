"""The distributions that a stock parameter can be drawn from."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Problems, Settings, check

TAIL = 1e-6
"""The share cut from each end, so that the most extreme draws can be checked before a run."""


class Distribution(Settings):
    examples = (
        "cv = 0.1",
        "mean = 0.25, sd = 0.02, low = 0.2, high = 0.3",
    )

    distribution: Literal["lognormal", "normal", "beta", "uniform"] = "lognormal"
    mean: float | None = None
    """Before any truncation. The default is the stock's own value."""
    sd: NonNegative | None = None
    cv: Annotated[float, Field(ge=0, le=10)] | None = None
    low: float | None = None
    high: float | None = None
    """The ends of a uniform distribution. The others are truncated there."""

    @check
    def _has_a_spread(self) -> Problems:
        if self.distribution == "uniform":
            if self.low is None or self.high is None or (self.mean, self.sd, self.cv) != (None, None, None):
                example = {"distribution": "uniform", "low": 0.2, "high": 0.3}
                yield KeyProblem((), "a uniform distribution takes low and high, and nothing else.", example=example)
        elif (self.sd is None) == (self.cv is None):
            yield KeyProblem((), "give either sd or cv.")

    @check
    def _ends_in_order(self) -> Problems:
        if self.low is not None and self.high is not None and self.low >= self.high:
            yield KeyProblem("high", f"must be more than low, {self.low:g}.")

    @property
    def is_centred_on_stock(self) -> bool:
        return self.mean is None and self.distribution != "uniform"

    def quantiles(self, shares: Floats, stock_value: float) -> Floats:
        """The values below which these shares of draws fall. A `KeyProblem` blames a setting."""
        shares = np.clip(shares, TAIL, 1 - TAIL)
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        if self.distribution == "uniform":
            return low + (high - low) * shares
        mean = stock_value if self.mean is None else self.mean
        sd = self.sd if self.sd is not None else (self.cv or 0.0) * abs(mean)
        if sd == 0:  # as for a closed season, whose capture rate stays 0
            if not low <= mean <= high:
                raise KeyProblem((), f"its only value, {mean:g}, is not between low and high. Widen them.")
            return np.full(len(shares), mean)
        law = self._law(mean, sd)
        bottom, top = law.cdf(low), law.cdf(high)
        if top - bottom < TAIL:
            raise KeyProblem((), f"has next to no values between low and high: its mean is {mean:g}. Widen them.")
        return np.asarray(np.clip(law.ppf(bottom + (top - bottom) * shares), low, high))

    def _law(self, mean: float, sd: float) -> Any:
        from scipy import stats

        if self.distribution == "normal":
            return stats.norm(mean, sd)
        if self.distribution == "lognormal":
            if mean <= 0:
                raise KeyProblem((), f'a lognormal mean must be above 0, not {mean:g}. Use distribution = "normal".')
            variance = np.log1p((sd / mean) ** 2)
            return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))
        if not 0 < mean < 1:
            raise KeyProblem((), f"a beta mean must be between 0 and 1, not {mean:g}. Use another distribution.")
        concentration = mean * (1 - mean) / sd**2 - 1
        if concentration <= 0:
            limit = np.sqrt(mean * (1 - mean))
            raise KeyProblem((), f"a beta distribution with mean {mean:g} has an SD below {limit:.3g}. Lower it.")
        return stats.beta(mean * concentration, (1 - mean) * concentration)

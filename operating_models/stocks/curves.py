"""How a stock file describes a share that depends on size."""

from typing import Self

from pydantic import model_validator

from operating_models.inputs.validation import NonNegative, Positive, Settings
from operating_models.stocks.schedules import YearlyNumber, YearlyPositive, YearlyShare, constant


class Curve(Settings):
    """A logistic curve, which may fall again; or a size limit; or, with neither, the same at all sizes."""

    size_at_half: YearlyNumber | None = None
    size_at_95: YearlyNumber | None = None
    slope: YearlyPositive | None = None
    width: YearlyPositive | None = None
    dome_width: YearlyPositive | None = None
    falling_slope: YearlyPositive | None = None
    full_size: Positive | None = None
    size_limit: YearlyPositive | None = None
    """The curve is the share of each bin that is this large, less the `allowance`."""
    allowance: NonNegative | None = None
    ceiling: YearlyShare = constant(1.0)

    @property
    def is_logistic(self) -> bool:
        return bool(self.size_at_half or self.size_at_95)

    @model_validator(mode="after")
    def _fully_given(self) -> Self:
        if self.allowance is not None and self.size_limit is None:
            raise ValueError("allowance goes with size_limit. Add that, or remove it.")
        logistic = (self.size_at_half, self.size_at_95, self.slope, self.width, self.dome_width, self.falling_slope)
        if not any((*logistic, self.full_size)):
            if self.size_limit is None and "ceiling" not in self.model_fields_set:
                raise ValueError("is empty. Give size_at_half and slope, or size_limit, or ceiling = 1 for all sizes.")
            return self
        if self.size_limit is not None:
            raise ValueError("give either size_limit or a logistic curve. To move a curve, change its size_at_half.")
        if (self.size_at_half is None) == (self.size_at_95 is None):
            raise ValueError("give either size_at_half or size_at_95.")
        if (self.slope is None) == (self.width is None):
            raise ValueError("give either slope or width.")
        if (self.dome_width is None) != (self.falling_slope is None):
            raise ValueError("give both dome_width and falling_slope, or neither.")
        return self

"""The stock file's `[assessment]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Positive, Settings


class NormalPrior(Settings):
    mean: float
    sd: Positive


class Estimate(Settings):
    """How one key of the stock file is estimated."""

    bounds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    prior: NormalPrior | None = None
    deviation_sd: Positive | None = None
    """Of the log values about their own mean."""
    step_sd: Positive | None = None
    """Of the first differences: of logs, for recruitment and rates."""
    bend_sd: Positive | None = None
    """Of the second differences."""
    geometric_mean_of: str | None = None
    """Not estimated, but tied to the estimates of this period."""
    by_effort_from: str | None = None
    """Not estimated, but effort times this period's mean capture rate over its mean effort."""

    @property
    def follows(self) -> str | None:
        return self.geometric_mean_of or self.by_effort_from

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise KeyProblem("bounds", "the lower bound must come first, and be below the upper.")
        if self.follows and len(self.model_fields_set) > 1:
            raise ValueError("a value that follows others takes no other setting. Remove the rest.")
        if self.prior and self.deviation_sd:
            raise ValueError("give either prior or deviation_sd.")
        return self


class AssessmentSettings(Settings):
    catch_sd: Positive | None = None
    """In tonnes, for all real catches. Without it, each has the CV that the data give."""
    composition_constant: Annotated[float, Field(gt=0, lt=1)] = 0.001
    data_names: dict[str, str] = Field(default_factory=dict)
    estimate: dict[str, Estimate] = Field(min_length=1)

"""The settings of the stock assessment that is refitted in the loop."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mse.estimators.interface import EstimatorSettings
from operating_models.inputs.validation import DottedKeys
from operating_models.sampling.design import SamplingDesign


class AssessmentOptions(EstimatorSettings):
    """The `[estimator]` table of the assessment."""

    examples = ('name = "assessment", fixed = ["growth"], assume = { "natural_mortality.immature" = 0.3 }',)

    name: Literal["assessment"] = "assessment"
    every: int = Field(1, ge=1)
    """Years between refits."""
    history: str = "simulated"
    """Or the path of a folder of real data."""
    fixed: list[str] = Field(default_factory=list)
    """Groups of parameters, or keys of the stock file, that are not estimated."""
    assume: Annotated[dict[str, Any], DottedKeys] = Field(default_factory=dict)
    """Keys of the stock file, with the values that the assessment believes in place of the true ones."""
    priors: Literal["auto", "centred", "stock"] = "auto"
    """`auto` is `centred` for a simulated history, and `stock` for a real one."""
    tolerance: Annotated[float, Field(gt=0, le=1)] = 0.1
    """A fit has converged when it is within this many standard errors of the minimum."""
    max_evaluations: int = Field(60, ge=1)
    data: SamplingDesign = Field(default_factory=SamplingDesign)

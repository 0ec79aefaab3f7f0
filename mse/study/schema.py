"""The scenario file's format."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.estimators.catalogue import AnyEstimator
from mse.estimators.census import Perfect
from mse.metrics.definitions import MetricSettings
from operating_models.inputs.documents import flatten
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Settings, readable_version
from operating_models.inputs.weights import WeightUnit
from operating_models.recruitment import AnyRecruitment, Resample
from operating_models.world import Implementation

FORMAT_VERSION = 1
MAX_YEARS = 10_000
MAX_REPLICATES = 10_000_000

_Dotted = BeforeValidator(lambda table: flatten(table) if isinstance(table, dict) else table)


class Outline(Settings, extra="allow"):
    """The keys that are read before the sweep is expanded."""

    format_version: Annotated[int, readable_version(FORMAT_VERSION)] = FORMAT_VERSION
    sweep: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], _Dotted] = Field(default_factory=dict)
    files: dict[str, str] = Field(default_factory=dict)
    """Copies to read in place of the files named elsewhere. A run writes this for its own folder."""


class Scenario(Outline, extra="forbid"):
    """A validated scenario file."""

    title: str = ""
    stock: str
    years: int = Field(100, ge=1, le=MAX_YEARS)
    burn_in: int = Field(10, ge=0)
    """The first years, which metrics leave out."""
    replicates: int = Field(100, ge=1, le=MAX_REPLICATES)
    seed: int = Field(1, ge=0, lt=2**63)
    display_unit: WeightUnit = "t"
    """Stored results are always in tonnes."""
    stock_changes: Annotated[dict[str, Any], _Dotted] = Field(default_factory=dict)
    """Keys of the stock file, with new values."""
    recruitment: AnyRecruitment = Field(default_factory=Resample)
    estimator: AnyEstimator = Field(default_factory=Perfect)
    implementation: Implementation = Field(default_factory=Implementation)
    metrics: MetricSettings = Field(default_factory=MetricSettings)
    rules: dict[str, dict[str, Any]]

    @model_validator(mode="after")
    def _leaves_something_to_measure(self) -> Self:
        if self.burn_in >= self.years:
            raise KeyProblem(
                "burn_in",
                f"{self.burn_in} leaves none of the {self.years} years to evaluate. "
                f"Set burn_in to {self.years - 1} or less, or raise years.",
            )
        if not self.rules:
            raise KeyProblem("rules", "there are none. Add one, such as HCR4_1 = {}.")
        return self

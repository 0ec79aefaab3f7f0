"""The part of a scenario that says which cases there are."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from mse.study.decision import ReportSettings
from operating_models.inputs.validation import DottedKeys, NonNegative, Settings, readable_version

FORMAT_VERSION = 1


class NamedModel(Settings, extra="allow"):
    """An entry of `[operating_models]`. Its other keys are changes to the scenario."""

    examples = ('weight = 2, description = "Poor recruitment", recruitment = { multiplier = 0.6 }',)

    weight: NonNegative = 1.0
    description: str = ""


class Outline(Settings, extra="allow"):
    """The keys that are read before the sweep is expanded."""

    examples: ClassVar[tuple[str, ...]] = (
        'sweep = { "implementation.bias" = [0, 0.1] }, limits = { p_closure = { at_most = 0.1 } }',
        'files = { "my_stock.toml" = "copies/my_stock.toml" }',
    )

    format_version: Annotated[int, readable_version(FORMAT_VERSION)] = FORMAT_VERSION
    sweep: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], DottedKeys] = Field(default_factory=dict)
    operating_models: dict[str, NamedModel] = Field(default_factory=dict)
    """The reference set."""
    trajectories: bool = True
    """Whether every simulated year is stored."""
    limits: dict[str, Any] = Field(default_factory=dict)
    """By metric, what a rule must meet. They are checked once the metrics are known."""
    report: ReportSettings = Field(default_factory=ReportSettings)
    files: dict[str, str] = Field(default_factory=dict)
    """Copies to read in place of the files named elsewhere. A run writes this for its own folder."""

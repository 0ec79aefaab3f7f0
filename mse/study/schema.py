"""The scenario file's format."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from mse.estimators.catalogue import AnyEstimator
from mse.estimators.census import Perfect
from mse.metrics.definitions import MetricSettings
from mse.study.decision import ReportSettings
from mse.study.stock_draws import StockDraws
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import DottedKeys, NonNegative, Problems, Settings, check, readable_version
from operating_models.inputs.weights import WeightUnit
from operating_models.traps import Traps
from operating_models.uncertainty.implementation import Implementation
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.uncertainty.mortality import Mortality
from operating_models.uncertainty.recruitment import AnyRecruitment, Resample

FORMAT_VERSION = 1
MAX_YEARS = 10_000
MAX_REPLICATES = 10_000_000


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


class Scenario(Outline, extra="forbid"):
    """A validated scenario file."""

    examples = (
        'stock = "tanner", rules = { HCR4_1 = {}, gentle = { use = "HCR4_1", max_rate = 0.15 } }',
        'title = "Gentler rules", start_cv = 0.1, stock_changes = { "fleets.directed.handling_mortality" = 0.5 }',
        'estimator = { name = "noisy", cv = 0.2 }, recruitment = { model = "lognormal", log_sd = 0.8 }',
        *Outline.examples,
    )

    title: str = ""
    stock: str
    years: int = Field(100, ge=1, le=MAX_YEARS)
    burn_in: int = Field(10, ge=0)
    """The first years, which metrics leave out."""
    replicates: int = Field(100, ge=1, le=MAX_REPLICATES)
    seed: int = Field(1, ge=0, lt=2**63)
    display_unit: WeightUnit = "t"
    """Stored results are always in tonnes."""
    stock_changes: Annotated[dict[str, Any], DottedKeys] = Field(default_factory=dict)
    """Keys of the stock file, with new values."""
    start_cv: float = Field(0.0, ge=0, le=10)
    """Of the lognormal factor that scales each replicate's stock at the start of the projection."""
    stock_draws: StockDraws = Field(default_factory=StockDraws)
    recruitment: AnyRecruitment = Field(default_factory=Resample)
    sperm_limitation: SpermLimitation = Field(default_factory=SpermLimitation)
    mortality: Mortality = Field(default_factory=Mortality)
    traps: Traps = Field(default_factory=Traps)
    estimator: AnyEstimator = Field(default_factory=Perfect)
    implementation: Implementation = Field(default_factory=Implementation)
    metrics: MetricSettings = Field(default_factory=MetricSettings)
    rules: dict[str, dict[str, Any]]

    @property
    def warnings(self) -> list[str]:
        """Settings that are valid, and may not do what their user hopes."""
        if self.sperm_limitation.limits and getattr(self.recruitment, "spawners", None) != "eggs":
            return ['Clutch fullness is recorded, but it only affects recruitment that has spawners = "eggs".']
        return []

    @check
    def _leaves_years_to_measure(self) -> Problems:
        if self.burn_in >= self.years:
            message = f"{self.burn_in} leaves none of the {self.years} years to evaluate. "
            yield KeyProblem("burn_in", f"{message}Set burn_in to {self.years - 1} or less, or raise years.", example=0)

    @check
    def _has_rules(self) -> Problems:
        if not self.rules:
            yield KeyProblem("rules", "there are none. Add one, such as HCR4_1 = {}.")

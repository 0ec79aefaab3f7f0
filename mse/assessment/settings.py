"""The stock file's `[assessment]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Positive, Problems, Settings, check


class NormalPrior(Settings):
    examples = ("mean = 0.25, sd = 0.05",)

    mean: float
    sd: Positive


class InverseGammaPrior(Settings):
    examples = ("shape = 4, scale = 12",)

    shape: Positive
    scale: Positive


class Estimate(Settings):
    """How one key of the stock file is estimated."""

    examples = (
        "bounds = [0.1, 0.5]",
        'also = ["start.recruits"], deviation_sd = 0.5, step_sd = 1, bend_sd = 1',
        'geometric_mean_of = "from_2005", mean_of = "from_2005", by_effort_from = "from_2005"',
    )

    bounds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    prior: NormalPrior | None = None
    log_prior: NormalPrior | None = None
    odds_prior: NormalPrior | None = None
    """On x / (1 + x)."""
    variance_prior: InverseGammaPrior | None = None
    """On the square."""
    mean_prior: NormalPrior | None = None
    """On the geometric mean of the values."""
    also: list[str] = Field(default_factory=list)
    """Other keys, whose values come first in the same series."""
    deviation_sd: Positive | None = None
    """Of the log values about their own mean."""
    step_sd: Positive | None = None
    """Of the first differences: of logs, for recruitment and rates."""
    bend_sd: Positive | None = None
    """Of the second differences."""
    geometric_mean_of: str | None = None
    """Not estimated, but tied to the estimates of this period."""
    mean_of: str | None = None
    """Likewise. Either may name a period of another key, in full."""
    by_effort_from: str | None = None
    """Not estimated, but effort times this period's mean capture rate over its mean effort."""

    @property
    def follows(self) -> str | None:
        return self.geometric_mean_of or self.mean_of or self.by_effort_from

    @property
    def needs_logs(self) -> bool:
        return any((self.deviation_sd, self.log_prior, self.odds_prior, self.variance_prior, self.mean_prior))

    @property
    def has_a_prior(self) -> bool:
        return any((self.prior, self.log_prior, self.odds_prior, self.variance_prior))

    @check
    def _bounds_in_order(self) -> Problems:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            yield KeyProblem("bounds", "the lower bound must come first, and be below the upper.")

    @check
    def _one_kind_of_setting(self) -> Problems:
        if self.follows and len(self.model_fields_set) > 1:
            yield KeyProblem((), "a value that follows others takes no other setting. Remove the rest.")
        elif self.prior and self.needs_logs:
            yield KeyProblem((), "give either prior, or deviation_sd and the priors on other scales.")


class AssessmentSettings(Settings):
    examples = (
        'estimate = { "recruitment.millions" = { deviation_sd = 0.5 } }',
        "catch_sd = 20, sample_size_multiplier = { index = 0.5, retained = 1, total = 1 }",
        'data_folder = "north", data_names = { TCF = "directed" }',
    )

    catch_sd: Positive | None = None
    """In tonnes, for all real catches. Without it, each has the CV that the data give."""
    catch_likelihood: Literal["normal", "lognormal"] = "normal"
    composition_likelihood: Literal["multinomial", "robust_normal"] = "multinomial"
    """Where the stock file gives a `size_sd`, it is logistic-normal."""
    sample_size_multiplier: dict[Literal["index", "retained", "total"], Positive] = Field(default_factory=dict)
    data_folder: str | None = None
    """Where this stock's tables are, in a folder that holds those of several."""
    composition_constant: Annotated[float, Field(gt=0, lt=1)] = 0.001
    data_names: dict[str, str] = Field(default_factory=dict)
    estimate: dict[str, Estimate] = Field(min_length=1)

    @property
    def as_simulated(self) -> Self:
        """Without the weights and constants that make up for the faults of real data."""
        return self.model_copy(update={"composition_constant": 1e-8, "catch_sd": None})

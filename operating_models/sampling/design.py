"""What is sampled, how well, and when: the scenario's `[estimator.data]` table."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from operating_models.arrays import Flags, Floats, Integers
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Settings
from operating_models.sampling.series import SURVEY, Category, Series
from operating_models.stages import GROUPS
from operating_models.stocks.schema import SEXES, Stock

Cv = Annotated[float, Field(gt=0, le=2)]
SampleSize = Annotated[int, Field(ge=0, le=100_000)]
Bias = Annotated[float, Field(gt=-1, le=10)]
Lag = Annotated[int, Field(ge=0, le=10)]

EXACT_PRECISION = 10
"""Data without noise are reported as this many times more precise than their settings."""

SURVEY_SIZES = Series(SURVEY, "index", "sizes", tuple(Category(*group) for group in GROUPS))
SURVEY_INDICES = tuple(
    Series(SURVEY, "index", "abundance", (Category(sex, maturity),))
    for sex in SEXES
    for maturity in ("immature", "mature")
)
_MALES_BY_SHELL = (Category("male", shell="new"), Category("male", shell="old"))
_SORTING = {
    "pooled": (Category("male"), Category("female")),
    "by_sex": (*_MALES_BY_SHELL, Category("female")),
    "by_stage": (
        *(Category(*group) for group in GROUPS if group.sex == "male"),
        Category("female", "immature"),
        Category("female", "mature"),
    ),
}


class SurveyCvs(Settings):
    immature_male: Cv = 0.1627
    mature_male: Cv = 0.0911
    immature_female: Cv = 0.1690
    mature_female: Cv = 0.2006


class Plan(NamedTuple):
    """How one series is sampled. The arrays have a row for each year."""

    precision: float
    sampled: Flags
    bias: Floats
    lag: int


class SamplingDesign(Settings):
    """The defaults are those of Heller-Shipley et al. (2021, Table 3)."""

    noise: bool = True
    survey_cv: SurveyCvs = Field(default_factory=SurveyCvs)
    survey_sample_size: SampleSize = 100
    survey_bias: Bias = 0.0
    survey_every: int = Field(default=1, ge=1)
    """Years between surveys in the projection, starting with its first."""
    skipped_surveys: list[int] = Field(default_factory=list)
    survey_lag: Lag = 0
    """Years before a survey can be used."""
    retained_cv: Cv = 0.05
    retained_bias: Bias = 0.0
    total_catch_cv: Cv = 0.2
    total_catch_bias: Bias = 0.0
    fishery_sample_size: SampleSize = 100
    fishery_lag: Lag = 0
    """Further years before observers' data can be used. Landings are always known by the next season."""
    bias_from: int | None = None
    """The first year with the biases. The default is all years."""
    molts_per_sex: SampleSize = 60

    def check(self, stock: Stock) -> None:
        for year in self.skipped_surveys:
            if year < stock.survey.first_year:
                raise KeyProblem(("data", "skipped_surveys"), f"{year} is before the first survey. Give whole years.")

    def plans(self, stock: Stock, years: Integers) -> dict[Series, Plan]:
        """Every series that is sampled, over these years."""
        projected = years - stock.history[1] - 1
        surveyed = (years >= stock.survey.first_year) & ~np.isin(years, self.skipped_surveys)
        surveyed &= (projected < 0) | (projected % self.survey_every == 0)
        biased = np.where(years >= (self.bias_from or years[0]), 1.0, 0.0)

        plans = {SURVEY_SIZES: Plan(self.survey_sample_size, surveyed, np.zeros(len(years)), self.survey_lag)}
        for series in SURVEY_INDICES:
            cv = getattr(self.survey_cv, "{0.maturity}_{0.sex}".format(series.categories[0]))
            plans[series] = Plan(cv, surveyed, self.survey_bias * biased, self.survey_lag)
        for name, fleet in stock.fleets.items():
            observed = years >= (fleet.first_data_year or stock.survey.first_year)
            sizes = Plan(self.fishery_sample_size, observed, np.zeros(len(years)), self.fishery_lag)
            if fleet.retention:
                landings = Plan(self.retained_cv, observed, self.retained_bias * biased, 0)
                females = (Category("female"),) if "female" in fleet.retention else ()
                kept = Category() if females else Category("male")
                plans[Series(name, "retained", "biomass", (kept,))] = landings
                plans[Series(name, "retained", "sizes", _MALES_BY_SHELL + females)] = sizes
            weights = Plan(self.total_catch_cv, observed, self.total_catch_bias * biased, self.fishery_lag)
            for category in [Category()] if fleet.records == "pooled" else [Category(sex) for sex in SEXES]:
                plans[Series(name, "total", "biomass", (category,))] = weights
            plans[Series(name, "total", "sizes", _SORTING[fleet.records])] = sizes
        return {series: plan for series, plan in plans.items() if plan.precision > 0}
